//! The Nyström approximation from a Gaussian sketch.

use ndarray::{Array1, Array2, s};
use serde::{Deserialize, Serialize};

use super::spectrum::{gaussian, numerical_rank, orthonormal};
use super::{Accuracy, LowRank, LowRankApprox, Operator};
use crate::context::matrix_bytes;
use crate::covariance::operator::{Multiplier, Workload};
use crate::linalg::{Tiled, inner_products, squared_norm, symmetric_eigen};
use crate::{Context, Covariance, Result};

/// `(KΩ)(ΩᵀKΩ)⁺(KΩ)ᵀ` for a Gaussian Ω, from one product with the covariance K.
///
/// ```
/// use sensorpick::low_rank::{Nystrom, Operator};
/// use sensorpick::{Context, Covariance, LowRankApprox, ndarray::Array2};
///
/// let covariance = Covariance::from_matrix(Array2::ones((50, 50)))?;
/// let method = Nystrom::default().with_oversample(5).with_operator(Operator::direct());
/// assert_eq!(method.approximate(&covariance, 3, &Context::default())?.rank(), 1);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Nystrom {
    oversample: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    operator: Option<Operator>,
}

impl Default for Nystrom {
    fn default() -> Self {
        Self { oversample: 10, operator: None }
    }
}

impl Nystrom {
    /// Gives Ω this many columns beyond the rank. The default is 10.
    #[must_use]
    pub fn with_oversample(self, oversample: usize) -> Self {
        Self { oversample, ..self }
    }

    /// Multiplies by `operator`. The default is the faster one, with the default tolerance.
    #[must_use]
    pub fn with_operator(self, operator: Operator) -> Self {
        Self { operator: Some(operator), ..self }
    }

    fn width(&self, n: usize, rank: usize) -> usize {
        rank.saturating_add(self.oversample).min(n)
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
        let width = self.width(covariance.len(), rank);
        let workload = Workload { products: 1, width, tolerance: Operator::default_tolerance() };
        let multiplier = Multiplier::new(self.operator, covariance, workload, context)?;
        let test = test_matrix(covariance.len(), width, context)?;
        let sketch = multiplier.apply(test.view(), context)?;
        let core = symmetric_eigen(inner_products(test.view(), sketch.view()).view())?;

        // The shift outweighs the product's error, which the core's inverse would magnify.
        let shift = multiplier.error() * (squared_norm(sketch.view()) / width as f64).sqrt();
        drop((test, multiplier));
        let kept = numerical_rank(&core.values, shift, covariance, context);
        let roots = Array1::from_iter(core.values[..kept].iter().map(|mu| (mu + shift).sqrt()));
        let mut factor = Tiled::from_dense(covariance.tile_order(), sketch.view())?;
        factor.multiply((&core.vectors.slice(s![.., ..kept]) / &roots).view());
        Ok(LowRank { factor, pivots: None })
    }

    fn validate(&self, covariance: &Covariance) -> Result<()> {
        self.operator.map_or(Ok(()), |operator| operator.validate(covariance))
    }

    fn accuracy(&self) -> Option<Accuracy> {
        let tolerance = self.operator.map_or(Operator::default_tolerance(), Operator::tolerance);
        Some(Accuracy::GaussianSketch { oversample: self.oversample, tolerance })
    }

    fn memory(&self, n: usize, rank: usize) -> u64 {
        let width = self.width(n, rank);
        matrix_bytes(n.saturating_add(4 * width), 2 * width).saturating_add(Operator::memory(
            self.operator,
            n,
            width,
        ))
    }
}

/// Random columns that are orthonormal or nearly so. Only their span shapes the approximation.
fn test_matrix(n: usize, width: usize, context: &Context) -> Result<Array2<f64>> {
    let columns = gaussian(n, width, &context.random("nystrom"));
    // A Gaussian matrix this tall has a condition number near 2 as it is.
    if n >= 8 * width { Ok(columns) } else { orthonormal(columns.view()) }
}

#[cfg(test)]
mod tests {
    use ndarray::Axis;

    use super::*;
    use crate::kernel::Matern;
    use crate::linalg::{cholesky, solve_lower, solve_lower_transposed};
    use crate::{Points, Random};

    /// Theorem 2 of Chen, Ji and Saibaba: λ ≥ λ̂ ≥ λ / (1 + β/λ), with β = ‖Λ⊥^½ Ω⊥ Ωₖ⁺‖².
    #[test]
    fn eigenvalues_lie_within_the_bounds_of_chen_ji_and_saibaba() {
        let (n, k) = (150, 12);
        for seed in 0..12 {
            let mut random = Random::new(seed);
            let points = Points::new(&Array2::from_shape_simple_fn((n, 2), || random.uniform()));
            let kernel = Matern::new([0.5, 1.5, 4.0][seed as usize % 3], 1.0, 0.4);
            let covariance = Covariance::from_kernel(kernel, points.unwrap()).unwrap();
            let all = Vec::from_iter(0..n);
            let exact = symmetric_eigen(covariance.block(&all, &all).view()).unwrap();

            let (context, oversample) = (Context::new(seed), 2 * (seed as usize % 4));
            let method = Nystrom::default().with_oversample(oversample);
            let factor = method.approximate(&covariance, k, &context).unwrap().factor();
            let found = symmetric_eigen(factor.t().dot(&factor).view()).unwrap().values;

            let rotated = exact.vectors.t().dot(&test_matrix(n, k + oversample, &context).unwrap());
            let (head, tail) = rotated.view().split_at(Axis(0), k);
            let lower = cholesky(inner_products(head.t(), head.t())).unwrap();
            let mut ratio = head.dot(&tail.t()) * Array1::from(exact.values[k..].to_vec()).sqrt();
            solve_lower(lower.view(), ratio.view_mut());
            solve_lower_transposed(lower.view(), ratio.view_mut());
            let beta = symmetric_eigen(ratio.dot(&ratio.t()).view()).unwrap().values[0];
            for (&lambda, &found) in exact.values.iter().zip(&found).take(k) {
                assert!(found <= lambda * (1.0 + 1e-10), "{found} > {lambda}");
                assert!(found >= lambda / (1.0 + beta / lambda), "{found}, {lambda}, {beta}");
            }
        }
    }
}
