//! Greedy selection by a criterion whose gains may rise, which the lazy engine cannot serve.

use ndarray::{Array2, s};

use crate::covariance::{RANK_TOLERANCE, SiteSet};
use crate::linalg::simd::first_maximum;
use crate::linalg::{add_tall_product, entries, zeros};
use crate::{Placement, Problem};

/// Offers each row at most once, by its gain after a charge for its cost.
pub(super) struct Offers {
    /// What each row's gain is multiplied by, until it has been offered.
    discounts: Vec<Option<f64>>,
    /// The gains of the rows that were placed, in order.
    pub(super) gains: Vec<f64>,
}

impl Offers {
    pub(super) fn new(problem: &Problem, price: f64) -> Self {
        let discounts =
            (0..problem.len()).map(|row| Some(problem.rules().cost_discount(row, price)));
        Self { discounts: discounts.collect(), gains: Vec::new() }
    }

    /// Offers rows, best first, until `placement` takes one.
    pub(super) fn place_best(
        &mut self,
        placement: &mut Placement,
        gain: impl Fn(usize) -> f64,
    ) -> Option<usize> {
        let merit = |(row, discount): (usize, &Option<f64>)| {
            discount.map_or(-1.0, |discount| discount * gain(row))
        };
        let mut merits: Vec<f64> = self.discounts.iter().enumerate().map(merit).collect();
        while placement.remaining() > 0 {
            let (row, _) = first_maximum(&merits).filter(|&(_, merit)| merit >= 0.0)?;
            (self.discounts[row], merits[row]) = (None, -1.0);
            if placement.offer(row) {
                self.gains.push(gain(row));
                return Some(row);
            }
        }
        None
    }
}

/// A Cholesky factorisation of a positive definite matrix, advanced one chosen pivot at a time.
pub(super) struct PartialCholesky {
    factor: Array2<f64>,
    count: usize,
    floors: Vec<f64>,
    /// The diagonal that the pivots so far leave. It stays positive.
    pub(super) diagonal: Vec<f64>,
}

impl PartialCholesky {
    pub(super) fn new(diagonal: Vec<f64>, k: usize) -> Self {
        let floors: Vec<f64> =
            diagonal.iter().map(|entry| (RANK_TOLERANCE * entry).max(1e-200)).collect();
        let diagonal =
            diagonal.iter().zip(&floors).map(|(entry, floor)| entry.max(*floor)).collect();
        Self { factor: zeros(floors.len(), k), count: 0, floors, diagonal }
    }

    /// For the noisy, whitened covariance of `problem` at `sites`.
    pub(super) fn of_readings(problem: &Problem, sites: &SiteSet, k: usize) -> Self {
        let variances =
            problem.whitened().variances(sites).into_iter().zip(problem.working_nuggets(sites));
        Self::new(variances.map(|(variance, nugget)| variance + nugget).collect(), k)
    }

    /// Eliminates `pivot`, given the matrix's `column` there, and returns the factor's new column.
    pub(super) fn eliminate(&mut self, pivot: usize, mut column: Array2<f64>) -> Vec<f64> {
        let known = self.factor.slice(s![.., ..self.count]);
        add_tall_product(column.view_mut(), -1.0, known, known.slice(s![pivot..=pivot, ..]).t());
        column /= self.diagonal[pivot].sqrt();
        for ((entry, floor), new) in self.diagonal.iter_mut().zip(&self.floors).zip(&column) {
            *entry = (*entry - new * new).max(*floor);
        }
        self.factor.column_mut(self.count).assign(&column.column(0));
        self.count += 1;
        entries(&column).to_vec()
    }
}
