//! The moments of a matrix that is known by a partial factor, for any number of sites.

use ndarray::{Array1, Array2, s};
use rayon::prelude::*;

use super::{Evaluation, Levelled, Moments};
use crate::Result;
use crate::bound::{Dual, Polytope};
use crate::linalg::simd::add_row_squares;
use crate::linalg::{self, Eigen, TILE, Tiled, as_matrix, entries, ordered_sum};

/// t I + K, with K = F Fᵀ + E for a positive semidefinite E of which only the diagonal is known.
/// Sites are in the factor's order of storage throughout.
pub(in crate::bound) struct Tall {
    factor: Tiled,
    /// The diagonal of K.
    variances: Vec<f64>,
    /// The diagonal of E.
    residuals: Vec<f64>,
    /// The t of t I + K.
    shift: f64,
    /// The eigenpairs of Fᵀ F, which equal weights only scale.
    gram: Eigen,
}

impl Tall {
    pub(in crate::bound) fn new(factor: Tiled, variances: Vec<f64>, shift: f64) -> Result<Self> {
        let mut residuals = variances.clone();
        residuals.par_chunks_mut(TILE).zip(factor.tiles()).for_each(|(residuals, tile)| {
            add_row_squares(residuals, -1.0, tile.entries);
            residuals.iter_mut().for_each(|residual| *residual = residual.max(0.0));
        });
        let gram = spectrum(&factor, &vec![1.0; factor.nrows()])?;
        Ok(Self { factor, variances, residuals, shift, gram })
    }

    pub(super) fn len(&self) -> usize {
        self.variances.len()
    }

    /// The floating-point operations of one evaluation.
    pub(in crate::bound) fn work(&self) -> f64 {
        let (n, rank) = (self.factor.nrows() as f64, self.factor.ncols() as f64);
        rank * rank * (2.0 * n + 40.0 * rank) + 1e3 * n
    }

    pub(in crate::bound) fn hadamard(&self, polytope: &Polytope) -> Dual {
        Dual::hadamard(self.variances.iter().map(|variance| variance + self.shift), polytope)
    }

    /// Theorem 1 of Chen, Ji and Saibaba. The trace of E makes the factor's eigenvalues upper bounds
    /// on K's.
    pub(in crate::bound) fn eigenvalue_bound(&self, k: usize) -> f64 {
        let unseen =
            self.residuals.iter().sum::<f64>() + 1e-10 * self.variances.iter().sum::<f64>();
        let eigenvalue = |i: usize| self.gram.values.get(i).copied().unwrap_or(0.0);
        (0..k).map(|i| (eigenvalue(i) + unseen + self.shift).ln()).sum()
    }

    /// The relaxation with t counted as part of E, so that the `weights` scale it too.
    pub(super) fn unshifted(&self, weights: &[f64], k: usize) -> Result<Evaluation> {
        self.with_shift(0.0, weights, k)
    }

    /// The relaxation with this much of t kept outside the moments, and the rest as part of E.
    fn with_shift(&self, shift: f64, weights: &[f64], k: usize) -> Result<Evaluation> {
        let spectrum = if weights.iter().all(|&x| x == weights[0]) {
            let values = self.gram.values.iter().map(|value| value * weights[0]).collect();
            Eigen { values, vectors: self.gram.vectors.clone() }
        } else {
            spectrum(&self.factor, weights)?
        };
        let rest = self.shift - shift;
        let unseen = weights.iter().zip(&self.residuals).map(|(x, e)| x * (e + rest)).sum();
        let levelled = Levelled::new(&spectrum.values, unseen, shift, k);
        let roots: Array1<f64> = levelled.discounts().map(f64::sqrt).collect();
        let directions = &spectrum.vectors.slice(s![.., ..roots.len()]) * &roots;
        let mut gradient = self.gradient(&directions, levelled.level);
        gradient.iter_mut().for_each(|g| *g += rest / levelled.level);
        Ok(levelled.with_gradient(gradient))
    }

    /// gⱼ = Kⱼⱼ / `level` - |fⱼᵀ `directions`|², raised by the most that rounding can have cost.
    fn gradient(&self, directions: &Array2<f64>, level: f64) -> Vec<f64> {
        let scale = (1.0 + 8.0 * (self.factor.ncols() + 4) as f64 * f64::EPSILON) / level;
        let mut gradient: Vec<f64> =
            self.variances.iter().map(|variance| variance * scale).collect();
        gradient.par_chunks_mut(TILE).zip(self.factor.tiles()).for_each(|(gradient, tile)| {
            add_row_squares(
                gradient,
                -1.0,
                entries(&linalg::product(tile.view(), directions.view())),
            );
            gradient.iter_mut().for_each(|entry| *entry = entry.max(0.0));
        });
        gradient
    }
}

impl Moments for Tall {
    fn evaluate(&self, weights: &[f64], k: usize) -> Result<Option<Evaluation>> {
        self.with_shift(self.shift, weights, k).map(Some)
    }
}

/// The eigenpairs of Σ xⱼ fⱼ fⱼᵀ. Rows of negligible weight are left out, which costs no rigour.
fn spectrum(factor: &Tiled, weights: &[f64]) -> Result<Eigen> {
    let (rank, negligible) = (factor.ncols(), 1e-4 / weights.len() as f64);
    let moments = ordered_sum(factor.tile_count(), (rank, rank), |index, sum| {
        let tile = factor.tile(index);
        let weights = weights[index * TILE..][..tile.rows.len()].iter().enumerate();
        let roots: Vec<_> =
            weights.filter(|(_, x)| **x > negligible).map(|(at, x)| (at, x.sqrt())).collect();
        if roots.is_empty() {
            return;
        }
        let mut weighted = Vec::with_capacity(roots.len() * rank);
        for column in tile.entries.chunks_exact(tile.rows.len()) {
            weighted.extend(roots.iter().map(|&(at, root)| root * column[at]));
        }
        linalg::add_lower_gram(sum.view_mut(), as_matrix(&weighted, roots.len()));
    });
    let mut eigen = linalg::symmetric_eigen(moments.view())?;
    eigen.values.iter_mut().for_each(|value| *value = value.max(0.0));
    Ok(eigen)
}
