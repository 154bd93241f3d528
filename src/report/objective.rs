//! An objective's values as people read them. A variance is shown by its root, which is in the
//! field's own units.

use super::numbers::{score, significant};
use crate::objective::{Form, Measure};
use crate::study::{DesignResult, Outcome, RandomResult};

/// The objective of a run.
pub(super) struct ObjectiveView {
    /// As it would stand in a sentence.
    pub(super) name: String,
    measure: Measure,
    pub(super) is_d_optimality: bool,
}

impl ObjectiveView {
    pub(super) fn of(outcome: &Outcome) -> Self {
        let objective = outcome.objective();
        let is_d_optimality = objective.form() == Form::Determinant;
        let name = objective.typetag_name().replace('_', " ");
        let name = if is_d_optimality { "D-optimality".to_owned() } else { name };
        Self { name, measure: objective.measure(), is_d_optimality }
    }

    pub(super) fn is_variance(&self) -> bool {
        self.measure == Measure::Variance
    }

    pub(super) fn is_higher_better(&self) -> bool {
        self.measure == Measure::Score
    }

    /// What the [shown](Self::shown) values are.
    pub(super) fn label(&self) -> String {
        if self.is_variance() { format!("root of the {}", self.name) } else { self.name.clone() }
    }

    pub(super) fn shown(&self, value: f64) -> f64 {
        if self.is_variance() { value.max(0.0).sqrt() } else { value }
    }

    pub(super) fn text(&self, value: f64) -> String {
        if self.is_d_optimality { score(value) } else { significant(self.shown(value), 4) }
    }

    /// The value of a `design` whose sensor at this `position` has failed.
    pub(super) fn without(&self, design: &DesignResult, position: usize) -> f64 {
        value(design) - self.measure.score(design.loss_if_removed[position])
    }

    pub(super) fn best_of(&self, random: &RandomResult) -> f64 {
        if self.is_higher_better() { random.max } else { random.min }
    }
}

/// The objective's value for a `design`.
pub(super) fn value(design: &DesignResult) -> f64 {
    design.objective.as_ref().map_or(design.d_optimality, |objective| objective.value)
}
