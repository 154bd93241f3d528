//! Choosing a kernel's parameters by the likelihood of observations.

use super::fit_data::{FitData, Fitted, GRID_KEYS, at_grid_point, grid_axis, no_likelihood};
use super::optimize::optimize;
use crate::error::ensure_scale;
use crate::kernel::Parameter;
use crate::{Context, Error, Kernel, Noise, Points, Result};

/// The exact likelihood takes cubic time. Past these numbers of observations, the hundreds of
/// evaluations of an optimisation, or the few of a grid, would take minutes.
const MOST_TO_OPTIMIZE: usize = 2_500;
const MOST_FOR_A_GRID: usize = 12_000;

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

impl Fit {
    /// The sweep of Chen, Ji and Saibaba over every pair of these values, with the noise held
    /// fixed. Each value goes to every amplitude, or every length, of the kernel.
    pub fn grid(signal_std: Vec<f64>, length_scale: Vec<f64>) -> Self {
        Self { grid: Some([signal_std, length_scale]), rank: None }
    }

    /// [`Self::grid`], where a parameter without a list keeps the value that it has in `kernel`.
    #[cfg(feature = "pipeline")]
    pub(crate) fn grid_from(kernel: &dyn Kernel, lists: [Option<Vec<f64>>; 2]) -> Self {
        let grid = [0, 1].map(|axis| {
            let own = kernel.parameters().into_iter().filter(|each| each.name() == GRID_KEYS[axis]);
            lists[axis].clone().unwrap_or_else(|| own.map(|each| each.value()).collect())
        });
        Self { grid: Some(grid), rank: None }
    }

    /// Nelder-Mead over the logarithms of all parameters, from several starts. The noise is fitted
    /// too, unless each site has its own.
    pub fn optimize() -> Self {
        Self { grid: None, rank: None }
    }

    /// Uses the [low-rank likelihood](super::log_marginal_likelihood), for many observations.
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
    /// Those of [`validate`](Self::validate) and of
    /// [`log_marginal_likelihood`](super::log_marginal_likelihood), or if there are fewer than 3 observations or all are zero.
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
        let mut data = FitData::new(points, values, noise_std.into(), self.rank)?;
        let most = if self.grid.is_some() { MOST_FOR_A_GRID } else { MOST_TO_OPTIMIZE };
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

fn best_on_grid(
    kernel: &dyn Kernel,
    data: &FitData,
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
