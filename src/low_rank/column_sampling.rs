//! The Nyström approximation from uniformly drawn columns.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{LowRank, LowRankApprox};
use crate::covariance::JITTER;
use crate::engine::{Cholesky, factor_memory};
use crate::linalg::{Tiled, solve_rows};
use crate::{Context, Covariance, Result};

/// `K[:,S] K[S,S]⁺ K[S,:]` for sites S that are drawn uniformly, without replacement. They are its
/// pivots, in the order drawn.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ColumnSampling {
    oversample: usize,
}

impl ColumnSampling {
    /// Draws this many columns beyond the rank. The default is 0.
    #[must_use]
    pub fn with_oversample(self, oversample: usize) -> Self {
        Self { oversample }
    }
}

#[typetag::serde(name = "column_sampling")]
impl LowRankApprox for ColumnSampling {
    fn approximate(
        &self,
        covariance: &Covariance,
        rank: usize,
        context: &Context,
    ) -> Result<LowRank> {
        let (mut random, count) =
            (context.random("column_sampling"), rank.saturating_add(self.oversample));
        let drawn: Vec<usize> = random.permutation(covariance.len()).take(count).collect();
        let independent = Cholesky::greedy(&covariance.restricted(&drawn), count, context)?.pivots;
        let sites = covariance.sites(&Vec::from_iter(independent.iter().map(|&at| drawn[at])));

        // Without jitter, rounding error among close columns would add variance far from them.
        let jitter = Vec::from_iter(covariance.prior_variances(&sites).iter().map(|v| JITTER * v));
        let lower = covariance.factorize_with(&sites, &jitter)?;
        let mut factor = Tiled::zeros(covariance.tile_order(), sites.len())?;
        let tiles = factor.tile_count();
        factor.tiles_mut().enumerate().try_for_each(|(index, mut tile)| {
            covariance.fill(&covariance.sites(tile.rows), &sites, tile.entries);
            solve_rows(tile.view_mut(), lower.view());
            context.checkpoint("column sampling", index, tiles)
        })?;
        Ok(LowRank { factor, pivots: Some(drawn) })
    }

    fn memory(&self, n: usize, rank: usize) -> u64 {
        factor_memory(n, rank.saturating_add(self.oversample))
    }
}
