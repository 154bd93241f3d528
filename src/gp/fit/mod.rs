//! Choosing a kernel's parameters by the likelihood of observations.

mod auto;
mod data;
mod diagnosis;
mod exact;
mod family;
mod grid;
mod likelihood;
mod neighbours;
mod optimize;
mod scoring;
#[cfg(test)]
mod tests;
mod variogram;
mod vecchia;

use std::borrow::Cow;

pub(crate) use data::FitData;
pub(crate) use diagnosis::Diagnosis;
pub(crate) use grid::Surface;
pub(crate) use variogram::VariogramBin;

use crate::error::ensure_scale;
use crate::kernel::{Parameter, Role, copy};
use crate::{Context, Error, Kernel, Noise, Points, Result};
use auto::Auto;
use data::Hypothesis;
use grid::Grid;
use likelihood::{FEW, Likelihood, Method};

/// A grid takes few evaluations, and can afford exact ones for up to this many observations.
const MOST_FOR_AN_EXACT_GRID: usize = 12_000;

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
    search: Search,
    rank: Option<usize>,
    holds_noise: bool,
}

#[derive(Clone, Debug, PartialEq)]
enum Search {
    Grid(Grid),
    Optimize,
    Auto(Auto),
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
    pub(crate) surface: Option<Surface>,
}

impl Fit {
    /// The sweep of Chen, Ji and Saibaba over every pair of these values, with the noise held
    /// fixed. Each value goes to every amplitude, or every length, of the kernel.
    pub fn grid(signal_std: Vec<f64>, length_scale: Vec<f64>) -> Self {
        Self::grid_of([Some(signal_std), Some(length_scale)])
    }

    /// [`Self::grid`], where parameters without a list keep the values that they have.
    pub(crate) fn grid_of(lists: [Option<Vec<f64>>; 2]) -> Self {
        Self::new(Search::Grid(Grid(lists)))
    }

    /// A search over the logarithms of all parameters, from the given values and from several other
    /// starts. The noise is fitted too, unless each site has its own.
    pub fn optimize() -> Self {
        Self::new(Search::Optimize)
    }

    /// Chooses the kernel too: a Matérn of any of three smoothnesses, with a length for each axis or a
    /// rotated anisotropy where the observations support one. The given kernel is one more candidate,
    /// and says how distance is measured.
    pub fn auto() -> Self {
        Self::new(Search::Auto(Auto { nu: None, tries_start: true }))
    }

    /// [`Self::auto`] with this smoothness alone, if there is one.
    pub(crate) fn auto_with(nu: Option<f64>) -> Self {
        Self::new(Search::Auto(Auto { nu, tries_start: true }))
    }

    fn new(search: Search) -> Self {
        Self { search, rank: None, holds_noise: false }
    }

    /// Uses the [low-rank likelihood](super::log_marginal_likelihood).
    ///
    /// Without it, a fit to many observations (past 2,500, or 12,000 for a grid) uses Vecchia's
    /// likelihood, which is usually both faster and closer to the exact one.
    #[must_use]
    pub fn with_rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self }
    }

    /// Keeps the noise as it is given.
    #[must_use]
    pub fn with_noise_held(self) -> Self {
        Self { holds_noise: true, ..self }
    }

    /// Whether it needs no kernel and no noise to start from.
    pub(crate) fn is_auto(&self) -> bool {
        matches!(self.search, Search::Auto(_))
    }

    /// The same for a kernel that only says how distance is measured.
    pub(crate) fn ignoring_start(mut self) -> Self {
        if let Search::Auto(auto) = &mut self.search {
            auto.tries_start = false;
        }
        self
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
        let parameters = kernel.parameters();
        if !(self.is_auto() && parameters.is_empty()) {
            kernel.with_parameters(&parameters.iter().map(Parameter::value).collect::<Vec<_>>())?;
        }
        parameters.iter().try_for_each(|each| ensure_scale(each.name(), each.value()))?;
        match &self.search {
            Search::Grid(grid) => grid.validate(kernel),
            Search::Optimize => Ok(()),
            Search::Auto(auto) => {
                self.refuse_rank("`type: auto`")?;
                auto.nu.map_or(Ok(()), |nu| ensure_scale("nu", nu))
            }
        }
    }

    /// Refuses a low-rank likelihood for this `kind` of fit.
    pub(crate) fn refuse_rank(&self, kind: &str) -> Result<()> {
        let Some(rank) = self.rank else { return Ok(()) };
        Err(Error::Input(format!(
            "a fit with {kind} takes no `rank`, here {rank}; without one it uses all observations too"
        )))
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
        self.run_on(kernel, &FitData::new(points, values, noise_std.into())?, context)
    }

    /// [`Self::run`], once the search and the kernel have been checked.
    pub(crate) fn run_on(
        &self,
        kernel: &dyn Kernel,
        data: &FitData,
        context: &Context,
    ) -> Result<Fitted> {
        let (best, log_marginal_likelihood, surface) = match &self.search {
            Search::Grid(grid) => {
                let likelihood = self.likelihood(kernel, data, MOST_FOR_AN_EXACT_GRID, context)?;
                let (best, value, surface) = grid.best(kernel, &likelihood)?;
                (best, value, Some(surface))
            }
            Search::Optimize => {
                let (best, value) = optimize::optimize(self, kernel, data, context)?;
                (best, value, None)
            }
            Search::Auto(auto) => {
                let (best, value) = auto.choose(kernel, self.holds_noise, data, context)?;
                (best, value, None)
            }
        };
        let surface =
            if surface.is_some() { surface } else { self.surroundings(&best, data, context)? };
        let (kernel, noise_std) = (copy(&*best.kernel)?, best.noise.uniform());
        Ok(Fitted { kernel, noise_std, log_marginal_likelihood, surface })
    }

    /// The likelihood of low rank, or else the exact one for up to `most` observations.
    fn likelihood<'a>(
        &self,
        kernel: &dyn Kernel,
        data: &'a FitData,
        most: usize,
        context: &'a Context,
    ) -> Result<Likelihood<'a>> {
        match self.rank {
            Some(rank) => Ok(Likelihood { data, method: Method::LowRank(rank), context }),
            None => Likelihood::new(data, most, &places_of(kernel, data), context),
        }
    }

    /// The likelihood around the `best` hypothesis, where that is quick and can be drawn.
    fn surroundings(
        &self,
        Hypothesis { kernel, noise }: &Hypothesis,
        data: &FitData,
        context: &Context,
    ) -> Result<Option<Surface>> {
        let Some(grid) = Grid::around(&**kernel).filter(|_| data.len() <= FEW) else {
            return Ok(None);
        };
        match grid.surface((&**kernel, noise), &self.likelihood(&**kernel, data, FEW, context)?) {
            Err(Error::Parameter { .. }) => Ok(None),
            surface => surface.map(Some),
        }
    }
}

/// Where the observations are, in a space in which `kernel` varies about as fast along every axis.
fn places_of<'a>(kernel: &dyn Kernel, data: &'a FitData) -> Cow<'a, Points> {
    let (parameters, embedded) = (kernel.parameters(), kernel.distance().embed(&data.points));
    let length = |axis| {
        let lengths = parameters.iter().filter(|each| each.role == Role::Length(Some(axis)));
        lengths.map(Parameter::value).reduce(f64::min)
    };
    match (0..embedded.dimensions()).map(length).collect::<Option<Vec<f64>>>() {
        Some(lengths) => Cow::Owned(embedded.in_units_of(&lengths)),
        None => embedded,
    }
}
