//! The factorisation relaxation of log det(t I + K\[S,S\]), and its dual bound.

use ndarray::{Array1, Array2, s};
use rayon::prelude::*;

use super::weights::{largest, reweight};
use crate::linalg::simd::add_row_squares;
use crate::linalg::{self, Eigen, TILE, Tiled, as_matrix, entries, ordered_sum};
use crate::{Context, Result};

/// Floating-point operations for all steps together: a few seconds.
const WORK: f64 = 6e11;

/// Steps over which the gap to the relaxed score must keep closing.
const PATIENCE: usize = 12;
const FEWEST_STEPS: usize = 3;
const MOST_STEPS: usize = 400;
/// A gap below this, times √k, is too small to matter beside the relaxation's own.
const TOLERANCE: f64 = 3e-3;

/// The exponent of the multiplicative step. It starts below the 1 of the classical algorithm for
/// D-optimal weights, since momentum adds to it; grows while steps succeed; and halves on a failure.
const FIRST_STEP: f64 = 0.7;
const STEP_GROWTH: f64 = 1.1;
const STEP_CUT: f64 = 0.5;

/// Choosing k rows of K = F Fᵀ + E, for a positive semidefinite E of which only the diagonal is
/// known. Rows are in the factor's order of storage throughout.
pub(super) struct Relaxation {
    factor: Tiled,
    /// The diagonal of K.
    variances: Vec<f64>,
    /// The diagonal of E.
    residuals: Vec<f64>,
    /// The t of t I + K.
    shift: f64,
    k: usize,
}

/// The relaxation at one choice of weights.
struct Evaluation {
    weights: Vec<f64>,
    /// The relaxed score, which no bound from this relaxation can fall below.
    value: f64,
    bound: f64,
    gradient: Vec<f64>,
}

impl Relaxation {
    pub(super) fn new(factor: Tiled, variances: Vec<f64>, shift: f64, k: usize) -> Self {
        let mut residuals = variances.clone();
        residuals.par_chunks_mut(TILE).zip(factor.tiles()).for_each(|(residuals, tile)| {
            add_row_squares(residuals, -1.0, tile.entries);
            residuals.iter_mut().for_each(|residual| *residual = residual.max(0.0));
        });
        Self { factor, variances, residuals, shift, k }
    }

    /// The least bound that mirror ascent on the weights meets. Every step gives a true bound, so
    /// it may stop at any time: when its work is spent, it stalls, or it cannot beat `rival`.
    pub(super) fn least_bound(&self, rival: f64, context: &Context) -> Result<f64> {
        let (n, rank) = (self.factor.nrows() as f64, self.factor.ncols() as f64);
        let step_work = rank * rank * (2.0 * n + 40.0 * rank) + 1e3 * n;
        let steps = ((WORK / step_work) as usize).clamp(FEWEST_STEPS, MOST_STEPS);
        let close_enough = TOLERANCE * (self.k as f64).sqrt();

        let uniform = vec![self.k as f64 / n; self.factor.nrows()];
        let spectrum = self.spectrum(&uniform)?;
        let simple_bound = self.diagonal_bound().min(self.eigenvalue_bound(&spectrum.values));
        let mut current = self.evaluate(uniform, &spectrum);
        let (mut least, mut step_size) = (simple_bound.min(current.bound), FIRST_STEP);
        let (mut previous, mut gaps) = (current.weights.clone(), Vec::new());
        for step in 1..steps {
            gaps.push(least.min(rival) - current.value);
            let earlier = gaps.len().checked_sub(PATIENCE + 1).map_or(f64::INFINITY, |at| gaps[at]);
            if gaps[step - 1] <= close_enough || gaps[step - 1] > earlier - close_enough {
                break;
            }
            context.checkpoint("certificate", step, steps)?;
            let weights =
                reweight(&current.weights, &previous, &current.gradient, step_size, self.k);
            let spectrum = self.spectrum(&weights)?;
            let trial = self.evaluate(weights, &spectrum);
            least = least.min(trial.bound);
            if trial.value >= current.value {
                previous = std::mem::replace(&mut current, trial).weights;
                step_size *= STEP_GROWTH;
            } else {
                previous.clone_from(&current.weights);
                step_size *= STEP_CUT;
            }
        }
        Ok(least)
    }

    /// Hadamard's inequality.
    fn diagonal_bound(&self) -> f64 {
        largest(&self.variances, self.k).iter().map(|variance| (variance + self.shift).ln()).sum()
    }

    /// Theorem 1 of Chen, Ji and Saibaba, from the `uniform` weights' spectrum. The trace of E
    /// makes those eigenvalues upper bounds on K's.
    fn eigenvalue_bound(&self, uniform: &[f64]) -> f64 {
        let n = self.factor.nrows() as f64;
        let unseen =
            self.residuals.iter().sum::<f64>() + 1e-10 * self.variances.iter().sum::<f64>();
        let eigenvalue = |i: usize| uniform.get(i).map_or(0.0, |value| value * n / self.k as f64);
        (0..self.k).map(|i| (eigenvalue(i) + unseen + self.shift).ln()).sum()
    }

    /// The eigenpairs of Σ xⱼ fⱼ fⱼᵀ. Rows of negligible weight are left out, which costs no rigour.
    fn spectrum(&self, weights: &[f64]) -> Result<Eigen> {
        let (rank, negligible) = (self.factor.ncols(), 1e-4 / weights.len() as f64);
        let moments = ordered_sum(self.factor.tile_count(), (rank, rank), |index, sum| {
            let tile = self.factor.tile(index);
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

    fn evaluate(&self, weights: Vec<f64>, spectrum: &Eigen) -> Evaluation {
        let (k, shift) = (self.k as f64, self.shift);
        let unseen = weights.iter().zip(&self.residuals).map(|(x, residual)| x * residual).sum();
        let (kept, level) = water_level(&spectrum.values, unseen, self.k);
        let level = level + shift;
        let leading: Array1<f64> =
            spectrum.values[..kept].iter().map(|value| value + shift).collect();

        let discounts = leading.mapv(|value| (1.0 / level - 1.0 / value).max(0.0).sqrt());
        let gradient =
            self.gradient(&(&spectrum.vectors.slice(s![.., ..kept]) * &discounts), level);
        let flattened = (self.k - kept) as f64;
        let value = leading.iter().map(|value| value.ln()).sum::<f64>() + flattened * level.ln();
        let from_shift =
            shift * (leading.iter().map(|value| 1.0 / value).sum::<f64>() + flattened / level);
        let best_case = from_shift + largest(&gradient, self.k).iter().sum::<f64>();
        Evaluation { weights, value, bound: value + k * (best_case / k).ln(), gradient }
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

/// The least m at which the rest of the spectrum, spread evenly over k - m places, covers the next
/// eigenvalue; and that level.
fn water_level(descending: &[f64], unseen: f64, k: usize) -> (usize, f64) {
    let mut tails = vec![unseen; descending.len() + 1];
    for index in (0..descending.len()).rev() {
        tails[index] = tails[index + 1] + descending[index];
    }
    let level = |kept: usize| tails[kept] / (k - kept) as f64;
    let last = descending.len().min(k - 1);
    let kept = (0..last).find(|&kept| level(kept) >= descending[kept]).unwrap_or(last);
    (kept, level(kept))
}
