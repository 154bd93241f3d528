//! Which candidates are near a sensor or a target.
//!
//! Nearness is the share of the variance there that a reading at the candidate explains. So it needs
//! no coordinates, follows any anisotropy, and favours quiet sensors.

use rayon::prelude::*;

use crate::covariance::SiteSet;
use crate::linalg::simd::{first_maximum, vectorized};
use crate::linalg::{TILE, entries_mut};
use crate::problem::Swaps;
use crate::{Context, Covariance, Problem, Random, Result};

/// The covariance of readings, in units of their noise, before any sensor is read.
struct Nearness {
    covariance: Covariance,
    nugget: f64,
    places: SiteSet,
    /// The inverse of the variance at each of the `places`.
    precisions: Vec<f64>,
}

impl Nearness {
    fn to(problem: &Problem, places: impl FnOnce(&Covariance) -> SiteSet) -> Self {
        let covariance = problem.covariance().scaled(problem.noise().whitening());
        let places = places(&covariance);
        let precisions = covariance.variances(&places).into_iter().map(inverse).collect();
        Self { covariance, nugget: problem.nugget(), places, precisions }
    }

    /// The nearness of each of `rows` to each place, one place after another.
    fn of(&self, rows: &[usize]) -> ndarray::Array2<f64> {
        let sites = self.covariance.sites(rows);
        let own: Vec<f64> =
            self.covariance.variances(&sites).iter().map(|v| inverse(v + self.nugget)).collect();
        let mut nearness = self.covariance.between(&sites, &self.places);
        vectorized!({
            for (column, precision) in
                entries_mut(&mut nearness).chunks_exact_mut(rows.len()).zip(&self.precisions)
            {
                column.iter_mut().zip(&own).for_each(|(x, own)| *x = (*x * own) * (*x * precision));
            }
        });
        nearness
    }
}

fn inverse(variance: f64) -> f64 {
    if variance.is_normal() { variance.recip() } else { 0.0 }
}

/// For each sensor of a design, nearest first, the `open` rows that are nearer to it than to any other
/// that the quotas and the budget let move there.
pub(super) fn around_sensors(
    problem: &Problem,
    swaps: &Swaps,
    open: &[usize],
    context: &Context,
) -> Result<Vec<Vec<usize>>> {
    let k = swaps.rows().len();
    let nearness = Nearness::to(problem, |covariance| covariance.sites(swaps.rows()));
    let mut nearest = vec![(0.0, None); open.len()];
    let tiles = nearest.par_chunks_mut(TILE).zip(open.par_chunks(TILE)).enumerate();
    tiles.try_for_each(|(tile, (nearest, rows))| {
        let all = nearness.of(rows);
        let (mut greatest, mut positions) = ([0.0; TILE], [0; TILE]);
        vectorized!({
            for (position, column) in
                crate::linalg::entries(&all).chunks_exact(rows.len()).enumerate()
            {
                for ((greatest, best), &x) in greatest.iter_mut().zip(&mut positions).zip(column) {
                    (*greatest, *best) =
                        if x > *greatest { (x, position) } else { (*greatest, *best) };
                }
            }
        });
        for (at, (out, &row)) in nearest.iter_mut().zip(rows).enumerate() {
            let may_move = |&position: &usize| swaps.keeps_totals(position, row);
            let among_allowed =
                || (0..k).filter(may_move).max_by(|&a, &b| all[[at, a]].total_cmp(&all[[at, b]]));
            let position = Some(positions[at]).filter(may_move).or_else(among_allowed);
            *out = (
                position.map_or(0.0, |position| all[[at, position]]),
                position.map(|at| at as u32),
            );
        }
        context.checkpoint("exchange", tile * TILE, open.len())
    })?;
    let mut cells = vec![Vec::new(); k];
    for (&row, (nearness, position)) in open.iter().zip(nearest) {
        if let Some(position) = position.filter(|&position| swaps.rows()[position as usize] != row)
        {
            cells[position as usize].push((nearness, row));
        }
    }
    let ranked = cells.into_par_iter().map(|mut cell| {
        cell.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        cell.into_iter().map(|(_, row)| row).collect()
    });
    Ok(ranked.collect())
}

/// The positions of a design's sensors, in groups of up to `size` that are near each other.
pub(super) fn clusters(
    problem: &Problem,
    rows: &[usize],
    size: usize,
    random: &mut Random,
) -> Vec<Vec<usize>> {
    let nearness = Nearness::to(problem, |covariance| covariance.sites(rows)).of(rows);
    let (mut left, mut clusters) = (Vec::from_iter(random.permutation(rows.len())), Vec::new());
    while !left.is_empty() {
        let seed = left[random.below(left.len())];
        left.sort_by(|&a, &b| nearness[[a, seed]].total_cmp(&nearness[[b, seed]]));
        clusters.push(left.split_off(left.len().saturating_sub(size)));
    }
    clusters
}

/// For each of some `places`, the nearest of the `open` rows, after each row's nearness has been
/// multiplied by its `discount`.
pub(super) fn nearest_to(
    problem: &Problem,
    places: SiteSet,
    open: &[usize],
    discount: impl Fn(usize) -> f64 + Sync,
) -> Vec<usize> {
    let count = places.len();
    let nearness = Nearness::to(problem, |_| places);
    let in_tile = |rows: &[usize]| -> Vec<(f64, usize)> {
        let discounts: Vec<f64> = rows.iter().map(|&row| discount(row)).collect();
        let best = |column: &mut [f64]| {
            column.iter_mut().zip(&discounts).for_each(|(x, discount)| *x *= discount);
            first_maximum(column).map_or((0.0, usize::MAX), |(at, x)| (x, rows[at]))
        };
        entries_mut(&mut nearness.of(rows)).chunks_exact_mut(rows.len()).map(best).collect()
    };
    // Ties go to the lowest row, in whatever order the tiles are joined.
    let join = |these: Vec<(f64, usize)>, those: Vec<(f64, usize)>| {
        let better =
            |(a, b): ((f64, usize), (f64, usize))| if (b.0, a.1) > (a.0, b.1) { b } else { a };
        these.into_iter().zip(those).map(better).collect()
    };
    let nearest =
        open.par_chunks(TILE).map(in_tile).reduce(|| vec![(0.0, usize::MAX); count], join);
    nearest.into_iter().filter(|&(nearness, _)| nearness > 0.0).map(|(_, row)| row).collect()
}
