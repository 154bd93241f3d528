//! Greedy selection by the objective itself.

use serde::{Deserialize, Serialize};

use super::{Aim, Guarantee, Selector, Sweep, largest};
use crate::engine::{Cholesky, factor_memory};
use crate::objective::Form;
use crate::search::{self, Breadth};
use crate::{Context, Placement, Problem, Result};

/// Adds, again and again, the sensor that betters the objective most. Exact ties go to the lowest row.
///
/// For other objectives, past a few thousand candidates, each is the best of a sample. For
/// D-optimality this is pivoted Cholesky on the covariance plus the noise, in O(nk²) time. With noise and no
/// constraints it gains at least 1 - 1/e of what the best design does.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Greedy {}

#[typetag::serde(name = "greedy")]
impl Selector for Greedy {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        let mut placement = Placement::new(problem, k)?;
        search::scorer(problem, k, context)?.place_greedily(
            &mut placement,
            0.0,
            Breadth::Thorough,
            context,
        )?;
        Ok(placement.finish())
    }

    fn sweep<'a>(
        &'a self,
        problem: &'a Problem,
        ks: &'a [usize],
        context: &'a Context,
    ) -> Sweep<'a> {
        // Each design starts any larger one, unless room has to be kept for the sensors to come.
        if problem.rules().are_coupled() {
            return Box::new(ks.iter().map(|&k| self.select(problem, k, context)));
        }
        match self.select(problem, largest(ks), context) {
            Ok(rows) => Box::new(ks.iter().map(move |&k| Ok(rows[..k].to_vec()))),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    fn memory(&self, problem: &Problem, ks: &[usize], context: &Context) -> u64 {
        match problem.objective().form() {
            Form::Determinant => {
                factor_memory(problem.len(), largest(ks) + problem.existing_count())
            }
            _ => search::memory(problem, largest(ks), context),
        }
    }

    fn aim(&self) -> Aim {
        Aim::Objective
    }

    fn guarantee(&self) -> Option<Guarantee> {
        Some(Guarantee::Greedy)
    }
}

/// Places the remaining sensors greedily by D-optimality, and returns the design.
pub(super) fn complete(
    problem: &Problem,
    mut placement: Placement,
    context: &Context,
) -> Result<Vec<usize>> {
    Cholesky::place_greedily(problem, &mut placement, 0.0, context)?;
    Ok(placement.finish())
}
