//! Products of a covariance with a block of vectors.

mod direct;
mod h2;

use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use super::Covariance;
use crate::context::matrix_bytes;
use crate::{Context, Error, Result};
use direct::Direct;
use h2::H2;

/// With fewer sites than this, building an H² matrix never pays.
const FEWEST_FOR_H2: usize = 4096;

/// The relative error that rounding leaves in a product.
const ROUNDING: f64 = 1e-14;

/// How a method multiplies by the covariance. Neither way stores it.
///
/// ```
/// use sensorpick::low_rank::{Nystrom, Operator};
///
/// let method = Nystrom::default().with_operator(Operator::h2(1e-6));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Operator {
    /// Evaluates every entry, in O(n²) time for each vector. It applies to any covariance.
    #[non_exhaustive]
    Direct {},
    /// An H² matrix, in O(n) time for each vector. It needs a kernel, on points in 1 to 3
    /// dimensions or on the sphere.
    #[non_exhaustive]
    H2 {
        /// The error allowed, relative to the covariance in the Frobenius norm. The default is 1e-8.
        #[serde(default = "Operator::default_tolerance")]
        tolerance: f64,
    },
}

impl Operator {
    /// The exact product.
    pub fn direct() -> Self {
        Self::Direct {}
    }

    /// An H² matrix within the relative `tolerance`, which is at least 1e-13 and below 1.
    pub fn h2(tolerance: f64) -> Self {
        Self::H2 { tolerance }
    }

    /// The relative error that it allows in a product.
    pub(crate) fn tolerance(self) -> f64 {
        if let Self::H2 { tolerance } = self { tolerance } else { 0.0 }
    }

    pub(crate) fn default_tolerance() -> f64 {
        1e-8
    }

    pub(crate) fn validate(self, covariance: &Covariance) -> Result<()> {
        let Self::H2 { tolerance } = self else { return Ok(()) };
        ensure_tolerance(tolerance)?;
        h2::places(covariance).map(drop)
    }

    /// An estimate of the bytes that a product with `width` vectors takes, beyond the vectors and
    /// the result, by the `named` operator or by the one that is chosen for `n` sites.
    pub(crate) fn memory(named: Option<Self>, n: usize, width: usize) -> u64 {
        match named {
            Some(Self::Direct {}) => matrix_bytes(n, 8),
            None if n < FEWEST_FOR_H2 => matrix_bytes(n, 8),
            Some(Self::H2 { .. }) | None => H2::memory(n, width),
        }
    }
}

/// Checks a relative `tolerance`, which rounding error must leave room for.
pub(crate) fn ensure_tolerance(tolerance: f64) -> Result<()> {
    if (1e-13..1.0).contains(&tolerance) {
        return Ok(());
    }
    Err(Error::parameter("tolerance", format_args!("{tolerance:e}"), "at least 1e-13 and below 1"))
}

/// The products that a method means to take, from which an operator is chosen if none is named.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Workload {
    pub(crate) products: usize,
    /// The vectors in each product.
    pub(crate) width: usize,
    pub(crate) tolerance: f64,
}

impl Workload {
    /// Its cost by the direct operator in flops, with an entry's evaluation counted as 100.
    fn direct_cost(self, n: usize) -> f64 {
        (n as f64).powi(2) * self.products as f64 * (2.0 * self.width as f64 + 100.0)
    }
}

/// An [`Operator`] that is ready to multiply by one covariance.
pub(crate) enum Multiplier<'a> {
    Direct(Direct<'a>),
    H2(Box<H2>),
}

impl<'a> Multiplier<'a> {
    /// Prepares the `named` operator, or else the faster one that meets the workload's tolerance.
    pub(crate) fn new(
        named: Option<Operator>,
        covariance: &'a Covariance,
        workload: Workload,
        context: &Context,
    ) -> Result<Self> {
        let h2 = match named {
            Some(operator @ Operator::H2 { tolerance }) => {
                operator.validate(covariance)?;
                let h2 = H2::new(
                    covariance,
                    Workload { tolerance, ..workload },
                    f64::INFINITY,
                    context,
                )?;
                h2.inspect(|h2| warn_if_missed(h2, tolerance, context))
            }
            None if covariance.len() >= FEWEST_FOR_H2 && h2::places(covariance).is_ok() => {
                let budget = workload.direct_cost(covariance.len());
                match H2::new(covariance, workload, budget, context) {
                    Err(Error::Memory { .. }) => None,
                    built => built?.filter(|h2| h2.error() <= workload.tolerance),
                }
            }
            Some(Operator::Direct {}) | None => None,
        };
        Ok(h2.map_or_else(|| Self::Direct(Direct::new(covariance)), |h2| Self::H2(Box::new(h2))))
    }

    /// The relative error of its products.
    pub(crate) fn error(&self) -> f64 {
        match self {
            Self::Direct(_) => ROUNDING,
            Self::H2(h2) => h2.error().max(ROUNDING),
        }
    }

    /// The covariance times `vectors`, which have one row for each site.
    pub(crate) fn apply(&self, vectors: ArrayView2<f64>, context: &Context) -> Result<Array2<f64>> {
        let product = match self {
            Self::Direct(direct) => direct.apply(vectors, context)?,
            Self::H2(h2) => h2.apply(vectors, context)?,
        };
        // An entry that is not finite spoils its whole row of the product, so one column tells.
        ensure_finite(product.columns().into_iter().take(1).flatten())?;
        Ok(product)
    }
}

fn warn_if_missed(h2: &H2, tolerance: f64, context: &Context) {
    if h2.error() > tolerance {
        context.warn(format!(
            "the `h2` operator missed its `tolerance` of {tolerance:e}: its error on sampled rows \
             is {:.1e}; `operator: {{type: direct}}` is exact",
            h2.error()
        ));
    }
}

/// Checks `values` that were computed from entries of the covariance.
pub(crate) fn ensure_finite<'a>(values: impl IntoIterator<Item = &'a f64>) -> Result<()> {
    match values.into_iter().find(|value| !value.is_finite()) {
        Some(value) => {
            Err(Error::Input(format!("the kernel gives two sites the covariance {value}")))
        }
        None => Ok(()),
    }
}
