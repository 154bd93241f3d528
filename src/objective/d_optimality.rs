//! The information that the readings give about the field.

use serde::{Deserialize, Serialize};

use super::{Form, Measure, Objective};
use crate::{Context, Problem, Result};

/// The [score](Problem::score) log det(I + K/η²) of the sensors: the default objective, and the one
/// that the certificate bounds. It takes no notice of [`Targets`](crate::Targets).
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DOptimality {}

#[typetag::serde(name = "d_optimality")]
impl Objective for DOptimality {
    fn value(&self, problem: &Problem, rows: &[usize], _: &Context) -> Result<f64> {
        problem.score(rows)
    }

    fn measure(&self) -> Measure {
        Measure::Score
    }

    /// The determinant loses the variance that the other sensors leave at this one.
    fn losses_if_removed(
        &self,
        problem: &Problem,
        rows: &[usize],
        _: &Context,
    ) -> Result<Vec<f64>> {
        let precisions = problem.kriging(rows)?.precisions();
        let of_new = &precisions[precisions.len() - rows.len()..];
        Ok(of_new.iter().map(|precision| -precision.ln()).collect())
    }

    fn form(&self) -> Form {
        Form::Determinant
    }
}
