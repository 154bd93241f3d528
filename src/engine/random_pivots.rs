//! Randomly pivoted Cholesky, in the blocked form of Epperly, Tropp and Webber (arXiv 2410.03969).
//!
//! A round proposes many pivots in proportion to the residual variances at its start. Each is then
//! accepted with the share of its variance that the earlier ones left, so that the pivots have the
//! same distribution as if they had been drawn one at a time.

use ndarray::{Array2, s};
use rayon::prelude::*;

use super::cholesky::Rows;
use super::{Cholesky, Elimination, Factor, LazyTile, RETIRED};
use crate::covariance::RANK_TOLERANCE;
use crate::linalg::{add_product, as_matrix};
use crate::{Context, Covariance, Random, Result};

/// Proposals in a round. It does not depend on the rank, so a factor extends any smaller one.
const PROPOSALS: usize = 96;

/// A row, as its tile and its position there.
type Address = (usize, usize);

impl<'a> Cholesky<'a> {
    /// Factorises `covariance` to `rank`, drawing pivots in proportion to the residual variances.
    pub(crate) fn randomized(
        covariance: &'a Covariance,
        rank: usize,
        random: &mut Random,
        context: &Context,
    ) -> Result<Factor> {
        Self::factorize(covariance, rank, context, |cholesky, tiles, rank| {
            while cholesky.pivot_count() < rank {
                tiles.par_iter_mut().for_each(|tile| cholesky.catch_up(tile));
                let Some(proposals) = propose(tiles, random) else { break };
                cholesky.thin(tiles, &proposals, rank, random);
                context.checkpoint(Self::TASK, cholesky.pivot_count(), rank)?;
            }
            Ok(())
        })
    }

    /// Accepts or rejects each proposal in turn, by a small Cholesky factorisation among them.
    fn thin(
        &mut self,
        tiles: &mut [LazyTile<Rows>],
        proposals: &[Address],
        rank: usize,
        random: &mut Random,
    ) {
        let known = self.pivot_count();
        let rows: Vec<usize> = proposals.iter().map(|&(tile, at)| tiles[tile].rows[at]).collect();
        let sites = self.covariance.sites(&rows);
        let priors = self.covariance.prior_variances(&sites);
        let mut factor = Array2::zeros((rows.len(), known + rows.len()));
        for (mut out, &(tile, at)) in factor.rows_mut().into_iter().zip(proposals) {
            let tile = as_matrix(tiles[tile].entries, tiles[tile].rows.len());
            out.slice_mut(s![..known]).assign(&tile.slice(s![at, ..known]));
        }
        let mut residual = self.covariance.between(&sites, &sites);
        let known_part = factor.slice(s![.., ..known]);
        add_product(residual.view_mut(), -1.0, known_part, known_part.t());

        for (index, &(tile, at)) in proposals.iter().enumerate() {
            let count = self.pivot_count();
            let new_part = factor.slice(s![.., known..count]);
            let left =
                tiles[tile].state.residuals[at] - new_part.row(index).dot(&new_part.row(index));
            let accepted = random.uniform() * tiles[tile].priorities[at] < left
                && tiles[tile].priorities[at] > RETIRED
                && left > RANK_TOLERANCE * priors[index];
            if accepted && count < rank {
                let column =
                    (&residual.column(index) - &new_part.dot(&new_part.row(index))) / left.sqrt();
                factor.column_mut(count).assign(&column);
                self.push(
                    rows[index],
                    &sites.subset([index]),
                    factor.slice(s![index, ..count]),
                    left.sqrt(),
                );
                tiles[tile].priorities[at] = RETIRED;
            }
        }
    }
}

/// Draws rows in proportion to their priorities, or nothing if all have retired.
fn propose(tiles: &[LazyTile<Rows>], random: &mut Random) -> Option<Vec<Address>> {
    let weights =
        |tile: &LazyTile<Rows>| running_totals(tile.priorities.iter().map(|p| p.max(0.0)));
    let totals: Vec<f64> = tiles.par_iter().filter_map(|tile| weights(tile).pop()).collect();
    let across_tiles = running_totals(totals.into_iter());
    let proposal = |_| {
        let tile = draw(&across_tiles, random)?;
        Some((tile, draw(&weights(&tiles[tile]), random)?))
    };
    (0..PROPOSALS).map(proposal).collect()
}

fn running_totals(weights: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut total = 0.0;
    weights
        .map(|weight| {
            total += weight;
            total
        })
        .collect()
}

/// An index in proportion to its weight, given the weights' running totals.
fn draw(totals: &[f64], random: &mut Random) -> Option<usize> {
    let total = totals.last().copied().filter(|&total| total > 0.0)?;
    let target = (random.uniform() * total).min(total.next_down());
    Some(totals.partition_point(|&sum| sum <= target))
}
