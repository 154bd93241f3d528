//! The designs that `auto` starts from.

use crate::engine::Cholesky;
use crate::select::cost_penalty::find_price;
use crate::select::exchange::Scored;
use crate::select::{Gks, Greedy, Selector};
use crate::{Context, Error, Problem, Result};

pub(super) struct Starts {
    /// The designs of other selectors. There is at least one.
    pub(super) plain: Vec<Scored>,
    /// Greedy designs at several prices for cost.
    penalized: Vec<Scored>,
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
        starts.price = find_price(problem, k, |placement, price| {
            Cholesky::place_greedily(problem, placement, price, context)?;
            starts.penalized.push(Scored::new(problem, placement.clone().finish())?);
            Ok(())
        })?;
        Ok(starts)
    }

    pub(super) fn only(problem: &Problem, rows: Vec<usize>) -> Result<Self> {
        Ok(Self { plain: vec![Scored::new(problem, rows)?], penalized: Vec::new(), price: 0.0 })
    }

    pub(super) fn best(&self) -> &Scored {
        let all = self.plain.iter().chain(&self.penalized);
        all.fold(&self.plain[0], |best, next| if next.score > best.score { next } else { best })
    }
}
