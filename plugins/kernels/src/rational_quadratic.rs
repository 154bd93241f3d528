//! The rational quadratic kernel.

use sensorpick::kernel::Parameter;
use sensorpick::{Distance, Kernel, Points, Result};
use serde::{Deserialize, Serialize};

/// σ² (1 + r² / 2αℓ²)^(-α): a mixture of squared exponentials of many length scales.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RationalQuadratic {
    /// σ, the standard deviation of the field.
    pub signal_std: f64,
    /// ℓ, the typical length scale.
    pub length_scale: f64,
    /// α: the larger, the narrower the mixture.
    pub alpha: f64,
}

#[typetag::serde(name = "rational_quadratic")]
impl Kernel for RationalQuadratic {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let scaled = Distance::Euclidean.between(x, y) / self.length_scale;
        self.signal_std.powi(2)
            * (-self.alpha * (scaled * scaled / (2.0 * self.alpha)).ln_1p()).exp()
    }

    fn validate(&self, _points: &Points) -> Result<()> {
        crate::ensure_positive_parameters(self)
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::amplitude("signal_std", self.signal_std),
            Parameter::length("length_scale", self.length_scale),
            Parameter::new("alpha", self.alpha),
        ]
    }

    fn with_parameters(&self, values: &[f64]) -> Result<Box<dyn Kernel>> {
        let [signal_std, length_scale, alpha] = crate::unpack(values)?;
        Ok(Box::new(Self { signal_std, length_scale, alpha }))
    }
}
