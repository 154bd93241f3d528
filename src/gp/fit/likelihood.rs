//! The likelihood of a fit's observations, by whichever method suits their number.
//!
//! With a trend it is the restricted likelihood (REML): that of what the trend cannot explain.

use std::sync::Arc;

use ndarray::{Array1, Array2};

use super::data::{FitData, Hypothesis};
use super::exact;
use super::vecchia::Vecchia;
use crate::gp::log_marginal_likelihood;
use crate::{Context, Error, Kernel, Points, Result};

/// Up to this many observations the exact likelihood is as quick as Vecchia's.
pub(super) const FEW: usize = 500;
/// Up to this many, a search can afford to end on the exact likelihood.
pub(super) const MOST_FOR_EXACT: usize = 2_500;

/// The change in a parameter by which a kernel is differentiated. A smaller one would let rounding
/// through, and the error of this one moves the likelihood's maximum by about its square.
pub(super) const NUDGE: f64 = 1e-4;

/// A direction in which a [`Hypothesis`] changes.
pub(super) enum Direction {
    /// Towards this kernel, which is a [`NUDGE`] away.
    Kernel(Arc<dyn Kernel>),
    /// Along the logarithm of the noise's standard deviation.
    Noise,
}

/// A log likelihood, and how it changes in some [`Direction`]s.
pub(super) struct Slope {
    pub(super) value: f64,
    pub(super) gradient: Array1<f64>,
    /// An estimate of minus the Hessian, which is positive semidefinite.
    pub(super) information: Array2<f64>,
}

/// What each observation's neighbours say of it, and what all say of the trend.
pub(super) struct LeaveOneOut {
    pub(super) log_likelihood: f64,
    /// Each value, less its prediction from the others.
    pub(super) residuals: Vec<f64>,
    /// The inverses of their variances.
    pub(super) precisions: Vec<f64>,
    pub(super) coefficients: Array1<f64>,
    /// The Cholesky factor of the inverse of their covariance.
    pub(super) trend_lower: Array2<f64>,
}

pub(super) enum Method {
    Exact,
    /// It has values only, and takes no trend.
    LowRank(usize),
    Vecchia(Vecchia),
}

pub(super) struct Likelihood<'a> {
    pub(super) data: &'a FitData,
    pub(super) method: Method,
    pub(super) context: &'a Context,
}

impl<'a> Likelihood<'a> {
    /// The exact one for up to `most` observations. Past that, Vecchia's, with neighbours by their
    /// distance among `places`.
    pub(super) fn new(
        data: &'a FitData,
        most: usize,
        places: &Points,
        context: &'a Context,
    ) -> Result<Self> {
        let is_exact = data.len() <= most && exact::ensure_room(data.len(), context).is_ok();
        let method =
            if is_exact { Method::Exact } else { Method::Vecchia(Vecchia::new(places, context)?) };
        Ok(Self { data, method, context })
    }

    /// One with at most about so many `terms`, to compare starts or models by.
    pub(super) fn thinned(&self, terms: usize) -> Self {
        let method = match &self.method {
            Method::Exact => Method::Exact,
            Method::LowRank(rank) => Method::LowRank(*rank),
            Method::Vecchia(vecchia) => Method::Vecchia(vecchia.thinned(terms)),
        };
        Self { method, ..*self }
    }

    /// Minus infinity where the covariance has no factorisation.
    pub(super) fn value(&self, hypothesis: &Hypothesis) -> Result<f64> {
        let rank = match self.method {
            Method::LowRank(rank) => Some(rank),
            Method::Exact if self.data.trend.is_none() => None,
            _ => return Ok(self.slope(hypothesis, &[])?.map_or(f64::NEG_INFINITY, |at| at.value)),
        };
        let value = self.data.problem(hypothesis).and_then(|problem| {
            log_marginal_likelihood(&problem, &self.data.values, rank, &self.context.muted())
        });
        Ok(if_defined(value)?.unwrap_or(f64::NEG_INFINITY))
    }

    /// There is none where the covariance has no factorisation.
    pub(super) fn slope(&self, at: &Hypothesis, directions: &[Direction]) -> Result<Option<Slope>> {
        let slope = match &self.method {
            Method::Vecchia(vecchia) => vecchia.slope(self.data, at, directions, self.context),
            _ => exact::slope(self.data, at, directions),
        };
        let is_finite = |slope: &Slope| {
            let derivatives = slope.gradient.iter().chain(&slope.information);
            derivatives.chain([&slope.value]).all(|x| x.is_finite())
        };
        Ok(if_defined(slope)?.filter(is_finite))
    }

    pub(super) fn leave_one_out(&self, hypothesis: &Hypothesis) -> Result<Option<LeaveOneOut>> {
        if_defined(match &self.method {
            Method::Vecchia(vecchia) => vecchia.leave_one_out(self.data, hypothesis),
            _ => exact::leave_one_out(self.data, hypothesis),
        })
    }
}

fn if_defined<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Indefinite(_) | Error::Singular { .. }) => Ok(None),
        result => result.map(Some),
    }
}

pub(super) fn no_likelihood() -> Error {
    Error::Input(
        "the fit found no parameters at which the observations' covariance is positive definite; \
         raise `noise_std`, or use `distance: chordal` on the sphere"
            .to_owned(),
    )
}
