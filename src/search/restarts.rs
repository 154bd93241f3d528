//! Escaping local optima: move a few sensors at random, improve again, and keep the best.

use rayon::prelude::*;

use super::cost_penalty::random_price;
use super::{Breadth, Descent, Sampler, Scored};
use crate::{Context, Error, Random, Result};

/// Independent searches, which run in parallel.
const CHAINS: usize = 4;
/// Restarts in a row that find nothing better, after which a search begins afresh.
const PATIENCE: usize = 30;
/// A rise in the score, in the scorer's unit, that is more than rounding error.
const PROGRESS: f64 = 1e-9;

/// The best of `design` and of up to `restarts` perturbed descents, within the work that `descent`
/// has left.
pub(crate) fn restart(descent: &Descent, design: Scored, restarts: usize) -> Result<Scored> {
    let (work, context) = (descent.work(), descent.effort.context);
    if restarts == 0 || work <= 0.0 {
        return Ok(design);
    }
    let (sampler, quiet) =
        (Sampler::new(descent.scorer.problem(), design.rows.len())?, context.muted());
    let run = |index: usize| {
        let descent = descent.fork(index as u64, work / CHAINS as f64, &quiet);
        let random = context.random("restarts").fork(index as u64);
        let mut chain = Chain { sampler: &sampler, descent, random, attempts: 0 };
        chain.run(design.clone(), restarts.saturating_add(CHAINS - 1 - index) / CHAINS, context)
    };
    let found: Vec<Scored> = (0..CHAINS).into_par_iter().map(run).collect::<Result<_>>()?;
    Ok(found.into_iter().fold(design, Scored::or))
}

struct Chain<'a> {
    sampler: &'a Sampler<'a>,
    descent: Descent<'a>,
    random: Random,
    attempts: usize,
}

impl Chain<'_> {
    fn run(&mut self, start: Scored, restarts: usize, context: &Context) -> Result<Scored> {
        let (mut best, mut current, mut fruitless) = (start.clone(), start, 0);
        for done in 0..restarts {
            if self.descent.work() <= 0.0 {
                break;
            }
            context.checkpoint("restarts", done, restarts)?;
            let afresh = fruitless >= PATIENCE;
            let trial = match self.attempt(&current.rows, afresh) {
                // The covariance is invalid on these sensors, though not on the design so far.
                Err(Error::Indefinite(_) | Error::Singular { .. }) => continue,
                trial => trial?,
            };
            fruitless = if afresh || trial.score > current.score + PROGRESS * self.descent.unit {
                0
            } else {
                fruitless + 1
            };
            current = if afresh { trial } else { trial.or(current) };
            best = best.or(current.clone());
        }
        Ok(best)
    }

    fn attempt(&mut self, rows: &[usize], afresh: bool) -> Result<Scored> {
        let rules = self.descent.scorer.problem().rules();
        let mut rows = if afresh {
            self.sampler.sequential(&mut self.random)
        } else {
            self.sampler.perturb(rows, &mut self.random)
        };
        if let Some(price) = random_price(rules, &rows, &mut self.random) {
            rows = self.descent.improve_at_price(rows, price)?;
        }
        // A smooth stand-in for the score would lead every restart back to its own optimum.
        self.attempts += 1;
        let first_level = if self.attempts.is_multiple_of(2) { usize::MAX } else { 0 };
        self.descent.improve_from(first_level, rows, Breadth::Quick)
    }
}
