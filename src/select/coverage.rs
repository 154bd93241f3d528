//! Spatial coverage sampling: k-means on the coordinates.

use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Selector, largest};
use crate::context::matrix_bytes;
use crate::linalg::simd::vectorized;
use crate::points::{PointTree, Stretch, spatial_order};
use crate::problem::Swaps;
use crate::{Context, Distance, Error, Placement, Points, Problem, Random, Result};

/// The means are taken over at most this many sites for each sensor, and this many more.
const SITES_PER_SENSOR: usize = 50;
const SITES_BASE: usize = 4000;
/// Lloyd's iteration has all but stopped by then.
const MOST_ITERATIONS: usize = 40;
/// Distances that all tries together may compute, about a tenth of a second's worth.
const DISTANCES: usize = 200_000_000;
const MOST_TRIES: usize = 10;
/// Rounds in which sensors that the constraints kept from their centres move closer, and the sites
/// that each looks at.
const SETTLING_ROUNDS: usize = 5;
const SETTLING_SITES: usize = 256;

/// Spreads the sensors evenly, with no model: each goes to the feasible site nearest to a centre of
/// k-means on the candidates' coordinates (Walvoort, Brus and de Gruijter 2010, R's spcosa).
///
/// Existing sensors are centres that stay put. Excluded sites count as area to be covered.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Coverage {}

#[typetag::serde(name = "coverage")]
impl Selector for Coverage {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        let mut placement = Placement::new(problem, k)?;
        let distance = problem.covariance().distance();
        let sites = distance.embed(points(problem)?);
        let mut fixed = sites.select(problem.existing_rows());
        if let Some(off_list) = problem.existing_points() {
            fixed = fixed.concatenate(&distance.embed(off_list));
        }
        let clustering = Clustering::new(&sites, &fixed, k);
        let open: Vec<usize> = problem.rules().open_rows().collect();
        let tree = PointTree::new(&sites.select(&open));
        for centre in clustering.best_centres(k, context)? {
            tree.nearest_first(&centre).find(|&at| placement.offer(open[at]));
        }

        let mut swaps = Swaps::new(problem.rules(), placement.finish());
        for _ in 0..SETTLING_ROUNDS {
            let mut centres: Vec<Vec<f64>> =
                swaps.rows().iter().map(|&row| sites.point(row)).collect();
            clustering.step(&mut centres);
            for (position, centre) in centres.iter().enumerate() {
                let own = swaps.rows()[position];
                let nearer =
                    tree.nearest_first(centre).map(|at| open[at]).take_while(|&row| row != own);
                if let Some(row) =
                    nearer.take(SETTLING_SITES).find(|&row| swaps.allows(position, row))
                {
                    swaps.apply(position, row);
                }
            }
        }
        Ok(swaps.rows().to_vec())
    }

    fn validate(&self, problem: &Problem, _k: usize) -> Result<()> {
        points(problem).map(drop)
    }

    fn memory(&self, problem: &Problem, ks: &[usize], _context: &Context) -> u64 {
        let dimensions = problem.points().map_or(0, Points::dimensions) + 1;
        matrix_bytes(problem.len() + largest(ks), 3 * dimensions + 2)
    }
}

fn points(problem: &Problem) -> Result<&Points> {
    let why = "`coverage` needs `candidates` with coordinates";
    problem.points().ok_or_else(|| Error::Input(why.to_owned()))
}

/// Evenly spread sites that stand for the area.
struct Clustering {
    sites: Points,
    /// The squared distance from each to the nearest centre that stays put.
    to_fixed: Vec<f64>,
}

impl Clustering {
    fn new(all: &Points, fixed: &Points, k: usize) -> Self {
        let stride = all.len().div_ceil(SITES_PER_SENSOR * k + SITES_BASE);
        // One site of each compact run. Their places within the runs vary, lest they follow a grid.
        let order = if stride > 1 { spatial_order(all, stride) } else { (0..all.len()).collect() };
        let mut random = Random::new(0);
        let rows: Vec<usize> =
            order.chunks(stride).map(|run| run[random.below(run.len())]).collect();
        let mut clustering =
            Self { sites: all.select(&rows), to_fixed: vec![f64::INFINITY; rows.len()] };
        let centres: Vec<Vec<f64>> = (0..fixed.len()).map(|row| fixed.point(row)).collect();
        clustering.to_fixed =
            clustering.assign(&centres).into_iter().map(|(squared, _)| squared).collect();
        clustering
    }

    /// The centres of least mean squared distance from a few tries.
    fn best_centres(&self, k: usize, context: &Context) -> Result<Vec<Vec<f64>>> {
        let tries = (DISTANCES / (MOST_ITERATIONS * k * self.sites.len())).clamp(1, MOST_TRIES);
        let (mut random, mut best) = (context.random("coverage"), (f64::INFINITY, Vec::new()));
        for _ in 0..tries {
            let (mut centres, mut scatter) = (self.seeds(k, &mut random), f64::INFINITY);
            for iteration in 0..MOST_ITERATIONS {
                context.checkpoint("k-means", iteration, MOST_ITERATIONS)?;
                if std::mem::replace(&mut scatter, self.step(&mut centres)) <= scatter {
                    break;
                }
            }
            if scatter < best.0 || best.1.is_empty() {
                best = (scatter, centres);
            }
        }
        Ok(best.1)
    }

    /// The seeds of k-means++ (Arthur and Vassilvitskii 2007), each drawn by its squared distance
    /// from those before it.
    fn seeds(&self, k: usize, random: &mut Random) -> Vec<Vec<f64>> {
        let (mut nearest, mut column) = (self.to_fixed.clone(), vec![0.0; self.sites.len()]);
        let draw = |_| {
            let total: f64 = nearest.iter().sum();
            let mut left = total * random.uniform();
            let by_distance = nearest.iter().position(|squared| {
                left -= squared;
                left < 0.0
            });
            let row = by_distance
                .filter(|_| total.is_finite())
                .unwrap_or_else(|| random.below(nearest.len()));
            Distance::Euclidean.squared_column(
                &self.sites,
                (&self.sites, row),
                Stretch::Uniform(1.0),
                &mut column,
            );
            nearest
                .iter_mut()
                .zip(&column)
                .for_each(|(nearest, squared)| *nearest = nearest.min(*squared));
            self.sites.point(row)
        };
        (0..k).map(draw).collect()
    }

    /// Moves each of `centres` to the mean of its sites. Returns the sum of squared distances before.
    fn step(&self, centres: &mut [Vec<f64>]) -> f64 {
        let assigned = self.assign(centres);
        let mut sums = Array2::<f64>::zeros((centres.len(), self.sites.dimensions()));
        let mut counts = vec![0.0; centres.len()];
        for (row, &(_, centre)) in
            assigned.iter().enumerate().filter(|(_, (_, centre))| *centre < centres.len())
        {
            counts[centre] += 1.0;
            sums.row_mut(centre)
                .indexed_iter_mut()
                .for_each(|(axis, sum)| *sum += self.sites.axis(axis)[row]);
        }
        for ((centre, sum), count) in
            centres.iter_mut().zip(sums.rows()).zip(counts).filter(|(_, count)| *count > 0.0)
        {
            *centre = sum.iter().map(|sum| sum / count).collect();
        }
        assigned.iter().map(|(squared, _)| squared).sum()
    }

    /// For each site, the squared distance to the nearest centre, and which of `centres` that is. It
    /// is past the last for one that stays put.
    fn assign(&self, centres: &[Vec<f64>]) -> Vec<(f64, usize)> {
        const RUN: usize = 512;
        let run = |(index, to_fixed): (usize, &[f64])| {
            let (mut least, mut nearest) = (to_fixed.to_vec(), vec![usize::MAX; to_fixed.len()]);
            let mut squared = vec![0.0; to_fixed.len()];
            vectorized!({
                for (position, centre) in centres.iter().enumerate() {
                    squared.fill(0.0);
                    for (axis, middle) in centre.iter().enumerate() {
                        for (sum, x) in
                            squared.iter_mut().zip(&self.sites.axis(axis)[index * RUN..])
                        {
                            *sum += (x - middle) * (x - middle);
                        }
                    }
                    for ((least, nearest), &new) in least.iter_mut().zip(&mut nearest).zip(&squared)
                    {
                        (*least, *nearest) =
                            if new < *least { (new, position) } else { (*least, *nearest) };
                    }
                }
            });
            least.into_iter().zip(nearest)
        };
        self.to_fixed.par_chunks(RUN).enumerate().flat_map_iter(run).collect()
    }
}
