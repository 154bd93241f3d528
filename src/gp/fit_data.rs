//! What every search for a kernel's parameters starts from and ends with.

use std::sync::Arc;

use ndarray::Array2;
use rayon::prelude::*;

use super::likelihood::{ensure_values, log_marginal_likelihood};
use crate::context::matrix_bytes;
use crate::kernel::{Parameter, Role};
use crate::{Context, Covariance, Error, Kernel, Noise, Points, Problem, Result};

/// The outcome of a [`Fit`](super::Fit).
#[derive(Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The kernel with its fitted parameters.
    pub kernel: Box<dyn Kernel>,
    /// The noise's standard deviation, fitted or as given, unless each site has its own.
    pub noise_std: Option<f64>,
    /// The log marginal likelihood at these values.
    pub log_marginal_likelihood: f64,
    pub(crate) surface: Option<Surface>,
}

/// The log marginal likelihood on a grid.
#[derive(Clone, Debug)]
pub(crate) struct Surface {
    pub(crate) signal_std: Vec<f64>,
    pub(crate) length_scale: Vec<f64>,
    /// A row for each `signal_std`. Minus infinity where the covariance could not be factorised.
    pub(crate) values: Array2<f64>,
}

pub(super) const GRID_KEYS: [&str; 2] = ["signal_std", "length_scale"];

/// Which list of a grid sets `parameter`.
pub(super) fn grid_axis(parameter: &Parameter) -> Option<usize> {
    match parameter.role {
        Role::Amplitude => Some(0),
        Role::Length(_) => Some(1),
        Role::Other => GRID_KEYS.iter().position(|key| parameter.name.ends_with(key)),
    }
}

/// The data of a fit.
#[derive(Clone)]
pub(super) struct FitData {
    pub(super) points: Arc<Points>,
    pub(super) values: Vec<f64>,
    pub(super) noise: Noise,
    pub(super) rank: Option<usize>,
}

impl FitData {
    pub(super) fn new(
        points: &Points,
        values: &[f64],
        noise: Noise,
        rank: Option<usize>,
    ) -> Result<Self> {
        ensure_values(values, points.len())?;
        noise.validate(points.len())?;
        if values.len() < 3 {
            return Err(Error::Input(format!(
                "a fit needs 3 observations, but has {}",
                values.len()
            )));
        }
        if values.iter().all(|&value| value == 0.0) {
            return Err(Error::Input(
                "the values do not vary, so there is nothing to fit".to_owned(),
            ));
        }
        Ok(Self { points: Arc::new(points.clone()), values: values.to_vec(), noise, rank })
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    /// A random `size` of the observations, for the exact likelihood.
    pub(super) fn sample(&self, size: usize, context: &Context) -> Self {
        let rows: Vec<usize> =
            context.random("fit sample").permutation(self.len()).take(size).collect();
        Self {
            points: Arc::new(self.points.select(&rows)),
            values: rows.iter().map(|&row| self.values[row]).collect(),
            noise: self.noise.select(&rows),
            rank: None,
        }
    }

    /// The log marginal likelihood, or minus infinity where the covariance has no factorisation.
    pub(super) fn likelihood(
        &self,
        kernel: Box<dyn Kernel>,
        noise: Noise,
        context: &Context,
    ) -> Result<f64> {
        let problem = Problem::new(Covariance::from_kernel(kernel, self.points.clone())?, noise)?;
        match log_marginal_likelihood(&problem, &self.values, self.rank, &context.muted()) {
            Err(Error::Indefinite(_) | Error::Singular { .. }) => Ok(f64::NEG_INFINITY),
            result => result,
        }
    }

    /// The likelihood at each pair of the `grid`.
    pub(super) fn surface(
        &self,
        kernel: &dyn Kernel,
        grid: [Vec<f64>; 2],
        context: &Context,
    ) -> Result<Surface> {
        let [signal_std, length_scale] = grid;
        let mut values = Array2::zeros((signal_std.len(), length_scale.len()));
        // Large evaluations go one at a time, so that their memory does not add up.
        let small = matrix_bytes(self.len(), self.rank.unwrap_or(self.len())) < 1 << 25;
        let (total, mut cells) = (values.len(), values.indexed_iter_mut().collect::<Vec<_>>());
        let batch = if small { 16 } else { 1 };
        for (index, cells) in cells.chunks_mut(batch).enumerate() {
            context.checkpoint("likelihood sweep", index * batch, total)?;
            cells.par_iter_mut().try_for_each(|((i, j), value)| {
                let trial = at_grid_point(kernel, [signal_std[*i], length_scale[*j]])?;
                self.likelihood(trial, self.noise.clone(), context).map(|found| **value = found)
            })?;
        }
        Ok(Surface { signal_std, length_scale, values })
    }
}

pub(super) fn at_grid_point(kernel: &dyn Kernel, point: [f64; 2]) -> Result<Box<dyn Kernel>> {
    let value = |each: &Parameter| grid_axis(each).map_or(each.value, |axis| point[axis]);
    kernel.with_parameters(&kernel.parameters().iter().map(value).collect::<Vec<_>>())
}

pub(super) fn no_likelihood() -> Error {
    Error::Input(
        "the fit found no parameters at which the observations' covariance is positive definite; \
         raise `noise_std`, or use `distance: chordal` on the sphere"
            .to_owned(),
    )
}
