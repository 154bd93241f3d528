//! Low-rank approximations of a covariance: the [`LowRankApprox`] trait and the built-in methods.

mod cholesky;
mod column_sampling;
mod exact;
mod krylov;
mod nystrom;
mod spectrum;

use std::fmt::Debug;

use ndarray::{Array2, ArrayView2, s};

pub use cholesky::{GreedyCholesky, RpCholesky};
pub use column_sampling::ColumnSampling;
pub use exact::Exact;
pub use nystrom::Nystrom;
pub(crate) use spectrum::{Spectrum, mean_prior_variance};

pub use crate::covariance::operator::Operator;

use crate::context::matrix_bytes;
use crate::engine::Factor;
use crate::linalg::{Tiled, thin_svd};
use crate::{Context, Covariance, Error, Result};

/// A way to approximate a covariance K by `F Fᵀ`, for a tall, thin F.
///
/// Only [`approximate`](Self::approximate) is required. Register an implementation with
/// `#[typetag::serde]`, and it can fill the `low_rank` slot of a pipeline.
#[typetag::serde(tag = "type")]
pub trait LowRankApprox: Debug + Send + Sync {
    /// An approximation whose `rank` dominant directions are close to those of `covariance`.
    ///
    /// It may have more columns than `rank`, to oversample, or fewer, where the covariance has a
    /// lower numerical rank. `rank` is between 1 and the number of sites.
    ///
    /// # Errors
    /// If the method does not apply to this covariance, or the work is cancelled.
    fn approximate(
        &self,
        covariance: &Covariance,
        rank: usize,
        context: &Context,
    ) -> Result<LowRank>;

    /// Checks the parameters, and that the method applies to `covariance`, before any work starts.
    ///
    /// # Errors
    /// One that names the parameter at fault.
    fn validate(&self, _covariance: &Covariance) -> Result<()> {
        Ok(())
    }

    /// An estimate of the peak bytes for approximating `n` sites to `rank`.
    fn memory(&self, n: usize, rank: usize) -> u64 {
        matrix_bytes(n, rank).saturating_mul(2)
    }

    /// If the approximation at `rank` is just the leading columns of any larger one, how many. A
    /// sweep over k then approximates only once.
    fn leading_columns(&self, _rank: usize) -> Option<usize> {
        None
    }

    /// What is proved of the approximation's eigenvalues.
    fn accuracy(&self) -> Option<Accuracy> {
        None
    }
}

/// The kinds of approximation whose eigenvalues Chen, Ji and Saibaba bound from below.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Accuracy {
    /// The dominant eigenpairs themselves.
    Exact {
        /// Their error, as a share of the largest eigenvalue.
        tolerance: f64,
    },
    /// A Cholesky factor with complete pivoting.
    CompletePivoting,
    /// The Nyström approximation from a Gaussian sketch.
    GaussianSketch {
        /// The sketch's columns beyond the rank.
        oversample: usize,
        /// The relative error of the products with the covariance.
        tolerance: f64,
    },
}

impl<L: LowRankApprox + 'static> From<L> for Box<dyn LowRankApprox> {
    fn from(method: L) -> Self {
        Box::new(method)
    }
}

/// An approximation `K ≈ F Fᵀ`.
#[derive(Debug)]
pub struct LowRank {
    factor: Tiled,
    pivots: Option<Vec<usize>>,
}

impl LowRank {
    /// The approximation of `covariance` by `factor`, which has one row for each site.
    ///
    /// # Errors
    /// If the number of rows is wrong, or an entry is not finite.
    pub fn new(covariance: &Covariance, factor: ArrayView2<'_, f64>) -> Result<Self> {
        let (rows, n) = (factor.nrows(), covariance.len());
        if rows != n {
            return Err(Error::plugin(format!("a low-rank factor has {rows} rows for {n} sites")));
        }
        if let Some(value) = factor.fold(None, |bad, &x| if x.is_finite() { bad } else { Some(x) })
        {
            return Err(Error::Numerical(format!("a low-rank factor has the entry {value}")));
        }
        Ok(Self { factor: Tiled::from_dense(covariance.tile_order(), factor)?, pivots: None })
    }

    /// Records the sites whose columns the approximation was built from, for the `pivots` selector.
    #[must_use]
    pub fn with_pivots(self, pivots: Vec<usize>) -> Self {
        Self { pivots: Some(pivots), ..self }
    }

    /// The number of columns of F.
    pub fn rank(&self) -> usize {
        self.factor.ncols()
    }

    /// A copy of F.
    pub fn factor(&self) -> Array2<f64> {
        self.factor.to_dense()
    }

    /// The sites whose columns the approximation was built from, if it was built that way.
    pub fn pivots(&self) -> Option<&[usize]> {
        self.pivots.as_deref()
    }

    /// Orthonormal columns that span the `k` dominant eigenvectors of `F Fᵀ`. There are fewer if F
    /// has a lower numerical rank.
    ///
    /// # Errors
    /// If a factorisation breaks down.
    pub fn into_basis(mut self, k: usize) -> Result<Basis> {
        let triangle = self.factor.orthonormalize()?;
        // With nothing to drop, any orthonormal basis of the range will do.
        if self.factor.ncols() > k {
            self.factor.multiply(thin_svd(triangle.view())?.left.slice(s![.., ..k]));
        }
        Ok(Basis(self.factor))
    }

    /// A copy of the first `columns` columns.
    pub(crate) fn leading(&self, columns: usize) -> Result<Self> {
        let pivots =
            self.pivots.as_ref().map(|pivots| pivots[..columns.min(pivots.len())].to_vec());
        Ok(Self { factor: self.factor.leading(columns)?, pivots })
    }

    pub(crate) fn from_cholesky(factor: Factor) -> Self {
        Self { factor: factor.columns, pivots: Some(factor.pivots) }
    }
}

/// Orthonormal columns, with one row for each site.
#[derive(Debug)]
pub struct Basis(pub(crate) Tiled);

impl Basis {
    /// The number of columns.
    pub fn rank(&self) -> usize {
        self.0.ncols()
    }

    /// A copy of the columns.
    pub fn to_array(&self) -> Array2<f64> {
        self.0.to_dense()
    }
}
