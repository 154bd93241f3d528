//! The mutual information criterion.

mod cells;
mod partial_cholesky;

use ndarray::{Array2, s};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::cells::{cells, most_cells};
use self::partial_cholesky::PartialCholesky;
use super::{Selector, largest};
use crate::context::matrix_bytes;
use crate::linalg::{self, simd::dot};
use crate::search::best_design;
use crate::{Context, Placement, Problem, Result};

/// Greedily maximises the mutual information between the readings at the sensors and those at all
/// other sites (Krause, Singh and Guestrin 2008). It keeps sensors off the boundary.
///
/// It is exact up to 4,800 sites. Past that, the field is represented by a few thousand compact
/// cells. Any candidate may still be chosen: it has its cell's variances, and its own noise and cost.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MutualInformation {}

#[typetag::serde(name = "mutual_information")]
impl Selector for MutualInformation {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        problem.rules().witness(k)?;
        let field = Field::new(problem, k)?;
        best_design(problem, k, |placement, price| field.place_greedily(placement, price, context))
    }

    fn memory(&self, problem: &Problem, ks: &[usize], _context: &Context) -> u64 {
        let sites = most_cells(problem.len(), largest(ks));
        matrix_bytes(sites, 2 * (sites + largest(ks)))
            .saturating_add(matrix_bytes(problem.len(), 12))
    }
}

/// The field as cells, each of which is read at its first site.
struct Field<'a> {
    problem: &'a Problem,
    cells: Vec<Vec<usize>>,
    first_rows: Vec<usize>,
    /// The lower triangular R whose RᵀR is the precision of all those readings, with no sensor known.
    root: Array2<f64>,
}

/// A site that has not been offered yet.
struct Offer {
    row: usize,
    /// What its noise's variance exceeds that of its cell's first site by, in units of that.
    extra_noise: f64,
    discount: f64,
}

impl<'a> Field<'a> {
    fn new(problem: &'a Problem, k: usize) -> Result<Self> {
        let cells = cells(problem, k);
        let first_rows: Vec<usize> = cells.iter().map(|cell| cell[0]).collect();
        let readings =
            problem.covariance().with_trend_folded_in().scaled(problem.noise().whitening());
        let sites = readings.sites(&first_rows);
        let lower = readings.factorize_with(&sites, &problem.working_nuggets(&sites))?;
        Ok(Self { problem, cells, first_rows, root: linalg::invert_lower(lower.view()) })
    }

    /// Fills `placement`, and returns twice the information that its sensors add.
    ///
    /// A site gains its variance given the sensors, over its variance given all other sites. The
    /// second is the inverse of what the same pivots leave of the precision matrix.
    fn place_greedily(
        &self,
        placement: &mut Placement,
        price: f64,
        context: &Context,
    ) -> Result<f64> {
        let (covariance, k) = (self.problem.whitened(), placement.remaining());
        let sites = covariance.sites(&self.first_rows);
        let mut variances = PartialCholesky::of_readings(self.problem, &sites, k);
        let diagonal =
            linalg::entries(&self.root).chunks_exact(sites.len()).map(|column| dot(column, column));
        let mut precisions = PartialCholesky::new(diagonal.collect(), k);
        let mut offers: Vec<Vec<Offer>> =
            self.cells.iter().map(|cell| self.offers(cell, price)).collect();
        let (mut is_read, mut information) = (vec![false; sites.len()], 0.0);
        while placement.remaining() > 0 {
            let gain = |cell: usize, offer: &Offer| {
                let (variance, precision) = (variances.diagonal[cell], precisions.diagonal[cell]);
                (variance + offer.extra_noise) * precision / (1.0 + offer.extra_noise * precision)
            };
            let Some((cell, offer)) = place_best(&mut offers, placement, gain) else { break };
            information += gain(cell, &offer).ln();
            context.checkpoint("mutual information", placement.rows().len(), k)?;
            if !std::mem::replace(&mut is_read[cell], true) {
                variances.eliminate(cell, covariance.between(&sites, &sites.subset([cell])));
                let below = self.root.slice(s![cell.., ..]);
                precisions.eliminate(
                    cell,
                    linalg::tall_product(below.t(), below.slice(s![.., cell..=cell])),
                );
            }
        }
        Ok(information)
    }

    fn offers(&self, cell: &[usize], price: f64) -> Vec<Offer> {
        let (rules, noise) = (self.problem.rules(), self.problem.noise());
        let offer = |&row: &usize| Offer {
            row,
            extra_noise: if noise.is_zero() {
                0.0
            } else {
                (noise.std(row) / noise.std(cell[0])).powi(2) - 1.0
            },
            discount: rules.cost_discount(row, price),
        };
        cell.iter().filter(|&&row| rules.is_open(row)).map(offer).collect()
    }
}

/// Offers sites by their discounted gain until `placement` takes one, which it returns with its cell.
/// Ties go to the first.
fn place_best(
    offers: &mut [Vec<Offer>],
    placement: &mut Placement,
    gain: impl Fn(usize, &Offer) -> f64 + Sync,
) -> Option<(usize, Offer)> {
    let first_best = |a: (f64, usize), b: (f64, usize)| if b.0 > a.0 { b } else { a };
    let best_in = |cell: usize, offers: &[Offer]| {
        offers.iter().map(|offer| offer.discount * gain(cell, offer)).zip(0..).reduce(first_best)
    };
    let in_play = offers.par_iter_mut().enumerate().map(|(cell, offers)| {
        offers.retain(|offer| !placement.rules_out(offer.row));
        best_in(cell, offers)
    });
    let mut bests: Vec<Option<(f64, usize)>> = in_play.collect();
    loop {
        let merits =
            bests.iter().zip(0..).filter_map(|(best, cell)| Some((best.as_ref()?.0, cell)));
        let (_, cell) = merits.reduce(first_best)?;
        let offer = offers[cell].remove(bests[cell]?.1);
        if placement.offer(offer.row) {
            return Some((cell, offer));
        }
        bests[cell] = best_in(cell, &offers[cell]);
    }
}
