//! Improving a design by swapping one sensor at a time.
//!
//! With A the noisy covariance, G = A\[S,S\]⁻¹, W = G A\[S,:\] and dⱼ the variance left at site j,
//! moving the i-th sensor to j multiplies the determinant by dⱼ Gᵢᵢ + Wᵢⱼ². One pass over the
//! candidates scores every swap. Swaps are then made within a shortlist of the most promising, where
//! each is cheap, until a pass over all finds none that helps.

mod anneal;
mod criterion;
mod descent;
mod design_factor;
mod restarts;
mod scan;
mod shortlist;

use serde::{Deserialize, Serialize};

pub(super) use criterion::{Criterion, Move, Vacated, best_allowed};
pub(super) use descent::{Descent, Scored, memory, pass_work};
pub(super) use design_factor::DesignFactor;
pub(super) use restarts::restart;
pub(super) use shortlist::Shortlist;

use super::design::ensure_valid;
use super::{Gks, Selector, Sweep, largest};
use crate::{Context, Problem, Result};

/// Improves another selector's design until no single feasible swap raises the score.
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
        let open: Vec<usize> = problem.rules().open_rows().collect();
        let design = Descent::new(problem, f64::INFINITY, context).improve(rows, &open)?;
        Ok(restart(problem, &open, design, self.restarts, f64::INFINITY, context)?.rows)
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
        self.start.memory(problem, ks, context).saturating_add(memory(problem.len(), largest(ks)))
    }

    fn label(&self) -> String {
        format!("exchange_{}", self.start.label())
    }
}
