//! What the local search needs to know of an objective.

use crate::covariance::SiteSet;
use crate::search::scorer::Assessment;
use crate::{Context, Random, Result};

/// An objective at each of some levels, which come ever closer to the truth and cost ever more.
pub(super) trait GainModel: Sync {
    fn levels(&self) -> usize;

    /// Evaluates a design. It also gives what later calls may use to see where the design is weak.
    fn assess(
        &self,
        rows: &[usize],
        level: usize,
        context: &Context,
    ) -> Result<(Assessment, Vec<f64>)>;

    /// See [`Scorer::unit`](crate::search::Scorer::unit).
    fn unit(&self, rows: &[usize], context: &Context) -> Result<f64>;

    /// Up to `count` places where a sensor is wanted, drawn by the `weakness` of an assessment, or by
    /// their weight alone if that is empty.
    fn weak_spots(
        &self,
        _weakness: &[f64],
        _count: usize,
        _random: &mut Random,
    ) -> Option<SiteSet> {
        None
    }

    /// The design `rows`, ready to be changed.
    fn trial<'a>(
        &'a self,
        rows: &[usize],
        purpose: Purpose,
        random: &mut Random,
        context: &'a Context,
    ) -> Result<Box<dyn Trial + 'a>>;

    fn work(&self, purpose: Purpose) -> Work;

    /// The most sites that a panel has room for.
    fn widest_panel(&self, _purpose: Purpose) -> usize {
        usize::MAX
    }
}

/// What a [`Trial`] is for.
#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    /// Adding sensors, with gains as exact as about this much `work` for each allows.
    Greedy {
        work: f64,
    },
    Swaps {
        level: usize,
        weakness: &'a [f64],
    },
}

/// What each step costs, in the units of [`ENTRY_WORK`](crate::search::scorer::ENTRY_WORK).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Work {
    pub(super) assessment: f64,
    pub(super) trial: f64,
    pub(super) panel: f64,
    /// For each site of a panel.
    pub(super) site: f64,
    /// For each gain that is asked for, and each site of the panel when a sensor moves.
    pub(super) gain: f64,
    /// Whether the gains are those of the objective itself, with nothing left out.
    pub(super) is_exact: bool,
}

/// Where the sites of a panel are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reach {
    /// Close to its sensors, so that their moves change little far away.
    Near,
    Anywhere,
}

/// A design under change. Its sensors come from and go to the sites of a panel, which are named by
/// their places in it.
pub(super) trait Trial {
    /// Opens a panel of distinct `sites`. The first `movers` are those of sensors, and no other is.
    /// Returns the share of the usual [`Work`] for each site and gain that this panel takes.
    fn open_panel(&mut self, sites: &[usize], movers: usize, reach: Reach) -> Result<f64>;

    /// How much the score rises with a sensor at each of the free places `among`, and none at the place
    /// `leaving`. Also the least rise that is more than rounding error.
    fn gains(&mut self, leaving: Option<usize>, among: &[usize]) -> Result<(Vec<f64>, f64)>;

    /// Makes one of the changes whose gains were just given.
    fn apply(&mut self, leaving: Option<usize>, entering: usize);
}
