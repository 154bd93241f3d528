//! The squared exponential kernel, and its great-circle form.

use serde::{Deserialize, Serialize};

use super::stationary::{LengthScale, Stationary, unit_signal};
use super::{Kernel, Parameter};
use crate::linalg::simd::{decay, map_in_place};
use crate::{Distance, Points, Result};

/// σ² exp(-r² / 2ℓ²), for very smooth fields.
///
/// ```
/// use sensorpick::{Kernel, kernel::SquaredExponential};
///
/// let kernel = SquaredExponential::new(2.0, 0.5);
/// assert!((kernel.eval(&[0.0], &[1.0]) - 4.0 * f64::exp(-2.0)).abs() < 1e-15);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SquaredExponential {
    #[serde(default = "unit_signal")]
    signal_std: f64,
    length_scale: LengthScale,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    angle: Option<f64>,
    #[serde(default)]
    distance: Distance,
}

impl SquaredExponential {
    /// The kernel with standard deviation σ and length scale ℓ, on Euclidean distance.
    pub fn new(signal_std: f64, length_scale: impl Into<LengthScale>) -> Self {
        Self {
            signal_std,
            length_scale: length_scale.into(),
            angle: None,
            distance: Distance::Euclidean,
        }
    }

    /// Measures r with another distance.
    #[must_use]
    pub fn with_distance(self, distance: Distance) -> Self {
        Self { distance, ..self }
    }

    /// Turns the direction of the first of two lengths anticlockwise from the first axis.
    #[must_use]
    pub fn with_angle(self, degrees: f64) -> Self {
        Self { angle: Some(degrees), ..self }
    }

    fn stationary(&self) -> Stationary<'_> {
        let Self { signal_std, ref length_scale, angle, distance } = *self;
        Stationary { signal_std, length_scale, angle, distance }
    }
}

fn correlate(squared_distances: &mut [f64]) {
    map_in_place!(squared_distances, |squared| decay(-0.5 * squared));
}

#[typetag::serde(name = "squared_exponential")]
impl Kernel for SquaredExponential {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        self.stationary().eval(x, y, correlate)
    }

    fn block(&self, rows: &Points, columns: &Points, out: &mut [f64]) {
        self.stationary().block((rows, columns), out, correlate);
    }

    fn diagonal(&self, points: &Points) -> Vec<f64> {
        self.stationary().diagonal(points)
    }

    fn validate(&self, points: &Points) -> Result<()> {
        self.stationary().validate(points)
    }

    fn distance(&self) -> Distance {
        self.distance
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.stationary().parameters()
    }

    fn with_parameters(&self, values: &[f64]) -> Result<Box<dyn Kernel>> {
        let (signal_std, length_scale) = self.stationary().split(values)?;
        Ok(Box::new(Self { signal_std, length_scale, ..*self }))
    }
}

/// The squared exponential on great-circle kilometres.
///
/// It is positive definite, to rounding error, only while ℓ is below about 2,500 km. A
/// [`SquaredExponential`] on [`Distance::Chordal`] is valid at any length scale.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GreatCircle {
    #[serde(default = "unit_signal")]
    signal_std: f64,
    length_scale: f64,
}

impl GreatCircle {
    /// The kernel with standard deviation σ and a length scale in km.
    pub fn new(signal_std: f64, length_scale: f64) -> Self {
        Self { signal_std, length_scale }
    }

    fn general(&self) -> SquaredExponential {
        SquaredExponential::new(self.signal_std, self.length_scale).with_distance(self.distance())
    }
}

#[typetag::serde(name = "great_circle")]
impl Kernel for GreatCircle {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        self.general().eval(x, y)
    }

    fn block(&self, rows: &Points, columns: &Points, out: &mut [f64]) {
        self.general().block(rows, columns, out);
    }

    fn diagonal(&self, points: &Points) -> Vec<f64> {
        self.general().diagonal(points)
    }

    fn validate(&self, points: &Points) -> Result<()> {
        self.general().validate(points)
    }

    fn distance(&self) -> Distance {
        Distance::GreatCircle
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.general().parameters()
    }

    fn with_parameters(&self, values: &[f64]) -> Result<Box<dyn Kernel>> {
        super::ensure_count(values, 2)?;
        Ok(Box::new(Self::new(values[0], values[1])))
    }
}
