//! What a study assumes of the field and of its sensors.

use std::sync::Arc;

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::Trend;
use crate::gp::{Mean, Transform};
use crate::kernel::Matern;
use crate::table::{Sites, Table};
use crate::{Covariance, Distance, Error, Kernel, Noise, Result};

/// The field's covariance and mean, and the sensors' noise. The mean is zero unless it is set.
#[derive(Clone, Debug)]
#[must_use]
pub struct Model {
    pub(crate) prior: Prior,
    /// Absent if it is to be fitted or learned.
    pub(crate) noise: Option<NoiseSource>,
    pub(crate) mean: Mean,
    pub(crate) trend: Option<Trend>,
    pub(crate) transform: Transform,
    pub(crate) guessed: Vec<Guessed>,
}

/// Where the covariance comes from.
#[derive(Clone, Debug)]
pub(crate) enum Prior {
    Kernel(Arc<dyn Kernel>),
    /// A kernel that a fit will choose. Without a distance, the sites' names decide that.
    Chosen(Option<Distance>),
    Matrix(Covariance),
    Empirical {
        shrinkage: f64,
    },
    Learned,
}

#[derive(Clone, Debug)]
pub(crate) enum NoiseSource {
    Stated(Noise),
    Column(String),
}

/// A parameter that rests on no data and no statement of the user's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Guessed {
    SignalStd,
    LengthScale,
    NoiseStd,
}

impl Guessed {
    pub(super) fn key(self) -> &'static str {
        match self {
            Self::SignalStd => "signal_std",
            Self::LengthScale => "length_scale",
            Self::NoiseStd => "noise_std",
        }
    }
}

impl Model {
    /// The covariance that `kernel` gives. `noise_std` is one number, or one for each site.
    pub fn from_kernel(kernel: impl Into<Box<dyn Kernel>>, noise_std: impl Into<Noise>) -> Self {
        Self::new(Prior::Kernel(kernel.into().into())).with_noise(noise_std)
    }

    /// A covariance that has a row for each site.
    pub fn from_covariance(covariance: Covariance, noise_std: impl Into<Noise>) -> Self {
        Self::new(Prior::Matrix(covariance)).with_noise(noise_std)
    }

    /// A kernel and a noise that the study's [`Fit::auto`](crate::gp::Fit::auto) is to choose, about
    /// an unknown constant.
    pub fn auto() -> Self {
        Self::new(Prior::Chosen(None)).with_trend(Trend::default())
    }

    /// A covariance, a noise and each site's mean, learned from the study's training
    /// [snapshots](super::Study::with_snapshots).
    pub fn learned() -> Self {
        Self::new(Prior::Learned).with_mean(Mean::Training)
    }

    pub(crate) fn new(prior: Prior) -> Self {
        let (mean, transform) = Default::default();
        Self { prior, noise: None, mean, trend: None, transform, guessed: Vec::new() }
    }

    /// Sets the noise: one number, or one for each site.
    pub fn with_noise(self, noise_std: impl Into<Noise>) -> Self {
        Self { noise: Some(NoiseSource::Stated(noise_std.into())), ..self }
    }

    /// Takes each site's noise from this column, of the sites and of any table of existing sensors
    /// or observations.
    pub fn with_noise_column(self, column: impl Into<String>) -> Self {
        Self { noise: Some(NoiseSource::Column(column.into())), ..self }
    }

    /// Sets the prior mean.
    pub fn with_mean(self, mean: Mean) -> Self {
        Self { mean, ..self }
    }

    /// Sets a trend, whose coefficients the sensors have to estimate.
    pub fn with_trend(self, trend: Trend) -> Self {
        Self { trend: Some(trend), ..self }
    }

    /// Makes the model that of the transformed readings.
    pub fn with_transform(self, transform: Transform) -> Self {
        Self { transform, ..self }
    }
}

impl Prior {
    pub(crate) fn has_kernel(&self) -> bool {
        matches!(self, Self::Kernel(_) | Self::Chosen(_))
    }

    /// Whether it takes these `sites` as (latitude, longitude).
    pub(crate) fn is_on_globe(&self, sites: &Sites) -> bool {
        match self {
            Self::Kernel(kernel) => kernel.distance().is_geographic(),
            Self::Chosen(Some(distance)) => distance.is_geographic(),
            Self::Chosen(None) | Self::Learned => sites.is_geographic(),
            Self::Matrix(_) | Self::Empirical { .. } => false,
        }
    }

    /// The setting that states it.
    pub(super) fn key(&self) -> &'static str {
        if self.has_kernel() { "kernel" } else { "covariance" }
    }

    /// Its covariance, unless that has to be learned. Until a kernel is chosen, any stands in.
    pub(super) fn covariance(
        &self,
        sites: &Sites,
        training: Option<ArrayView2<f64>>,
    ) -> Result<Option<Covariance>> {
        let on_sites = |kernel| {
            Covariance::from_shared_kernel(kernel, Arc::clone(sites.points_for("kernel")?))
        };
        Ok(Some(match self {
            Self::Kernel(kernel) => on_sites(Arc::clone(kernel))?,
            Self::Chosen(stated) => {
                let natural =
                    if sites.is_geographic() { Distance::Chordal } else { Distance::Euclidean };
                on_sites(Arc::new(
                    Matern::new(0.5, 1.0, 1.0).with_distance(stated.unwrap_or(natural)),
                ))?
            }
            Self::Matrix(covariance) => located(covariance.clone(), sites)?,
            Self::Empirical { shrinkage } => {
                let why =
                    "an `empirical` covariance needs training snapshots: give `data` with `train`";
                let training = training.ok_or_else(|| Error::Input(why.to_owned()))?;
                located(Covariance::empirical(training, *shrinkage)?, sites)?
            }
            Self::Learned => return Ok(None),
        }))
    }
}

/// A `covariance` that has no kernel, with the coordinates of the `sites` if they have any.
pub(super) fn located(covariance: Covariance, sites: &Sites) -> Result<Covariance> {
    let (n, found) = (covariance.len(), sites.len());
    match &sites.points {
        Some(points) if covariance.points().is_none() => covariance.with_points(Arc::clone(points)),
        _ if n == found => Ok(covariance),
        _ => {
            Err(Error::Input(format!("the matrix has {n} rows, but there are {found} candidates")))
        }
    }
}

impl NoiseSource {
    pub(crate) fn column(&self) -> Option<&str> {
        if let Self::Column(column) = self { Some(column) } else { None }
    }

    /// The noise that is stated, or that stands in a column of the `table`.
    pub(super) fn read<'a>(&self, table: impl FnOnce() -> Result<&'a Table>) -> Result<Noise> {
        match self {
            Self::Stated(noise) => Ok(noise.clone()),
            Self::Column(column) => {
                let expected = "a positive standard deviation";
                Ok(table()?.checked_numbers(column, expected, |std| std > 0.0)?.into())
            }
        }
    }
}
