//! A low-rank method's own pivots as the design.

use serde::{Deserialize, Serialize};

use super::{Selector, Sweep, low_rank_sweep};
use crate::low_rank::GreedyCholesky;
use crate::qr::ensure_pivots;
use crate::{Context, Error, LowRankApprox, Problem, Result};

/// The sites whose columns a low-rank method evaluated, with no GKS step.
///
/// Pivots that a constraint refuses, or that are missing past the numerical rank, are made up for
/// as [`Greedy`](super::Greedy) would.
#[derive(Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Pivots {
    low_rank: Box<dyn LowRankApprox>,
}

impl Pivots {
    /// The pivots of `low_rank`, which must have some. The default is [`GreedyCholesky`].
    pub fn new(low_rank: impl Into<Box<dyn LowRankApprox>>) -> Self {
        Self { low_rank: low_rank.into() }
    }

    fn has_no_pivots(&self) -> Error {
        let expected = "a method that picks columns, such as `greedy_cholesky`, for `pivots`";
        Error::parameter("low_rank", format_args!("`{}`", self.low_rank.typetag_name()), expected)
    }
}

impl Default for Pivots {
    fn default() -> Self {
        Self::new(GreedyCholesky::default())
    }
}

#[typetag::serde(name = "pivots")]
impl Selector for Pivots {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        super::only(self.sweep(problem, &[k], context))
    }

    fn sweep<'a>(
        &'a self,
        problem: &'a Problem,
        ks: &'a [usize],
        context: &'a Context,
    ) -> Sweep<'a> {
        low_rank_sweep::sweep(&*self.low_rank, problem, ks, context, |approximation, placement| {
            let pivots = approximation.pivots().ok_or_else(|| self.has_no_pivots())?;
            ensure_pivots(self.low_rank.typetag_name(), pivots, pivots.len(), problem.len())?;
            placement.offer_all(pivots.iter().copied());
            Ok(())
        })
    }

    fn validate(&self, problem: &Problem, _k: usize) -> Result<()> {
        self.low_rank.validate(problem.whitened())?;
        // A trial on one site shows whether the method has pivots, before any real work.
        let trial =
            self.low_rank.approximate(&problem.whitened().restricted(&[0]), 1, &Context::default());
        match trial {
            Ok(approximation) if approximation.pivots().is_none() => Err(self.has_no_pivots()),
            _ => Ok(()),
        }
    }

    fn memory(&self, problem: &Problem, ks: &[usize], _context: &Context) -> u64 {
        low_rank_sweep::memory(&*self.low_rank, problem, ks, 0)
    }

    fn label(&self) -> String {
        format!("pivots_{}", self.low_rank.typetag_name())
    }
}
