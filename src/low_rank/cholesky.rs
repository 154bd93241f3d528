//! Partial Cholesky factorisations, which evaluate only `rank` columns of the covariance.

use serde::{Deserialize, Serialize};

use super::{Accuracy, LowRank, LowRankApprox};
use crate::engine::{Cholesky, factor_memory};
use crate::{Context, Covariance, Result};

/// Pivoted Cholesky that always takes the largest residual variance. Exact ties go to the lowest row.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GreedyCholesky {
    oversample: usize,
}

impl GreedyCholesky {
    /// Takes this many pivots beyond the rank. The default is 0.
    #[must_use]
    pub fn with_oversample(self, oversample: usize) -> Self {
        Self { oversample }
    }
}

#[typetag::serde(name = "greedy_cholesky")]
impl LowRankApprox for GreedyCholesky {
    fn approximate(
        &self,
        covariance: &Covariance,
        rank: usize,
        context: &Context,
    ) -> Result<LowRank> {
        let columns = rank.saturating_add(self.oversample);
        Cholesky::greedy(covariance, columns, context).map(LowRank::from_cholesky)
    }

    fn accuracy(&self) -> Option<Accuracy> {
        Some(Accuracy::CompletePivoting)
    }

    fn memory(&self, n: usize, rank: usize) -> u64 {
        factor_memory(n, rank.saturating_add(self.oversample))
    }

    fn leading_columns(&self, rank: usize) -> Option<usize> {
        Some(rank.saturating_add(self.oversample))
    }
}

/// Randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber), which draws each pivot in
/// proportion to the residual variance.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RpCholesky {
    oversample: usize,
}

impl RpCholesky {
    /// Takes this many pivots beyond the rank. The default is 0.
    #[must_use]
    pub fn with_oversample(self, oversample: usize) -> Self {
        Self { oversample }
    }
}

#[typetag::serde(name = "rp_cholesky")]
impl LowRankApprox for RpCholesky {
    fn approximate(
        &self,
        covariance: &Covariance,
        rank: usize,
        context: &Context,
    ) -> Result<LowRank> {
        let (columns, mut random) =
            (rank.saturating_add(self.oversample), context.random("rp_cholesky"));
        Cholesky::randomized(covariance, columns, &mut random, context).map(LowRank::from_cholesky)
    }

    fn memory(&self, n: usize, rank: usize) -> u64 {
        factor_memory(n, rank.saturating_add(self.oversample))
    }

    fn leading_columns(&self, rank: usize) -> Option<usize> {
        Some(rank.saturating_add(self.oversample))
    }
}
