//! Building a design one sensor at a time so that it can always be completed.

use std::collections::HashSet;
use std::sync::Arc;

use super::partial_design::PartialDesign;
use super::{Problem, Rules};
use crate::Result;

/// A design under construction: the one mechanism through which selectors keep the constraints.
///
/// A selector offers rows in its order of preference. A placement takes a row only if it knows a
/// feasible way to place the remaining sensors, so the design always ends with exactly k.
///
/// ```
/// use sensorpick::{Constraints, Covariance, Placement, Problem, ndarray::Array2};
///
/// let problem = Problem::new(Covariance::from_matrix(Array2::eye(3))?, 0.1)?
///     .with_constraints(Constraints::new().budget(vec![5.0, 2.0, 1.0], 5.0))?;
/// let mut placement = Placement::new(&problem, 2)?;
/// assert!(!placement.offer(0), "it would leave nothing for the second sensor");
/// assert!(placement.offer(1));
/// assert_eq!(placement.finish(), [1, 2]);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Placement {
    rules: Arc<Rules>,
    k: usize,
    chosen: Vec<usize>,
    strategy: Strategy,
}

#[derive(Clone, Debug)]
enum Strategy {
    /// Any k open rows will do.
    Free {
        taken: HashSet<usize>,
    },
    Coupled(Box<LookAhead>),
}

#[derive(Clone, Debug)]
struct LookAhead {
    /// A whole feasible design: the chosen rows, then a reserve.
    witness: PartialDesign<Arc<Rules>>,
    /// The chosen rows alone.
    chosen: PartialDesign<Arc<Rules>>,
    /// Refused rows stay out of the reserve, so one pass over all rows always completes a design.
    refused: Vec<bool>,
    /// The most that a row may cost: what is left, and the price of the dearest reserve.
    affordable: f64,
    hit_the_budget: bool,
}

impl Placement {
    /// An empty placement of `k` new sensors.
    ///
    /// # Errors
    /// If `k` is 0 or more than the candidates, or [`Error::Infeasible`](crate::Error::Infeasible)
    /// if no design meets the constraints.
    pub fn new(problem: &Problem, k: usize) -> Result<Self> {
        Ok(Self::around(problem.rules(), &problem.rules().witness(k)?))
    }

    /// An empty placement whose reserve is the feasible `design`.
    pub(crate) fn around(rules: &Arc<Rules>, design: &[usize]) -> Self {
        let k = design.len();
        let strategy = if rules.are_coupled() {
            let mut look_ahead = LookAhead {
                witness: PartialDesign::new(rules.clone(), k, design),
                chosen: PartialDesign::new(rules.clone(), k, &[]),
                refused: vec![false; rules.len()],
                affordable: f64::INFINITY,
                hit_the_budget: false,
            };
            look_ahead.update_affordable(rules);
            Strategy::Coupled(Box::new(look_ahead))
        } else {
            Strategy::Free { taken: HashSet::new() }
        };
        Self { rules: rules.clone(), k, chosen: Vec::with_capacity(k), strategy }
    }

    /// A placement of `k` among `n` rows with no constraints. `k` is at most `n`.
    pub(crate) fn unconstrained(n: usize, k: usize) -> Self {
        let strategy = Strategy::Free { taken: HashSet::new() };
        Self { rules: Arc::new(Rules::none(n)), k, chosen: Vec::with_capacity(k), strategy }
    }

    /// Places a sensor at `row` if the constraints allow it, and says whether it did. A row that
    /// is refused stays refused.
    pub fn offer(&mut self, row: usize) -> bool {
        let accepted = self.remaining() > 0
            && self.rules.is_open(row)
            && match &mut self.strategy {
                Strategy::Free { taken } => taken.insert(row),
                Strategy::Coupled(look_ahead) => look_ahead.offer(&self.rules, row),
            };
        if accepted {
            self.chosen.push(row);
        }
        accepted
    }

    /// Offers each of `rows` in turn, until all sensors are placed.
    pub fn offer_all(&mut self, rows: impl IntoIterator<Item = usize>) {
        let mut rows = rows.into_iter();
        while self.remaining() > 0
            && let Some(row) = rows.next()
        {
            self.offer(row);
        }
    }

    pub(crate) fn rules(&self) -> &Arc<Rules> {
        &self.rules
    }

    /// The rows placed so far, in order.
    pub fn rows(&self) -> &[usize] {
        &self.chosen
    }

    /// How many sensors are still to be placed.
    pub fn remaining(&self) -> usize {
        self.k - self.chosen.len()
    }

    pub(crate) fn is_coupled(&self) -> bool {
        matches!(self.strategy, Strategy::Coupled(_))
    }

    /// Whether it is plain, at a glance, that the sensors so far leave no room for `row`.
    pub(crate) fn rules_out(&self, row: usize) -> bool {
        matches!(&self.strategy, Strategy::Coupled(look_ahead) if look_ahead.rules_out(&self.rules, row))
    }

    /// Whether the budget has ever ruled out a site.
    pub(crate) fn hit_the_budget(&self) -> bool {
        matches!(&self.strategy, Strategy::Coupled(look_ahead) if look_ahead.hit_the_budget)
    }

    /// The design. Sensors not yet placed go to feasible rows, with no regard for the score.
    pub fn finish(mut self) -> Vec<usize> {
        if let Strategy::Coupled(look_ahead) = &self.strategy {
            return look_ahead.witness.members().to_vec();
        }
        self.offer_all(0..self.rules.len());
        self.chosen
    }
}

impl LookAhead {
    fn offer(&mut self, rules: &Rules, row: usize) -> bool {
        if self.refused[row] || self.rules_out(rules, row) || !self.make_room(rules, row) {
            self.refused[row] = true;
            return false;
        }
        self.witness.move_to(row, self.chosen.members().len());
        self.chosen.push(row);
        self.update_affordable(rules);
        true
    }

    fn rules_out(&self, rules: &Rules, row: usize) -> bool {
        !self.chosen.fits(row) || rules.cost(row) > self.affordable
    }

    /// Brings `row` into the witness, if that stays feasible.
    fn make_room(&mut self, rules: &Rules, row: usize) -> bool {
        if self.witness.members().contains(&row) {
            return true;
        }
        let fixed = self.chosen.members().len();
        let change = self
            .witness
            .force(row, fixed, |site| !self.refused[site] && rules.cost(site) <= self.affordable);
        let feasible = self.witness.is_feasible();
        if !feasible {
            self.witness.undo(change);
        }
        feasible
    }

    fn update_affordable(&mut self, rules: &Rules) {
        let reserve = &self.witness.members()[self.chosen.members().len()..];
        let dearest = reserve.iter().map(|&row| rules.cost(row)).fold(0.0, f64::max);
        // It never rises, so that what was ruled out stays so, and out of the reserve.
        let spare = rules.budget * (1.0 + 1e-12) - self.witness.cost();
        self.affordable = self.affordable.min(spare + dearest);
        let priciest = rules.cheapest_first().last().map_or(0.0, |&row| rules.cost(row));
        self.hit_the_budget |= !reserve.is_empty() && priciest > self.affordable;
    }
}
