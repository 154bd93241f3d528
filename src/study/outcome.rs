//! A finished run: its results, and what tables and figures need beside them.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::{DesignResult, FitOutcome, Network, Predictor, Results};
use crate::Objective;
use crate::gp::Transform;

/// A finished run.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) results: Results,
    pub(crate) predictor: Predictor,
    /// The position in `results.designs` of the [best](Self::best) design.
    pub(crate) best: usize,
    /// At every candidate, given the best design.
    pub(crate) posterior_std: Vec<f64>,
    /// One snapshot as the best design sees it, if there is `data`.
    pub(crate) example: Option<Example>,
    /// The name of each snapshot that has an entry in a reconstruction's `errors`.
    pub(crate) snapshot_labels: Vec<String>,
    /// The values behind each entry of `results.random`.
    pub(crate) random_scores: Vec<Vec<f64>>,
    pub(crate) fit: Option<FitOutcome>,
}

impl Outcome {
    /// What `results.json` holds.
    pub fn results(&self) -> &Results {
        &self.results
    }

    /// The design that is best by the objective, among those of the largest k. With `until_std`, it
    /// is among those that reach it with the fewest sensors, or else the one that comes closest.
    pub fn best(&self) -> &DesignResult {
        &self.results.designs[self.best]
    }

    /// The posterior standard deviation at every candidate, given the [best](Self::best) design. With
    /// a transform, it is on the model's scale.
    pub fn posterior_std(&self) -> &[f64] {
        &self.posterior_std
    }

    /// The run's model, after any fit, for mapping the field once the sensors have been read.
    pub fn predictor(&self) -> Predictor {
        self.predictor.clone()
    }

    pub(crate) fn objective(&self) -> &dyn Objective {
        self.predictor.setup.problem.objective()
    }

    pub(crate) fn transform(&self) -> Transform {
        self.predictor.setup.transform
    }

    pub(crate) fn network(&self) -> &Network {
        &self.predictor.setup.network
    }
}

// Nothing changes an outcome once it is made. The compiler cannot see that of its kernel.
impl UnwindSafe for Outcome {}
impl RefUnwindSafe for Outcome {}

/// A snapshot and its reconstruction, at every candidate.
#[derive(Clone, Debug)]
pub(crate) struct Example {
    pub(crate) label: String,
    /// NaN where the reading is missing.
    pub(crate) truth: Vec<f64>,
    pub(crate) reconstruction: Vec<f64>,
}
