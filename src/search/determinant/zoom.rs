//! Finding each sensor's best swaps without a pass over all candidates.
//!
//! The candidates are cut into compact cells, and one site stands for each. Each sensor keeps the few
//! cells that suit it best, and those are cut again. The work grows only with the logarithm of n.

use std::ops::Range;

use rayon::prelude::*;

use super::nested::Options;
use super::scan::{Prospect, rankings};
use crate::points::compact_runs;
use crate::{Problem, Random, Result};

/// The cells for each sensor at first, and those that it keeps. Each is then cut in four.
const FIRST_CELLS: usize = 14;
const KEPT_CELLS: usize = 2;
/// With few sensors, it can afford at least this many cells in all.
const FEWEST_CELLS: usize = 1000;
/// The sites in a cell that is not cut again: a few, or more where sorting so finely would be slow.
const SMALLEST_LEAF: usize = 4;
const MOST_LEAVES: usize = 1 << 19;
/// Smaller differences in worth count for less than the place within a cell does.
const SLIGHT: f64 = 0.05;

/// The open sites, in an order that keeps cells together.
pub(super) struct Cells {
    rows: Vec<usize>,
    /// The logarithm of each one's prior variance, in units of its noise.
    strengths: Vec<f32>,
    leaf: usize,
}

/// How many cells a zoom for `k` sensors starts from.
fn cell_count(k: usize) -> usize {
    (FIRST_CELLS * k).max(FEWEST_CELLS)
}

/// About how many sites a zoom among `n` scores, or nothing if it is no better than a whole pass.
pub(super) fn sites_scored(problem: &Problem, n: usize, k: usize) -> Option<usize> {
    let per_cell = n as f64 / cell_count(k) as f64;
    let levels = (per_cell / (2 * SMALLEST_LEAF) as f64).log(4.0).max(0.0).ceil() as usize;
    (problem.points().is_some() && per_cell >= SMALLEST_LEAF as f64)
        .then(|| cell_count(k) * (2 + levels) / 2)
}

impl Cells {
    /// There are none for sites without coordinates.
    pub(super) fn new(problem: &Problem, open: &[usize]) -> Option<Self> {
        let leaf = SMALLEST_LEAF.max(open.len() / MOST_LEAVES);
        let covariance = problem.whitened();
        let rows = if open.len() == problem.len() {
            covariance.spatial_order(leaf)?
        } else {
            covariance
                .restricted(open)
                .spatial_order(leaf)?
                .into_iter()
                .map(|at| open[at])
                .collect()
        };
        let unconditioned = covariance.unconditioned();
        let strengths = rows.par_chunks(4096).flat_map_iter(|rows| {
            let variances = unconditioned.prior_variances(&unconditioned.sites(rows));
            variances.into_iter().map(|variance| (variance as f32).ln())
        });
        Some(Self { strengths: strengths.collect(), rows, leaf })
    }

    /// Promising sites for each of `k` sensors: the best of each level of cells, from the finest, and
    /// then all others of the finest.
    /// `scan` gives the best swap of each of some rows.
    pub(super) fn zoom(
        &self,
        (problem, k, price): (&Problem, usize, f64),
        random: &mut Random,
        mut scan: impl FnMut(&[usize]) -> Result<Vec<Prospect>>,
    ) -> Result<Options> {
        let kept = KEPT_CELLS * cell_count(k) / (FIRST_CELLS * k);
        let width = self.rows.len().div_ceil(cell_count(k)) * 3 / 2;
        let mut cells = compact_runs(0..self.rows.len(), self.leaf, width);
        let mut options = vec![Vec::new(); k];
        loop {
            let turn = random.below(self.rows.len());
            let delegate = |(index, cell): (usize, &Range<usize>)| {
                self.delegate(problem, cell, price, turn + index * index)
            };
            let delegates: Vec<usize> = cells.par_iter().enumerate().map(delegate).collect();
            let rankings = rankings(&scan(&delegates)?, k);
            let is_last = cells.iter().all(|cell| cell.len() <= 3 * SMALLEST_LEAF);
            let mut finer = Vec::new();
            for (own, ranking) in options.iter_mut().zip(rankings) {
                let best = &ranking[..kept.min(ranking.len())];
                own.splice(..0, best.iter().map(|&at| delegates[at]));
                for cell in best.iter().map(|&at| cells[at].clone()) {
                    if is_last {
                        own.extend(&self.rows[cell]);
                    } else {
                        finer.extend(self.quarters(cell));
                    }
                }
            }
            if is_last || finer.is_empty() {
                return Ok(options);
            }
            cells = finer;
        }
    }

    fn quarters(&self, cell: Range<usize>) -> Vec<Range<usize>> {
        let most = cell.len().div_ceil(3);
        if cell.len() > self.leaf {
            return compact_runs(cell, self.leaf, most);
        }
        cell.clone().step_by(most).map(|start| start..cell.end.min(start + most)).collect()
    }

    /// The row that stands for a `cell`: the quietest and cheapest, and of those the next after `turn`.
    fn delegate(&self, problem: &Problem, cell: &Range<usize>, price: f64, turn: usize) -> usize {
        let worth = |at: usize| match price > 0.0 {
            true => f64::from(self.strengths[at]) - price * problem.rules().cost(self.rows[at]),
            false => f64::from(self.strengths[at]),
        };
        let first = cell.start + turn % cell.len();
        let mut best = (first, worth(first));
        for at in (first..cell.end).chain(cell.start..first) {
            if worth(at) > best.1 + SLIGHT {
                best = (at, worth(at));
            }
        }
        self.rows[best.0]
    }
}
