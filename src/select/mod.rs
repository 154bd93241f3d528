//! Choosing the sensors: the [`Selector`] trait, the built-in selectors, and [`place`], which runs
//! one and checks its answer.

mod auto;
mod coarse;
mod design;
mod exchange;
mod given;
mod gks;
mod greedy;
mod integrated_variance;
mod low_rank_sweep;
mod mutual_information;
mod pivots;
mod pod_deim;
mod random;
mod stepwise;
mod subproblem;
mod thrift;

use std::fmt::Debug;

use ndarray::Array2;

pub use auto::Auto;
#[cfg(feature = "pipeline")]
pub(crate) use design::preflight;
pub use design::{Design, place, place_each};
pub use exchange::Exchange;
pub use given::Given;
pub use gks::Gks;
pub use greedy::Greedy;
pub use integrated_variance::IntegratedVariance;
pub use mutual_information::MutualInformation;
pub use pivots::Pivots;
pub use pod_deim::PodDeim;
pub use random::RandomDesign;
pub(crate) use random::Sampler;

use crate::context::matrix_bytes;
use crate::{Context, Problem, Result};

/// The designs of a [`Selector::sweep`], each computed when it is asked for.
pub type Sweep<'a> = Box<dyn Iterator<Item = Result<Vec<usize>>> + 'a>;

/// A way to choose k of the candidates.
///
/// Only [`select`](Self::select) is required. Register an implementation with `#[typetag::serde]`,
/// and pipelines can name it by `type`. Offer rows to a [`Placement`](crate::Placement), and it
/// keeps every constraint.
///
/// ```
/// use sensorpick::{Context, Placement, Problem, Result, Selector};
///
/// /// The sites of greatest prior variance.
/// #[derive(Debug, serde::Serialize, serde::Deserialize)]
/// struct Loudest {}
///
/// #[typetag::serde(name = "loudest")]
/// impl Selector for Loudest {
///     fn select(&self, problem: &Problem, k: usize, _: &Context) -> Result<Vec<usize>> {
///         let variances = problem.covariance().diagonal();
///         let mut rows = Vec::from_iter(0..problem.len());
///         rows.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
///         let mut placement = Placement::new(problem, k)?;
///         placement.offer_all(rows);
///         Ok(placement.finish())
///     }
/// }
/// ```
#[typetag::serde(tag = "type")]
pub trait Selector: Debug + Send + Sync {
    /// The rows of `k` new sensors. Call it through [`place`], which checks them.
    ///
    /// # Errors
    /// If no feasible design is found, the method does not apply, or the work is cancelled.
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>>;

    /// A design for each of `ks`, in that order. Override it to share work between them.
    fn sweep<'a>(
        &'a self,
        problem: &'a Problem,
        ks: &'a [usize],
        context: &'a Context,
    ) -> Sweep<'a> {
        Box::new(ks.iter().map(|&k| self.select(problem, k, context)))
    }

    /// Checks the parameters, and that the method applies to `problem`, before any work starts.
    ///
    /// # Errors
    /// One that names the parameter at fault, or what the problem lacks.
    fn validate(&self, _problem: &Problem, _k: usize) -> Result<()> {
        Ok(())
    }

    /// An estimate of the peak bytes for a sweep over `ks`, beyond those of the problem itself.
    fn memory(&self, problem: &Problem, _ks: &[usize], _context: &Context) -> u64 {
        matrix_bytes(problem.len(), 4)
    }

    /// The name of its designs where the user gives none: its type, and those of its parts.
    fn label(&self) -> String {
        self.typetag_name().to_owned()
    }

    /// For a method that reconstructs the field by an interpolation of its own, the orthonormal
    /// modes that it fits to `k` readings, about the training mean. Others use the posterior mean.
    ///
    /// # Errors
    /// If the modes cannot be computed.
    fn modes(&self, _problem: &Problem, _k: usize) -> Result<Option<Array2<f64>>> {
        Ok(None)
    }
}

impl<S: Selector + 'static> From<S> for Box<dyn Selector> {
    fn from(selector: S) -> Self {
        Box::new(selector)
    }
}

fn largest(ks: &[usize]) -> usize {
    ks.iter().copied().max().unwrap_or(0)
}
