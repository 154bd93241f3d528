//! The default selector: several good starts, improved by exchange within an allowance of work.

mod starts;

use serde::{Deserialize, Serialize};

use super::subproblem::Subproblem;
use super::{Aim, Selector, largest};
use crate::context::matrix_bytes;
use crate::engine::factor_memory;
use crate::error::ensure_non_negative;
use crate::objective::Form;
use crate::search::{self, Breadth, Descent, Scorer, restart};
use crate::{Context, Error, Problem, Result};
use starts::Starts;

/// The allowance in passes over all candidates, for problems of middling size.
const PASSES: f64 = 24.0;
/// Or in rounds of swaps, where those can do without a pass.
const ROUNDS: f64 = 32.0;
/// The least allowance, which small problems spend on restarts: a fraction of a second.
const LEAST_WORK: f64 = 4e10;
/// Past this allowance, about ten seconds, large problems get only a few passes.
const AMPLE_WORK: f64 = 1.5e12;
const FEWEST_PASSES: f64 = 1.5;

/// The allowance at which each further stage pays.
const PASSES_FOR_ANNEALING: f64 = 10.0;
const PASSES_FOR_RESTARTS: f64 = 40.0;
const PASSES_FOR_EVERY_START: f64 = 60.0;
/// The share of the work that annealing gets. The rest is for settling into a local optimum.
const ANNEALING_SHARE: f64 = 0.5;
/// Settling takes less where it needs no passes.
const ANNEALING_SHARE_WITHOUT_PASSES: f64 = 0.7;

/// A few hundred restarts find the optimum wherever brute force can check it. Designs with more
/// swaps have more local optima and get more, until further ones rarely find anything.
const USUAL_RESTARTS: usize = 200;
const SWAPS_PER_EXTRA_RESTART: usize = 4;
const MOST_RESTARTS: usize = 800;
/// On a tiny problem, more would only visit the same few designs again.
const MOST_RESTARTS_PER_SWAP: usize = 20;

/// A larger shortlist does little that streaming over all candidates does not do better.
const SHORTLIST_PER_SENSOR: usize = 400;
const SHORTLIST_BASE: usize = 50_000;

/// Starts from the [`Greedy`](super::Greedy) design, from that of [`Gks`](super::Gks) for D-optimality
/// or of [`Coverage`](super::Coverage) for another objective, and under a budget from greedy designs
/// with a penalty on cost. It improves them by annealing, [`Exchange`](super::Exchange) and restarts,
/// and is never worse than a start.
///
/// Its effort is counted in arithmetic, not in seconds, so a seed always gives the same design. If
/// an n x k matrix would pass the context's memory limit, it starts on a random shortlist and then
/// streams over all candidates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Auto {
    effort: f64,
}

impl Auto {
    /// Multiplies the work spent on improving the starts. The default is 1, and 0 spends none.
    #[must_use]
    pub fn with_effort(self, effort: f64) -> Self {
        Self { effort }
    }

    /// The allowance of work.
    fn work(&self, scorer: &dyn Scorer) -> f64 {
        let (pass, round) = (scorer.pass_work(), scorer.round_work());
        let usual = (PASSES * pass).min(ROUNDS * round);
        self.effort * usual.clamp(LEAST_WORK, AMPLE_WORK).max(FEWEST_PASSES * round)
    }

    /// How many restarts are worth making, by the number of swaps that a design has.
    fn restarts(&self, n: usize, k: usize) -> usize {
        let swaps = k * (n - k);
        let wanted = (USUAL_RESTARTS + swaps / SWAPS_PER_EXTRA_RESTART).min(MOST_RESTARTS);
        (self.effort * wanted.min(MOST_RESTARTS_PER_SWAP * swaps) as f64).ceil() as usize
    }
}

impl Default for Auto {
    fn default() -> Self {
        Self { effort: 1.0 }
    }
}

#[typetag::serde(name = "auto")]
impl Selector for Auto {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        let witness = problem.rules().witness(k)?;
        let scorer = &*search::scorer(problem, k, context)?;
        let starts = match shortlist_size(problem, k, context) {
            None => Starts::new(scorer, k, context)?,
            Some(size) => {
                let part =
                    Subproblem::among(problem, shortlist(scorer.open(), size, witness, context));
                let unlimited = context.clone().with_memory_limit(u64::MAX);
                Starts::only(
                    scorer,
                    part.original(Self { effort: 0.0 }.select(&part.problem, k, &unlimited)?),
                    context,
                )?
            }
        };
        let (work, pass) = (self.work(scorer), scorer.pass_work());
        let mut best = starts.best().clone();
        let mut descent = Descent::new(scorer, &best.rows, work, context)?;

        if work >= PASSES_FOR_EVERY_START * pass {
            // Seen through to the end, so that plain exchange from either start cannot do better.
            let mut unhurried = descent.fork(u64::MAX, f64::INFINITY, context);
            for start in &starts.plain {
                best = best.or(unhurried.improve(start.rows.clone(), Breadth::Quick)?);
            }
        }
        let rows = starts.best().rows.clone();
        best = best.or(if work >= PASSES_FOR_ANNEALING * scorer.round_work() {
            let needs_passes = scorer.round_work() >= pass;
            let share = if needs_passes { ANNEALING_SHARE } else { ANNEALING_SHARE_WITHOUT_PASSES };
            descent.anneal(rows, share * descent.work(), starts.price)?
        } else {
            descent.improve(rows, Breadth::Thorough)?
        });
        let affordable = descent.work() >= PASSES_FOR_RESTARTS * pass;
        let restarts = if affordable { self.restarts(scorer.open().len(), k) } else { 0 };
        Ok(restart(&descent, best, restarts)?.rows)
    }

    fn validate(&self, _problem: &Problem, _k: usize) -> Result<()> {
        ensure_non_negative("effort", self.effort)?;
        if self.effort > 1e6 {
            return Err(Error::parameter("effort", self.effort, "at most 1,000,000"));
        }
        Ok(())
    }

    fn memory(&self, problem: &Problem, ks: &[usize], context: &Context) -> u64 {
        let k = largest(ks);
        let size = shortlist_size(problem, k, context).unwrap_or(problem.len());
        peak_memory(problem, size, k, context)
    }

    fn aim(&self) -> Aim {
        Aim::Objective
    }

    fn adapts_to_memory_limit(&self) -> bool {
        true
    }
}

/// The peak bytes when the starts are made among `size` candidates.
fn peak_memory(problem: &Problem, size: usize, k: usize, context: &Context) -> u64 {
    let swaps = search::memory(problem, k, context);
    if problem.objective().form() != Form::Determinant {
        return swaps;
    }
    let starts = factor_memory(size, k + problem.existing_count());
    // The factor is gone before exchange starts. The list of open rows is held throughout.
    starts.saturating_add(matrix_bytes(problem.len(), 1)).max(swaps)
}

/// How many candidates the starts are made among, if all of them would pass the memory limit.
/// Only those of D-optimality hold a factor of all candidates.
fn shortlist_size(problem: &Problem, k: usize, context: &Context) -> Option<usize> {
    let available = context.memory_limit()?.saturating_sub(problem.memory());
    let n = problem.len();
    if problem.objective().form() != Form::Determinant
        || peak_memory(problem, n, k, context) <= available
    {
        return None;
    }
    let ample = n.min(SHORTLIST_PER_SENSOR * k + SHORTLIST_BASE);
    let mut sizes = std::iter::successors(Some(ample), |size| Some(size * 3 / 4));
    // A quarter of what is available is left for the caller's own data.
    let budget = (available / 4 * 3).max(search::memory(problem, k, context));
    let fits = |&size: &usize| size <= 4 * k || peak_memory(problem, size, k, context) <= budget;
    sizes.find(fits)
}

/// A random `size` of the `open` rows, and a feasible design so that there is one, in order.
fn shortlist(open: &[usize], size: usize, witness: Vec<usize>, context: &Context) -> Vec<usize> {
    let mut rows = witness;
    rows.extend(context.random("shortlist").permutation(open.len()).take(size).map(|at| open[at]));
    rows.sort_unstable();
    rows.dedup();
    rows
}
