//! What a study assumes of the field and of its sensors.

use std::sync::Arc;

use ndarray::ArrayView2;

use super::FitResult;
use crate::gp::Mean;
use crate::table::{Sites, Table};
use crate::{Covariance, Error, Kernel, Noise, Result};

/// The field's covariance and mean, and the sensors' noise. The mean is zero unless it is set.
#[derive(Clone, Debug)]
#[must_use]
pub struct Model {
    pub(crate) prior: Prior,
    pub(crate) noise: NoiseSource,
    pub(crate) mean: Mean,
}

/// Where the covariance comes from.
#[derive(Clone, Debug)]
pub(crate) enum Prior {
    Kernel(Arc<dyn Kernel>),
    Matrix(Covariance),
    Empirical { shrinkage: f64 },
}

#[derive(Clone, Debug)]
pub(crate) enum NoiseSource {
    Stated(Noise),
    Column(String),
}

impl Model {
    /// The covariance that `kernel` gives. `noise_std` is one number, or one for each site.
    pub fn from_kernel(kernel: impl Into<Box<dyn Kernel>>, noise_std: impl Into<Noise>) -> Self {
        Self::new(Prior::Kernel(kernel.into().into()), noise_std.into())
    }

    /// A covariance that has a row for each site.
    pub fn from_covariance(covariance: Covariance, noise_std: impl Into<Noise>) -> Self {
        Self::new(Prior::Matrix(covariance), noise_std.into())
    }

    fn new(prior: Prior, noise: Noise) -> Self {
        Self { prior, noise: NoiseSource::Stated(noise), mean: Mean::default() }
    }

    /// Takes each site's noise from this column, of the sites and of any table of existing sensors
    /// or observations.
    pub fn with_noise_column(self, column: impl Into<String>) -> Self {
        Self { noise: NoiseSource::Column(column.into()), ..self }
    }

    /// Sets the prior mean.
    pub fn with_mean(self, mean: Mean) -> Self {
        Self { mean, ..self }
    }

    /// The model with the kernel and the noise that an earlier run's fit found.
    pub(crate) fn with_fitted(self, fit: &FitResult) -> Result<Self> {
        let kernel = serde_json::from_value(fit.kernel.clone())
            .map_err(|cause| Error::Input(format!("the fitted kernel cannot be read: {cause}")))?;
        let noise = fit.noise_std.map_or(self.noise, |std| NoiseSource::Stated(std.into()));
        Ok(Self { prior: Prior::Kernel(kernel), noise, ..self })
    }
}

impl Prior {
    pub(crate) fn kernel(&self) -> Option<&Arc<dyn Kernel>> {
        if let Self::Kernel(kernel) = self { Some(kernel) } else { None }
    }

    /// Whether it takes (latitude, longitude).
    pub(crate) fn is_on_globe(&self) -> bool {
        self.kernel().is_some_and(|kernel| kernel.distance().is_geographic())
    }

    /// The setting that states it.
    pub(super) fn key(&self) -> &'static str {
        if self.kernel().is_some() { "kernel" } else { "covariance" }
    }

    pub(super) fn covariance(
        &self,
        sites: &Sites,
        training: Option<ArrayView2<f64>>,
    ) -> Result<Covariance> {
        let covariance = match self {
            Self::Kernel(kernel) => {
                let points = Arc::clone(sites.points_for("kernel")?);
                return Covariance::from_shared_kernel(Arc::clone(kernel), points);
            }
            Self::Matrix(covariance) => covariance.clone(),
            Self::Empirical { shrinkage } => {
                let why =
                    "an `empirical` covariance needs training snapshots: give `data` with `train`";
                let training = training.ok_or_else(|| Error::Input(why.to_owned()))?;
                Covariance::empirical(training, *shrinkage)?
            }
        };
        let (n, found) = (covariance.len(), sites.len());
        match &sites.points {
            Some(points) if covariance.points().is_none() => {
                covariance.with_points(Arc::clone(points))
            }
            _ if n == found => Ok(covariance),
            _ => Err(Error::Input(format!(
                "the matrix has {n} rows, but there are {found} candidates"
            ))),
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
