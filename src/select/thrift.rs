//! Making a budget last.
//!
//! A greedy method spends its budget on its first picks, and is left with the cheapest sites,
//! however poor. Charging a price for cost cures that, if the price is right.

use crate::problem::Rules;
use crate::{Placement, Problem, Random, Result};

/// The price of a unit of cost at which each of `k` equal shares of `total` is charged `charge`, in
/// the logarithm of its gain.
fn price_of(charge: f64, total: f64, k: usize) -> f64 {
    if total.is_normal() { charge * k as f64 / total } else { 0.0 }
}

/// Under a budget, every other time: a price for a restart from the design `rows` to swap at first.
pub(super) fn random_price(rules: &Rules, rows: &[usize], random: &mut Random) -> Option<f64> {
    (rules.has_budget() && random.uniform() < 0.5).then(|| {
        price_of(10f64.powf(3.0 * random.uniform() - 2.0), rules.total_cost(rows), rows.len())
    })
}

/// Bisects for the price at which the budget just lasts, and returns it, or 0 with no budget.
/// `attempt` fills a placement at a price, and keeps the designs that it likes.
pub(super) fn find_price(
    problem: &Problem,
    k: usize,
    mut attempt: impl FnMut(&mut Placement, f64) -> Result<()>,
) -> Result<f64> {
    if !problem.rules().has_budget() {
        return Ok(0.0);
    }
    let price = |exponent: f64| price_of(10f64.powf(exponent), problem.rules().budget(), k);
    let (mut low, mut high) = (-2.0_f64, 2.0);
    for _ in 0..5 {
        let (exponent, mut placement) = (low.midpoint(high), Placement::new(problem, k)?);
        attempt(&mut placement, price(exponent))?;
        (low, high) =
            if placement.was_short_of_money() { (exponent, high) } else { (low, exponent) };
    }
    Ok(price(low.midpoint(high)))
}

/// The design of greatest value from `attempt`, at no price and at those that [`find_price`] tries.
/// `attempt` fills a placement at a price, and returns the design's value.
pub(super) fn best_design(
    problem: &Problem,
    k: usize,
    attempt: impl Fn(&mut Placement, f64) -> Result<f64>,
) -> Result<Vec<usize>> {
    let mut placement = Placement::new(problem, k)?;
    let mut best = (attempt(&mut placement, 0.0)?, placement.clone().finish());
    if placement.was_short_of_money() {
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
