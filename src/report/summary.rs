//! A run in tables. The terminal and the page show the same ones.

use serde::Serialize;

use super::numbers::{at_least_percent, at_most, compact, count, score, significant};
use super::objective::{ObjectiveView, value};
use crate::gp::Transform;
use crate::study::{
    DesignResult, ErrorSeries, Outcome, RandomResult, ReconstructionResult, Results,
};

/// Cells as text. The first `text_columns` hold names, and the others numbers.
#[derive(Serialize)]
pub(crate) struct TextTable {
    pub(crate) title: String,
    pub(crate) headers: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
    pub(crate) text_columns: usize,
}

type Column<'a, T> = (&'a str, &'a dyn Fn(&T) -> Option<String>);

impl TextTable {
    /// A row for each item, without the columns that no item has a value for.
    fn new<T>(title: &str, items: &[T], columns: &[Column<'_, T>]) -> Self {
        let used: Vec<_> = columns
            .iter()
            .filter(|(_, cell)| items.iter().any(|item| cell(item).is_some()))
            .collect();
        let row =
            |item| used.iter().map(|(_, cell)| cell(item).unwrap_or("-".to_owned())).collect();
        Self {
            title: title.to_owned(),
            headers: used.iter().map(|(header, _)| (*header).to_owned()).collect(),
            rows: items.iter().map(row).collect(),
            text_columns: 0,
        }
    }

    /// A row for each design, unless none has a value in any of `columns`.
    fn of_designs(
        title: &str,
        results: &Results,
        columns: &[Column<'_, DesignResult>],
    ) -> Option<Self> {
        let keys: [Column<'_, DesignResult>; 2] =
            [("design", &|d| Some(d.name.clone())), ("k", &|d| Some(d.k.to_string()))];
        let table = Self::new(title, &results.designs, &[&keys, columns].concat());
        (table.headers.len() > keys.len()).then_some(Self { text_columns: 1, ..table })
    }
}

/// Every table that the run has figures for, first those in the field's own units.
pub(crate) fn tables(outcome: &Outcome) -> Vec<TextTable> {
    let (results, objective) = (outcome.results(), &ObjectiveView::of(outcome));
    let tables = [
        uncertainty(results, units(outcome)),
        errors(results),
        scores(results, objective),
        bounds(results),
        chance(results, objective),
    ];
    tables.into_iter().flatten().collect()
}

/// What the standard deviations of a run are measured in.
pub(super) fn units(outcome: &Outcome) -> &'static str {
    match outcome.transform() {
        Transform::None => "in the field's units",
        Transform::Log => "for the natural logarithm of the field",
    }
}

fn uncertainty(results: &Results, units: &str) -> Option<TextTable> {
    TextTable::of_designs(
        &format!("Posterior standard deviation, {units}"),
        results,
        &[
            ("rms at targets", &|d| Some(significant(d.mean_target_variance?.sqrt(), 4))),
            ("largest at targets", &|d| Some(significant(d.max_target_std?, 4))),
            ("rms std", &|d| Some(significant(d.mean_posterior_variance?.sqrt(), 4))),
            ("mean std", &|d| Some(significant(d.mean_posterior_std?, 4))),
            ("largest std", &|d| Some(significant(d.max_posterior_std?, 4))),
            ("low enough", &|d| Some(yes_or_no(d.until_std.as_ref()?.reached))),
        ],
    )
}

fn errors(results: &Results) -> Option<TextTable> {
    type Part = fn(&ReconstructionResult) -> Option<&ErrorSeries>;
    let mean = |design: &DesignResult, part: Part| {
        Some(significant(part(design.reconstruction.as_ref()?)?.mean, 3))
    };
    let largest = |design: &DesignResult| {
        let errors = &design.reconstruction.as_ref()?.relative;
        (errors.errors.len() > 1).then(|| significant(errors.max, 3))
    };
    TextTable::of_designs(
        "Relative error of the reconstruction",
        results,
        &[
            ("mean error", &|d| mean(d, |errors| Some(&errors.relative))),
            ("largest error", &largest),
            ("anomaly error", &|d| mean(d, |errors| errors.anomaly.as_ref())),
            ("POD projection", &|d| mean(d, |errors| errors.pod_projection.as_ref())),
        ],
    )
}

fn scores(results: &Results, objective: &ObjectiveView) -> Option<TextTable> {
    let is_d_optimal = objective.is_d_optimality;
    let percent = if results.existing.is_some() { "gap % of added" } else { "gap %" };
    TextTable::of_designs(
        "Scores",
        results,
        &[
            (&objective.name, &|d| (!is_d_optimal).then(|| significant(value(d), 4))),
            ("D-optimality", &|d| Some(score(d.d_optimality))),
            ("added", &|d| added(results, d).filter(|_| is_d_optimal).map(score)),
            ("information gain", &|d| is_d_optimal.then(|| score(d.information_gain))),
            ("proved optimal", &|d| d.proved_optimal.map(yes_or_no)),
            ("gap", &|d| Some(at_most(unproved(d)?.gap?, 3))),
            (percent, &|d| Some(at_most(gap_percent(results, unproved(d)?)?, 2))),
            ("D-efficiency", &|d| efficiency(unproved(d)?)),
            ("rank among random", &|d| rank(results, d)),
            ("cost", &|d| Some(compact(d.cost?, 6))),
            ("seconds", &|d| Some(format!("{:.3}", d.seconds))),
        ],
    )
}

fn bounds(results: &Results) -> Option<TextTable> {
    TextTable::of_designs(
        "Bounds on D-optimality from the eigenvalues",
        results,
        &[
            ("lower, a priori", &|d| Some(score(d.bounds.as_ref()?.a_priori_lower?))),
            ("with probability", &|d| {
                d.bounds.as_ref()?.a_priori_probability.map(at_least_percent)
            }),
            ("lower", &|d| Some(score(d.bounds.as_ref()?.lower?))),
            ("upper", &|d| Some(score(d.bounds.as_ref()?.upper?))),
            ("upper, by greedy", &|d| Some(score(d.bounds.as_ref()?.greedy_upper?))),
        ],
    )
}

fn chance(results: &Results, objective: &ObjectiveView) -> Option<TextTable> {
    let spread =
        |random: &RandomResult| (!objective.is_variance()).then(|| significant(random.std, 3));
    let table = TextTable::new::<RandomResult>(
        &format!(
            "Random designs, by {}{}",
            if objective.is_d_optimality { "" } else { "the " },
            objective.label()
        ),
        &results.random,
        &[
            ("k", &|random| Some(random.k.to_string())),
            ("designs", &|random| Some(count(random.count))),
            ("lowest", &|random| Some(objective.text(random.min))),
            ("mean", &|random| Some(objective.text(random.mean))),
            ("highest", &|random| Some(objective.text(random.max))),
            ("std", &spread),
        ],
    );
    (!table.rows.is_empty()).then_some(table)
}

fn yes_or_no(answer: bool) -> String {
    if answer { "yes" } else { "no" }.to_owned()
}

/// The design, unless all that is left of its gap is the proof's tolerance.
fn unproved(design: &DesignResult) -> Option<&DesignResult> {
    (design.proved_optimal != Some(true)).then_some(design)
}

/// What the new sensors add to the D-optimality of the existing ones, if there are any.
pub(super) fn added(results: &Results, design: &DesignResult) -> Option<f64> {
    Some(design.d_optimality - results.existing.as_ref()?.d_optimality)
}

/// The gap as a percentage of what the new sensors add. The existing ones' score would dilute it.
pub(super) fn gap_percent(results: &Results, design: &DesignResult) -> Option<f64> {
    let of_whole = design.gap_percent?;
    match added(results, design) {
        Some(added) => (added > 0.0).then_some(100.0 * design.gap? / added),
        None => Some(of_whole),
    }
}

pub(super) fn efficiency(design: &DesignResult) -> Option<String> {
    design.d_efficiency.map(at_least_percent)
}

pub(super) fn rank(results: &Results, design: &DesignResult) -> Option<String> {
    let random = baseline(results, design)?;
    Some(format!("{} of {}", count(design.random_rank?), count(random.count + 1)))
}

pub(super) fn baseline<'a>(
    results: &'a Results,
    design: &DesignResult,
) -> Option<&'a RandomResult> {
    results.random.iter().find(|random| random.k == design.k)
}
