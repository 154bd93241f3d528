//! A design's factorisation, in which every swap can be scored.

use ndarray::Array2;

use crate::covariance::SiteSet;
use crate::linalg::simd::{add_row_squares, dot};
use crate::linalg::{self, entries};
use crate::{Problem, Result};

/// With A\[S,S\] = L Lᵀ, a site j has the coordinates vⱼ = L⁻¹ A\[S,j\], and the i-th sensor has the
/// dual vector uᵢ, a column of L⁻¹. Then Gᵢᵢ = |uᵢ|² and Wᵢⱼ = uᵢ · vⱼ. Working with these, and never
/// with G itself, loses only the square root of the condition number.
pub(super) struct DesignFactor<'a> {
    problem: &'a Problem,
    sensors: SiteSet,
    pub(super) lower: Array2<f64>,
    pub(super) duals: Array2<f64>,
    /// The error that rounding leaves in a variance.
    pub(super) rounding: f64,
}

impl<'a> DesignFactor<'a> {
    pub(super) fn new(problem: &'a Problem, rows: &[usize]) -> Result<Self> {
        let sensors = problem.whitened().sites(rows);
        let lower = problem.working_factor(&sensors)?;
        let largest_prior =
            problem.whitened().prior_variances(&sensors).into_iter().fold(0.0, f64::max);
        let (duals, rounding) =
            (linalg::invert_lower(lower.view()), 16.0 * f64::EPSILON * largest_prior);
        Ok(Self { problem, sensors, lower, duals, rounding })
    }

    pub(super) fn score(&self) -> f64 {
        linalg::log_det(self.lower.view())
    }

    /// Gᵢᵢ for each sensor: the inverse of the variance that the others leave at it.
    pub(super) fn precisions(&self) -> Vec<f64> {
        entries(&self.duals).chunks_exact(self.duals.nrows()).map(|dual| dot(dual, dual)).collect()
    }

    /// The coordinates of `sites`, as rows, and the variance of a further reading at each.
    pub(super) fn locate(&self, sites: &SiteSet) -> (Array2<f64>, Vec<f64>) {
        let covariance = self.problem.whitened();
        let mut coordinates = covariance.between(sites, &self.sensors);
        linalg::solve_rows(coordinates.view_mut(), self.lower.view());
        let mut variances = covariance.variances(sites);
        let nuggets = self.problem.working_nuggets(sites);
        variances.iter_mut().zip(nuggets).for_each(|(variance, nugget)| *variance += nugget);
        add_row_squares(&mut variances, -1.0, entries(&coordinates));
        (coordinates, variances)
    }
}

/// The least ratio of determinants that is a gain, and not rounding error, for a sensor of this
/// `precision`.
pub(super) fn least_gain(precision: f64, rounding: f64) -> f64 {
    1.0 + 1e-10 + (precision * rounding).min(0.1)
}
