//! Where a map has to be accurate.

use crate::{Covariance, Error, Points, Result};

/// The places at which the posterior variance is averaged, and their weights.
///
/// The default is every candidate, with equal weights.
#[derive(Clone, Debug, Default)]
pub struct Targets {
    pub(crate) points: Option<Points>,
    pub(crate) weights: Option<Vec<f64>>,
}

impl Targets {
    /// These points, in place of the candidates. It needs a covariance from a kernel.
    pub fn at(points: Points) -> Self {
        Self { points: Some(points), weights: None }
    }

    /// One weight for each target. None is negative, and only their ratios matter.
    #[must_use]
    pub fn with_weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// The places, unless they are the candidates.
    pub fn points(&self) -> Option<&Points> {
        self.points.as_ref()
    }

    /// The weights, unless they are equal.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    pub(super) fn validate(&self, covariance: &Covariance) -> Result<()> {
        if let Some(points) = &self.points {
            covariance.ensure_defined_at(points, "`targets`")?;
        }
        let Some(weights) = &self.weights else { return Ok(()) };
        let count = self.points.as_ref().map_or(covariance.len(), Points::len);
        if weights.len() != count {
            let found = weights.len();
            return Err(Error::Input(format!("there are {found} weights for {count} targets")));
        }
        super::rules::ensure_amounts("weight", weights)?;
        crate::ensure_positive("the sum of the targets' weights", weights.iter().sum())
    }
}
