//! Escaping local optima: move a few sensors at random, improve again, and keep the best.

use rayon::prelude::*;

use super::descent::{Descent, Scored};
use crate::select::Sampler;
use crate::select::cost_penalty::random_price;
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
        let mut rows = if afresh {
            self.sampler.sequential(&mut self.random)
        } else {
            self.sampler.perturb(rows, &mut self.random)
        };
        if let Some(price) = random_price(rules, &rows, &mut self.random) {
            rows = self.descent.improve_at_price(rows, self.pool, price)?.rows;
        }
        self.descent.improve(rows, self.pool)
    }
}
