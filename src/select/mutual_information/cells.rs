//! Standing in for many sites with a few thousand, since the criterion needs every pair.

use crate::points::spatial_order;
use crate::{Distance, Points, Problem};

/// Up to one and a half times this many sites, each is a cell of its own.
const FEWEST_CELLS: usize = 3200;
/// Large designs get more cells, up to twice as many.
const CELLS_PER_SENSOR: usize = 12;

/// About how many cells stand for `n` sites, when `k` sensors are placed.
fn cell_count(n: usize, k: usize) -> usize {
    (CELLS_PER_SENSOR * k).clamp(FEWEST_CELLS, 2 * FEWEST_CELLS).max(2 * k).min(n)
}

/// The most that there are, once cells are rounded to whole numbers of sites.
pub(super) fn most_cells(n: usize, k: usize) -> usize {
    (cell_count(n, k) * 3 / 2 + k).min(n)
}

/// The sites with no existing sensor, in compact cells that are all open or all closed. The first
/// row of each stands for it, and those ascend.
pub(super) fn cells(problem: &Problem, k: usize) -> Vec<Vec<usize>> {
    let mut unread = vec![true; problem.len()];
    problem.existing_rows().iter().for_each(|&row| unread[row] = false);
    let (open, closed): (Vec<usize>, Vec<usize>) = (0..problem.len())
        .filter(|&row| unread[row])
        .partition(|&row| problem.rules().is_open(row));
    let n = (open.len() + closed.len()).max(1);
    let count = cell_count(n, k);
    let share = |rows: &[usize]| (count * rows.len()).div_ceil(n);
    // A small open part still needs a choice of cells for each sensor.
    let mut cells = split(problem, &open, share(&open).max(4 * k).min(count));
    cells.extend(split(problem, &closed, share(&closed)));
    cells.sort_unstable_by_key(|cell| cell[0]);
    cells
}

/// Splits `rows` into about `count` cells of equal size. Each has its least noisy sites first, and
/// among those the nearest to its middle.
fn split(problem: &Problem, rows: &[usize], count: usize) -> Vec<Vec<usize>> {
    let size = ((rows.len() as f64 / count.max(1) as f64).round() as usize).max(1);
    let distance = problem.covariance().distance();
    let points = problem
        .points()
        .filter(|_| size > 1)
        .map(|all| distance.embed(&all.select(rows)).into_owned());
    let order = points
        .as_ref()
        .map_or_else(|| (0..rows.len()).collect(), |points| spatial_order(points, size));
    let cell = |positions: &[usize]| {
        let offsets = points.as_ref().map(|points| offsets_from_middle(&points.select(positions)));
        let key = |at: usize| {
            [problem.noise().std(rows[positions[at]]), offsets.as_ref().map_or(0.0, |all| all[at])]
        };
        let mut members = Vec::from_iter(0..positions.len());
        members.sort_by_cached_key(|&at| key(at).map(f64::to_bits));
        members.into_iter().map(|at| rows[positions[at]]).collect()
    };
    order.chunks(size).map(cell).collect()
}

fn offsets_from_middle(points: &Points) -> Vec<f64> {
    let mean = |axis| points.axis(axis).iter().sum::<f64>() / points.len() as f64;
    let middle: Vec<f64> = (0..points.dimensions()).map(mean).collect();
    (0..points.len()).map(|row| Distance::Euclidean.between(&points.point(row), &middle)).collect()
}
