//! Swapping until nothing helps, or the work is spent.

use super::scorer::{Breadth, Effort, Scored, Scorer, Swapper};
use super::swap_rule::SwapRule;
use crate::problem::Swaps;
use crate::{Context, Error, Random, Result};

/// A local search with an allowance of work.
pub(crate) struct Descent<'a> {
    pub(super) scorer: &'a dyn Scorer,
    pub(super) effort: Effort<'a>,
    /// See [`Scorer::unit`].
    pub(super) unit: f64,
    /// For the sites that are tried, where not all can be.
    proposals: Random,
    swappers_made: u64,
}

impl<'a> Descent<'a> {
    /// A search among designs like the one at `rows`.
    pub(crate) fn new(
        scorer: &'a dyn Scorer,
        rows: &[usize],
        work: f64,
        context: &'a Context,
    ) -> Result<Self> {
        Ok(Self {
            scorer,
            effort: Effort { work, context },
            unit: scorer.unit(rows, context)?,
            proposals: context.random("proposals"),
            swappers_made: 0,
        })
    }

    /// The `index`-th of several independent searches like this one, with an allowance of its own.
    pub(crate) fn fork<'b>(&self, index: u64, work: f64, context: &'b Context) -> Descent<'b>
    where
        'a: 'b,
    {
        Descent {
            effort: Effort { work, context },
            proposals: self.proposals.fork_named("fork").fork(index),
            swappers_made: 0,
            ..*self
        }
    }

    /// What is left of the allowance.
    pub(crate) fn work(&self) -> f64 {
        self.effort.work
    }

    /// Improves the feasible design `rows`, until no swap helps or the work is spent.
    pub(crate) fn improve(&mut self, rows: Vec<usize>, breadth: Breadth) -> Result<Scored> {
        self.improve_from(0, rows, breadth)
    }

    /// The same without the levels before `first`, or with only the last.
    pub(super) fn improve_from(
        &mut self,
        first: usize,
        rows: Vec<usize>,
        breadth: Breadth,
    ) -> Result<Scored> {
        let mut swapper = self.swapper();
        let (levels, mut rule) = (swapper.levels(breadth), SwapRule::new(0.0, self.unit));
        let mut swaps = Swaps::new(self.scorer.problem().rules(), rows);
        let mut best: Option<Scored> = None;
        for level in first.min(levels - 1)..levels {
            // Each level gets an equal share of what the earlier ones have left.
            let later = (levels - 1 - level) as f64 / levels.saturating_sub(level) as f64;
            let kept =
                if self.effort.work.is_finite() { self.effort.work.max(0.0) * later } else { 0.0 };
            self.effort.work -= kept;
            swapper.set_level(level);
            let found =
                descend(&mut *swapper, &mut swaps, &mut rule, usize::MAX, &mut self.effort)?;
            self.effort.work += kept;
            best = Some(best.into_iter().fold(found, |found, earlier| earlier.or(found)));
            if self.effort.work <= 0.0 {
                break;
            }
        }
        Ok(best.expect("a swapper has a level"))
    }

    /// Improves `rows` for the score less `price` for each unit of cost. A price frees up budget that
    /// no single swap could.
    pub(super) fn improve_at_price(&mut self, rows: Vec<usize>, price: f64) -> Result<Vec<usize>> {
        let (mut swapper, mut rule) = (self.swapper(), SwapRule::new(price, self.unit));
        let mut swaps = Swaps::new(self.scorer.problem().rules(), rows);
        descend(&mut *swapper, &mut swaps, &mut rule, usize::MAX, &mut self.effort)?;
        Ok(swaps.rows().to_vec())
    }

    pub(super) fn swapper(&mut self) -> Box<dyn Swapper + 'a> {
        self.swappers_made += 1;
        self.scorer.swapper(self.proposals.fork(self.swappers_made))
    }
}

/// Makes up to `rounds` rounds of swaps, and undoes each that does not help. Returns the design of
/// highest score on the way.
pub(super) fn descend(
    swapper: &mut dyn Swapper,
    swaps: &mut Swaps,
    rule: &mut SwapRule,
    rounds: usize,
    effort: &mut Effort,
) -> Result<Scored> {
    let mut current = swapper.assess(swaps.rows(), effort)?;
    let (mut best, mut failures) =
        (Scored { rows: swaps.rows().to_vec(), score: current.score }, 0);
    for _ in 0..rounds {
        if effort.work <= 0.0 || failures > swapper.patience() {
            break;
        }
        let before = swaps.clone();
        let is_settled = swapper.round(swaps, rule, effort)?;
        let penalty = rule.price * rule.unit * (swaps.cost() - before.cost());
        // A fresh evaluation has the last word, so neither rounding nor sampling can cause a cycle.
        match (swaps.rows() != before.rows()).then(|| swapper.assess(swaps.rows(), effort)) {
            Some(Ok(next)) if next.surrogate - penalty > current.surrogate => {
                best = best.or(Scored { rows: swaps.rows().to_vec(), score: next.score });
                (current, failures) = (next, 0);
            }
            None | Some(Ok(_) | Err(Error::Indefinite(_) | Error::Singular { .. })) => {
                *swaps = before;
                failures += 1;
            }
            Some(Err(error)) => return Err(error),
        }
        if is_settled {
            break;
        }
    }
    Ok(best)
}
