//! The Gibbs kernel.

use sensorpick::kernel::Parameter;
use sensorpick::{Distance, Kernel, Points, Result};
use serde::{Deserialize, Serialize};

/// A squared exponential whose length scale is ℓ(x) = ℓ₀ + g |x|, for a field that is rough near the
/// origin, such as a plume near its source, and smooth far from it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Gibbs {
    /// σ, the standard deviation of the field.
    pub signal_std: f64,
    /// ℓ₀, the length scale at the origin.
    pub length_scale: f64,
    /// g, the growth of the length scale for each unit of distance from the origin.
    pub growth: f64,
}

#[typetag::serde(name = "gibbs")]
impl Kernel for Gibbs {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let radius = |point: &[f64]| point.iter().fold(0.0, |sum: f64, &x| sum.hypot(x));
        let [a, b] = [x, y].map(|point| self.length_scale + self.growth * radius(point));
        let spread = a * a + b * b;
        let overlap = (2.0 * (a * b) / spread).powf(x.len() as f64 / 2.0);
        self.signal_std.powi(2)
            * overlap
            * (-Distance::Euclidean.between(x, y).powi(2) / spread).exp()
    }

    fn validate(&self, _points: &Points) -> Result<()> {
        crate::ensure_positive_parameters(self)
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::amplitude("signal_std", self.signal_std),
            Parameter::length("length_scale", self.length_scale),
            Parameter::new("growth", self.growth),
        ]
    }

    fn with_parameters(&self, values: &[f64]) -> Result<Box<dyn Kernel>> {
        let [signal_std, length_scale, growth] = crate::unpack(values)?;
        Ok(Box::new(Self { signal_std, length_scale, growth }))
    }
}
