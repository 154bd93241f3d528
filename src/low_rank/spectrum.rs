//! Leading eigenpairs of a covariance, and what the methods that seek them share.

use ndarray::{Array2, ArrayView2, s};
use rayon::prelude::*;

use crate::context::matrix_bytes;
use crate::covariance::RANK_TOLERANCE;
use crate::engine::{Cholesky, factor_memory};
use crate::linalg::{TILE, Tiled, entries_mut, simd, thin_svd, zeros};
use crate::{Context, Covariance, Error, Random, Result};

/// The eigenpairs of a partial Cholesky factorisation `F Fᵀ` of a covariance K.
///
/// `K - F Fᵀ` is positive semidefinite. So each value is at most K's own, and together they fall
/// short by exactly [`unexplained`](Self::unexplained).
pub(crate) struct Spectrum {
    /// In descending order.
    pub(crate) values: Vec<f64>,
    /// Those of the leading values.
    pub(crate) vectors: Tiled,
    /// The trace of `K - F Fᵀ`.
    pub(crate) unexplained: f64,
    /// Whether K turned out not to be positive semidefinite, which voids all of the above.
    pub(crate) indefinite: bool,
}

impl Spectrum {
    /// From a factor of up to `width` columns, with up to `vectors` eigenvectors.
    pub(crate) fn new(
        covariance: &Covariance,
        width: usize,
        vectors: usize,
        context: &Context,
    ) -> Result<Self> {
        let factor = Cholesky::greedy(covariance, width, context)?;
        let mut basis = factor.columns;
        let svd = thin_svd(basis.orthonormalize()?.view())?;
        basis.multiply(svd.left.slice(s![.., ..vectors.min(svd.values.len())]));
        let values: Vec<f64> = svd.values.iter().map(|value| value * value).collect();
        let unexplained = covariance.diagonal().iter().sum::<f64>() - values.iter().sum::<f64>();
        let (unexplained, indefinite) = (unexplained.max(0.0), factor.indefinite);
        Ok(Self { values, vectors: basis, unexplained, indefinite })
    }

    /// An estimate of the peak bytes of [`Self::new`].
    pub(crate) fn memory(n: usize, width: usize) -> u64 {
        let width = width.min(n);
        factor_memory(n, width).saturating_add(matrix_bytes(width, 4 * width))
    }
}

/// The mean variance before any sensor is read, which rounding errors are relative to.
pub(crate) fn mean_prior_variance(covariance: &Covariance) -> f64 {
    let band_sum = |band| covariance.prior_variances(&covariance.band(band, TILE)).iter().sum();
    let sums: Vec<f64> =
        (0..covariance.len().div_ceil(TILE)).into_par_iter().map(band_sum).collect();
    sums.iter().sum::<f64>() / covariance.len() as f64
}

/// How many of the descending eigenvalues of `covariance` on a subspace stand clear of `error` and
/// of rounding. One that is clearly negative raises a warning.
pub(super) fn numerical_rank(
    values: &[f64],
    error: f64,
    covariance: &Covariance,
    context: &Context,
) -> usize {
    let (Some(largest), Some(&least)) = (values.first(), values.last()) else { return 0 };
    let prior = mean_prior_variance(covariance);
    let floor = error.max(RANK_TOLERANCE * prior).max(32.0 * f64::EPSILON * largest);
    if least < -(100.0 * floor).max(1e-6 * prior) {
        let cause = format!("it has a negative eigenvalue{}", covariance.remedy());
        context.warn(Error::Indefinite(cause).to_string());
    }
    values.iter().take_while(|&&value| value > floor).count()
}

/// A row-major Gaussian matrix whose columns have lengths near 1.
pub(super) fn gaussian(rows: usize, columns: usize, random: &Random) -> Array2<f64> {
    let mut transposed = zeros(columns, rows);
    let bands = entries_mut(&mut transposed).par_chunks_mut(1 << 14);
    bands.enumerate().for_each(|(band, entries)| {
        random.fork(band as u64).fill_normal(entries);
        simd::scale(entries, (rows as f64).sqrt().recip());
    });
    transposed.reversed_axes()
}

/// An orthonormal basis of the range of `matrix`.
pub(super) fn orthonormal(matrix: ArrayView2<f64>) -> Result<Array2<f64>> {
    let mut tiled = Tiled::from_dense((0..matrix.nrows()).collect(), matrix)?;
    tiled.orthonormalize()?;
    Ok(tiled.to_dense())
}
