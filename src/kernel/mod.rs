//! Covariance functions: the [`Kernel`] trait and the built-in kernels.

mod composite;
mod matern;
mod matern_table;
mod squared_exponential;
mod stationary;

use std::fmt::Debug;

pub(crate) use composite::copy;
pub use composite::{Product, Sum};
pub use matern::Matern;
pub use squared_exponential::{GreatCircle, SquaredExponential};
pub use stationary::LengthScale;

use crate::{Distance, Error, Points, Result};

/// The covariance of the field at two points. It must be symmetric and positive semidefinite.
///
/// Only [`eval`](Self::eval) is required. Register an implementation with `#[typetag::serde]`,
/// and pipelines can name it by `type`.
///
/// ```
/// use sensorpick::Kernel;
///
/// /// Brownian motion, on positive times.
/// #[derive(Debug, serde::Serialize, serde::Deserialize)]
/// struct Brownian {}
///
/// #[typetag::serde(name = "brownian")]
/// impl Kernel for Brownian {
///     fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
///         x[0].min(y[0])
///     }
/// }
///
/// assert_eq!(Brownian {}.eval(&[2.0], &[3.0]), 2.0);
/// ```
#[typetag::serde(tag = "type")]
pub trait Kernel: Debug + Send + Sync {
    /// The covariance of the field at `x` and at `y`.
    fn eval(&self, x: &[f64], y: &[f64]) -> f64;

    /// Writes the covariance of each of `rows` with each of `columns` to `out`, one column after
    /// another. Neither set is empty. Override it for speed: all heavy work goes through it.
    fn block(&self, rows: &Points, columns: &Points, out: &mut [f64]) {
        let by_point: Vec<f64> = rows.view().iter().copied().collect();
        for (column, out) in out.chunks_exact_mut(rows.len()).enumerate() {
            let y = columns.point(column);
            for (out, x) in out.iter_mut().zip(by_point.chunks_exact(rows.dimensions())) {
                *out = self.eval(x, &y);
            }
        }
    }

    /// The variance at each of `points`.
    fn diagonal(&self, points: &Points) -> Vec<f64> {
        let by_point: Vec<f64> = points.view().iter().copied().collect();
        by_point.chunks_exact(points.dimensions()).map(|x| self.eval(x, x)).collect()
    }

    /// Checks the parameters, and that the kernel is defined on `points`. The library calls it
    /// before it evaluates the kernel on them.
    ///
    /// # Errors
    /// One that names the parameter or point at fault, such as [`Error::parameter`].
    fn validate(&self, points: &Points) -> Result<()> {
        self.distance().validate(points)
    }

    /// The distance that the kernel works in. `min_distance` is measured in it too.
    fn distance(&self) -> Distance {
        Distance::Euclidean
    }

    /// The positive parameters that a fit may change. There are none unless a kernel names them.
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    /// A copy with `values` in place of those of [`parameters`](Self::parameters), in that order.
    ///
    /// # Errors
    /// If the kernel cannot be fitted, or the number of values is wrong.
    fn with_parameters(&self, values: &[f64]) -> Result<Box<dyn Kernel>> {
        Err(Error::Input(format!(
            "the kernel `{}` cannot take the values {values:?}: it must implement `parameters` \
             and `with_parameters` to be fitted",
            self.typetag_name()
        )))
    }
}

impl<K: Kernel + 'static> From<K> for Box<dyn Kernel> {
    fn from(kernel: K) -> Self {
        Box::new(kernel)
    }
}

/// A positive parameter of a kernel. Its role tells a fit where to search.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) value: f64,
    pub(crate) role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Amplitude,
    /// Along one axis, or in the kernel's distance.
    Length(Option<usize>),
    Other,
}

impl Parameter {
    /// A parameter that a fit searches within a factor of 1,000 of `value`.
    pub fn new(name: impl Into<String>, value: f64) -> Self {
        Self { name: name.into(), value, role: Role::Other }
    }

    /// A standard deviation of the field. A fit takes its range from the observed values.
    pub fn amplitude(name: impl Into<String>, value: f64) -> Self {
        Self { role: Role::Amplitude, ..Self::new(name, value) }
    }

    /// A length in the kernel's distance. A fit takes its range from the extent of the points.
    pub fn length(name: impl Into<String>, value: f64) -> Self {
        Self { role: Role::Length(None), ..Self::new(name, value) }
    }

    /// The parameter's key in a pipeline.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its present value.
    pub fn value(&self) -> f64 {
        self.value
    }
}

fn ensure_count(values: &[f64], expected: usize) -> Result<()> {
    if values.len() == expected {
        return Ok(());
    }
    let expected = format!("one for each of the kernel's {expected} parameters");
    Err(Error::parameter("values", format_args!("{values:?}"), expected))
}
