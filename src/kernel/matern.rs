//! The Matérn family.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::matern_table::MaternTable;
use super::stationary::{LengthScale, Stationary, unit_signal};
use super::{Kernel, Parameter};
use crate::error::ensure_scale;
use crate::linalg::simd::{decay, map_in_place};
use crate::{Distance, Points, Result};

/// σ² 2^(1-ν) / Γ(ν) · z^ν K_ν(z), with z = √(2ν) r / ℓ.
///
/// ν sets the smoothness: 1/2 is the exponential kernel, 3/2 and 5/2 suit most physical fields, and
/// large values approach the squared exponential. Those three have closed forms and are fastest.
///
/// ```
/// use sensorpick::{Kernel, kernel::Matern};
///
/// let exponential = Matern::new(0.5, 1.0, 2.0);
/// assert!((exponential.eval(&[0.0], &[4.0]) - f64::exp(-2.0)).abs() < 1e-15);
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Matern {
    #[serde(default = "once_differentiable")]
    nu: f64,
    #[serde(default = "unit_signal")]
    signal_std: f64,
    length_scale: LengthScale,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    angle: Option<f64>,
    #[serde(default)]
    distance: Distance,
    /// Depends on ν alone, so the copies that a fit makes share it.
    #[serde(skip)]
    table: Arc<OnceLock<MaternTable>>,
}

fn once_differentiable() -> f64 {
    1.5
}

impl Matern {
    /// The kernel with smoothness ν, standard deviation σ and length scale ℓ, on Euclidean distance.
    pub fn new(nu: f64, signal_std: f64, length_scale: impl Into<LengthScale>) -> Self {
        let (length_scale, distance) = (length_scale.into(), Distance::Euclidean);
        Self { nu, signal_std, length_scale, angle: None, distance, table: Arc::default() }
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

    /// The same smoothness and distance with other scales.
    pub(crate) fn with_scales(
        &self,
        signal_std: f64,
        length_scale: impl Into<LengthScale>,
    ) -> Self {
        Self { signal_std, length_scale: length_scale.into(), ..self.clone() }
    }

    fn stationary(&self) -> Stationary<'_> {
        let Self { signal_std, ref length_scale, angle, distance, .. } = *self;
        Stationary { signal_std, length_scale, angle, distance }
    }

    fn correlate(&self, squared_distances: &mut [f64]) {
        // The cap keeps an overflowed distance from giving infinity times zero.
        let scaled = |nu: f64, squared: f64| (2.0 * nu * squared).sqrt().min(1e3);
        // Reading `self.nu` inside a loop would keep the compiler from vectorising it.
        match self.nu {
            0.5 => map_in_place!(squared_distances, |squared| decay(-scaled(0.5, squared))),
            1.5 => map_in_place!(squared_distances, |squared| {
                let z = scaled(1.5, squared);
                (1.0 + z) * decay(-z)
            }),
            2.5 => map_in_place!(squared_distances, |squared| {
                let z = scaled(2.5, squared);
                z.mul_add(z.mul_add(1.0 / 3.0, 1.0), 1.0) * decay(-z)
            }),
            nu => self.table.get_or_init(|| MaternTable::new(nu)).correlate(squared_distances),
        }
    }
}

#[typetag::serde(name = "matern")]
impl Kernel for Matern {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        self.stationary().eval(x, y, |values| self.correlate(values))
    }

    fn block(&self, rows: &Points, columns: &Points, out: &mut [f64]) {
        self.stationary().block((rows, columns), out, |values| self.correlate(values));
    }

    fn diagonal(&self, points: &Points) -> Vec<f64> {
        self.stationary().diagonal(points)
    }

    fn validate(&self, points: &Points) -> Result<()> {
        ensure_scale("nu", self.nu)?;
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
        Ok(Box::new(self.with_scales(signal_std, length_scale)))
    }
}
