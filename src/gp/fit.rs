//! Choosing a kernel's parameters by the likelihood of observations.

use std::sync::Arc;

use ndarray::Array2;
use rayon::prelude::*;

use super::likelihood::{ensure_values, log_marginal_likelihood};
use super::optimize::optimize;
use crate::context::matrix_bytes;
use crate::error::ensure_scale;
use crate::kernel::{Parameter, Role};
use crate::{Context, Covariance, Error, Kernel, Noise, Points, Problem, Result};

/// A search for the parameters of greatest marginal likelihood. It works on any kernel that names
/// its [parameters](Kernel::parameters).
///
/// ```
/// use sensorpick::{Context, Points, gp::Fit, kernel::Matern, ndarray::Array2};
///
/// let points = Points::new(&Array2::from_shape_fn((40, 1), |(row, _)| row as f64))?;
/// let values: Vec<f64> = points.axis(0).iter().map(|x| (x / 4.0).sin()).collect();
/// let kernel = Matern::new(2.5, 1.0, 1.0);
/// let fitted = Fit::grid(vec![1.0], vec![0.01, 10.0, 1e4])
///     .run(&kernel, &points, &values, 0.01, &Context::default())?;
/// assert_eq!(fitted.kernel.parameters()[1].value(), 10.0);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    /// The `signal_std` and `length_scale` of a sweep, or nothing to optimise.
    grid: Option<[Vec<f64>; 2]>,
    rank: Option<usize>,
}

/// The outcome of a [`Fit`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The kernel with its fitted parameters.
    pub kernel: Box<dyn Kernel>,
    /// The noise's standard deviation, fitted or as given, unless each site has its own.
    pub noise_std: Option<f64>,
    /// The log marginal likelihood at these values.
    pub log_marginal_likelihood: f64,
    #[cfg_attr(not(feature = "pipeline"), expect(dead_code, reason = "only reports draw it"))]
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

impl Fit {
    /// The paper's sweep over every pair of these values, with the noise held fixed. Each value
    /// goes to every amplitude, or every length, of the kernel.
    pub fn grid(signal_std: Vec<f64>, length_scale: Vec<f64>) -> Self {
        Self { grid: Some([signal_std, length_scale]), rank: None }
    }

    /// Nelder-Mead over the logarithms of all parameters, from several starts. The noise is fitted
    /// too, unless each site has its own.
    pub fn optimize() -> Self {
        Self { grid: None, rank: None }
    }

    /// Uses the [low-rank likelihood](log_marginal_likelihood), for many observations.
    ///
    /// Without it, a fit that would be too slow (past 2,500 observations, or 12,000 for a grid)
    /// uses a random sample of that many, and warns.
    #[must_use]
    pub fn with_rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self }
    }

    /// Checks the search and the kernel, before any work starts.
    ///
    /// # Errors
    /// If a list of the grid is empty or has a value that is not positive, the rank is 0, or the
    /// kernel does not name the parameters to fit.
    pub fn validate(&self, kernel: &dyn Kernel) -> Result<()> {
        if self.rank == Some(0) {
            return Err(Error::parameter("rank", 0, "at least 1"));
        }
        let (parameters, name) = (kernel.parameters(), kernel.typetag_name());
        kernel.with_parameters(&parameters.iter().map(Parameter::value).collect::<Vec<_>>())?;
        parameters.iter().try_for_each(|each| ensure_scale(each.name(), each.value()))?;
        for (axis, values) in self.grid.iter().flatten().enumerate() {
            let key = GRID_KEYS[axis];
            if values.is_empty() {
                return Err(Error::parameter(
                    key,
                    "[]",
                    "a list of at least one value in a grid `fit`",
                ));
            }
            values.iter().try_for_each(|&value| ensure_scale(key, value))?;
            if !parameters.iter().any(|each| grid_axis(each) == Some(axis)) {
                return Err(Error::Input(format!("the kernel `{name}` has no `{key}` to fit")));
            }
        }
        Ok(())
    }

    /// Fits `kernel` to one zero-mean reading, in `values`, at each of `points`. It warns where a
    /// parameter ends at a limit of its range.
    ///
    /// # Errors
    /// Those of [`validate`](Self::validate) and of [`log_marginal_likelihood`], or if there are
    /// fewer than 3 observations or all are zero.
    pub fn run(
        &self,
        kernel: &dyn Kernel,
        points: &Points,
        values: &[f64],
        noise_std: impl Into<Noise>,
        context: &Context,
    ) -> Result<Fitted> {
        self.validate(kernel)?;
        kernel.validate(points)?;
        let mut data = Observations::new(points, values, noise_std.into(), self.rank)?;
        let most = if self.grid.is_some() { 12_000 } else { 2_500 };
        if self.rank.is_none() && data.len() > most {
            context.warn(format!(
                "the fit uses a random {most} of the {} observations; give `fit` a `rank` to use all",
                data.len()
            ));
            data = data.sample(most, context);
        }
        match &self.grid {
            Some(grid) => best_on_grid(kernel, &data, grid.clone(), context),
            None => optimize(kernel, &data, context),
        }
    }
}

const GRID_KEYS: [&str; 2] = ["signal_std", "length_scale"];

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
pub(super) struct Observations {
    pub(super) points: Arc<Points>,
    pub(super) values: Vec<f64>,
    pub(super) noise: Noise,
    pub(super) rank: Option<usize>,
}

impl Observations {
    fn new(points: &Points, values: &[f64], noise: Noise, rank: Option<usize>) -> Result<Self> {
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

fn at_grid_point(kernel: &dyn Kernel, point: [f64; 2]) -> Result<Box<dyn Kernel>> {
    let value = |each: &Parameter| grid_axis(each).map_or(each.value, |axis| point[axis]);
    kernel.with_parameters(&kernel.parameters().iter().map(value).collect::<Vec<_>>())
}

fn best_on_grid(
    kernel: &dyn Kernel,
    data: &Observations,
    grid: [Vec<f64>; 2],
    context: &Context,
) -> Result<Fitted> {
    let surface = data.surface(kernel, grid, context)?;
    let finite = surface.values.indexed_iter().filter(|(_, value)| value.is_finite());
    let ((i, j), &log_marginal_likelihood) = finite
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .ok_or_else(no_likelihood)?;
    let point = [surface.signal_std[i], surface.length_scale[j]];
    for ((key, best), tried) in
        GRID_KEYS.iter().zip(point).zip([&surface.signal_std, &surface.length_scale])
    {
        if tried.iter().any(|&value| value < best) != tried.iter().any(|&value| value > best) {
            context.warn(format!(
                "the fitted `{key}`, {best}, is at a limit of its grid; a wider one may fit better"
            ));
        }
    }
    let (kernel, noise_std) = (at_grid_point(kernel, point)?, data.noise.uniform());
    Ok(Fitted { kernel, noise_std, log_marginal_likelihood, surface: Some(surface) })
}

pub(super) fn no_likelihood() -> Error {
    Error::Input(
        "the fit found no parameters at which the observations' covariance is positive definite; \
         raise `noise_std`, or use `distance: chordal` on the sphere"
            .to_owned(),
    )
}
