//! Annealing: random swaps at a falling temperature, by which large designs reach better optima.
//!
//! Restarts cannot do that, since each costs a whole descent to move a few sensors. The same rounds
//! also find the price at which a budget is spent best.

use super::criterion::Determinant;
use super::descent::{Descent, NARROWING, pass_work, shortlist_size};
use super::design_factor::DesignFactor;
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
/// A pass over the whole pool keeps a fifth of it for the next rounds, but at most this many
/// shortlists' worth.
const MOST_SHORTLISTS_NEARBY: usize = 8;

/// The price rises by this factor while less than half a sensor's share of the budget is unspent,
/// since sensors can then hardly move.
const PRICE_RISE: f64 = 1.15;
/// Otherwise money goes to waste, and it falls by this much for each unspent share, up to a limit.
const PRICE_FALL_PER_SHARE: f64 = 0.05;
const GREATEST_PRICE_FALL: f64 = 0.3;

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
            let factor = match DesignFactor::new(problem, swaps.rows()) {
                Err(Error::Indefinite(_)) => break,
                factor => factor?,
            };
            let mut narrow = |pool: &[usize], size: usize| {
                if pool.len() <= size {
                    return Ok(pool.to_vec());
                }
                self.work -= pass_work(problem, pool.len(), k);
                let prospects = scan(problem, (&swaps, &factor), pool, price, self.context)?;
                Ok::<_, Error>(most_promising(swaps.rows(), pool, &prospects, size))
            };
            if round % ROUNDS_PER_PASS == 0 {
                nearby = narrow(
                    pool,
                    (pool.len() / NARROWING).clamp(size, MOST_SHORTLISTS_NEARBY * size),
                )?;
            }
            let shortlist = narrow(&nearby, size)?;
            let temperature = HOT * (1.0 - progress) + COLD * progress;
            let mut criterion = Determinant::new(problem.rules(), &shortlist, price)
                .heated(temperature, &mut random);
            self.swap_within(&mut swaps, factor, &shortlist, &mut criterion, SWEEPS)?;
            price = adjusted_price(price, k, swaps.cost(), problem.rules().budget());
        }
        Ok(swaps.rows().to_vec())
    }
}

/// The price for the next round, after one that ended with `k` sensors at this `cost`.
fn adjusted_price(price: f64, k: usize, cost: f64, budget: f64) -> f64 {
    let unspent_shares = k as f64 * (1.0 - cost / budget.max(f64::MIN_POSITIVE));
    let fall = (PRICE_FALL_PER_SHARE * unspent_shares).min(GREATEST_PRICE_FALL);
    price * if unspent_shares < 0.5 { PRICE_RISE } else { 1.0 / (1.0 + fall) }
}
