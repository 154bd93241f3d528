//! Where a map has to be accurate.

use crate::covariance::Places;
use crate::{Covariance, Error, Points, Result};

/// The places at which the posterior variance is averaged, and their weights.
///
/// The default is every candidate, with equal weights.
#[derive(Clone, Debug, Default)]
pub struct Targets {
    pub(crate) places: Option<Places>,
    pub(crate) weights: Option<Vec<f64>>,
}

impl Targets {
    /// These points, in place of the candidates. It needs a covariance from a kernel.
    pub fn at(points: Points) -> Self {
        Self { places: Some(points.into()), weights: None }
    }

    /// One weight for each target. None is negative, and only their ratios matter.
    #[must_use]
    pub fn with_weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// The places, unless they are the candidates.
    pub fn points(&self) -> Option<&Points> {
        self.places.as_ref().map(|places| &places.points)
    }

    /// The weights, unless they are equal.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    pub(super) fn validate(&self, covariance: &Covariance) -> Result<()> {
        if let Some(places) = &self.places {
            covariance.ensure_defined_at(places, "`targets`")?;
        }
        let Some(weights) = &self.weights else { return Ok(()) };
        let count = self.points().map_or(covariance.len(), Points::len);
        if weights.len() != count {
            let found = weights.len();
            return Err(Error::Input(format!("there are {found} weights for {count} targets")));
        }
        super::rules::ensure_amounts("weight", weights)?;
        crate::ensure_positive("the sum of the targets' weights", weights.iter().sum())
    }
}
