//! The headline figures of a page.

use serde::Serialize;

use super::numbers::{at_most, counted, score, significant};
use super::objective::{ObjectiveView, value};
use super::summary;
use crate::study::{DesignResult, Outcome, Results};

/// A headline figure.
#[derive(Serialize)]
pub(super) struct Fact {
    pub(super) label: &'static str,
    pub(super) value: String,
    pub(super) note: String,
}

/// Those of a run's best design, first those in the field's own units.
pub(super) fn facts(outcome: &Outcome) -> Vec<Fact> {
    let (results, best, objective) =
        (outcome.results(), outcome.best(), ObjectiveView::of(outcome));
    let std = |label, variance: Option<f64>, largest: Option<f64>| {
        let note = format!("root mean square; largest {}", significant(largest?, 3));
        Some(Fact { label, value: significant(variance?.sqrt(), 3), note })
    };
    let error = best.reconstruction.as_ref().map(|errors| Fact {
        label: "Mean relative error",
        value: significant(errors.relative.mean, 3),
        note: format!("over {}", counted(errors.relative.errors.len(), "snapshot")),
    });
    let rank = summary::rank(results, best).zip(summary::baseline(results, best));
    let rank = rank.map(|(value, random)| Fact {
        label: "Rank among random designs",
        value,
        note: format!(
            "{} {} at best",
            objective.label(),
            objective.text(objective.best_of(random))
        ),
    });
    let facts = [
        std("Standard deviation at the targets", best.mean_target_variance, best.max_target_std),
        std("Posterior standard deviation", best.mean_posterior_variance, best.max_posterior_std),
        error,
        Some(achievement(results, best, &objective)),
        gap(results, best).filter(|_| objective.is_d_optimality),
        rank,
    ];
    facts.into_iter().flatten().collect()
}

fn achievement(results: &Results, design: &DesignResult, objective: &ObjectiveView) -> Fact {
    if !objective.is_d_optimality {
        let note = objective.name.clone();
        return Fact { label: "Objective", value: significant(value(design), 4), note };
    }
    let note = match summary::added(results, design) {
        Some(added) => format!("the new sensors add {}", score(added)),
        None => format!("information gain {} nats", score(design.information_gain)),
    };
    Fact { label: "Score (D-optimality)", value: score(design.d_optimality), note }
}

fn gap(results: &Results, design: &DesignResult) -> Option<Fact> {
    let label = "Gap to the upper bound";
    if design.proved_optimal == Some(true) {
        let note = "this is the best possible design".to_owned();
        return Some(Fact { label, value: "none".to_owned(), note });
    }
    let percent = summary::gap_percent(results, design).map(|percent| at_most(percent, 2) + "%");
    let basis =
        if percent.is_some() && results.existing.is_some() { "of what they add; " } else { "" };
    Some(Fact {
        label,
        value: percent.unwrap_or(at_most(design.gap?, 3)),
        note: format!("{basis}D-efficiency at least {}", summary::efficiency(design)?),
    })
}
