//! The Nyström approximation from a Gaussian sketch.

use serde::{Deserialize, Serialize};

use super::{LowRank, LowRankApprox};
use crate::context::matrix_bytes;
use crate::covariance::operator::Direct;
use crate::linalg::{self, Tiled};
use crate::{Context, Covariance, Error, Result};

/// `(KΩ)(ΩᵀKΩ)⁺(KΩ)ᵀ` for a Gaussian Ω.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Nystrom {
    oversample: usize,
}

impl Default for Nystrom {
    fn default() -> Self {
        Self { oversample: 10 }
    }
}

#[typetag::serde(name = "nystrom")]
impl LowRankApprox for Nystrom {
    fn approximate(
        &self,
        covariance: &Covariance,
        rank: usize,
        context: &Context,
    ) -> Result<LowRank> {
        let (n, columns) =
            (covariance.len(), rank.saturating_add(self.oversample).min(covariance.len()));
        let mut test = linalg::zeros(n, columns);
        context.random("nystrom").fill_normal(linalg::entries_mut(&mut test));
        let mut tiled = Tiled::from_dense((0..n).collect(), test.view())?;
        tiled.orthonormalize()?;
        let test = tiled.to_dense();
        let mut sketch = Direct::new(covariance).apply(test.view(), context)?;
        let shift = 1e-13 * sketch.iter().map(|x| x * x).sum::<f64>().sqrt();
        sketch.scaled_add(shift, &test);
        let lower = linalg::cholesky(linalg::inner_products(test.view(), sketch.view()))
            .ok_or_else(|| {
                Error::Indefinite(format!("its sketch is not{}", covariance.remedy()))
            })?;
        linalg::solve_rows(sketch.view_mut(), lower.view());
        LowRank::new(covariance, sketch.view())
    }

    fn memory(&self, n: usize, rank: usize) -> u64 {
        matrix_bytes(n, rank.saturating_add(self.oversample).min(n)).saturating_mul(4)
    }
}
