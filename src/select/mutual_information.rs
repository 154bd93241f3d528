//! The mutual information criterion.

use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use super::stepwise::{Offers, PartialCholesky};
use super::{Selector, coarse, cost_penalty, largest};
use crate::context::matrix_bytes;
use crate::linalg::{self, simd::dot};
use crate::{Context, Placement, Problem, Result};

/// Greedily maximises the mutual information between the readings at the sensors and those at all
/// other sites (Krause, Singh and Guestrin 2008). It keeps sensors off the boundary.
///
/// It is exact up to 4,800 sites. Past that, the field is represented by a few thousand evenly
/// spread ones, and the sensors are chosen among them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MutualInformation {}

#[typetag::serde(name = "mutual_information")]
impl Selector for MutualInformation {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        let part = coarse::feasible_among(problem, field_sites(problem, k), k)?;
        let root = precision_root(&part.problem)?;
        let attempt =
            |placement: &mut _, price| greedy(&part.problem, &root, placement, price, context);
        Ok(part.original(cost_penalty::best_design(&part.problem, k, attempt)?))
    }

    fn memory(&self, problem: &Problem, ks: &[usize], _context: &Context) -> u64 {
        let sites = coarse::most(problem.len(), largest(ks));
        matrix_bytes(sites, 2 * (sites + largest(ks)))
            .saturating_add(matrix_bytes(problem.len(), 12))
    }
}

/// Fills `placement`, and returns twice the information that its sensors add.
///
/// A site gains its variance given the sensors, over its variance given all other sites. The second
/// is the inverse of what the same pivots leave of the precision matrix, whose `root` is given.
fn greedy(
    problem: &Problem,
    root: &Array2<f64>,
    placement: &mut Placement,
    price: f64,
    context: &Context,
) -> Result<f64> {
    let (n, k) = (problem.len(), placement.remaining());
    let sites = problem.whitened().band(0, n);
    let mut variances = PartialCholesky::of_readings(problem, &sites, k);
    let diagonal = linalg::entries(root).chunks_exact(n).map(|column| dot(column, column));
    let mut precisions = PartialCholesky::new(diagonal.collect(), k);
    let mut offers = Offers::new(problem, price);
    while let Some(row) =
        offers.place_best(placement, |row| variances.diagonal[row] * precisions.diagonal[row])
    {
        context.checkpoint("mutual information", placement.rows().len(), k)?;
        variances.eliminate(row, problem.whitened().between(&sites, &sites.subset([row])));
        let below = root.slice(s![row.., ..]);
        precisions.eliminate(row, linalg::tall_product(below.t(), below.slice(s![.., row..=row])));
    }
    Ok(offers.gains.iter().map(|gain| gain.ln()).sum())
}

/// The sites that stand for the field: open and closed ones, but none with an existing sensor.
fn field_sites(problem: &Problem, k: usize) -> Vec<usize> {
    let mut unread = vec![true; problem.len()];
    problem.existing_rows().iter().for_each(|&row| unread[row] = false);
    let (open, closed): (Vec<usize>, Vec<usize>) = (0..problem.len())
        .filter(|&row| unread[row])
        .partition(|&row| problem.rules().is_open(row));
    let (n, size) = (open.len() + closed.len(), coarse::size(open.len() + closed.len(), k));
    let mut rows = coarse::candidates(
        problem,
        &open,
        (size * open.len()).div_ceil(n.max(1)).max(4 * k).min(size),
    );
    rows.extend(coarse::candidates(problem, &closed, (size * closed.len()).div_ceil(n.max(1))));
    rows
}

/// The lower triangular R whose RᵀR is the precision of the readings at all sites, with no sensor
/// known.
fn precision_root(problem: &Problem) -> Result<Array2<f64>> {
    let readings = problem.covariance().scaled(problem.noise().whitening());
    let sites = readings.band(0, problem.len());
    let lower = readings.factorize_with(&sites, &problem.working_nuggets(&sites))?;
    Ok(linalg::invert_lower(lower.view()))
}
