//! The swaps of D-optimality.
//!
//! With A the noisy covariance, G = A\[S,S\]⁻¹, W = G A\[S,:\] and dⱼ the variance left at site j,
//! moving the i-th sensor to j multiplies the determinant by dⱼ Gᵢᵢ + Wᵢⱼ². So one pass over
//! the candidates scores every swap. A small pool of candidates is kept up to date as sensors move.
//! In a large one, each sensor chooses among a few promising sites of its own.

mod design_factor;
mod large_pool;
mod nested;
mod scan;
mod shortlist;
mod zoom;

use std::sync::OnceLock;

use self::design_factor::DesignFactor;
use self::large_pool::LargePool;
use self::shortlist::Shortlist;
use self::zoom::Cells;
use super::scorer::{Assessment, Breadth, ENTRY_WORK, Effort, PASS_OVERHEAD, Scorer, Swapper};
use super::swap_rule::SwapRule;
use crate::context::matrix_bytes;
use crate::engine::Cholesky;
use crate::linalg::log_det;
use crate::problem::Swaps;
use crate::{Context, Placement, Problem, Random, Result};

/// Sweeps between refactorisations, which keep rounding errors from building up.
const SWEEPS: usize = 6;

/// Annealing takes two rounds for each sensor, up to this many.
const MOST_HEATED_ROUNDS: usize = 100;
/// Sweeps over a small pool in a round of annealing.
const HEATED_SWEEPS: usize = 3;

pub(super) struct Determinant<'a> {
    problem: &'a Problem,
    open: Vec<usize>,
    k: usize,
    work: Work,
    /// The most sites that a sensor chooses among in a large pool.
    most_options: usize,
    cells: OnceLock<Option<Cells>>,
}

impl<'a> Determinant<'a> {
    pub(super) fn new(problem: &'a Problem, k: usize, context: &Context) -> Self {
        let work = Work { k: k as f64, existing: problem.existing_count() as f64 };
        let (open, most_options) =
            (problem.rules().open_rows().collect(), most_options(problem, k, context));
        Self { problem, open, k, work, most_options, cells: OnceLock::new() }
    }

    /// The cells to zoom in on, where that pays.
    fn cells(&self) -> Option<&Cells> {
        zoom::sites_scored(self.problem, self.open.len(), self.k)?;
        // Not `get_or_init`: a thread that waits within it could take up a task that asks again.
        if self.cells.get().is_none() {
            let _ = self.cells.set(Cells::new(self.problem, &self.open));
        }
        self.cells.get()?.as_ref()
    }
}

impl Scorer for Determinant<'_> {
    fn problem(&self) -> &Problem {
        self.problem
    }

    fn open(&self) -> &[usize] {
        &self.open
    }

    fn score(&self, rows: &[usize], _: &Context) -> Result<f64> {
        Ok(log_det(self.problem.working_factor(&self.problem.whitened().sites(rows))?.view()))
    }

    /// A logarithm needs none.
    fn unit(&self, _: &[usize], _: &Context) -> Result<f64> {
        Ok(1.0)
    }

    /// Its gains only fall, so the lazy engine can afford every candidate at any size.
    fn place_greedily(
        &self,
        placement: &mut Placement,
        price: f64,
        _: Breadth,
        context: &Context,
    ) -> Result<()> {
        Cholesky::place_greedily(self.problem, placement, price, context)
    }

    fn pass_work(&self) -> f64 {
        self.work.scan(self.open.len())
    }

    fn round_work(&self) -> f64 {
        match zoom::sites_scored(self.problem, self.open.len(), self.k) {
            Some(sites) => self.work.scan(2 * sites).min(self.pass_work()),
            None => self.pass_work(),
        }
    }

    fn swapper(&self, random: Random) -> Box<dyn Swapper + '_> {
        if self.open.len() <= shortlist_size(self.k) {
            Box::new(SmallPool { scorer: self, factor: None })
        } else {
            Box::new(LargePool::new(self, random))
        }
    }
}

/// Swaps among so few candidates that each is kept up to date, and open to every sensor.
struct SmallPool<'a> {
    scorer: &'a Determinant<'a>,
    /// That of the design last assessed, until a round uses it up.
    factor: Option<DesignFactor<'a>>,
}

impl Swapper for SmallPool<'_> {
    fn annealing_rounds(&self, k: usize) -> usize {
        annealing_rounds(k)
    }

    fn assess(&mut self, rows: &[usize], _: &mut Effort) -> Result<Assessment> {
        let score = self.factor.insert(DesignFactor::new(self.scorer.problem, rows)?).score();
        Ok(Assessment { score, surrogate: score })
    }

    fn round(
        &mut self,
        swaps: &mut Swaps,
        rule: &mut SwapRule,
        effort: &mut Effort,
    ) -> Result<bool> {
        let factor = self.factor.take().expect("a design is assessed before each round");
        let Determinant { problem, open, work, .. } = self.scorer;
        let sweeps = if rule.is_heated() { HEATED_SWEEPS } else { SWEEPS };
        effort.work -= work.scan(open.len());
        let mut shortlist = Shortlist::new(problem, factor, open, rule.price);
        for sweep in 0..sweeps {
            effort.context.checkpoint("exchange", sweep, sweeps)?;
            let moved = shortlist.sweep(swaps, rule);
            effort.work -= sweep_work(open.len() as f64, work.k, moved);
            if moved == 0 || effort.work <= 0.0 {
                return Ok(moved == 0);
            }
        }
        Ok(false)
    }
}

fn annealing_rounds(k: usize) -> usize {
    (2 * k).min(MOST_HEATED_ROUNDS)
}

/// The most candidates that are swapped among directly: as many as stay in the cache, but each
/// sensor needs its own site and two others.
fn shortlist_size(k: usize) -> usize {
    const CACHED_ENTRIES: usize = 400_000;
    const MOST_EXTRA: usize = 2000;
    (CACHED_ENTRIES / k).clamp(3 * k, 3 * k + MOST_EXTRA)
}

/// An estimate of the peak bytes of a descent.
pub(super) fn memory(problem: &Problem, k: usize, context: &Context) -> u64 {
    let extra_sites = (most_options(problem, k, context) - FEWEST_OPTIONS) * k;
    let extra_sites = extra_sites.min(problem.len().saturating_sub(shortlist_size(k)));
    least_memory(problem.len(), k).saturating_add(matrix_bytes(extra_sites, k))
}

fn least_memory(n: usize, k: usize) -> u64 {
    matrix_bytes(n, 7).saturating_add(matrix_bytes(shortlist_size(k).min(n) + 4 * k, k + 64))
}

/// The options for each sensor that [`least_memory`] has room for.
const FEWEST_OPTIONS: usize = 4;

/// A sweep holds k numbers for each option of each sensor. So many sensors, or a tight memory limit,
/// leave each with fewer.
fn most_options(problem: &Problem, k: usize, context: &Context) -> usize {
    const AMPLE_BYTES: u64 = 1 << 28;
    let needed = problem.memory().saturating_add(least_memory(problem.len(), k));
    let spare = context.memory_limit().map_or(u64::MAX, |limit| limit.saturating_sub(needed));
    let affordable = (spare / 4).min(AMPLE_BYTES) / matrix_bytes(k, k).max(1);
    (FEWEST_OPTIONS + affordable as usize).min(large_pool::ample_options(k))
}

/// The work of the bookkeeping for a candidate, for a swap, and for a sensor's turn in a nested sweep.
const CANDIDATE_WORK: f64 = 3000.0;
const SWAP_OVERHEAD: f64 = 1e5;
const NESTING_OVERHEAD: f64 = 4e5;

/// What the steps of a search cost, for `k` new sensors beside the `existing` ones.
struct Work {
    k: f64,
    existing: f64,
}

impl Work {
    /// The work of scoring every swap with `n` candidates.
    fn scan(&self, n: usize) -> f64 {
        n as f64 * (self.k * self.k + self.locating()) + self.k.powi(3) + PASS_OVERHEAD
    }

    /// The work of a nested sweep over `n` sites.
    fn sweep(&self, n: usize) -> f64 {
        /// Its small blocks take twice as long as a scan's.
        const SLOWDOWN: f64 = 2.0;
        SLOWDOWN * n as f64 * self.locating() + self.k.powi(3) + self.k * NESTING_OVERHEAD
    }

    /// The work of one site's variance, given the design.
    fn locating(&self) -> f64 {
        let Self { k, existing } = *self;
        k * k + ENTRY_WORK * (k + existing) + existing * (existing + 2.0 * k) + CANDIDATE_WORK
    }
}

/// The work of a sweep of `k` sensors over a shortlist of `n`, in which `moved` of them move.
fn sweep_work(n: f64, k: f64, moved: usize) -> f64 {
    /// A swap streams the coordinates, at a tenth of the speed of a matrix product.
    const STREAMING_WORK: f64 = 20.0;
    /// Its kernel column and updates take as long as streaming this many more.
    const EXTRA_COORDINATES: f64 = 30.0;
    /// Comparing one candidate's gain with the others'.
    const GAIN_WORK: f64 = 50.0;
    let swap = STREAMING_WORK * (n + 3.0 * k) * (k + EXTRA_COORDINATES) + SWAP_OVERHEAD;
    k * n * (2.0 * k + GAIN_WORK) + moved as f64 * swap
}
