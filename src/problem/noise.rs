//! Measurement noise.

use crate::covariance::PerSite;
use crate::error::{ensure_non_negative, ensure_scale};
use crate::{Error, Result};

/// The standard deviation of a reading's error. Convert from an `f64`, or from a `Vec<f64>` with
/// one for each site.
#[derive(Clone, Debug, PartialEq)]
pub struct Noise(PerSite);

impl From<f64> for Noise {
    fn from(std: f64) -> Self {
        Self(PerSite::Same(std))
    }
}

impl From<Vec<f64>> for Noise {
    fn from(stds: Vec<f64>) -> Self {
        Self(PerSite::Each(stds.into()))
    }
}

impl Noise {
    /// The standard deviation at the candidate `row`.
    ///
    /// # Panics
    /// If each site has its own, and `row` is out of range.
    pub fn std(&self, row: usize) -> f64 {
        self.0.at(row)
    }

    /// The standard deviation, if it was given as one for all sites.
    pub(crate) fn uniform(&self) -> Option<f64> {
        match self.0 {
            PerSite::Same(std) => Some(std),
            PerSite::Each(_) => None,
        }
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        Self(self.0.select(rows))
    }

    /// The mean of the sites' variances.
    pub(crate) fn mean_variance(&self) -> f64 {
        match &self.0 {
            PerSite::Same(std) => std * std,
            PerSite::Each(stds) => {
                stds.iter().map(|std| std * std).sum::<f64>() / stds.len() as f64
            }
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.uniform() == Some(0.0)
    }

    pub(crate) fn validate(&self, sites: usize) -> Result<()> {
        match &self.0 {
            PerSite::Same(0.0) => Ok(()),
            PerSite::Same(std) => {
                ensure_non_negative("noise_std", *std)?;
                ensure_scale("noise_std", *std)
            }
            PerSite::Each(stds) if stds.len() != sites => Err(Error::Input(format!(
                "`noise_std` has {} values, but there are {sites} sites",
                stds.len()
            ))),
            PerSite::Each(stds) => stds.iter().enumerate().try_for_each(|(row, &std)| {
                ensure_scale("noise_std", std)
                    .map_err(|error| Error::Input(format!("row {row}: {error}")))
            }),
        }
    }

    /// The factors that bring readings to unit noise, or leave them alone if there is none.
    pub(crate) fn whitening(&self) -> PerSite {
        match &self.0 {
            PerSite::Same(0.0) => PerSite::Same(1.0),
            PerSite::Same(std) => PerSite::Same(1.0 / std),
            PerSite::Each(stds) => PerSite::Each(stds.iter().map(|std| 1.0 / std).collect()),
        }
    }
}
