//! The uncertainty that a design leaves in the map.

use serde::{Deserialize, Serialize};

use super::{Form, Measure, Objective, TargetSet, VarianceSummary};
use crate::{Context, Problem, Result};

/// The weighted mean of the posterior variance over the [`Targets`](crate::Targets), which is the
/// map's expected squared error. It is also known as I-optimality, or the mean kriging variance.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MeanVariance {}

#[typetag::serde(name = "mean_variance")]
impl Objective for MeanVariance {
    fn value(&self, problem: &Problem, rows: &[usize], context: &Context) -> Result<f64> {
        Ok(VarianceSummary::at_targets(problem, rows, context)?.mean)
    }

    fn measure(&self) -> Measure {
        Measure::Variance
    }

    fn losses_if_removed(
        &self,
        problem: &Problem,
        rows: &[usize],
        context: &Context,
    ) -> Result<Vec<f64>> {
        rises(problem, rows, |summary| summary.mean, context)
    }

    fn uses_targets(&self) -> bool {
        true
    }

    fn form(&self) -> Form {
        Form::MeanVariance
    }
}

/// The largest posterior variance at any of the [`Targets`](crate::Targets) whose weight is not zero,
/// also known as G-optimality.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MaxVariance {}

#[typetag::serde(name = "max_variance")]
impl Objective for MaxVariance {
    fn value(&self, problem: &Problem, rows: &[usize], context: &Context) -> Result<f64> {
        Ok(VarianceSummary::at_targets(problem, rows, context)?.max)
    }

    fn measure(&self) -> Measure {
        Measure::Variance
    }

    fn losses_if_removed(
        &self,
        problem: &Problem,
        rows: &[usize],
        context: &Context,
    ) -> Result<Vec<f64>> {
        rises(problem, rows, |summary| summary.max, context)
    }

    fn uses_targets(&self) -> bool {
        true
    }

    fn form(&self) -> Form {
        Form::MaxVariance
    }
}

/// How much a `part` of the variances rises without each of `rows`.
fn rises(
    problem: &Problem,
    rows: &[usize],
    part: impl Fn(VarianceSummary) -> f64,
    context: &Context,
) -> Result<Vec<f64>> {
    let whole = part(VarianceSummary::at_targets(problem, rows, context)?);
    let targets = TargetSet::new(problem, problem.kriged());
    let summaries = targets.without_each(&problem.kriging(rows)?, context)?;
    let of_new = &summaries[summaries.len() - rows.len()..];
    // Sums in another order may round a rise of nothing to just below it.
    Ok(of_new.iter().map(|&summary| (part(summary) - whole).max(0.0)).collect())
}
