//! The default selector: several good starts, improved by exchange within an allowance of work.

use serde::{Deserialize, Serialize};

use super::exchange::{self, Descent, Scored, pass_work, restart};
use super::subproblem::Subproblem;
use super::{Gks, Greedy, Selector, largest};
use crate::engine::{Cholesky, factor_memory};
use crate::error::ensure_non_negative;
use crate::{Context, Error, Placement, Problem, Result};

/// The allowance in passes over all candidates, for problems of middling size.
const PASSES: f64 = 24.0;
/// The least allowance, which small problems spend on restarts: a fraction of a second.
const LEAST_WORK: f64 = 2e10;
/// Past this allowance, about ten seconds, large problems get only a few passes.
const AMPLE_WORK: f64 = 1.5e12;
const FEWEST_PASSES: f64 = 1.5;

/// Starts from the [`Gks`] and the [`Greedy`] design, and from thriftier ones under a budget, and
/// improves them by [`Exchange`](super::Exchange). It is never worse than either.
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

    fn allowance(&self, problem: &Problem, n: usize, k: usize) -> f64 {
        let pass = pass_work(problem, n, k);
        self.effort * (PASSES * pass).clamp(LEAST_WORK, AMPLE_WORK).max(FEWEST_PASSES * pass)
    }

    /// More restarts than this find nothing new on a problem so small.
    fn restarts(&self, n: usize, k: usize) -> usize {
        (self.effort * (200 + k.min(n - k) * n / 4).min(2000) as f64).ceil() as usize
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
        let open: Vec<usize> = problem.rules().open_rows().collect();
        let work = self.allowance(problem, open.len(), k);
        let mut descent = Descent::new(problem, work, context);

        let Starts { designs, price } = match shortlist_size(problem, k, context) {
            None => starts(problem, k, context)?,
            Some(size) => {
                let rows = shortlist(&open, size, witness, context);
                let design = self.select_among(problem, rows, k, context)?;
                Starts { designs: vec![Scored::new(problem, design)?], price: 0.0 }
            }
        };
        let mut best = designs[0].clone();
        if work < 100.0 * pass_work(problem, open.len(), k) {
            let annealed = descent.anneal(best.rows.clone(), &open, 0.5 * work, price)?;
            best = best.or(descent.improve(annealed, &open)?);
        }
        for start in designs {
            // A descent that is cut short rarely overtakes one that finished.
            if descent.work > 0.6 * work {
                best = best.or(descent.improve(start.rows, &open)?);
            }
        }
        let affordable = descent.work > 40.0 * pass_work(problem, open.len(), k);
        let restarts = if affordable && k < open.len() { self.restarts(open.len(), k) } else { 0 };
        Ok(restart(problem, &open, best, restarts, descent.work, context)?.rows)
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
        peak_memory(problem, size, k)
    }
}

impl Auto {
    /// The design among the ascending `rows` alone.
    fn select_among(
        &self,
        problem: &Problem,
        rows: Vec<usize>,
        k: usize,
        context: &Context,
    ) -> Result<Vec<usize>> {
        let part = Subproblem::among(problem, rows);
        let unlimited = context.clone().with_memory_limit(u64::MAX);
        Ok(part.original(self.select(&part.problem, k, &unlimited)?))
    }
}

/// The peak bytes when the starts are made among `size` candidates.
fn peak_memory(problem: &Problem, size: usize, k: usize) -> u64 {
    let starts = factor_memory(size, k + problem.existing_count());
    starts.saturating_add(exchange::memory(problem.len(), k))
}

/// How many candidates the starts are made among, if all of them would pass the memory limit.
fn shortlist_size(problem: &Problem, k: usize, context: &Context) -> Option<usize> {
    let available = context.memory_limit()?.saturating_sub(problem.memory());
    let n = problem.len();
    if peak_memory(problem, n, k) <= available {
        return None;
    }
    // Half of what is available leaves room for the caller's own data. Past a few hundred
    // candidates for each sensor, more do little that streaming does not do better.
    let sizes = std::iter::successors(Some(n.min(400 * k + 50_000)), |size| Some(size * 3 / 4));
    let fits = |&size: &usize| size <= 4 * k || peak_memory(problem, size, k) <= available / 2;
    sizes.into_iter().find(fits)
}

/// A random `size` of the `open` rows, and a feasible design so that there is one, in order.
fn shortlist(open: &[usize], size: usize, witness: Vec<usize>, context: &Context) -> Vec<usize> {
    let mut rows = witness;
    rows.extend(context.random("shortlist").permutation(open.len()).take(size).map(|at| open[at]));
    rows.sort_unstable();
    rows.dedup();
    rows
}

struct Starts {
    /// Best first.
    designs: Vec<Scored>,
    /// What a unit of cost is worth in score, roughly, or 0 with no budget.
    price: f64,
}

fn starts(problem: &Problem, k: usize, context: &Context) -> Result<Starts> {
    let mut designs = vec![Scored::new(problem, Greedy::default().select(problem, k, context)?)?];
    match Gks::default().select(problem, k, context).and_then(|rows| Scored::new(problem, rows)) {
        Err(Error::Indefinite(_)) => {}
        design => designs.push(design?),
    }
    let price = if problem.rules().has_budget() {
        add_thrifty(problem, k, &mut designs, context)?
    } else {
        0.0
    };
    designs.sort_by(|a, b| b.score.total_cmp(&a.score));
    Ok(Starts { designs, price })
}

/// Plain greedy spends its budget early, and is left with the cheapest sites, however poor. This
/// charges a price for cost, and bisects for the one at which the budget just lasts.
fn add_thrifty(
    problem: &Problem,
    k: usize,
    designs: &mut Vec<Scored>,
    context: &Context,
) -> Result<f64> {
    // The exponents are of nats for a sensor's share of the budget.
    let share = problem.rules().budget().max(f64::MIN_POSITIVE.sqrt()) / k as f64;
    let price = |exponent: f64| 10f64.powf(exponent) / share;
    let (mut low, mut high) = (-2.0_f64, 2.0);
    for _ in 0..5 {
        let exponent = low.midpoint(high);
        let mut placement = Placement::new(problem, k)?;
        Cholesky::place_greedily(problem, &mut placement, price(exponent), context)?;
        (low, high) =
            if placement.was_short_of_money() { (exponent, high) } else { (low, exponent) };
        designs.push(Scored::new(problem, placement.finish())?);
    }
    Ok(price(low.midpoint(high)))
}
