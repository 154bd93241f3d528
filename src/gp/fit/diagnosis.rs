//! What the observations say of a fitted model.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2};

use super::data::{FitData, Hypothesis};
use super::likelihood::{LeaveOneOut, Likelihood, MOST_FOR_EXACT};
use super::variogram::{VariogramBin, variogram};
use super::{Fitted, places_of};
use crate::gp::HeldOut;
use crate::kernel::copy;
use crate::{Context, Noise, Result, linalg};

/// Each parameter of a kernel must gain this much log likelihood over independent readings. Two gain
/// as much by chance once in 20 times.
const EVIDENCE_PER_PARAMETER: f64 = 1.5;
/// A handful of observations cannot gain that, so predicting them with errors below this share of
/// their size is evidence too.
const USEFUL_ERROR: f64 = 0.75;

/// The checks of a fit.
#[derive(Clone, Debug)]
pub(crate) struct Diagnosis {
    /// Each value's error when it is predicted from the others, and that error's standard deviation.
    errors: Vec<(f64, f64)>,
    /// Whether the kernel explains the values better than no correlation at all does.
    pub(crate) has_correlation: bool,
    /// The rows of the values that the others cannot account for, from the worst on.
    pub(crate) outliers: Vec<usize>,
    pub(crate) variogram: Vec<VariogramBin>,
    pub(crate) coefficients: Array1<f64>,
    /// Its transpose times itself is the covariance of the `coefficients`.
    pub(crate) coefficient_spread: Array2<f64>,
}

impl Diagnosis {
    /// There is none if the observations' covariance has no factorisation, as after a fit of low rank.
    pub(crate) fn new(data: &FitData, fitted: &Fitted, context: &Context) -> Result<Option<Self>> {
        let noise = fitted.noise_std.map_or_else(|| data.noise.clone(), Noise::from);
        let hypothesis = Hypothesis { kernel: copy(&*fitted.kernel)?.into(), noise };
        let places = places_of(&*fitted.kernel, data);
        let likelihood = Likelihood::new(data, MOST_FOR_EXACT, &places, context)?;
        let Some(found) = likelihood.leave_one_out(&hypothesis)? else { return Ok(None) };
        let outliers = found.outliers().into_iter().map(|(row, _)| row).collect();
        let LeaveOneOut { log_likelihood, residuals, precisions, coefficients, trend_lower } =
            found;
        let parameters = fitted.kernel.parameters().len().min(2) as f64;
        let gain = log_likelihood - if_independent(data);
        let error = ndarray::aview1(&residuals).pow2().mean().unwrap_or(0.0).sqrt();
        Ok(Some(Self {
            errors: residuals
                .into_iter()
                .zip(precisions.iter().map(|p| p.sqrt().recip()))
                .collect(),
            has_correlation: gain > EVIDENCE_PER_PARAMETER * parameters
                || error < USEFUL_ERROR * data.size(),
            outliers,
            variogram: variogram(data, &hypothesis),
            coefficients: coefficients + &data.removed,
            coefficient_spread: linalg::invert_lower(trend_lower.view()),
        }))
    }

    /// The `observed` values, with any mean that the fit did not see. One that
    /// alone tells a term of the trend cannot be predicted, and is left out.
    pub(crate) fn held_out(&self, observed: &[f64]) -> Vec<HeldOut> {
        /// No standard deviation that means anything is this many times the median one.
        const UNDETERMINED: f64 = 1e4;
        let typical = median(self.errors.iter().map(|(_, std)| *std).collect());
        let each = observed.iter().zip(&self.errors);
        let each = each.map(|(&observed, &(error, std))| HeldOut {
            observed,
            predicted: observed - error,
            std,
        });
        each.filter(|reading| reading.std < UNDETERMINED * typical).collect()
    }
}

impl LeaveOneOut {
    /// The row of each value that the others cannot account for, and its error in standard
    /// deviations, from the worst on.
    pub(super) fn outliers(&self) -> Vec<(usize, f64)> {
        /// In standard deviations of the model, and in those that the median error stands for. An
        /// outlier inflates the former, but not the latter.
        const BY_MODEL: f64 = 3.0;
        const BY_MEDIAN: f64 = 8.0 / 0.6745;
        let errors = self.residuals.iter().zip(&self.precisions);
        let surprises: Vec<f64> =
            errors.map(|(error, precision)| error.abs() * precision.sqrt()).collect();
        let limit = BY_MODEL.max(BY_MEDIAN * median(surprises.clone()));
        let mut outliers =
            Vec::from_iter(surprises.into_iter().enumerate().filter(|(_, z)| *z > limit));
        outliers.sort_by(|a, b| b.1.total_cmp(&a.1));
        outliers
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The greatest log likelihood of independent readings that have one variance.
fn if_independent(data: &FitData) -> f64 {
    let freedom = (data.len() - data.term_count()) as f64;
    let variance = data.size().powi(2) * data.len() as f64 / freedom;
    let pivots =
        data.trend.as_ref().map(|terms| linalg::thin_qr(terms.values.view()).1.into_diag());
    let of_trend = pivots.map_or(0.0, |pivots| pivots.abs().ln().sum());
    -0.5 * freedom * ((TAU * variance).ln() + 1.0) - of_trend
}
