//! Nested bases: for each cluster, a few of its points that stand for all of them from afar.

use std::ops::Range;

use ndarray::Array2;
use rayon::prelude::*;

use super::TASK;
use super::interpolation::Interpolation;
use super::tree::{Tree, children, level};
use crate::context::matrix_bytes;
use crate::covariance::SiteSet;
use crate::linalg::{entries_mut, squared_norm, zeros};
use crate::{Context, Covariance, Random, Result};

/// The most points in a skeleton. A kernel that needs more misses its tolerance.
const LARGEST_SKELETON: usize = 1024;

/// How many times a sample of the far field may double.
const REFINEMENTS: usize = 4;

/// The share of a sampled block's squared norm that is rounding error.
const ROUNDING: f64 = 1e-31;

/// `K[candidates, far field] ≈ weights K[skeleton, far field]`. The candidates of a leaf are its
/// points, and those of any other node are its children's skeletons.
#[derive(Clone, Default)]
pub(super) struct Basis {
    /// Positions in the tree's order.
    pub(super) skeleton: Vec<usize>,
    pub(super) weights: Array2<f64>,
}

impl Basis {
    pub(super) fn is_cut_short(&self) -> bool {
        self.skeleton.len() == LARGEST_SKELETON
    }
}

/// Finds the bases of a tree from entries of the kernel alone.
pub(super) struct Compressor<'a> {
    /// In the tree's order.
    pub(super) kernel: &'a Covariance,
    pub(super) tree: &'a Tree,
    /// The squared error allowed in each row of each basis, over its whole far field.
    pub(super) allowed: f64,
    /// The bytes that products will take, which the bases must leave free.
    pub(super) reserved: u64,
}

impl Compressor<'_> {
    /// Each node's basis, from the leaves up, or `None` once the levels that are left look
    /// like taking more than `budget` flops.
    pub(super) fn bases(&self, budget: f64, context: &Context) -> Result<Option<Vec<Basis>>> {
        let mut bases = vec![Basis::default(); self.tree.leaves().end];
        let mut bytes = self.reserved;
        for nodes in (0..=self.tree.depth).rev().map(level) {
            let candidates: Vec<_> = nodes.clone().map(|at| self.candidates(at, &bases)).collect();
            // The levels above this one and the products take about twice as long again.
            if 3.0 * candidates.iter().map(|each| cost(each.len())).sum::<f64>() > budget {
                return Ok(None);
            }
            bytes += candidates.iter().map(|c| matrix_bytes(c.len(), c.len() * 2 / 3)).sum::<u64>();
            context.ensure_memory("the `h2` operator", bytes, "use `operator: {type: direct}`")?;
            let (done, total) = (bases.len() - nodes.end, bases.len());
            let found = nodes.clone().into_par_iter().zip(candidates).map(|(node, candidates)| {
                context.checkpoint(TASK, done, total).map(|()| self.basis(node, &candidates))
            });
            bases.splice(nodes, found.collect::<Result<Vec<_>>>()?);
        }
        Ok(Some(bases))
    }

    fn candidates(&self, node: usize, bases: &[Basis]) -> Vec<usize> {
        if self.tree.leaves().contains(&node) {
            return self.tree.span(node).collect();
        }
        children(node).iter().flat_map(|&child| &bases[child].skeleton).copied().collect()
    }

    /// Fits a sample of the far field, and doubles it until the fit also holds on a fresh one.
    fn basis(&self, node: usize, candidates: &[usize]) -> Basis {
        let (sites, mut random) = (self.kernel.sites(candidates), Random::new(node as u64));
        let (mut cuts, mut refinements) = (2 * candidates.len(), 0);
        loop {
            let runs = self.tree.far_field(node, cuts);
            if runs.is_empty() || candidates.is_empty() {
                return Basis { skeleton: Vec::new(), weights: zeros(candidates.len(), 0) };
            }
            let sample = self.sample(&runs, &sites, &mut random);
            let allowed = self.allowed.max(ROUNDING * squared_norm(sample.view()));
            let fit = Interpolation::new(sample, allowed, LARGEST_SKELETON);
            if refinements == REFINEMENTS
                || [candidates.len(), LARGEST_SKELETON].contains(&fit.skeleton.len())
                || fit.error(self.sample(&runs, &sites, &mut random)) <= 4.0 * allowed
            {
                let skeleton = fit.skeleton.iter().map(|&at| candidates[at]).collect();
                return Basis { skeleton, weights: fit.weights };
            }
            (cuts, refinements) = (cuts + runs.len(), refinements + 1);
        }
    }

    /// The kernel between one random point of each run and `sites`. Rows are weighted so that sums
    /// of squares estimate those over the whole runs.
    fn sample(&self, runs: &[Range<usize>], sites: &SiteSet, random: &mut Random) -> Array2<f64> {
        let drawn: Vec<usize> =
            runs.iter().map(|run| run.start + random.below(run.len())).collect();
        let weights: Vec<f64> = runs.iter().map(|run| (run.len() as f64).sqrt()).collect();
        let mut block = self.kernel.between(&self.kernel.sites(&drawn), sites);
        for column in entries_mut(&mut block).chunks_exact_mut(runs.len()) {
            column.iter_mut().zip(&weights).for_each(|(entry, weight)| *entry *= weight);
        }
        block
    }
}

/// Roughly the time that a basis among this many `candidates` takes, as flops of a matrix product.
fn cost(candidates: usize) -> f64 {
    let candidates = candidates as f64;
    (2.0 * candidates + 300.0) * candidates * (8.0 * candidates + 600.0)
}
