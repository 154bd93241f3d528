//! The least mean posterior variance: the design for the best map.

use serde::{Deserialize, Serialize};

use super::{Aim, Auto, Selector};
use crate::objective::MeanVariance;
use crate::{Context, Problem, Result};

/// [`Auto`] for the [`MeanVariance`], whatever the problem's objective is. Unlike D-optimal designs,
/// these do not crowd the boundary.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct IntegratedVariance {}

#[typetag::serde(name = "integrated_variance")]
impl Selector for IntegratedVariance {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        Auto::default().select(&for_mean_variance(problem), k, context)
    }

    fn memory(&self, problem: &Problem, ks: &[usize], context: &Context) -> u64 {
        Auto::default().memory(&for_mean_variance(problem), ks, context)
    }

    fn adapts_to_memory_limit(&self) -> bool {
        true
    }

    fn aim(&self) -> Aim {
        Aim::MeanVariance
    }
}

fn for_mean_variance(problem: &Problem) -> Problem {
    problem.clone().with_objective(MeanVariance::default())
}
