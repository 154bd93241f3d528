//! The designs that `auto` starts from.

use crate::engine::Cholesky;
use crate::select::exchange::{Scored, price_of};
use crate::select::{Gks, Greedy, Selector};
use crate::{Context, Error, Placement, Problem, Result};

pub(super) struct Starts {
    /// The designs of other selectors. There is at least one.
    pub(super) plain: Vec<Scored>,
    thrifty: Vec<Scored>,
    /// What a unit of cost is worth in score, roughly, or 0 with no budget.
    pub(super) price: f64,
}

impl Starts {
    pub(super) fn new(problem: &Problem, k: usize, context: &Context) -> Result<Self> {
        let mut starts = Self::only(problem, Greedy::default().select(problem, k, context)?)?;
        match Gks::default().select(problem, k, context).and_then(|rows| Scored::new(problem, rows))
        {
            // The engine has warned of it, and greedy's sensors have a valid covariance.
            Err(Error::Indefinite(_)) => {}
            design => starts.plain.push(design?),
        }
        if problem.rules().has_budget() {
            starts.add_thrifty(problem, k, context)?;
        }
        Ok(starts)
    }

    pub(super) fn only(problem: &Problem, rows: Vec<usize>) -> Result<Self> {
        Ok(Self { plain: vec![Scored::new(problem, rows)?], thrifty: Vec::new(), price: 0.0 })
    }

    pub(super) fn best(&self) -> &Scored {
        let all = self.plain.iter().chain(&self.thrifty);
        all.fold(&self.plain[0], |best, next| if next.score > best.score { next } else { best })
    }

    /// Plain greedy spends its budget early, and is left with the cheapest sites, however poor.
    /// This charges a price for cost, and bisects for the one at which the budget just lasts.
    fn add_thrifty(&mut self, problem: &Problem, k: usize, context: &Context) -> Result<()> {
        let price = |exponent: f64| price_of(10f64.powf(exponent), problem.rules().budget(), k);
        let (mut low, mut high) = (-2.0_f64, 2.0);
        for _ in 0..5 {
            let exponent = low.midpoint(high);
            let mut placement = Placement::new(problem, k)?;
            Cholesky::place_greedily(problem, &mut placement, price(exponent), context)?;
            (low, high) =
                if placement.was_short_of_money() { (exponent, high) } else { (low, exponent) };
            self.thrifty.push(Scored::new(problem, placement.finish())?);
        }
        self.price = price(low.midpoint(high));
        Ok(())
    }
}
