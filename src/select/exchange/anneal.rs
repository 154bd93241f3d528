//! Annealing: letting sensors jostle, ever less, so that large designs settle into better patterns.
//!
//! Restarts cannot do that, since each costs a whole descent to move a few sensors. The same rounds
//! also find the price at which a budget is spent best.

use super::criterion::Determinant;
use super::descent::{Descent, pass_work, shortlist_size};
use super::frame::Frame;
use super::scan::{most_promising, scan};
use crate::problem::Swaps;
use crate::{Error, Result};

/// The first and last temperature, in the units of the score. At the first a sensor strays by about
/// a tenth of the way to its neighbours.
const HOT: f64 = 0.04;
const COLD: f64 = 0.005;
/// Sweeps in a round, which has a shortlist of its own.
const SWEEPS: usize = 3;
/// Rounds between passes over the whole pool.
const ROUNDS_PER_PASS: usize = 4;
const MOST_ROUNDS: usize = 100;

impl<'a> Descent<'a> {
    /// Anneals the feasible design `rows` for about `work`, starting at this `price` for each unit
    /// of cost. The result is close to a local optimum, but need not be better than the start.
    pub(in crate::select) fn anneal(
        &mut self,
        rows: Vec<usize>,
        pool: &[usize],
        work: f64,
        mut price: f64,
    ) -> Result<Vec<usize>> {
        let (problem, k, end) = (self.problem, rows.len(), self.work - work);
        let (mut swaps, mut random) =
            (Swaps::new(problem.rules(), rows), self.context.random("annealing"));
        let size = shortlist_size(k);
        let mut nearby = Vec::new();
        let rounds = (2 * k).min(MOST_ROUNDS);
        for round in 0..rounds {
            let progress = (1.0 - (self.work - end) / work).max(round as f64 / rounds as f64);
            if progress >= 1.0 {
                break;
            }
            let frame = match Frame::new(problem, swaps.rows()) {
                Err(Error::Indefinite(_)) => break,
                frame => frame?,
            };
            let mut narrow = |pool: &[usize], size: usize| {
                if pool.len() <= size {
                    return Ok(pool.to_vec());
                }
                self.work -= pass_work(problem, pool.len(), k);
                let prospects = scan(problem, (&swaps, &frame), pool, price, self.context)?;
                Ok::<_, Error>(most_promising(swaps.rows(), pool, &prospects, size))
            };
            if round % ROUNDS_PER_PASS == 0 {
                nearby = narrow(pool, (pool.len() / 5).clamp(size, 8 * size))?;
            }
            let shortlist = narrow(&nearby, size)?;
            let temperature = HOT * (1.0 - progress) + COLD * progress;
            let mut criterion = Determinant::new(problem.rules(), &shortlist, price)
                .heated(temperature, &mut random);
            self.swap_within(&mut swaps, frame, &shortlist, &mut criterion, SWEEPS)?;

            // A little slack lets every sensor move. Much of it is budget going to waste.
            let slack =
                k as f64 * (1.0 - swaps.cost() / problem.rules().budget().max(f64::MIN_POSITIVE));
            price *= if slack < 0.5 { 1.15 } else { 1.0 / (1.0 + (0.05 * slack).min(0.3)) };
        }
        Ok(swaps.rows().to_vec())
    }
}
