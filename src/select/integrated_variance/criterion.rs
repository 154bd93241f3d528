//! What a sensor tells the targets, kept up to date as sensors come and go.

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::linalg::simd::{add_scaled, dot};
use crate::linalg::{self, add_tall_product, as_matrix, entries, entries_mut};
use crate::problem::Swaps;
use crate::select::exchange::{Criterion, Move, Vacated, best_allowed};

/// The covariance that is left between the targets and each candidate, one column for each.
pub(super) struct Cross {
    matrix: Array2<f64>,
    /// Each column's squared length. Over the candidate's variance, it is what a sensor there gains.
    pub(super) squares: Vec<f64>,
}

impl Cross {
    pub(super) fn new(matrix: Array2<f64>) -> Self {
        let mut cross = Self { squares: vec![0.0; matrix.ncols()], matrix };
        cross.update(&[]);
        cross
    }

    pub(super) fn column(&self, candidate: usize) -> &[f64] {
        &entries(&self.matrix)[candidate * self.matrix.nrows()..][..self.matrix.nrows()]
    }

    /// Adds the outer product of each pair of vectors, over the targets and over the candidates.
    pub(super) fn update(&mut self, terms: &[(&[f64], &[f64])]) {
        let targets = self.matrix.nrows();
        let columns = entries_mut(&mut self.matrix).par_chunks_mut(targets).zip(&mut self.squares);
        columns.enumerate().with_min_len(64).for_each(|(candidate, (column, square))| {
            terms.iter().for_each(|(left, right)| add_scaled(column, right[candidate], left));
            *square = dot(column, column);
        });
    }
}

/// Judges a swap by the variance that it removes from the targets.
pub(super) struct LeastVariance<'a> {
    /// What each candidate's gain is multiplied by, for its cost.
    discounts: &'a [f64],
    cross: Cross,
    /// The targets' coordinates in the design's factor.
    located: Array2<f64>,
    /// What the sensor last looked at tells the targets, which they would lose with it.
    lost: Vec<f64>,
}

impl<'a> LeastVariance<'a> {
    pub(super) fn new(cross: Cross, located: Array2<f64>, discounts: &'a [f64]) -> Self {
        Self { discounts, cross, located, lost: Vec::new() }
    }
}

impl Criterion for LeastVariance<'_> {
    fn best_swap(&mut self, vacated: &Vacated, swaps: &Swaps) -> Option<usize> {
        let direction = vacated.direction.view().insert_axis(Axis(1));
        let lost = linalg::tall_product(self.located.view(), direction);
        let overlaps = linalg::tall_product(self.cross.matrix.t(), lost.view());
        self.lost = entries(&lost).to_vec();
        let loss = dot(&self.lost, &self.lost);
        let gain = |at: usize| {
            let (freed, variance) = (vacated.freed[at], vacated.variances[at]);
            let square = self.cross.squares[at] + freed * (2.0 * overlaps[[at, 0]] + freed * loss);
            self.discounts[at] * square / freed.mul_add(freed, variance.max(vacated.rounding))
        };
        let gains: Vec<f64> = (0..self.cross.squares.len()).map(gain).collect();
        let own = self.discounts[swaps.rows()[vacated.position]] * loss;
        best_allowed(&gains, own * (1.0 + 1e-6), vacated, swaps)
    }

    fn moved(&mut self, vacated: &Vacated, Move { candidate, deviation, new }: &Move) {
        let mut learnt = self.cross.column(*candidate).to_vec();
        add_scaled(&mut learnt, vacated.freed[*candidate], &self.lost);
        learnt.iter_mut().for_each(|entry| *entry /= -deviation);
        self.cross.update(&[(&self.lost, &vacated.freed), (&learnt, new)]);

        let change: Vec<f64> =
            learnt.iter().zip(&self.lost).map(|(learnt, lost)| learnt + lost).collect();
        let direction = vacated.direction.view().insert_axis(Axis(0));
        add_tall_product(
            self.located.view_mut(),
            -1.0,
            as_matrix(&change, change.len()),
            direction,
        );
    }
}
