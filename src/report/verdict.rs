//! A run in sentences that need no specialist. The terminal and the page show the same ones.

use super::numbers::{at_most, count, counted, score, significant};
use super::objective::{ObjectiveView, value};
use super::summary::{added, baseline, efficiency, gap_percent, units};
use crate::study::{DesignResult, Outcome, Results};

/// What the best design achieves.
pub(crate) fn sentences(outcome: &Outcome) -> Vec<String> {
    let (results, design, objective) =
        (outcome.results(), outcome.best(), &ObjectiveView::of(outcome));
    let placed = format!(
        "The design \"{}\" places {} among {}.",
        design.name,
        counted(design.k, "sensor"),
        counted(results.n, "candidate")
    );
    if outcome.fit.as_ref().is_some_and(|fit| !fit.has_correlation) {
        let ties = "With no spatial correlation every design is about as good, so this one is only spread out.";
        let sentences = [Some(placed), how_many(design), Some(ties.to_owned())];
        return sentences.into_iter().flatten().collect();
    }
    let sentences = [
        Some(placed),
        how_many(design),
        uncertainty(design, units(outcome)),
        Some(achievement(results, design, objective)),
        certificate(results, design).filter(|_| objective.is_d_optimality),
        chance(results, design, objective),
    ];
    sentences.into_iter().flatten().collect()
}

fn how_many(design: &DesignResult) -> Option<String> {
    let search = design.until_std.as_ref()?;
    let (wanted, std) = (search.wanted, significant(search.std, 4));
    if !search.reached {
        let most = counted(search.curve.last()?.k, "sensor");
        return Some(format!(
            "No design of up to {most} was found to bring the standard deviation down to {wanted}: \
             this one comes closest, with {std}."
        ));
    }
    let fewer = search.curve.iter().rfind(|point| point.k < design.k);
    let fewer = fewer.map(|at| format!(", and {} would leave {}", at.k, significant(at.std, 4)));
    Some(format!(
        "That is the fewest found to bring the standard deviation down to {wanted}: it is {std}{}.",
        fewer.unwrap_or_default()
    ))
}

fn uncertainty(design: &DesignResult, units: &str) -> Option<String> {
    let (place, variance, largest) = match design.mean_target_variance.zip(design.max_target_std) {
        Some((variance, largest)) => ("at the targets", variance, largest),
        None => ("of the map", design.mean_posterior_variance?, design.max_posterior_std?),
    };
    Some(format!(
        "The standard deviation {place} is then {} (root mean square) and at most {}, {units}.",
        significant(variance.sqrt(), 3),
        significant(largest, 3)
    ))
}

fn achievement(results: &Results, design: &DesignResult, objective: &ObjectiveView) -> String {
    let Some(existing) = &results.existing else {
        return if objective.is_d_optimality {
            format!("It scores {}.", score(design.d_optimality))
        } else {
            format!("Its {} is {}.", objective.name, significant(value(design), 4))
        };
    };
    let network = format!("the {}", counted(existing.count, "existing sensor"));
    let (before, after) = (objective.text(existing.objective.value), objective.text(value(design)));
    match added(results, design).filter(|_| objective.is_d_optimality) {
        Some(added) => {
            format!("It adds {} to the {before} of {network}, and scores {after}.", score(added))
        }
        None => format!(
            "It takes the {} from {before}, with {network} alone, to {after}.",
            objective.label()
        ),
    }
}

fn certificate(results: &Results, design: &DesignResult) -> Option<String> {
    if design.proved_optimal == Some(true) {
        return Some(
            "It is proved that this is the best possible design: no other scores even 0.000001 higher."
                .to_owned(),
        );
    }
    let gap = at_most(design.gap?, 3);
    let margin =
        gap_percent(results, design).map_or(gap.clone(), |percent| at_most(percent, 2) + "%");
    let claim = match results.existing {
        Some(_) => format!("adds over {margin} more"),
        None => format!("scores more than {margin} higher"),
    };
    Some(format!(
        "It is proved that no design {claim} (upper bound {}, gap {gap}, D-efficiency at least {}).",
        score(design.upper_bound?),
        efficiency(design)?
    ))
}

fn chance(results: &Results, design: &DesignResult, objective: &ObjectiveView) -> Option<String> {
    let all = counted(baseline(results, design)?.count, "random design");
    let (one, several) = if objective.is_higher_better() {
        ("scores higher", "score higher")
    } else {
        ("does better", "do better")
    };
    Some(match design.random_rank? - 1 {
        0 => format!("Of {all}, none {one}."),
        1 => format!("Of {all}, 1 {one}."),
        better => format!("Of {all}, {} {several}.", count(better)),
    })
}

/// What the failure of the best design's most and least important sensors would cost.
pub(super) fn failures(outcome: &Outcome) -> Option<String> {
    let (design, objective) = (outcome.best(), ObjectiveView::of(outcome));
    let losses = design.loss_if_removed.iter().enumerate();
    let (most, _) = losses.clone().rev().max_by(|a, b| a.1.total_cmp(b.1))?;
    let (least, _) =
        losses.min_by(|a, b| a.1.total_cmp(b.1)).filter(|&(least, _)| least != most)?;
    let mut rest = outcome.network().candidates_of(design);
    rest.remove(most);
    if let Ok(Some(term)) = outcome.predictor.setup.problem.undetermined_term(&rest) {
        let row = design.indices[most];
        return Some(format!(
            "The sensor at row {row} matters most: without it, the trend's term \"{term}\" could not be estimated."
        ));
    }
    Some(format!(
        "The sensor at row {} matters most: its failure would take the {} from {} to {}. The one at row \
         {} matters least, and would take it to {}.",
        design.indices[most],
        objective.label(),
        objective.text(value(design)),
        objective.text(objective.without(design, most)),
        design.indices[least],
        objective.text(objective.without(design, least)),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::ExistingResult;

    #[test]
    fn the_certificate_rounds_towards_what_is_still_true() {
        let mut design = DesignResult {
            d_optimality: 400.0,
            upper_bound: Some(400.080_01),
            gap: Some(0.080_01),
            gap_percent: Some(0.020_002_5),
            d_efficiency: Some(0.997_399),
            ..DesignResult::default()
        };
        let alone = Results::default();
        let words = certificate(&alone, &design).unwrap();
        assert!(words.contains("no design scores more than 0.021% higher"), "{words}");
        assert!(words.contains("gap 0.0801, D-efficiency at least 99.73%"), "{words}");

        let existing = Some(ExistingResult { d_optimality: 396.0, ..ExistingResult::default() });
        let words = certificate(&Results { existing, ..Results::default() }, &design).unwrap();
        assert!(words.contains("no design adds over 2.1% more"), "{words}");

        design.gap_percent = None;
        assert!(certificate(&alone, &design).unwrap().contains("more than 0.0801 higher"));
    }
}
