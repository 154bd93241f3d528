//! A low-rank approximation from evenly spread columns.

use sensorpick::low_rank::LowRank;
use sensorpick::ndarray::{Array2, s};
use sensorpick::{Context, Covariance, LowRankApprox, Result};
use serde::{Deserialize, Serialize};

use crate::farthest::Farthest;

/// A landmark that has less than this share of the largest variance left adds only rounding error.
const NEGLIGIBLE: f64 = 1e-10;

/// The Nyström approximation from farthest-point landmarks, built as a Cholesky factor.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Landmarks {
    /// Landmarks beyond the rank.
    pub oversample: usize,
}

#[typetag::serde(name = "landmarks")]
impl LowRankApprox for Landmarks {
    fn approximate(
        &self,
        covariance: &Covariance,
        rank: usize,
        context: &Context,
    ) -> Result<LowRank> {
        let (n, mut farthest) = (covariance.len(), Farthest::new(covariance)?);
        let (rows, wanted) = (Vec::from_iter(0..n), rank.saturating_add(self.oversample).min(n));
        let floor = NEGLIGIBLE * covariance.diagonal().into_iter().fold(0.0, f64::max);
        let (mut factor, mut pivots) = (Array2::zeros((n, wanted)), Vec::new());
        for landmark in 0..wanted {
            context.checkpoint("landmarks", landmark, wanted)?;
            let Some(row) = farthest.propose() else { break };
            farthest.take_row(row);
            let known = factor.slice(s![.., ..pivots.len()]);
            let residual = &covariance.block(&rows, &[row]).column(0) - &known.dot(&known.row(row));
            if residual[row] > floor {
                factor.column_mut(pivots.len()).assign(&(&residual / f64::sqrt(residual[row])));
                pivots.push(row);
            }
        }
        Ok(LowRank::new(covariance, factor.slice(s![.., ..pivots.len()]))?.with_pivots(pivots))
    }

    fn validate(&self, covariance: &Covariance) -> Result<()> {
        Farthest::new(covariance).map(drop)
    }
}
