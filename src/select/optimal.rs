//! The best possible design, with a proof.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::design::ensure_valid;
use super::{Aim, Auto, Proof, ProvedSweep, Selector};
use crate::bound::tree::{self, Ending, Limits, Solution};
use crate::error::ensure_non_negative;
use crate::objective::Form;
use crate::words::{counted, significant};
use crate::{Context, Error, Problem, Result};

/// The time for each design where no limit is stated.
const DEFAULT_SECONDS: f64 = 60.0;

/// Branch and bound on D-optimality, under every constraint. Its designs carry a [`Proof`].
///
/// It suits up to a few hundred sites. At a limit it gives the best design so far, with a true bound.
/// `docs/certificate.md` has the method and its speed.
///
/// ```
/// use sensorpick::{Context, Covariance, Problem, ndarray::array, place, select::Optimal};
///
/// let matrix = array![[3.0, 2.0, 2.0], [2.0, 2.9, 0.0], [2.0, 0.0, 2.9]];
/// let problem = Problem::new(Covariance::from_matrix(matrix)?, 0.1)?;
/// let design = place(&Optimal::default(), &problem, 2, &Context::default())?;
/// assert!(design.is_proved_optimal() && !design.indices.contains(&0));
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Optimal {
    start: Box<dyn Selector>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_nodes: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seconds: Option<f64>,
}

impl Optimal {
    /// Starts from the design of `start`. The default is [`Auto`].
    pub fn new(start: impl Into<Box<dyn Selector>>) -> Self {
        Self { start: start.into(), max_nodes: None, seconds: None }
    }

    /// Stops each search after this many nodes. With this limit alone, the result depends on neither
    /// the machine's speed nor the number of threads.
    #[must_use]
    pub fn with_max_nodes(self, max_nodes: usize) -> Self {
        Self { max_nodes: Some(max_nodes), ..self }
    }

    /// Stops each search this long after its start, though the first design and the certificate are
    /// always finished. The default is 60, unless there is a limit on the nodes.
    #[must_use]
    pub fn with_seconds(self, seconds: f64) -> Self {
        Self { seconds: Some(seconds), ..self }
    }

    fn prove(
        &self,
        problem: &Problem,
        k: usize,
        context: &Context,
    ) -> Result<(Vec<usize>, Option<Proof>)> {
        self.validate(problem, k)?;
        let seconds = self.seconds.or(self.max_nodes.is_none().then_some(DEFAULT_SECONDS));
        let limits = Limits { nodes: self.max_nodes, seconds, started: Instant::now() };
        let start = self.start.select(problem, k, context)?;
        ensure_valid(&*self.start, problem, k, &start)?;
        let Some(solution) = tree::solve(problem, &start, limits, context)? else {
            return Ok((start, None));
        };
        let (proof, score) =
            (Proof::new(solution.upper_bound, solution.nodes), problem.score(&solution.rows)?);
        if !proof.shows_optimal(score) {
            context.warn(format!(
                "`optimal` did not prove its design for k = {k}: {}. No design scores over {} more",
                obstacle(&solution, limits),
                significant(proof.upper_bound - score, 3)
            ));
        }
        Ok((solution.rows, Some(proof)))
    }
}

/// Why a search ended without a proof.
fn obstacle(solution: &Solution, limits: Limits) -> String {
    match (&solution.ending, limits.seconds) {
        (Ending::Closed, _) => {
            "it searched them all, but the covariance is too close to singular for scores to be \
             accurate to 1e-6"
                .to_owned()
        }
        (Ending::TooLarge { sites, most }, _) => {
            format!("{sites} sites could be in a better one, and it has room to search {most}")
        }
        (Ending::Limit, Some(seconds)) if limits.nodes != Some(solution.nodes) => {
            format!("it stopped at {seconds} `seconds`, after {}", counted(solution.nodes, "node"))
        }
        (Ending::Limit, _) => {
            format!("it stopped at the {} of `max_nodes`", counted(solution.nodes, "node"))
        }
    }
}

impl Default for Optimal {
    fn default() -> Self {
        Self::new(Auto::default())
    }
}

#[typetag::serde(name = "optimal")]
impl Selector for Optimal {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        Ok(self.prove(problem, k, context)?.0)
    }

    fn sweep_with_proofs<'a>(
        &'a self,
        problem: &'a Problem,
        ks: &'a [usize],
        context: &'a Context,
    ) -> ProvedSweep<'a> {
        Box::new(ks.iter().map(|&k| self.prove(problem, k, context)))
    }

    fn validate(&self, problem: &Problem, k: usize) -> Result<()> {
        let objective = problem.objective();
        if !matches!(objective.form(), Form::Determinant) {
            return Err(Error::Input(format!(
                "`optimal` proves designs for `d_optimality` only, but the objective is `{}`; use `auto`",
                objective.typetag_name()
            )));
        }
        self.seconds.map_or(Ok(()), |seconds| ensure_non_negative("seconds", seconds))?;
        self.start.validate(problem, k)
    }

    fn memory(&self, problem: &Problem, ks: &[usize], context: &Context) -> u64 {
        self.start.memory(problem, ks, context)
    }

    fn adapts_to_memory_limit(&self) -> bool {
        self.start.adapts_to_memory_limit()
    }

    fn aim(&self) -> Aim {
        Aim::Objective
    }
}
