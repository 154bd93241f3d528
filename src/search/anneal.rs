//! Annealing: random swaps at a falling temperature, by which large designs reach better optima.
//!
//! Restarts cannot do that, since each costs a whole descent to move a few sensors. The same rounds
//! also find the price at which a budget is spent best.

use super::descent::Descent;
use super::scorer::{Breadth, Scored};
use super::swap_rule::SwapRule;
use crate::problem::Swaps;
use crate::{Error, Result};

/// The first and last temperature, in the scorer's unit. At the first a sensor strays by about a
/// tenth of the way to its neighbours.
const HOT: f64 = 0.04;
const COLD: f64 = 0.005;

/// The price rises by this factor while less than half a sensor's share of the budget is unspent,
/// since sensors can then hardly move.
const PRICE_RISE: f64 = 1.15;
/// Otherwise money goes to waste, and it falls by this much for each unspent share, up to a limit.
const PRICE_FALL_PER_SHARE: f64 = 0.05;
const GREATEST_PRICE_FALL: f64 = 0.3;

impl Descent<'_> {
    /// Anneals the feasible design `rows` for about `work`, starting at this `price` for each unit
    /// of cost. Then it improves the result, which even so need not be better than the start.
    pub(crate) fn anneal(&mut self, rows: Vec<usize>, work: f64, mut price: f64) -> Result<Scored> {
        let (rules, k, end) = (self.scorer.problem().rules(), rows.len(), self.effort.work - work);
        let (mut swaps, mut swapper) = (Swaps::new(rules, rows), self.swapper());
        let mut random = self.effort.context.random("annealing");
        let rounds = swapper.annealing_rounds(k);
        for round in 0..rounds {
            let progress =
                (1.0 - (self.effort.work - end) / work).max(round as f64 / rounds as f64);
            if progress >= 1.0 {
                break;
            }
            match swapper.assess(swaps.rows(), &mut self.effort) {
                Err(Error::Indefinite(_) | Error::Singular { .. }) => break,
                assessed => assessed?,
            };
            let temperature = HOT * (1.0 - progress) + COLD * progress;
            let mut rule = SwapRule::new(price, self.unit).heated(temperature, &mut random);
            swapper.round(&mut swaps, &mut rule, &mut self.effort)?;
            price = adjusted_price(price, k, swaps.cost(), rules.budget());
        }
        drop(swapper);
        self.improve(swaps.rows().to_vec(), Breadth::Thorough)
    }
}

/// The price for the next round, after one that ended with `k` sensors at this `cost`.
fn adjusted_price(price: f64, k: usize, cost: f64, budget: f64) -> f64 {
    let unspent_shares = k as f64 * (1.0 - cost / budget.max(f64::MIN_POSITIVE));
    let fall = (PRICE_FALL_PER_SHARE * unspent_shares).min(GREATEST_PRICE_FALL);
    price * if unspent_shares < 0.5 { PRICE_RISE } else { 1.0 / (1.0 + fall) }
}
