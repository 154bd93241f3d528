//! A mean that is a sum of known terms with unknown coefficients.
//!
//! Scores and posteriors treat the coefficients exactly, through [`Kriging`](super::Kriging).
//! Selectors and bounds need a matrix, and get K + τ²FFᵀ for the terms F, of which that is the limit
//! as τ grows. Its determinants are never below the limit's, so a bound on them is a true one.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};

use super::{Covariance, SiteSet};
use crate::linalg;

/// τ² over the variance of a reading. A larger one would cost selectors more digits than it gains.
pub(super) const FOLDED_VAGUENESS: f64 = 1e4;

/// The terms of a trend at every site.
#[derive(Debug)]
pub(crate) struct TrendTerms {
    pub(crate) names: Vec<String>,
    /// A row for each site. The columns are orthogonal with a mean square of 1, and the first few
    /// span the same as the first few of the terms that `names` stand for.
    pub(crate) values: Array2<f64>,
}

/// A trend as part of a covariance.
#[derive(Clone, Debug)]
pub(crate) struct Trend {
    pub(crate) terms: Arc<TrendTerms>,
    /// That of a typical reading about the trend.
    pub(super) variance: f64,
    /// τ², if the entries include τ²FFᵀ.
    pub(super) folded: Option<f64>,
}

impl Covariance {
    /// The same about a trend with these `terms`, for readings whose noise has about this variance.
    pub(crate) fn with_trend(self, terms: Arc<TrendTerms>, noise_variance: f64) -> Self {
        let variance = self.diagonal().iter().sum::<f64>() / self.len as f64 + noise_variance;
        let variance = if variance > 0.0 { variance } else { 1.0 };
        Self { trend: Some(Trend { terms, variance, folded: None }), ..self }
    }

    pub(crate) fn trend(&self) -> Option<&Trend> {
        self.trend.as_ref()
    }

    /// The covariance with the uncertainty of any trend in its entries.
    pub(crate) fn with_trend_folded_in(&self) -> Self {
        let fold =
            |trend: Trend| Trend { folded: Some(FOLDED_VAGUENESS * trend.variance), ..trend };
        Self { trend: self.trend.clone().map(fold), ..self.clone() }
    }

    /// τ², if the trend is folded in.
    pub(super) fn folded_variance(&self) -> Option<f64> {
        self.trend.as_ref()?.folded
    }

    /// What folding the trend in adds to a log determinant, in the limit.
    pub(crate) fn folded_log_det(&self) -> f64 {
        self.folded_variance().map_or(0.0, |variance| self.term_count() as f64 * variance.ln())
    }

    pub(crate) fn term_count(&self) -> usize {
        self.trend.as_ref().map_or(0, |trend| trend.terms.names.len())
    }

    /// The number of terms whose coefficients the entries take as known.
    pub(super) fn unknown_terms(&self) -> usize {
        if self.folded_variance().is_some() { 0 } else { self.term_count() }
    }

    /// The terms at `sites`, times their scales.
    pub(crate) fn terms_of(&self, sites: &SiteSet) -> Array2<f64> {
        let scales = ndarray::aview1(sites.scale()).insert_axis(Axis(1));
        &sites.terms(self.term_count()) * &scales
    }

    /// The name of the first term that `sensors` cannot tell from the earlier ones, if there is one.
    pub(crate) fn undetermined_term(&self, sensors: &SiteSet) -> Option<&str> {
        let names = &self.trend.as_ref()?.terms.names;
        first_dependent_column(sensors.terms(names.len())).map(|term| names[term].as_str())
    }
}

/// The first of some [`TrendTerms::values`] that depends on the earlier ones.
pub(crate) fn first_dependent_column(terms: ArrayView2<f64>) -> Option<usize> {
    /// Below this, a coefficient's error would be a million times the readings'.
    const LEAST_PIVOT: f64 = 1e-6;
    let mut padded = linalg::zeros(terms.nrows().max(terms.ncols()), terms.ncols());
    padded.slice_mut(ndarray::s![..terms.nrows(), ..]).assign(&terms);
    linalg::thin_qr(padded.view()).1.diag().iter().position(|pivot| pivot.abs() < LEAST_PIVOT)
}
