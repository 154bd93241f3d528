//! Escaping local optima: move a few sensors at random, improve again, and keep the best.

use rayon::prelude::*;

use super::descent::{Descent, Scored};
use crate::problem::Swaps;
use crate::select::Sampler;
use crate::select::thrift::price_of;
use crate::{Context, Error, Problem, Random, Result};

/// Independent searches, which run in parallel.
const CHAINS: usize = 4;
/// Restarts in a row that find nothing better, after which a search begins afresh.
const PATIENCE: usize = 30;

/// The best of `design` and of up to `restarts` perturbed descents, within an allowance of `work`.
pub(in crate::select) fn restart(
    problem: &Problem,
    pool: &[usize],
    design: Scored,
    restarts: usize,
    work: f64,
    context: &Context,
) -> Result<Scored> {
    if restarts == 0 || work <= 0.0 {
        return Ok(design);
    }
    let (sampler, quiet) = (Sampler::new(problem, design.rows.len())?, context.muted());
    let run = |index: usize| {
        let descent = Descent::new(problem, work / CHAINS as f64, &quiet);
        let random = context.random("restarts").fork(index as u64);
        let mut chain = Chain { problem, pool, sampler: &sampler, descent, random };
        chain.run(design.clone(), restarts.saturating_add(CHAINS - 1 - index) / CHAINS, context)
    };
    let found: Vec<Scored> = (0..CHAINS).into_par_iter().map(run).collect::<Result<_>>()?;
    Ok(found.into_iter().fold(design, Scored::or))
}

struct Chain<'a> {
    problem: &'a Problem,
    pool: &'a [usize],
    sampler: &'a Sampler<'a>,
    descent: Descent<'a>,
    random: Random,
}

impl Chain<'_> {
    fn run(&mut self, start: Scored, restarts: usize, context: &Context) -> Result<Scored> {
        let (mut best, mut current, mut fruitless) = (start.clone(), start, 0);
        for done in 0..restarts {
            if self.descent.work <= 0.0 {
                break;
            }
            context.checkpoint("restarts", done, restarts)?;
            let afresh = fruitless >= PATIENCE;
            let trial = match self.attempt(&current.rows, afresh) {
                // The covariance is invalid on these sensors, though not on the design so far.
                Err(Error::Indefinite(_)) => continue,
                trial => trial?,
            };
            fruitless =
                if afresh || trial.score > current.score + 1e-9 { 0 } else { fruitless + 1 };
            current = if afresh { trial } else { trial.or(current) };
            best = best.or(current.clone());
        }
        Ok(best)
    }

    fn attempt(&mut self, rows: &[usize], afresh: bool) -> Result<Scored> {
        let rules = self.problem.rules();
        let mut rows =
            if afresh { self.sampler.sequential(&mut self.random) } else { self.perturb(rows) };
        if rules.has_budget() && self.random.uniform() < 0.5 {
            let charge = 10f64.powf(3.0 * self.random.uniform() - 2.0);
            let price = price_of(charge, rules.total_cost(&rows), rows.len());
            rows = self.descent.improve_at_price(rows, self.pool, price)?.rows;
        }
        self.descent.improve(rows, self.pool)
    }

    /// Moves a random few of the sensors to random feasible sites.
    fn perturb(&mut self, rows: &[usize]) -> Vec<usize> {
        let (k, rules) = (rows.len(), self.problem.rules());
        let moves = (2 + self.random.below((k / 3).clamp(2, 12))).min(k);
        let positions: Vec<usize> = self.random.permutation(k).collect();
        // Swaps alone cannot get round a tight constraint, so half of the moves are rebuilds.
        if rules.are_coupled() && self.random.uniform() < 0.5 {
            let kept: Vec<usize> = positions[moves..].iter().map(|&at| rows[at]).collect();
            return self.sampler.rebuild(rows, &kept, &mut self.random);
        }
        // The shuffle also changes the order in which the next descent visits the sensors.
        let mut swaps = Swaps::new(rules, positions.iter().map(|&at| rows[at]).collect());
        for position in k - moves..k {
            let mut offers = (0..16).map(|_| self.pool[self.random.below(self.pool.len())]);
            if let Some(row) = offers.find(|&row| swaps.allows(position, row)) {
                swaps.apply(position, row);
            }
        }
        swaps.rows().to_vec()
    }
}
