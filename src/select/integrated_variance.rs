//! The least mean posterior variance: the design for the best map.

use ndarray::{Array2, Axis};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::exchange::{Criterion, Frame, Move, Shortlist, Vacated, best_allowed};
use super::stepwise::{Elimination, Offers};
use super::{Selector, coarse, largest, thrift};
use crate::context::matrix_bytes;
use crate::covariance::{PerSite, Sites};
use crate::linalg::simd::{add_scaled, dot};
use crate::linalg::{self, add_tall_product, as_matrix, entries, entries_mut};
use crate::problem::Swaps;
use crate::{Context, Placement, Problem, Result, Targets};

/// Entries of the cross-covariance that all sweeps of swaps together may visit.
const SWAP_WORK: f64 = 1e10;

/// Minimises the mean posterior variance over the candidates, or over the problem's [`Targets`]:
/// greedily, and then by swaps. Unlike D-optimal designs, these do not crowd the boundary.
///
/// It is exact up to 4,800 candidates and as many targets. Past that, each is represented by a few
/// thousand evenly spread ones.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct IntegratedVariance {}

#[typetag::serde(name = "integrated_variance")]
impl Selector for IntegratedVariance {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        let open: Vec<usize> = problem.rules().open_rows().collect();
        let candidates = coarse::candidates(problem, &open, coarse::size(open.len(), k));
        let part = coarse::feasible_among(problem, candidates, k)?;
        let search =
            Search { problem: &part.problem, targets: weighted_targets(problem, k), context };
        let design = thrift::best_design(&part.problem, k, |placement, price| {
            search.greedy(placement, price)
        })?;
        Ok(part.original(search.refine(design)?))
    }

    fn memory(&self, problem: &Problem, ks: &[usize], _context: &Context) -> u64 {
        let (n, k) = (problem.len(), largest(ks));
        let targets =
            problem.targets().and_then(|targets| targets.points.as_ref()).map_or(n, |at| at.len());
        let dense = matrix_bytes(coarse::most(n, k) + k, coarse::most(targets, k) + 4 * k);
        dense.saturating_add(matrix_bytes(n.max(targets), 12))
    }
}

/// The targets, each scaled by the root of its weight, so that squared covariances add up.
fn weighted_targets(problem: &Problem, k: usize) -> Sites {
    let Targets { points, weights } = problem.targets().cloned().unwrap_or_default();
    let count = points.as_ref().map_or(problem.len(), |points| points.len());
    let heaviest = weights.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max);
    let weight = |row: usize| weights.as_ref().map_or(1.0, |weights| weights[row] / heaviest);
    let rows: Vec<usize> = (0..count).filter(|&row| weight(row) > 0.0).collect();
    let (located, distance) =
        (points.as_ref().or(problem.points()), problem.covariance().distance());
    let cells = coarse::cells(located, distance, &rows, coarse::size(rows.len(), k), weight);
    let centres: Vec<usize> = cells.iter().map(|cell| cell.centre).collect();
    let roots =
        cells.iter().map(|cell| cell.rows.iter().map(|&row| weight(row)).sum::<f64>().sqrt());
    match &points {
        Some(points) => problem.whitened().sites_at(points.select(&centres), roots.collect()),
        None => {
            let weighted =
                problem.whitened().restricted(&centres).scaled(PerSite::Each(roots.collect()));
            weighted.band(0, centres.len())
        }
    }
}

struct Search<'a> {
    problem: &'a Problem,
    targets: Sites,
    context: &'a Context,
}

impl Search<'_> {
    /// Fills `placement`, and returns the variance that its sensors remove.
    fn greedy(&self, placement: &mut Placement, price: f64) -> Result<f64> {
        let k = placement.remaining();
        let (covariance, n) = (self.problem.whitened(), self.problem.len());
        let sites = covariance.band(0, n);
        let mut variances = Elimination::of_readings(self.problem, &sites, k);
        let mut cross = Cross::new(covariance.between_threaded(&self.targets, &sites));
        let mut offers = Offers::new(self.problem, price);
        while let Some(row) =
            offers.place_best(placement, |row| cross.squares[row] / variances.diagonal[row])
        {
            self.context.checkpoint("integrated variance", placement.rows().len(), k)?;
            let deviation = variances.diagonal[row].sqrt();
            let learnt: Vec<f64> =
                cross.column(row).iter().map(|entry| -entry / deviation).collect();
            let column = variances.eliminate(row, covariance.between(&sites, &sites.subset([row])));
            cross.update(&[(&learnt, &column)]);
        }
        Ok(offers.gains.iter().sum())
    }

    /// Sweeps of swaps, each from a fresh factorisation, while they help and the work lasts.
    fn refine(&self, design: Vec<usize>) -> Result<Vec<usize>> {
        let (covariance, n) = (self.problem.whitened(), self.problem.len());
        let (rows, sites) = (Vec::from_iter(0..n), covariance.band(0, n));
        let sweep_work = design.len() as f64 * n as f64 * self.targets.len() as f64;
        let sweeps = ((SWAP_WORK / sweep_work) as usize).min(40);
        let mut swaps = Swaps::new(self.problem.rules(), design);
        for sweep in 0..sweeps {
            self.context.checkpoint("integrated variance swaps", sweep, sweeps)?;
            let frame = Frame::new(self.problem, swaps.rows())?;
            let (located, _) = frame.locate(&self.targets);
            let mut shortlist = Shortlist::new(self.problem, frame, &rows);
            let mut residual = covariance.between_threaded(&self.targets, &sites);
            add_tall_product(
                residual.view_mut(),
                -1.0,
                located.view(),
                shortlist.coordinates().t(),
            );
            let mut criterion =
                LeastVariance { cross: Cross::new(residual), located, lost: Vec::new() };
            if shortlist.sweep(&mut swaps, &mut criterion) == 0 {
                break;
            }
        }
        Ok(swaps.rows().to_vec())
    }
}

/// The covariance that is left between the targets and each candidate, one column for each.
struct Cross {
    matrix: Array2<f64>,
    /// Each column's squared length. Over the candidate's variance, it is what a sensor there gains.
    squares: Vec<f64>,
}

impl Cross {
    fn new(matrix: Array2<f64>) -> Self {
        let mut cross = Self { squares: vec![0.0; matrix.ncols()], matrix };
        cross.update(&[]);
        cross
    }

    fn column(&self, candidate: usize) -> &[f64] {
        &entries(&self.matrix)[candidate * self.matrix.nrows()..][..self.matrix.nrows()]
    }

    /// Adds the outer product of each pair of vectors, over the targets and over the candidates.
    fn update(&mut self, terms: &[(&[f64], &[f64])]) {
        let targets = self.matrix.nrows();
        let columns = entries_mut(&mut self.matrix).par_chunks_mut(targets).zip(&mut self.squares);
        columns.enumerate().with_min_len(64).for_each(|(candidate, (column, square))| {
            terms.iter().for_each(|(left, right)| add_scaled(column, right[candidate], left));
            *square = dot(column, column);
        });
    }
}

struct LeastVariance {
    cross: Cross,
    /// The targets' coordinates in the design's frame.
    located: Array2<f64>,
    /// What the sensor last looked at tells the targets, which they would lose with it.
    lost: Vec<f64>,
}

impl Criterion for LeastVariance {
    fn best_swap(&mut self, vacated: &Vacated, swaps: &Swaps) -> Option<usize> {
        let direction = vacated.direction.view().insert_axis(Axis(1));
        let lost = linalg::tall_product(self.located.view(), direction);
        let overlaps = linalg::tall_product(self.cross.matrix.t(), lost.view());
        self.lost = entries(&lost).to_vec();
        let loss = dot(&self.lost, &self.lost);
        let gain = |at: usize| {
            let (freed, variance) = (vacated.freed[at], vacated.variances[at]);
            let square = self.cross.squares[at] + freed * (2.0 * overlaps[[at, 0]] + freed * loss);
            square / freed.mul_add(freed, variance.max(vacated.rounding))
        };
        let gains: Vec<f64> = (0..self.cross.squares.len()).map(gain).collect();
        best_allowed(&gains, loss * (1.0 + 1e-6), vacated, swaps)
    }

    fn moved(&mut self, vacated: &Vacated, Move { candidate, deviation, new }: &Move) {
        let mut learnt = self.cross.column(*candidate).to_vec();
        add_scaled(&mut learnt, vacated.freed[*candidate], &self.lost);
        learnt.iter_mut().for_each(|entry| *entry /= -deviation);
        self.cross.update(&[(&self.lost, &vacated.freed), (&learnt, new)]);

        let change: Vec<f64> =
            learnt.iter().zip(&self.lost).map(|(learnt, lost)| learnt + lost).collect();
        let direction = vacated.direction.view().insert_axis(Axis(0));
        add_tall_product(
            self.located.view_mut(),
            -1.0,
            as_matrix(&change, change.len()),
            direction,
        );
    }
}
