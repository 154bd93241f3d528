//! The least mean posterior variance: the design for the best map.

mod criterion;
mod search;

use serde::{Deserialize, Serialize};

use super::{Selector, coarse, cost_penalty, largest};
use crate::context::matrix_bytes;
use crate::covariance::{PerSite, SiteSet};
use crate::{Context, Problem, Result, Targets};
use search::Search;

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
        let design = cost_penalty::best_design(&part.problem, k, |placement, price| {
            search.greedy(placement, price)
        })?;
        Ok(part.original(search.improve(design)?))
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
fn weighted_targets(problem: &Problem, k: usize) -> SiteSet {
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
