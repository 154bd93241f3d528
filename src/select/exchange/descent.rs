//! Swapping until nothing helps, through ever smaller pools of candidates.

use super::criterion::Determinant;
use super::design_factor::DesignFactor;
use super::scan::{Prospect, most_promising, scan};
use super::shortlist::Shortlist;
use crate::context::matrix_bytes;
use crate::problem::Swaps;
use crate::{Context, Error, Problem, Result};

/// Sweeps between refactorisations, which keep rounding errors from building up.
const SWEEPS: usize = 6;
/// Each pool is this many times smaller than the one that it is drawn from.
pub(super) const NARROWING: usize = 5;

/// Rounds within an intermediate pool, before the one above it is scanned again.
const INNER_ROUNDS: usize = 4;

/// A design, and what its new sensors add to the score.
#[derive(Clone, Debug)]
pub(in crate::select) struct Scored {
    pub(in crate::select) rows: Vec<usize>,
    pub(in crate::select) score: f64,
}

impl Scored {
    /// Scores `rows` as a descent does, which is finite even with no noise.
    pub(in crate::select) fn new(problem: &Problem, rows: Vec<usize>) -> Result<Self> {
        let lower = problem.working_factor(&problem.whitened().sites(&rows))?;
        Ok(Self { rows, score: crate::linalg::log_det(lower.view()) })
    }

    /// The better of the two, or `self` at a tie.
    pub(in crate::select) fn or(self, other: Self) -> Self {
        if other.score > self.score { other } else { self }
    }
}

/// The most candidates that are swapped among directly: as many as stay in the cache, but each
/// sensor needs its own site and two others.
pub(super) fn shortlist_size(k: usize) -> usize {
    const CACHED_ENTRIES: usize = 400_000;
    const MOST_EXTRA: usize = 2000;
    (CACHED_ENTRIES / k).clamp(3 * k, 3 * k + MOST_EXTRA)
}

/// An estimate of the peak bytes of a descent.
pub(in crate::select) fn memory(n: usize, k: usize) -> u64 {
    matrix_bytes(n, 7).saturating_add(matrix_bytes(shortlist_size(k).min(n) + 4 * k, k + 64))
}

/// Costs in floating-point operations at the speed of a matrix product: of a kernel entry, of the
/// bookkeeping for a candidate, and of setting up a pass or a swap.
const ENTRY_WORK: f64 = 100.0;
const CANDIDATE_WORK: f64 = 3000.0;
const PASS_OVERHEAD: f64 = 3e5;
const SWAP_OVERHEAD: f64 = 1e5;

/// The work of scoring every swap with `n` candidates.
pub(in crate::select) fn pass_work(problem: &Problem, n: usize, k: usize) -> f64 {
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

/// A local search with an allowance of work.
pub(in crate::select) struct Descent<'a> {
    pub(super) problem: &'a Problem,
    pub(super) context: &'a Context,
    /// What is left of the allowance, in the units of [`pass_work`].
    pub(in crate::select) work: f64,
    price: f64,
}

impl<'a> Descent<'a> {
    pub(in crate::select) fn new(problem: &'a Problem, work: f64, context: &'a Context) -> Self {
        Self { problem, context, work, price: 0.0 }
    }

    /// Improves the feasible design `rows` with candidates from `pool`, until no swap helps or the
    /// work is spent.
    pub(in crate::select) fn improve(
        &mut self,
        rows: Vec<usize>,
        pool: &[usize],
    ) -> Result<Scored> {
        self.improve_at_price(rows, pool, 0.0)
    }

    /// [`Self::improve`], for the score less `price` for each unit of cost. A price frees up budget
    /// that no single swap could.
    pub(in crate::select) fn improve_at_price(
        &mut self,
        rows: Vec<usize>,
        pool: &[usize],
        price: f64,
    ) -> Result<Scored> {
        self.price = price;
        let mut swaps = Swaps::new(self.problem.rules(), rows);
        let score = self.descend(&mut swaps, pool, usize::MAX)?;
        Ok(Scored { rows: swaps.rows().to_vec(), score })
    }

    /// Makes up to `rounds` rounds of swaps, and returns the score.
    fn descend(&mut self, swaps: &mut Swaps<'a>, pool: &[usize], rounds: usize) -> Result<f64> {
        let mut factor = DesignFactor::new(self.problem, swaps.rows())?;
        let mut score = factor.score();
        for _ in 0..rounds {
            if self.work <= 0.0 {
                break;
            }
            let before = swaps.clone();
            let settled = self.round(swaps, factor, pool)?;
            if swaps.rows() == before.rows() {
                break;
            }
            // The fresh factorisation has the last word, so rounding cannot cause a cycle.
            let extra_cost = swaps.cost() - before.cost();
            factor = match DesignFactor::new(self.problem, swaps.rows()) {
                Ok(factor) if factor.score() - self.price * extra_cost > score => factor,
                Ok(_) | Err(Error::Indefinite(_)) => {
                    *swaps = before;
                    break;
                }
                Err(error) => return Err(error),
            };
            score = factor.score();
            if settled {
                break;
            }
        }
        Ok(score)
    }

    /// One round from a fresh `factor`. Returns whether it is known that no further swap helps.
    fn round(
        &mut self,
        swaps: &mut Swaps<'a>,
        factor: DesignFactor,
        pool: &[usize],
    ) -> Result<bool> {
        let k = swaps.rows().len();
        if pool.len() <= shortlist_size(k) {
            let mut criterion = Determinant::new(self.problem.rules(), pool, self.price);
            return self.swap_within(swaps, factor, pool, &mut criterion, SWEEPS);
        }
        self.work -= pass_work(self.problem, pool.len(), k);
        let prospects = scan(self.problem, (swaps, &factor), pool, self.price, self.context)?;
        if !prospects.iter().any(Prospect::helps) {
            return Ok(true);
        }
        let size = Some(pool.len() / NARROWING).filter(|&size| size > 2 * shortlist_size(k));
        let narrower =
            most_promising(swaps.rows(), pool, &prospects, size.unwrap_or(shortlist_size(k)));
        drop((factor, prospects));
        self.descend(swaps, &narrower, if size.is_some() { INNER_ROUNDS } else { 1 })?;
        Ok(false)
    }

    /// Makes up to `sweeps` sweeps of swaps within `pool`. Returns whether the last moved nothing.
    pub(super) fn swap_within(
        &mut self,
        swaps: &mut Swaps<'a>,
        factor: DesignFactor,
        pool: &[usize],
        criterion: &mut Determinant,
        sweeps: usize,
    ) -> Result<bool> {
        let (n, k) = (pool.len() as f64, swaps.rows().len() as f64);
        self.work -= pass_work(self.problem, pool.len(), swaps.rows().len());
        let mut shortlist = Shortlist::new(self.problem, factor, pool);
        for sweep in 0..sweeps {
            self.context.checkpoint("exchange", sweep, sweeps)?;
            let moved = shortlist.sweep(swaps, criterion);
            self.work -= sweep_work(n, k, moved);
            if moved == 0 || self.work <= 0.0 {
                return Ok(moved == 0);
            }
        }
        Ok(false)
    }
}
