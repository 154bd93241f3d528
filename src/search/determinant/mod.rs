//! The swaps of D-optimality.
//!
//! With A the noisy covariance, G = A\[S,S\]⁻¹, W = G A\[S,:\] and dⱼ the variance left at site j,
//! moving the i-th sensor to j multiplies the determinant by dⱼ Gᵢᵢ + Wᵢⱼ². One pass over the
//! candidates scores every swap. Swaps are then made within a shortlist of the most promising, where
//! each is cheap, until a pass over all finds none that helps.

mod design_factor;
mod scan;
mod shortlist;

use self::design_factor::DesignFactor;
use self::scan::{Prospect, most_promising, scan};
use self::shortlist::Shortlist;
use super::descent::descend;
use super::scorer::{Assessment, Breadth, ENTRY_WORK, Effort, PASS_OVERHEAD, Scorer, Swapper};
use super::swap_rule::SwapRule;
use crate::context::matrix_bytes;
use crate::engine::Cholesky;
use crate::linalg::log_det;
use crate::problem::Swaps;
use crate::{Context, Placement, Problem, Random, Result};

/// Sweeps between refactorisations, which keep rounding errors from building up.
const SWEEPS: usize = 6;
/// Each pool is this many times smaller than the one that it is drawn from.
const NARROWING: usize = 5;
/// Rounds within an intermediate pool, before the one above it is scanned again.
const INNER_ROUNDS: usize = 4;

/// Annealing takes two rounds for each sensor, up to this many.
const MOST_HEATED_ROUNDS: usize = 100;
/// Sweeps in a round of annealing, which has a shortlist of its own.
const HEATED_SWEEPS: usize = 3;
/// Rounds of annealing between passes over the whole pool.
const HEATED_ROUNDS_PER_PASS: usize = 4;
/// Such a pass keeps a narrower pool for the next rounds, of at most this many shortlists' worth.
const MOST_SHORTLISTS_NEARBY: usize = 8;

pub(super) struct Determinant<'a> {
    problem: &'a Problem,
    open: Vec<usize>,
    k: usize,
}

impl<'a> Determinant<'a> {
    pub(super) fn new(problem: &'a Problem, k: usize) -> Self {
        Self { problem, open: problem.rules().open_rows().collect(), k }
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
        pass_work(self.problem, self.open.len(), self.k)
    }

    fn swapper(&self, _: Random) -> Box<dyn Swapper + '_> {
        Box::new(PoolSwapper::new(self.problem, &self.open))
    }
}

/// Swaps with the candidates of a `pool`, through ever smaller pools.
struct PoolSwapper<'a> {
    problem: &'a Problem,
    pool: &'a [usize],
    /// That of the design last assessed, until a round uses it up.
    factor: Option<DesignFactor<'a>>,
    /// The narrower pool that rounds of annealing share, and how many there have been.
    nearby: Vec<usize>,
    heated_rounds: usize,
}

impl Swapper for PoolSwapper<'_> {
    fn annealing_rounds(&self, k: usize) -> usize {
        (2 * k).min(MOST_HEATED_ROUNDS)
    }

    fn assess(&mut self, rows: &[usize], _: &mut Effort) -> Result<Assessment> {
        let score = self.factor.insert(DesignFactor::new(self.problem, rows)?).score();
        Ok(Assessment { score, surrogate: score })
    }

    fn round(
        &mut self,
        swaps: &mut Swaps,
        rule: &mut SwapRule,
        effort: &mut Effort,
    ) -> Result<bool> {
        let factor = self.factor.take().expect("a design is assessed before each round");
        let (pool, size) = (self.pool, shortlist_size(swaps.rows().len()));
        if rule.is_heated() {
            let shortlist = self.heated_shortlist((swaps, &factor), rule.price, effort)?;
            return self.swap_within(swaps, factor, &shortlist, rule, effort);
        }
        if pool.len() <= size {
            return self.swap_within(swaps, factor, pool, rule, effort);
        }
        let prospects = self.scan((swaps, &factor), pool, rule.price, effort)?;
        if !prospects.iter().any(Prospect::helps) {
            return Ok(true);
        }
        let intermediate = Some(pool.len() / NARROWING).filter(|&len| len > 2 * size);
        let narrower = most_promising(swaps.rows(), pool, &prospects, intermediate.unwrap_or(size));
        drop((factor, prospects));
        let rounds = if intermediate.is_some() { INNER_ROUNDS } else { 1 };
        descend(&mut PoolSwapper::new(self.problem, &narrower), swaps, rule, rounds, effort)?;
        Ok(false)
    }
}

impl<'a> PoolSwapper<'a> {
    fn new(problem: &'a Problem, pool: &'a [usize]) -> Self {
        Self { problem, pool, factor: None, nearby: Vec::new(), heated_rounds: 0 }
    }

    fn scan(
        &self,
        design: (&Swaps, &DesignFactor),
        pool: &[usize],
        price: f64,
        effort: &mut Effort,
    ) -> Result<Vec<Prospect>> {
        effort.work -= pass_work(self.problem, pool.len(), design.0.rows().len());
        scan(self.problem, design, pool, price, effort.context)
    }

    fn heated_shortlist(
        &mut self,
        design: (&Swaps, &DesignFactor),
        price: f64,
        effort: &mut Effort,
    ) -> Result<Vec<usize>> {
        let size = shortlist_size(design.0.rows().len());
        let mut narrow = |swapper: &Self, pool: &[usize], size: usize| -> Result<Vec<usize>> {
            if pool.len() <= size {
                return Ok(pool.to_vec());
            }
            Ok(most_promising(
                design.0.rows(),
                pool,
                &swapper.scan(design, pool, price, effort)?,
                size,
            ))
        };
        if self.heated_rounds.is_multiple_of(HEATED_ROUNDS_PER_PASS) {
            let nearby = (self.pool.len() / NARROWING).clamp(size, MOST_SHORTLISTS_NEARBY * size);
            self.nearby = narrow(self, self.pool, nearby)?;
        }
        self.heated_rounds += 1;
        narrow(self, &self.nearby, size)
    }

    /// Makes a few sweeps of swaps within `rows`. Returns whether the last moved nothing.
    fn swap_within(
        &self,
        swaps: &mut Swaps,
        factor: DesignFactor,
        rows: &[usize],
        rule: &mut SwapRule,
        effort: &mut Effort,
    ) -> Result<bool> {
        let (k, sweeps) =
            (swaps.rows().len(), if rule.is_heated() { HEATED_SWEEPS } else { SWEEPS });
        effort.work -= pass_work(self.problem, rows.len(), k);
        let mut shortlist = Shortlist::new(self.problem, factor, rows, rule.price);
        for sweep in 0..sweeps {
            effort.context.checkpoint("exchange", sweep, sweeps)?;
            let moved = shortlist.sweep(swaps, rule);
            effort.work -= sweep_work(rows.len() as f64, k as f64, moved);
            if moved == 0 || effort.work <= 0.0 {
                return Ok(moved == 0);
            }
        }
        Ok(false)
    }
}

/// The most candidates that are swapped among directly: as many as stay in the cache, but each
/// sensor needs its own site and two others.
fn shortlist_size(k: usize) -> usize {
    const CACHED_ENTRIES: usize = 400_000;
    const MOST_EXTRA: usize = 2000;
    (CACHED_ENTRIES / k).clamp(3 * k, 3 * k + MOST_EXTRA)
}

/// An estimate of the peak bytes of a descent.
pub(super) fn memory(n: usize, k: usize) -> u64 {
    matrix_bytes(n, 7).saturating_add(matrix_bytes(shortlist_size(k).min(n) + 4 * k, k + 64))
}

/// The work of the bookkeeping for a candidate, and of setting up a swap.
const CANDIDATE_WORK: f64 = 3000.0;
const SWAP_OVERHEAD: f64 = 1e5;

/// The work of scoring every swap with `n` candidates.
fn pass_work(problem: &Problem, n: usize, k: usize) -> f64 {
    let (n, k, existing) = (n as f64, k as f64, problem.existing_count() as f64);
    let conditioning = existing * (existing + 2.0 * k);
    let each = 2.0 * k * k + ENTRY_WORK * (k + existing) + conditioning + CANDIDATE_WORK;
    n * each + k * k * k + PASS_OVERHEAD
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
