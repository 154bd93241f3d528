//! The dominant eigenvectors themselves.

use ndarray::{Array1, Array2, s};
use serde::{Deserialize, Serialize};

use super::krylov::Krylov;
use super::spectrum::{Spectrum, gaussian, numerical_rank};
use super::{Accuracy, LowRank, LowRankApprox, Operator};
use crate::context::matrix_bytes;
use crate::covariance::operator::{Multiplier, Workload, ensure_finite, ensure_tolerance};
use crate::linalg::{Eigen, symmetric_eigen};
use crate::{Context, Covariance, Random, Result};

/// Up to this many sites, a dense eigensolver is as fast as any.
const DENSE: usize = 400;

/// The best approximation of its rank: the dominant eigenpairs, to a tolerance.
///
/// It starts from a pivoted Cholesky factor. Unless that is already exact to the tolerance, a block
/// Krylov iteration refines it. The matrix is formed only where n is small or the rank is near n.
///
/// ```
/// use sensorpick::{Context, Covariance, LowRankApprox, low_rank::Exact, ndarray::array};
///
/// let covariance = Covariance::from_matrix(array![[2.0, 1.0], [1.0, 2.0]])?;
/// let factor = Exact::default().approximate(&covariance, 1, &Context::default())?.factor();
/// assert!(factor.dot(&factor.t()).iter().all(|entry| (entry - 1.5).abs() < 1e-14));
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Exact {
    tolerance: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    operator: Option<Operator>,
}

impl Default for Exact {
    fn default() -> Self {
        Self { tolerance: 1e-8, operator: None }
    }
}

impl Exact {
    /// Stops once each pair has ‖Kv - λv‖ ≤ `tolerance` λ₁. It is at least 1e-13 and below 1, and
    /// the default is 1e-8.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Multiplies by `operator`, whose own error then limits the accuracy. The default is the
    /// faster one that keeps the tolerance.
    #[must_use]
    pub fn with_operator(self, operator: Operator) -> Self {
        Self { operator: Some(operator), ..self }
    }

    /// At least the first `rank` pairs, as far as they stand clear of their own error.
    fn eigenpairs(&self, covariance: &Covariance, rank: usize, context: &Context) -> Result<Eigen> {
        let (n, width) = (covariance.len(), block_width(rank));
        // Before a dense solve, a narrow factor shows cheaply whether the numerical rank is low.
        let columns = if is_dense(n, rank) { n.div_ceil(8) } else { 4 * width };
        let start = Spectrum::new(covariance, columns, width, context)?;
        let (largest, vectors) = (*start.values.first().unwrap_or(&0.0), start.vectors.to_dense());
        let is_close = columns >= rank && start.unexplained <= self.tolerance * largest;
        if is_close || start.values.len() < columns {
            return Ok(Eigen { values: start.values, vectors });
        }
        drop(start);
        if is_dense(n, rank) {
            return dense_eigenpairs(covariance, context);
        }
        let workload = Workload { products: 5, width, tolerance: self.tolerance / 2.0 };
        let multiplier = Multiplier::new(self.operator, covariance, workload, context)?;
        let krylov = Krylov::new(&multiplier, perturbed(vectors), context)?;
        let mut eigen = krylov.converge(rank, self.tolerance / 2.0)?;
        let error = multiplier.error() * largest;
        eigen.values.truncate(numerical_rank(&eigen.values, error, covariance, context));
        Ok(eigen)
    }
}

#[typetag::serde(name = "exact")]
impl LowRankApprox for Exact {
    fn approximate(
        &self,
        covariance: &Covariance,
        rank: usize,
        context: &Context,
    ) -> Result<LowRank> {
        self.validate(covariance)?;
        let Eigen { values, vectors } = self.eigenpairs(covariance, rank, context)?;
        let roots = Array1::from_iter(values.iter().take(rank).map(|value| value.sqrt()));
        LowRank::new(covariance, (vectors.slice_move(s![.., ..roots.len()]) * roots).view())
    }

    fn validate(&self, covariance: &Covariance) -> Result<()> {
        ensure_tolerance(self.tolerance)?;
        self.operator.map_or(Ok(()), |operator| operator.validate(covariance))
    }

    fn accuracy(&self) -> Option<Accuracy> {
        let tolerance = self.operator.map_or(0.0, Operator::tolerance).max(self.tolerance);
        Some(Accuracy::Exact { tolerance })
    }

    fn memory(&self, n: usize, rank: usize) -> u64 {
        if is_dense(n, rank) {
            return matrix_bytes(n, n).saturating_mul(7);
        }
        let width = block_width(rank);
        Krylov::memory(n, width).saturating_add(Operator::memory(self.operator, n, width))
    }

    fn leading_columns(&self, rank: usize) -> Option<usize> {
        Some(rank)
    }
}

/// A few more vectors than are wanted, so that the last of those need not have a gap below it.
fn block_width(rank: usize) -> usize {
    rank.saturating_add(8 + rank / 8)
}

fn is_dense(n: usize, rank: usize) -> bool {
    n <= DENSE || n / 6 <= block_width(rank)
}

fn dense_eigenpairs(covariance: &Covariance, context: &Context) -> Result<Eigen> {
    let sites = covariance.band(0, covariance.len());
    let matrix = covariance.between_threaded(&sites, &sites);
    ensure_finite(&matrix)?;
    context.checkpoint("eigenvectors", 0, 1)?;
    let mut eigen = symmetric_eigen(matrix.view())?;
    eigen.values.truncate(numerical_rank(&eigen.values, 0.0, covariance, context));
    Ok(eigen)
}

/// Adds a little of every direction. A Cholesky factor can miss a whole cluster of sites, and an
/// iteration from it alone would never find that cluster's eigenvectors.
fn perturbed(mut vectors: Array2<f64>) -> Array2<f64> {
    let (rows, columns) = vectors.dim();
    vectors.scaled_add(1e-2, &gaussian(rows, columns, &Random::new(0)));
    vectors
}
