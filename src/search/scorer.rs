//! What the search needs to know of an objective.

use super::swap_rule::SwapRule;
use crate::problem::Swaps;
use crate::{Context, Placement, Problem, Random, Result};

/// Costs in floating-point operations at the speed of a matrix product, the unit of all work: of a
/// kernel entry, and of setting up a pass.
pub(super) const ENTRY_WORK: f64 = 100.0;
pub(super) const PASS_OVERHEAD: f64 = 3e5;

/// The work of the variance at `n` sites, given this many `sensors`.
pub(crate) fn posterior_work(n: usize, sensors: usize) -> f64 {
    n as f64 * sensors as f64 * (sensors as f64 + ENTRY_WORK) + PASS_OVERHEAD
}

/// An objective on one problem, as a score that is to be raised.
pub(crate) trait Scorer: Sync {
    fn problem(&self) -> &Problem;

    /// The rows where a new sensor may go, ascending.
    fn open(&self) -> &[usize];

    /// The score of new sensors at `rows`. It is finite even with no noise.
    fn score(&self, rows: &[usize], context: &Context) -> Result<f64>;

    /// About what one of `rows` adds to the score. Temperatures and prices are in this unit.
    fn unit(&self, rows: &[usize], context: &Context) -> Result<f64>;

    /// Fills `placement` with the sensor of greatest gain, again and again, after a penalty of `price`
    /// for each unit of cost on the gain's logarithm.
    fn place_greedily(
        &self,
        placement: &mut Placement,
        price: f64,
        breadth: Breadth,
        context: &Context,
    ) -> Result<()>;

    /// The work of offering each sensor its swaps once.
    fn pass_work(&self) -> f64;

    /// The work of a round of swaps, where that can do without a whole pass.
    fn round_work(&self) -> f64 {
        self.pass_work()
    }

    fn swapper(&self, random: Random) -> Box<dyn Swapper + '_>;
}

/// How hard a search looks, where it cannot afford every candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Breadth {
    /// For a design that will be improved on, or is one of many.
    Quick,
    /// For the design that is returned.
    Thorough,
}

/// Makes rounds of swaps in one design.
///
/// A descent goes through its levels in turn. Each is closer to the true objective, or looks at more
/// swaps, than the one before.
pub(crate) trait Swapper {
    fn levels(&self, _breadth: Breadth) -> usize {
        1
    }

    /// The rounds that annealing `k` sensors takes if the work lasts. More would find nothing better.
    fn annealing_rounds(&self, k: usize) -> usize;

    fn set_level(&mut self, _level: usize) {}

    /// Rounds in a row that may fail before a level is done. One that tries a random few of the
    /// swaps may just have been unlucky.
    fn patience(&self) -> usize {
        0
    }

    /// Evaluates the design `rows` afresh. It comes before the first round, and after each.
    fn assess(&mut self, rows: &[usize], effort: &mut Effort) -> Result<Assessment>;

    /// Makes the swaps that the `rule` chooses. Returns whether it is known that no further one helps.
    fn round(
        &mut self,
        swaps: &mut Swaps,
        rule: &mut SwapRule,
        effort: &mut Effort,
    ) -> Result<bool>;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Assessment {
    pub(super) score: f64,
    /// The smooth stand-in for the score that the swaps of this level raise, or else the score itself.
    pub(super) surrogate: f64,
}

/// What a search may still spend. It is counted in arithmetic, so that a seed keeps its design.
pub(crate) struct Effort<'a> {
    pub(super) work: f64,
    pub(super) context: &'a Context,
}

/// A design, and its score.
#[derive(Clone, Debug)]
pub(crate) struct Scored {
    pub(crate) rows: Vec<usize>,
    pub(crate) score: f64,
}

impl Scored {
    pub(crate) fn new(scorer: &dyn Scorer, rows: Vec<usize>, context: &Context) -> Result<Self> {
        Ok(Self { score: scorer.score(&rows, context)?, rows })
    }

    /// The better of the two, or `self` at a tie.
    pub(crate) fn or(self, other: Self) -> Self {
        if other.score > self.score { other } else { self }
    }
}
