//! The moments of a matrix that is known by a partial factor, for any number of sites.

use ndarray::{Array1, Array2, s};
use rayon::prelude::*;

use super::leading::Leading;
use super::patches::Patches;
use super::{Evaluation, Levelled, Moments};
use crate::Result;
use crate::bound::{Dual, Polytope};
use crate::linalg::simd::add_row_squares;
use crate::linalg::{self, Eigen, TILE, Tiled, as_matrix, entries, ordered_sum};

/// t I + K, with K = F Fᵀ + E for a positive semidefinite E of which only the diagonal is known.
/// Sites are in the factor's order of storage throughout.
pub(in crate::bound) struct Tall {
    rows: Rows,
    rank: usize,
    /// The diagonal of K.
    variances: Vec<f64>,
    /// The diagonal of E.
    residuals: Vec<f64>,
    /// The t of t I + K.
    shift: f64,
    /// The eigenpairs of Fᵀ F, which equal weights only scale.
    gram: Eigen,
    /// For a factor so large that its steps may be approximate.
    leading: Option<Leading>,
}

/// The rows of F.
enum Rows {
    Whole(Tiled),
    Compressed(Patches),
}

impl Tall {
    /// With a `tolerance`, the rows may be moved by that much to compress them. Bounds allow for it.
    pub(in crate::bound) fn new(
        factor: Tiled,
        variances: Vec<f64>,
        shift: f64,
        tolerance: Option<f64>,
    ) -> Result<Self> {
        let mut residuals = variances.clone();
        residuals.par_chunks_mut(TILE).zip(factor.tiles()).for_each(|(residuals, tile)| {
            add_row_squares(residuals, -1.0, tile.entries);
            residuals.iter_mut().for_each(|residual| *residual = residual.max(0.0));
        });
        let rank = factor.ncols();
        let rows = match tolerance.and_then(|tolerance| Patches::new(&factor, tolerance)) {
            Some(patches) => Rows::Compressed(patches),
            None => Rows::Whole(factor),
        };
        let gram = non_negative(linalg::symmetric_eigen(
            rows.moments(&vec![1.0; variances.len()]).view(),
        )?);
        let leading = tolerance.map(|_| Leading::default());
        Ok(Self { rows, rank, variances, residuals, shift, gram, leading })
    }

    pub(super) fn len(&self) -> usize {
        self.variances.len()
    }

    /// The floating-point operations of one evaluation.
    pub(in crate::bound) fn work(&self) -> f64 {
        let (n, rank) = (self.len() as f64, self.rank as f64);
        let products = match &self.rows {
            Rows::Whole(_) => 2.0 * n * rank * rank,
            Rows::Compressed(patches) => patches.work(),
        };
        products + 40.0 * rank.powi(3) + 1e3 * n
    }

    pub(in crate::bound) fn hadamard(&self, polytope: &Polytope) -> Dual {
        Dual::hadamard(self.variances.iter().map(|variance| variance + self.shift), polytope)
    }

    /// Theorem 1 of Chen, Ji and Saibaba. The trace of E makes the factor's eigenvalues upper bounds
    /// on K's.
    pub(in crate::bound) fn eigenvalue_bound(&self, k: usize) -> f64 {
        let unseen =
            self.residuals.iter().sum::<f64>() + 1e-10 * self.variances.iter().sum::<f64>();
        // Compression moves no singular value by more than the norm of all that it drops.
        let dropped = match &self.rows {
            Rows::Whole(_) => 0.0,
            Rows::Compressed(patches) => patches.errors().map(|e| e * e).sum::<f64>().sqrt(),
        };
        let singular_value = |i: usize| self.gram.values.get(i).map_or(0.0, |value| value.sqrt());
        let eigenvalue = |i: usize| (singular_value(i) + dropped).powi(2);
        (0..k).map(|i| (eigenvalue(i) + unseen + self.shift).ln()).sum()
    }

    /// The relaxation with t counted as part of E, so that the `weights` scale it too.
    pub(super) fn unshifted(&self, weights: &[f64], k: usize) -> Result<Evaluation> {
        self.with_shift(0.0, weights, k)
    }

    /// The relaxation with this much of t kept outside the moments, and the rest as part of E.
    fn with_shift(&self, shift: f64, weights: &[f64], k: usize) -> Result<Evaluation> {
        let (spectrum, tail) = self.spectrum(weights, k)?;
        let rest = self.shift - shift;
        let unseen =
            weights.iter().zip(&self.residuals).fold(tail, |sum, (x, e)| sum + x * (e + rest));
        let levelled = Levelled::new(&spectrum.values, unseen, shift, k);
        let roots: Array1<f64> = levelled.discounts().map(f64::sqrt).collect();
        let directions = &spectrum.vectors.slice(s![.., ..roots.len()]) * &roots;
        let mut gradient = self.gradient(&directions, levelled.level);
        gradient.iter_mut().for_each(|g| *g += rest / levelled.level);
        Ok(levelled.with_gradient(gradient))
    }

    /// The eigenpairs of Σ xⱼ fⱼ fⱼᵀ that matter for `k` sensors, and the sum of its other eigenvalues.
    fn spectrum(&self, weights: &[f64], k: usize) -> Result<(Eigen, f64)> {
        if weights.iter().all(|&x| x == weights[0]) {
            let values = self.gram.values.iter().map(|value| value * weights[0]).collect();
            return Ok((Eigen { values, vectors: self.gram.vectors.clone() }, 0.0));
        }
        let moments = self.rows.moments(weights);
        let Some((leading, width)) = self.leading.as_ref().zip(Leading::width(self.rank, k)) else {
            return Ok((non_negative(linalg::symmetric_eigen(moments.view())?), 0.0));
        };
        let trace = moments.diag().sum();
        let eigen = non_negative(leading.follow(moments, width, &self.gram)?);
        let tail = (trace - eigen.values.iter().sum::<f64>()).max(0.0);
        Ok((eigen, tail))
    }

    /// gⱼ = Kⱼⱼ / `level` - |fⱼᵀ `directions`|², raised by the most that rounding and compression can
    /// have cost.
    fn gradient(&self, directions: &Array2<f64>, level: f64) -> Vec<f64> {
        let raised = |roundings: usize| {
            let scale = (1.0 + roundings as f64 * f64::EPSILON) / level;
            Vec::from_iter(self.variances.iter().map(|variance| variance * scale))
        };
        match &self.rows {
            Rows::Whole(factor) => {
                let mut gradient = raised(8 * (self.rank + 4));
                gradient.par_chunks_mut(TILE).zip(factor.tiles()).for_each(|(gradient, tile)| {
                    let along = linalg::product(tile.view(), directions.view());
                    add_row_squares(gradient, -1.0, entries(&along));
                    gradient.iter_mut().for_each(|entry| *entry = entry.max(0.0));
                });
                gradient
            }
            Rows::Compressed(patches) => {
                let mut gradient = raised(32 * (self.rank + 4));
                patches.subtract_squares(&mut gradient, directions.view());
                // The root of g is a norm of the row, in which no unit vector is longer than this.
                let longest = level.sqrt().recip();
                for (entry, error) in gradient.iter_mut().zip(patches.errors()) {
                    *entry = error.mul_add(longest, entry.max(0.0).sqrt()).powi(2);
                }
                gradient
            }
        }
    }
}

impl Moments for Tall {
    fn evaluate(&self, weights: &[f64], k: usize) -> Result<Option<Evaluation>> {
        self.with_shift(self.shift, weights, k).map(Some)
    }
}

impl Rows {
    /// The lower triangle of Σ xⱼ fⱼ fⱼᵀ.
    fn moments(&self, weights: &[f64]) -> Array2<f64> {
        match self {
            Self::Whole(factor) => moments(factor, weights),
            Self::Compressed(patches) => patches.moments(weights),
        }
    }
}

fn non_negative(mut eigen: Eigen) -> Eigen {
    eigen.values.iter_mut().for_each(|value| *value = value.max(0.0));
    eigen
}

/// The lower triangle of Σ xⱼ fⱼ fⱼᵀ. Rows of negligible weight are left out, which costs no rigour.
fn moments(factor: &Tiled, weights: &[f64]) -> Array2<f64> {
    let (rank, negligible) = (factor.ncols(), 1e-4 / weights.len() as f64);
    ordered_sum(factor.tile_count(), (rank, rank), |index, sum| {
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
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn compression_never_lowers_a_gain_and_raises_it_by_little() {
        // Rows of Fourier features along a line, so that neighbours nearly share a subspace.
        let (mut random, n, rank, level) = (Random::new(0), 5000, 120, 40.0);
        let waves =
            Vec::from_iter((0..rank).map(|_| (15.0 * random.normal(), 7.0 * random.uniform())));
        let wave =
            |(row, at): (usize, usize)| (waves[at].0 * row as f64 / n as f64 + waves[at].1).cos();
        let factor = Array2::from_shape_fn((n, rank), wave);
        let variances = Vec::from_iter(factor.rows().into_iter().map(|row| row.dot(&row) + 0.01));
        let axes = Array2::from_shape_simple_fn((rank, 100), || random.normal());
        let directions = linalg::thin_qr(axes.view()).0 * (0.999 / f64::sqrt(level));
        let explained =
            factor.dot(&directions).mapv(|along| along * along).sum_axis(ndarray::Axis(1));
        for tolerance in [3.0, 0.3, 1e-3, 1e-9] {
            let tiled = Tiled::from_dense((0..n).collect(), factor.view()).unwrap();
            let tall = Tall::new(tiled, variances.clone(), 1.0, Some(tolerance)).unwrap();
            assert!(matches!(tall.rows, Rows::Compressed(_)));
            for (row, found) in tall.gradient(&directions, level).into_iter().enumerate() {
                let exact = variances[row] / level - explained[row];
                let slack = 3.0 * tolerance / level.sqrt() + 1e-10;
                assert!(
                    found >= exact && found.sqrt() <= exact.sqrt() + slack,
                    "{found}, not {exact}"
                );
            }
        }
    }
}
