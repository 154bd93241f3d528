//! Standing in for many sites with a few thousand, for criteria that need every pair.

use super::subproblem::Subproblem;
use crate::points::spatial_order;
use crate::{Distance, Points, Problem, Result};

/// Up to this many sites, none is left out.
const EXACT: usize = 3200;

/// How many sites stand in for `n`, when `k` sensors are placed.
pub(super) fn size(n: usize, k: usize) -> usize {
    (12 * k).clamp(EXACT, 2 * EXACT).max(2 * k).min(n)
}

/// Sites that lie together, and one in their middle.
pub(super) struct Cell {
    pub(super) rows: Vec<usize>,
    pub(super) centre: usize,
}

/// Splits `rows` into about `count` cells with equal numbers of sites: compact ones if there are
/// `points`. The centre of each is its member nearest to the mean position by `weight`.
pub(super) fn cells(
    points: Option<&Points>,
    distance: Distance,
    rows: &[usize],
    count: usize,
    weight: impl Fn(usize) -> f64,
) -> Vec<Cell> {
    let members = ((rows.len() as f64 / count.max(1) as f64).round() as usize).max(1);
    let Some(points) = points.filter(|_| members > 1) else {
        let run = |rows: &[usize]| Cell { rows: rows.to_vec(), centre: rows[rows.len() / 2] };
        return rows.chunks(members).map(run).collect();
    };
    let points = distance.embed(&points.select(rows)).into_owned();
    let cell = |positions: &[usize]| {
        let total: f64 = positions.iter().map(|&at| weight(rows[at])).sum();
        let mean = |axis| {
            positions.iter().map(|&at| weight(rows[at]) / total * points.axis(axis)[at]).sum()
        };
        let middle: Vec<f64> = (0..points.dimensions()).map(mean).collect();
        let offset = |at: &&usize| Distance::Euclidean.between(&points.point(**at), &middle);
        let centre =
            positions.iter().min_by(|a, b| offset(a).total_cmp(&offset(b))).map(|&at| rows[at]);
        Cell {
            rows: positions.iter().map(|&at| rows[at]).collect(),
            centre: centre.unwrap_or_default(),
        }
    };
    spatial_order(&points, members).chunks(members).map(cell).collect()
}

/// One candidate from each of about `count` cells of `rows`: the least noisy and then the cheapest,
/// or the centre where they are all alike.
pub(super) fn candidates(problem: &Problem, rows: &[usize], count: usize) -> Vec<usize> {
    let drawback = |row: usize| (problem.noise().std(row), problem.rules().cost(row));
    let best = |cell: Cell| {
        let better = |best, row| if drawback(row) < drawback(best) { row } else { best };
        cell.rows.into_iter().fold(cell.centre, better)
    };
    let distance = problem.covariance().distance();
    cells(problem.points(), distance, rows, count, |_| 1.0).into_iter().map(best).collect()
}

/// The problem among `rows`, with a feasible design added if they hold none.
pub(super) fn feasible_among(
    problem: &Problem,
    mut rows: Vec<usize>,
    k: usize,
) -> Result<Subproblem<'static>> {
    let witness = problem.rules().witness(k)?;
    rows.sort_unstable();
    let part = Subproblem::among(problem, rows.clone());
    if part.problem.rules().witness(k).is_ok() {
        return Ok(part);
    }
    rows.extend(witness);
    rows.sort_unstable();
    rows.dedup();
    Ok(Subproblem::among(problem, rows))
}

/// The most that [`size`] comes to once cells are rounded to whole numbers of sites.
pub(super) fn most(n: usize, k: usize) -> usize {
    (size(n, k) * 3 / 2 + k).min(n)
}
