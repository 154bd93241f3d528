//! The scale on which a field is Gaussian.

use serde::{Deserialize, Serialize};

/// What is done to readings before the model sees them. Predictions come back in their own units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Transform {
    /// Nothing.
    #[default]
    None,
    /// The natural logarithm, for positive readings with a long upper tail.
    Log,
}

impl Transform {
    /// Whether the model can take this reading. It can take a missing one.
    pub(crate) fn accepts(self, reading: f64) -> bool {
        self == Self::None || reading > 0.0 || reading.is_nan()
    }

    /// What to say of a `reading` that it does not [accept](Self::accepts).
    pub(crate) fn refusal(self, reading: f64) -> String {
        format!("`transform: log` needs positive readings, but this one is {reading}")
    }

    pub(crate) fn apply(self, reading: f64) -> f64 {
        match self {
            Self::None => reading,
            Self::Log => reading.ln(),
        }
    }

    /// The mean and the standard deviation, in the readings' units, of a Gaussian on the model's scale.
    pub(crate) fn restore(self, mean: f64, std: f64) -> (f64, f64) {
        match self {
            Self::None => (mean, std),
            Self::Log => {
                let restored = (mean + std * std / 2.0).exp();
                (restored, restored * (std * std).exp_m1().sqrt())
            }
        }
    }
}
