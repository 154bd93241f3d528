//! Choosing the sensors: the [`Selector`] trait, the built-in selectors, and [`place`], which runs
//! one and checks its answer.

mod auto;
mod coverage;
mod design;
mod exchange;
mod given;
mod gks;
mod greedy;
mod integrated_variance;
mod low_rank_sweep;
mod mutual_information;
mod optimal;
mod pivots;
mod pod_deim;
mod random;
mod subproblem;

use std::fmt::Debug;

use ndarray::Array2;

pub use auto::Auto;
pub use coverage::Coverage;
pub(crate) use design::preflight;
pub use design::{Design, Proof, place, place_each};
pub use exchange::Exchange;
pub use given::Given;
pub use gks::Gks;
pub use greedy::Greedy;
pub use integrated_variance::IntegratedVariance;
pub use mutual_information::MutualInformation;
pub use optimal::Optimal;
pub use pivots::Pivots;
pub use pod_deim::PodDeim;
pub use random::RandomDesign;

use crate::context::matrix_bytes;
use crate::low_rank::Accuracy;
use crate::{Context, Problem, Result};

/// The designs of a [`Selector::sweep`], each computed when it is asked for.
pub type Sweep<'a> = Box<dyn Iterator<Item = Result<Vec<usize>>> + 'a>;

/// The designs of a [`Selector::sweep_with_proofs`], each with what was proved on the way to it.
pub type ProvedSweep<'a> = Box<dyn Iterator<Item = Result<(Vec<usize>, Option<Proof>)>> + 'a>;

/// What a selector chooses sensors for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aim {
    /// The problem's [objective](Problem::objective).
    Objective,
    /// The mean variance over the problem's targets, whatever its objective.
    MeanVariance,
    /// Something of its own, which depends on neither.
    Own,
}

/// What is proved of a selector's designs. [`SpectralBounds`](crate::evaluate::SpectralBounds) turns
/// it into numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Guarantee {
    /// Each sensor is the one that adds most to the objective.
    Greedy,
    /// The design is a strong rank-revealing QR's choice on approximate dominant eigenvectors.
    StrongGks {
        /// How good the approximation is.
        accuracy: Accuracy,
        /// The QR's [bound](crate::PivotedQr::swap_bound).
        f: f64,
    },
}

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

    /// The designs of [`sweep`](Self::sweep). Override it where the search bounds all other designs.
    fn sweep_with_proofs<'a>(
        &'a self,
        problem: &'a Problem,
        ks: &'a [usize],
        context: &'a Context,
    ) -> ProvedSweep<'a> {
        Box::new(self.sweep(problem, ks, context).map(|rows| Ok((rows?, None))))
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

    /// Whether it changes its method to stay within the context's memory limit. The refusal of one
    /// that does not points to one that does.
    fn adapts_to_memory_limit(&self) -> bool {
        false
    }

    /// What it chooses sensors for. A run warns of an objective or of targets that go unheeded.
    fn aim(&self) -> Aim {
        Aim::Own
    }

    /// What is proved of its designs wherever any k open sites may be chosen.
    fn guarantee(&self) -> Option<Guarantee> {
        None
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

/// The one design of a sweep over one k.
fn only(mut sweep: Sweep<'_>) -> Result<Vec<usize>> {
    Ok(sweep.next().transpose()?.unwrap_or_default())
}
