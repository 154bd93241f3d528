//! How well a model predicts readings that it has not seen.

use serde::{Deserialize, Serialize};

use super::Transform;

/// A normal variable is within this many standard deviations of its mean 95 times in 100.
const Z_95: f64 = 1.959_963_984_540_054;

/// The errors of predictions for readings that were held out, in the readings' units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Validation {
    /// How many readings were predicted.
    pub count: usize,
    /// The root of the mean squared error.
    pub rmse: f64,
    /// The mean of the prediction less the reading.
    pub mean_error: f64,
    /// The share of the readings that are within their 95% interval, which allows for the noise.
    pub coverage_95: f64,
    /// The readings' own standard deviation, which is the error of a map that is all their mean.
    pub readings_std: f64,
}

/// A reading, and what the model expects of it without having seen it, on the model's scale.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HeldOut {
    pub(crate) observed: f64,
    pub(crate) predicted: f64,
    /// That of the error, noise included.
    pub(crate) std: f64,
}

impl HeldOut {
    /// The error in standard deviations.
    pub(crate) fn surprise(&self) -> f64 {
        (self.observed - self.predicted) / self.std
    }

    /// The reading and its prediction, in the readings' units.
    pub(crate) fn restored(&self, transform: Transform) -> (f64, f64) {
        (transform.restore(self.observed, 0.0).0, transform.restore(self.predicted, self.std).0)
    }
}

impl Validation {
    /// There is none without a reading, or if an error overflows.
    pub(crate) fn of(readings: &[HeldOut], transform: Transform) -> Option<Self> {
        let mean = |part: &dyn Fn(&HeldOut) -> f64| {
            readings.iter().map(part).sum::<f64>() / readings.len() as f64
        };
        let error = |reading: &HeldOut| {
            let (observed, predicted) = reading.restored(transform);
            predicted - observed
        };
        let rmse = mean(&|reading| error(reading).powi(2)).sqrt();
        let level = mean(&|reading| reading.restored(transform).0);
        let readings_std = mean(&|reading| (reading.restored(transform).0 - level).powi(2)).sqrt();
        rmse.is_finite().then(|| Self {
            count: readings.len(),
            rmse,
            readings_std,
            mean_error: mean(&error),
            coverage_95: mean(&|reading| f64::from(reading.surprise().abs() <= Z_95)),
        })
    }

    /// Whether the intervals hold under 90% of the readings, and chance does not explain that.
    pub(crate) fn has_narrow_intervals(&self) -> bool {
        let standard_error = (0.95 * 0.05 / self.count as f64).sqrt();
        self.coverage_95 < f64::min(0.9, 0.95 - 2.0 * standard_error)
    }
}
