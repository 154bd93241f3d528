//! The periodic kernel.

use std::f64::consts::PI;

use sensorpick::kernel::Parameter;
use sensorpick::{Kernel, Points, Result};
use serde::{Deserialize, Serialize};

/// σ² exp(-2 Σ sin²(π Δᵢ / p) / w²), for a field that repeats along every axis.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Periodic {
    /// σ, the standard deviation of the field.
    pub signal_std: f64,
    /// p, in the units of the coordinates.
    pub period: f64,
    /// w: about the angle, in radians of the cycle, over which the field varies.
    pub smoothness: f64,
}

#[typetag::serde(name = "periodic")]
impl Kernel for Periodic {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let chord = |(x, y): (&f64, &f64)| (PI * (x - y) / self.period).sin().powi(2);
        let squared: f64 = x.iter().zip(y).map(chord).sum();
        self.signal_std.powi(2) * (-2.0 * squared / self.smoothness.powi(2)).exp()
    }

    fn validate(&self, _points: &Points) -> Result<()> {
        crate::ensure_positive_parameters(self)
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::amplitude("signal_std", self.signal_std),
            Parameter::length("period", self.period),
            Parameter::new("smoothness", self.smoothness),
        ]
    }

    fn with_parameters(&self, values: &[f64]) -> Result<Box<dyn Kernel>> {
        let [signal_std, period, smoothness] = crate::unpack(values)?;
        Ok(Box::new(Self { signal_std, period, smoothness }))
    }
}
