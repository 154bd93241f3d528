//! The interpolative decomposition: a few columns of a matrix, and the rest in terms of those.

use ndarray::{Array2, ArrayView2, Axis, s};

use crate::linalg::simd::{add_row_squares, first_maximum, scale};
use crate::linalg::{
    add_lower_gram, add_product, as_matrix, as_matrix_mut, select_columns, solve_rows_transposed,
    squared_norm, zeros,
};

/// How far squared residuals may fall before a Gram matrix no longer resolves them.
const GRAM_RANGE: f64 = 1e-10;

/// `A ≈ A[:, skeleton] weightsᵀ`.
pub(super) struct Interpolation {
    pub(super) skeleton: Vec<usize>,
    /// One row for each column of `A`.
    pub(super) weights: Array2<f64>,
}

impl Interpolation {
    /// Picks columns of `matrix` until each of the others is within the squared distance `allowed`
    /// of their span, or there are `most`.
    ///
    /// The pivots are those of a pivoted QR, but come from Gram matrices, so that nearly all work
    /// is in matrix products. Squaring halves the digits, so each round gains only a few, and the
    /// next starts from explicit residuals.
    pub(super) fn new(mut matrix: Array2<f64>, allowed: f64, most: usize) -> Self {
        let width = matrix.ncols();
        let (mut skeleton, mut rest) = (Vec::new(), Vec::from_iter(0..width));
        // The residuals of the rest, as combinations of the original columns.
        let mut recipes = Array2::eye(width);
        loop {
            let round = Round::new(matrix.view(), allowed, most - skeleton.len());
            skeleton.extend(round.pivots.iter().map(|&at| rest[at]));
            rest = round.others.iter().map(|&at| rest[at]).collect();
            recipes = round.residuals(recipes.view());
            if round.is_last {
                break;
            }
            matrix = round.residuals(matrix.view());
        }
        let mut weights = zeros(width, skeleton.len());
        for (mut weights, &pivot) in weights.columns_mut().into_iter().zip(&skeleton) {
            weights[pivot] = 1.0;
            rest.iter().zip(recipes.row(pivot)).for_each(|(&at, share)| weights[at] = -share);
        }
        Self { skeleton, weights }
    }

    /// The mean squared error in the columns of `matrix`, which may have other rows than `A`.
    pub(super) fn error(&self, mut matrix: Array2<f64>) -> f64 {
        let chosen = select_columns(matrix.view(), &self.skeleton);
        add_product(matrix.view_mut(), -1.0, chosen.view(), self.weights.t());
        squared_norm(matrix.view()) / matrix.ncols() as f64
    }
}

/// The pivots that one Gram matrix resolves.
struct Round {
    pivots: Vec<usize>,
    others: Vec<usize>,
    /// The least-squares fit of each of the others, as a row, by the pivots.
    fits: Array2<f64>,
    is_last: bool,
}

impl Round {
    /// Pivoted Cholesky on the Gram matrix of `matrix`.
    fn new(matrix: ArrayView2<f64>, allowed: f64, most: usize) -> Self {
        let width = matrix.ncols();
        let mut gram = zeros(width, width);
        add_lower_gram(gram.view_mut(), matrix);
        let mut residuals = gram.diag().to_vec();
        let resolved = GRAM_RANGE * first_maximum(&residuals).map_or(0.0, |(_, first)| first);
        let (mut pivots, mut factor) = (Vec::new(), Vec::new());
        while let Some((pivot, residual)) = first_maximum(&residuals)
            && residual > allowed.max(resolved)
            && pivots.len() < most
        {
            let mut column = gram.slice(s![pivot, ..pivot]).to_vec();
            column.extend(gram.slice(s![pivot.., pivot]));
            let known = as_matrix(&factor, width);
            let pivot_row = known.slice(s![pivot..=pivot, ..]);
            add_product(as_matrix_mut(&mut column, width), -1.0, known, pivot_row.t());
            scale(&mut column, residual.sqrt().recip());
            add_row_squares(&mut residuals, -1.0, &column);
            residuals[pivot] = f64::NEG_INFINITY;
            factor.extend(column);
            pivots.push(pivot);
        }
        let others: Vec<usize> = (0..width).filter(|at| !pivots.contains(at)).collect();
        let factor = as_matrix(&factor, width);
        let mut fits = factor.select(Axis(0), &others);
        solve_rows_transposed(fits.view_mut(), factor.select(Axis(0), &pivots).view());
        Self { is_last: resolved <= allowed || pivots.is_empty(), pivots, others, fits }
    }

    /// The other columns of `matrix`, less their fits.
    fn residuals(&self, matrix: ArrayView2<f64>) -> Array2<f64> {
        let (mut others, pivots) =
            (select_columns(matrix, &self.others), select_columns(matrix, &self.pivots));
        add_product(others.view_mut(), -1.0, pivots.view(), self.fits.t());
        others
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_follows_the_threshold_far_below_the_reach_of_one_gram_matrix() {
        let hilbert = Array2::from_shape_fn((200, 60), |(i, j)| 1.0 / (1 + i + j) as f64);
        for (distance, most_columns) in [(1e-2, 6), (1e-7, 14), (1e-13, 23)] {
            let found = Interpolation::new(hilbert.clone(), distance * distance, 60);
            let rebuilt = hilbert.select(Axis(1), &found.skeleton).dot(&found.weights.t());
            let errors = (rebuilt - &hilbert).pow2().sum_axis(Axis(0)).sqrt();
            assert!(errors.iter().all(|error| *error < 1.1 * distance), "{errors}");
            assert!(found.skeleton.len() <= most_columns, "{:?}", found.skeleton);
        }
    }
}
