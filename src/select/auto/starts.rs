//! The designs that `auto` starts from.

use crate::objective::Form;
use crate::search::{Breadth, Scored, Scorer, find_price};
use crate::select::{Coverage, Gks, Selector};
use crate::{Context, Error, Placement, Result};

pub(super) struct Starts {
    /// The designs of other selectors. There is at least one.
    pub(super) plain: Vec<Scored>,
    /// Greedy designs at several prices for cost.
    penalized: Vec<Scored>,
    /// What a unit of cost is worth in score, roughly, or 0 with no budget.
    pub(super) price: f64,
}

impl Starts {
    pub(super) fn new(scorer: &dyn Scorer, k: usize, context: &Context) -> Result<Self> {
        let problem = scorer.problem();
        let greedy = |placement: &mut Placement, price| {
            scorer.place_greedily(placement, price, Breadth::Quick, context)?;
            Ok(placement.clone().finish())
        };
        let mut starts =
            Self::only(scorer, greedy(&mut Placement::new(problem, k)?, 0.0)?, context)?;
        let other = match problem.objective().form() {
            Form::Determinant => Some(Gks::default().select(problem, k, context)),
            _ => problem.points().map(|_| Coverage::default().select(problem, k, context)),
        };
        match other.map(|rows| Scored::new(scorer, rows?, context)) {
            // The covariance is invalid on those sensors, though not on greedy's.
            None | Some(Err(Error::Indefinite(_) | Error::Singular { .. })) => {}
            Some(design) => starts.plain.push(design?),
        }
        starts.price = find_price(problem, k, |placement, price| {
            starts.penalized.push(Scored::new(scorer, greedy(placement, price)?, context)?);
            Ok(())
        })?;
        Ok(starts)
    }

    pub(super) fn only(scorer: &dyn Scorer, rows: Vec<usize>, context: &Context) -> Result<Self> {
        Ok(Self {
            plain: vec![Scored::new(scorer, rows, context)?],
            penalized: Vec::new(),
            price: 0.0,
        })
    }

    pub(super) fn best(&self) -> &Scored {
        let all = self.plain.iter().chain(&self.penalized);
        all.fold(&self.plain[0], |best, next| if next.score > best.score { next } else { best })
    }
}
