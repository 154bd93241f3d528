//! The kriging equations of one set of sensors.
//!
//! With A the covariance of their readings, F the trend's terms at them and M = FᵀA⁻¹F, a site whose
//! covariances with them are c and whose terms are f is left with the variance
//! K(x, x) - cᵀA⁻¹c + uᵀM⁻¹u, where u = f - FᵀA⁻¹c (Cressie 1993, section 3.4). Without a trend F has no
//! columns, and this is simple kriging.

use ndarray::{Array2, ArrayView2, s};

use super::{Covariance, SiteSet};
use crate::Result;
use crate::linalg::simd::add_row_squares;
use crate::linalg::{self, add_product, entries, product};

/// The coefficients get a prior variance of this many times the field's. It changes nothing that
/// the sensors determine, and keeps all else finite.
const VAGUENESS: f64 = 1e13;

/// A set of sensors, factorised.
#[derive(Clone, Debug)]
pub(crate) struct Kriging {
    covariance: Covariance,
    /// Scaled to unit noise.
    sensors: SiteSet,
    /// L, the Cholesky factor of A.
    lower: Array2<f64>,
    /// R, the Cholesky factor of M.
    trend_lower: Array2<f64>,
    /// L⁻¹ F R⁻ᵀ, whose columns are orthonormal.
    directions: Array2<f64>,
}

/// How some sites depend on the readings, with a row for each site.
pub(crate) struct Explained {
    /// cᵀL⁻ᵀ, whose products with itself the readings take off the covariance.
    pub(crate) by_readings: Array2<f64>,
    /// uᵀR⁻ᵀ, whose products with itself the unknown coefficients add to it.
    pub(crate) by_trend: Array2<f64>,
}

/// Posterior means, with a column for each snapshot.
pub(crate) struct Solution {
    /// A⁻¹(y - Fβ), the weights of the sensors' covariances.
    pub(crate) weights: Array2<f64>,
    /// β, the generalised least-squares estimate of the trend.
    pub(crate) coefficients: Array2<f64>,
}

impl Kriging {
    /// For `sensors` of `covariance`, whose noise has the variance `nugget`.
    pub(crate) fn new(covariance: &Covariance, sensors: SiteSet, nugget: f64) -> Result<Self> {
        let lower = covariance.factorize(&sensors, nugget)?;
        Ok(Self::from_factor(covariance, sensors, lower))
    }

    /// For `sensors` whose readings have the Cholesky factor `lower`.
    pub(crate) fn from_factor(
        covariance: &Covariance,
        sensors: SiteSet,
        lower: Array2<f64>,
    ) -> Self {
        let (k, terms) = (sensors.len(), covariance.unknown_terms());
        let (mut directions, mut trend_lower) = (linalg::zeros(k, 0), linalg::zeros(0, 0));
        if let Some(trend) = covariance.trend().filter(|_| terms > 0) {
            // A QR factorisation, since forming M would drown the prior's precision in rounding.
            let mut stacked = linalg::zeros(k + terms, terms);
            stacked.slice_mut(s![..k, ..]).assign(&covariance.terms_of(&sensors));
            linalg::solve_lower(lower.view(), stacked.slice_mut(s![..k, ..]));
            let precision = 1.0 / (VAGUENESS * trend.variance);
            stacked.slice_mut(s![k.., ..]).diag_mut().fill(precision.sqrt());
            let (q, r) = linalg::thin_qr(stacked.view());
            let signs = r.diag().mapv(f64::signum);
            directions = linalg::column_major((&q.slice(s![..k, ..]) * &signs).view());
            trend_lower = linalg::column_major((&r.t() * &signs).view());
        }
        Self { covariance: covariance.clone(), sensors, lower, trend_lower, directions }
    }

    pub(crate) fn sensors(&self) -> &SiteSet {
        &self.sensors
    }

    /// log det A + log det M.
    pub(crate) fn log_det(&self) -> f64 {
        linalg::log_det(self.lower.view()) + linalg::log_det(self.trend_lower.view())
    }

    /// For each sensor, the inverse of the variance that the others leave in its reading: the
    /// diagonal of P = A⁻¹ - A⁻¹FM⁻¹FᵀA⁻¹.
    pub(crate) fn precisions(&self) -> Vec<f64> {
        let known_trend = linalg::inverse_diagonal(self.lower.view());
        let mut spread = self.directions.clone();
        linalg::solve_lower_transposed(self.lower.view(), spread.view_mut());
        // Rounding can leave nothing of it where the others cannot tell the trend.
        let less_trend = |(whole, row): (f64, ndarray::ArrayView1<f64>)| {
            (whole - row.dot(&row)).max(whole / VAGUENESS)
        };
        known_trend.into_iter().zip(spread.rows()).map(less_trend).collect()
    }

    /// The `width` columns of P from `first` on, and of those the rows from `first` on.
    pub(crate) fn precision_band(&self, first: usize, width: usize) -> Array2<f64> {
        // A trailing block of A⁻¹ depends on the same block of L alone.
        let lower = self.lower.slice(s![first.., first..]);
        let mut band = linalg::zeros(lower.nrows(), width);
        band.diag_mut().fill(1.0);
        linalg::solve_lower(lower, band.view_mut());
        let directions = self.directions.slice(s![first.., ..]);
        let along_trend = product(directions.t(), band.view());
        add_product(band.view_mut(), -1.0, directions, along_trend.view());
        linalg::solve_lower_transposed(lower, band.view_mut());
        band
    }

    /// The Cholesky factor of M, which is the inverse of the coefficients' covariance.
    pub(crate) fn trend_lower(&self) -> ArrayView2<'_, f64> {
        self.trend_lower.view()
    }

    pub(crate) fn explain(&self, sites: &SiteSet) -> Explained {
        let mut by_readings = self.covariance.between(sites, &self.sensors);
        linalg::solve_rows(by_readings.view_mut(), self.lower.view());
        let mut by_trend = linalg::zeros(sites.len(), self.trend_lower.nrows());
        if !by_trend.is_empty() {
            by_trend.assign(&self.covariance.terms_of(sites));
            linalg::solve_rows(by_trend.view_mut(), self.trend_lower.view());
            add_product(by_trend.view_mut(), -1.0, by_readings.view(), self.directions.view());
        }
        Explained { by_readings, by_trend }
    }

    /// The variance that is left at `sites`. Rounding can leave it slightly negative.
    pub(crate) fn variances(&self, sites: &SiteSet, explained: &Explained) -> Vec<f64> {
        let mut variances = self.covariance.variances(sites);
        add_row_squares(&mut variances, -1.0, entries(&explained.by_readings));
        add_row_squares(&mut variances, 1.0, entries(&explained.by_trend));
        variances
    }

    /// The weight of each sensor's scaled reading in the mean at each site.
    pub(crate) fn weights(
        &self,
        Explained { mut by_readings, by_trend }: Explained,
    ) -> Array2<f64> {
        add_product(by_readings.view_mut(), 1.0, by_trend.view(), self.directions.t());
        linalg::solve_rows_transposed(by_readings.view_mut(), self.lower.view());
        by_readings
    }

    /// The means that these scaled `readings` give.
    pub(crate) fn solve(&self, readings: ArrayView2<f64>) -> Solution {
        let mut weights = linalg::column_major(readings);
        linalg::solve_lower(self.lower.view(), weights.view_mut());
        let mut coefficients = product(self.directions.t(), weights.view());
        add_product(weights.view_mut(), -1.0, self.directions.view(), coefficients.view());
        linalg::solve_lower_transposed(self.lower.view(), weights.view_mut());
        linalg::solve_lower_transposed(self.trend_lower.view(), coefficients.view_mut());
        Solution { weights, coefficients }
    }
}
