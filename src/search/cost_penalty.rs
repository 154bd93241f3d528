//! Making a budget last, by a Lagrangian penalty on cost.
//!
//! A greedy method spends its budget on its first picks, and is left with the cheapest sites,
//! however poor. So a site is judged by log(gain) - price x cost, where the price is the budget's
//! Lagrange multiplier: the one at which the budget just lasts for all k sensors.

use crate::problem::Rules;
use crate::{Placement, Problem, Random, Result};

/// The penalty on a sensor of average cost lies between these powers of ten. Below, cost decides
/// nothing; above, it decides everything.
const LEAST_EXPONENT: f64 = -2.0;
const GREATEST_EXPONENT: f64 = 2.0;
/// Restarts draw from this many powers of ten. A higher price only ever finds the cheapest design.
const RANDOM_DECADES: f64 = 3.0;
/// Each halving costs a greedy run. These leave the price within a sixth of its value.
const BISECTIONS: usize = 5;

/// The price at which a sensor of average cost, `total` / `k`, has the penalty 10^`exponent`.
fn price_for(exponent: f64, total: f64, k: usize) -> f64 {
    if total.is_normal() { 10f64.powf(exponent) * k as f64 / total } else { 0.0 }
}

/// A random price for half of the restarts under a budget. Swapping at a price first frees money,
/// which the swaps without one then spend elsewhere.
pub(super) fn random_price(rules: &Rules, rows: &[usize], random: &mut Random) -> Option<f64> {
    (rules.has_budget() && random.uniform() < 0.5).then(|| {
        let exponent = RANDOM_DECADES * random.uniform() + LEAST_EXPONENT;
        price_for(exponent, rules.total_cost(rows), rows.len())
    })
}

/// Bisects for the price at which the budget just lasts, and returns it, or 0 with no budget.
/// `attempt` fills a placement at a price, and keeps the designs that it likes.
pub(crate) fn find_price(
    problem: &Problem,
    k: usize,
    mut attempt: impl FnMut(&mut Placement, f64) -> Result<()>,
) -> Result<f64> {
    if !problem.rules().has_budget() {
        return Ok(0.0);
    }
    let price = |exponent: f64| price_for(exponent, problem.rules().budget(), k);
    let (mut low, mut high) = (LEAST_EXPONENT, GREATEST_EXPONENT);
    for _ in 0..BISECTIONS {
        let exponent = low.midpoint(high);
        let mut placement = Placement::new(problem, k)?;
        attempt(&mut placement, price(exponent))?;
        (low, high) = if placement.hit_the_budget() { (exponent, high) } else { (low, exponent) };
    }
    Ok(price(low.midpoint(high)))
}

/// The design of greatest value from `attempt`, at no price and at those that [`find_price`] tries.
/// `attempt` fills a placement at a price, and returns the design's value.
pub(crate) fn best_design(
    problem: &Problem,
    k: usize,
    attempt: impl Fn(&mut Placement, f64) -> Result<f64>,
) -> Result<Vec<usize>> {
    let mut placement = Placement::new(problem, k)?;
    let mut best = (attempt(&mut placement, 0.0)?, placement.clone().finish());
    if placement.hit_the_budget() {
        find_price(problem, k, |placement, price| {
            let value = attempt(placement, price)?;
            if value > best.0 {
                best = (value, placement.clone().finish());
            }
            Ok(())
        })?;
    }
    Ok(best.1)
}
