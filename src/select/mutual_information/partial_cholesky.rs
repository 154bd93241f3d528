//! Elimination on pivots that the caller chooses, for gains that may rise, which the lazy engine
//! cannot serve.

use ndarray::{Array2, s};

use crate::Problem;
use crate::covariance::{RANK_TOLERANCE, SiteSet};
use crate::linalg::{add_tall_product, zeros};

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

    /// Eliminates `pivot`, given the matrix's `column` there.
    pub(super) fn eliminate(&mut self, pivot: usize, mut column: Array2<f64>) {
        let known = self.factor.slice(s![.., ..self.count]);
        add_tall_product(column.view_mut(), -1.0, known, known.slice(s![pivot..=pivot, ..]).t());
        column /= self.diagonal[pivot].sqrt();
        for ((entry, floor), new) in self.diagonal.iter_mut().zip(&self.floors).zip(&column) {
            *entry = (*entry - new * new).max(*floor);
        }
        self.factor.column_mut(self.count).assign(&column.column(0));
        self.count += 1;
    }
}
