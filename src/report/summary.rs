//! A run in tables and sentences. The terminal and the page show the same ones.

use serde::Serialize;

use super::numbers::{at_least_percent, at_most, compact, count, counted, significant};
use crate::study::{DesignResult, ErrorSeries, RandomResult, ReconstructionResult, Results};
use crate::words::describe;

/// Cells as text. The first `text_columns` hold names, and the others numbers.
#[derive(Serialize)]
pub(crate) struct TextTable {
    pub(crate) title: &'static str,
    pub(crate) headers: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
    pub(crate) text_columns: usize,
}

type Column<'a, T> = (&'static str, &'a dyn Fn(&T) -> Option<String>);

impl TextTable {
    /// A row for each item, without the columns that no item has a value for.
    fn new<T>(title: &'static str, items: &[T], columns: &[Column<'_, T>]) -> Self {
        let used: Vec<_> = columns
            .iter()
            .filter(|(_, cell)| items.iter().any(|item| cell(item).is_some()))
            .collect();
        let row =
            |item| used.iter().map(|(_, cell)| cell(item).unwrap_or("-".to_owned())).collect();
        Self {
            title,
            headers: used.iter().map(|(header, _)| (*header).to_owned()).collect(),
            rows: items.iter().map(row).collect(),
            text_columns: 0,
        }
    }

    /// A row for each design, unless none has a value in any of `columns`.
    fn of_designs(
        title: &'static str,
        results: &Results,
        columns: &[Column<'_, DesignResult>],
    ) -> Option<Self> {
        let keys: [Column<'_, DesignResult>; 2] =
            [("design", &|d| Some(d.name.clone())), ("k", &|d| Some(d.k.to_string()))];
        let table = Self::new(title, &results.designs, &[&keys, columns].concat());
        (table.headers.len() > keys.len()).then_some(Self { text_columns: 1, ..table })
    }
}

/// Every table that the run has figures for.
pub(crate) fn tables(results: &Results) -> Vec<TextTable> {
    let tables = [scores(results), accuracy(results), bounds(results), chance(results)];
    tables.into_iter().flatten().collect()
}

fn scores(results: &Results) -> Option<TextTable> {
    let rank = |design: &DesignResult| {
        let random = baseline(results, design)?;
        Some(format!("{} of {}", count(design.random_rank?), count(random.count + 1)))
    };
    TextTable::of_designs(
        "Scores",
        results,
        &[
            ("D-optimality", &|d| Some(score(d.d_optimality))),
            ("information gain", &|d| Some(score(d.information_gain))),
            ("gap", &|d| Some(at_most(d.gap?, 3))),
            ("gap %", &|d| Some(at_most(d.gap_percent?, 2))),
            ("D-efficiency", &efficiency),
            ("rank among random", &rank),
            ("cost", &|d| Some(compact(d.cost?, 6))),
            ("seconds", &|d| Some(format!("{:.3}", d.seconds))),
        ],
    )
}

fn accuracy(results: &Results) -> Option<TextTable> {
    type Part = fn(&ReconstructionResult) -> Option<&ErrorSeries>;
    let mean = |design: &DesignResult, part: Part| {
        Some(significant(part(design.reconstruction.as_ref()?)?.mean, 3))
    };
    let largest = |design: &DesignResult| {
        let errors = &design.reconstruction.as_ref()?.relative;
        (errors.errors.len() > 1).then(|| significant(errors.max, 3))
    };
    TextTable::of_designs(
        "Posterior standard deviation and relative error",
        results,
        &[
            ("mean std", &|d| Some(significant(d.mean_posterior_std?, 3))),
            ("largest std", &|d| Some(significant(d.max_posterior_std?, 3))),
            ("mean error", &|d| mean(d, |errors| Some(&errors.relative))),
            ("largest error", &largest),
            ("anomaly error", &|d| mean(d, |errors| errors.anomaly.as_ref())),
            ("POD projection", &|d| mean(d, |errors| errors.pod_projection.as_ref())),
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

fn chance(results: &Results) -> Option<TextTable> {
    let table = TextTable::new::<RandomResult>(
        "D-optimality of random designs",
        &results.random,
        &[
            ("k", &|random| Some(random.k.to_string())),
            ("designs", &|random| Some(count(random.count))),
            ("lowest", &|random| Some(score(random.min))),
            ("mean", &|random| Some(score(random.mean))),
            ("highest", &|random| Some(score(random.max))),
            ("std", &|random| Some(significant(random.std, 3))),
        ],
    );
    (!table.rows.is_empty()).then_some(table)
}

/// What `design` achieves, in words that need no specialist.
pub(crate) fn verdict(results: &Results, design: &DesignResult) -> Vec<String> {
    let mut sentences = vec![format!(
        "The design \"{}\" places {} among {}, and scores {}.",
        design.name,
        counted(design.k, "sensor"),
        counted(results.n, "candidate"),
        score(design.d_optimality)
    )];
    sentences.extend(certificate(design));
    if let Some((rank, random)) = design.random_rank.zip(baseline(results, design)) {
        let all = counted(random.count, "random design");
        sentences.push(match rank - 1 {
            0 => format!("Of {all}, none scores higher."),
            1 => format!("Of {all}, 1 scores higher."),
            better => format!("Of {all}, {} score higher.", count(better)),
        });
    }
    sentences
}

fn certificate(design: &DesignResult) -> Option<String> {
    let gap = at_most(design.gap?, 3);
    let margin = design.gap_percent.map_or(gap.clone(), |percent| at_most(percent, 2) + "%");
    Some(format!(
        "It is proved that no design scores more than {margin} higher (upper bound {}, gap {gap}, \
         D-efficiency at least {}).",
        score(design.upper_bound?),
        efficiency(design)?
    ))
}

/// The fitted parameters in a sentence, if there was a fit.
pub(crate) fn fit(results: &Results) -> Option<String> {
    let fit = results.fit.as_ref()?;
    let noise = fit.noise_std.map(|noise| format!(", noise_std {}", compact(noise, 5)));
    Some(format!(
        "Fitted {}{}; log marginal likelihood {}.",
        describe(&fit.kernel),
        noise.unwrap_or_default(),
        score(fit.log_marginal_likelihood)
    ))
}

pub(super) fn score(value: f64) -> String {
    if value.abs() >= 1.0 { format!("{value:.3}") } else { significant(value, 4) }
}

pub(super) fn efficiency(design: &DesignResult) -> Option<String> {
    design.d_efficiency.map(at_least_percent)
}

pub(super) fn baseline<'a>(
    results: &'a Results,
    design: &DesignResult,
) -> Option<&'a RandomResult> {
    results.random.iter().find(|random| random.k == design.k)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_certificate_rounds_towards_what_is_still_true() {
        let mut design = DesignResult {
            upper_bound: Some(400.080_01),
            gap: Some(0.080_01),
            gap_percent: Some(0.020_002_5),
            d_efficiency: Some(0.997_399),
            ..DesignResult::default()
        };
        let words = certificate(&design).unwrap();
        assert!(words.contains("no design scores more than 0.021% higher"), "{words}");
        assert!(words.contains("gap 0.0801, D-efficiency at least 99.73%"), "{words}");
        design.gap_percent = None;
        assert!(certificate(&design).unwrap().contains("more than 0.0801 higher"));
    }
}
