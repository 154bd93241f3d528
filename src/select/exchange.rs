//! Improving a design by swapping one sensor at a time.

use serde::{Deserialize, Serialize};

use super::design::ensure_valid;
use super::{Aim, Gks, Selector, Sweep, largest};
use crate::search::{self, Breadth, Descent, restart};
use crate::{Context, Problem, Result};

/// Improves another selector's design until no single feasible swap betters the objective.
///
/// With an objective other than D-optimality and more than a few thousand candidates, it tries a
/// sample of the swaps, until those stop helping.
///
/// ```
/// use sensorpick::select::{Exchange, Greedy};
///
/// let selector = Exchange::new(Greedy::default()).with_restarts(20);
/// ```
#[derive(Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Exchange {
    start: Box<dyn Selector>,
    restarts: usize,
}

impl Exchange {
    /// Starts from the design of `start`. The default is [`Gks`].
    pub fn new(start: impl Into<Box<dyn Selector>>) -> Self {
        Self { start: start.into(), restarts: 0 }
    }

    /// Then moves a few sensors at random and improves again, this many times, and keeps the best
    /// design. The default is 0.
    #[must_use]
    pub fn with_restarts(self, restarts: usize) -> Self {
        Self { restarts, ..self }
    }

    fn improve(
        &self,
        problem: &Problem,
        k: usize,
        rows: Vec<usize>,
        context: &Context,
    ) -> Result<Vec<usize>> {
        ensure_valid(&*self.start, problem, k, &rows)?;
        let scorer = search::scorer(problem, k, context)?;
        let mut descent = Descent::new(&*scorer, &rows, f64::INFINITY, context)?;
        let design = descent.improve(rows, Breadth::Thorough)?;
        Ok(restart(&descent, design, self.restarts)?.rows)
    }
}

impl Default for Exchange {
    fn default() -> Self {
        Self::new(Gks::default())
    }
}

#[typetag::serde(name = "exchange")]
impl Selector for Exchange {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        super::only(self.sweep(problem, &[k], context))
    }

    fn sweep<'a>(
        &'a self,
        problem: &'a Problem,
        ks: &'a [usize],
        context: &'a Context,
    ) -> Sweep<'a> {
        let starts = self.start.sweep(problem, ks, context).zip(ks);
        Box::new(starts.map(move |(rows, &k)| self.improve(problem, k, rows?, context)))
    }

    fn validate(&self, problem: &Problem, k: usize) -> Result<()> {
        self.start.validate(problem, k)
    }

    fn memory(&self, problem: &Problem, ks: &[usize], context: &Context) -> u64 {
        self.start.memory(problem, ks, context).saturating_add(search::memory(
            problem,
            largest(ks),
            context,
        ))
    }

    fn aim(&self) -> Aim {
        Aim::Objective
    }

    fn label(&self) -> String {
        format!("exchange_{}", self.start.label())
    }
}
