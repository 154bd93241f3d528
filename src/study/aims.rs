//! Warnings about an objective or targets that go unheeded.

use super::NamedSelector;
use crate::objective::Form;
use crate::select::Aim;
use crate::words::{listed, quoted};
use crate::{Context, Problem, Targets};

pub(super) fn warn_of_unheeded_aims(
    problem: &Problem,
    selectors: &[NamedSelector],
    context: &Context,
) {
    let objective = problem.objective();
    let (name, form) = (quoted(objective.typetag_name()), objective.form());
    let pursues = |aim: Aim| match aim {
        Aim::Objective => true,
        Aim::MeanVariance => form == Form::MeanVariance,
        Aim::Own => false,
    };
    // The paper's selectors have aims of their own, but all are after D-optimality.
    if form != Form::Determinant && !selectors.iter().any(|(_, selector)| pursues(selector.aim())) {
        context.warn(format!(
            "no selector pursues the objective {name}, which only ranks the designs; `auto`, \
             `greedy` and `exchange` do"
        ));
    }

    let Some(targets) = problem.targets() else { return };
    let heeds =
        |aim| aim == Aim::MeanVariance || (aim == Aim::Objective && objective.uses_targets());
    let heedless = selectors.iter().filter(|(_, selector)| !heeds(selector.aim()));
    let heedless: Vec<&str> = heedless.map(|(name, _)| name.as_str()).collect();
    if !heedless.is_empty() {
        context.warn(format!("`targets` play no part in the designs of {}", listed(heedless)));
    }
    if !objective.uses_targets() {
        context.warn(format!(
            "the designs are ranked by {name}, which takes no notice of `targets`; \
             `objective: mean_variance` does"
        ));
    }
    if form == Form::MaxVariance && has_unequal_weights(targets) {
        context.warn(format!("{name} counts every target alike unless its `weight` is 0"));
    }
}

fn has_unequal_weights(targets: &Targets) -> bool {
    let mut weights = targets.weights().into_iter().flatten().filter(|&&weight| weight > 0.0);
    weights.next().is_some_and(|first| weights.any(|weight| weight != first))
}
