//! The product of an H² matrix with a block of vectors.
//!
//! Blocks of vectors are held transposed here, so that each site's values are contiguous. Near and
//! far blocks are evaluated as they are needed, which costs little beside multiplying by them.

use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

use super::H2;
use super::tree::{children, level};
use crate::linalg::{add_product, entries, entries_mut, inner_products, product, zeros};
use crate::{Context, Result};

/// What the upward pass leaves for the downward one.
struct Sources {
    /// For each leaf, the scaled vectors at its points.
    at_points: Vec<Array2<f64>>,
    /// For each node, values at its skeleton that have the same effect from afar.
    at_skeletons: Vec<Array2<f64>>,
    /// `(Vᵀ vectors)ᵀ`, for the `V Vᵀ` that existing sensors explain.
    explained: Array2<f64>,
}

impl H2 {
    /// The product with `vectors`, which have one row for each site.
    pub(crate) fn apply(&self, vectors: ArrayView2<f64>, context: &Context) -> Result<Array2<f64>> {
        let width = vectors.ncols();
        let sources = self.ascend(vectors);
        let mut transposed = zeros(width, vectors.nrows());
        let mut by_row: Vec<_> = entries_mut(&mut transposed).chunks_mut(width.max(1)).collect();
        let mut outputs: Vec<_> =
            self.tree.order.iter().map(|&row| std::mem::take(&mut by_row[row])).collect();
        let mut field = zeros(width, self.bases[1].skeleton.len());
        self.descend(1, field.view_mut(), &sources, &mut outputs, context)?;
        let along_trend = inner_products(vectors, self.trend.view());
        add_product(transposed.view_mut(), 1.0, along_trend.view(), self.trend.t());
        Ok(transposed.reversed_axes())
    }

    /// Gathers the vectors onto the skeletons, from the leaves up.
    fn ascend(&self, vectors: ArrayView2<f64>) -> Sources {
        let leaves = self.tree.leaves();
        let at_points: Vec<_> = (0..leaves.end)
            .into_par_iter()
            .map(
                |node| {
                    if leaves.contains(&node) { self.gather(node, vectors) } else { zeros(0, 0) }
                },
            )
            .collect();
        let mut at_skeletons = vec![zeros(0, 0); leaves.end];
        for nodes in (0..=self.tree.depth).rev().map(level) {
            let condense = |node: usize| {
                let weights = self.bases[node].weights.view();
                if leaves.contains(&node) {
                    return product(at_points[node].view(), weights);
                }
                let mut sum = zeros(vectors.ncols(), weights.ncols());
                add_stacked(sum.view_mut(), &children(node), &at_skeletons, weights);
                sum
            };
            let condensed: Vec<_> = nodes.clone().into_par_iter().map(condense).collect();
            at_skeletons.splice(nodes, condensed);
        }
        let explained = inner_products(vectors, self.sites.explained());
        Sources { at_points, at_skeletons, explained }
    }

    fn gather(&self, leaf: usize, vectors: ArrayView2<f64>) -> Array2<f64> {
        let rows = &self.tree.order[self.tree.span(leaf)];
        let mut values = zeros(vectors.ncols(), rows.len());
        for (mut out, &row) in values.columns_mut().into_iter().zip(rows) {
            let factor = self.sites.scale()[row];
            out.zip_mut_with(&vectors.row(row), |out, value| *out = factor * value);
        }
        values
    }

    /// Adds the far blocks of `node` to the `field` at its skeleton, and hands that on down.
    fn descend(
        &self,
        node: usize,
        mut field: ArrayViewMut2<f64>,
        sources: &Sources,
        outputs: &mut [&mut [f64]],
        context: &Context,
    ) -> Result<()> {
        let (basis, far) = (&self.bases[node], &self.tree.far[node]);
        let senders = far.iter().flat_map(|&other| &self.bases[other].skeleton).copied();
        let block = self.kernel.block(&Vec::from_iter(senders), &basis.skeleton);
        add_stacked(field.view_mut(), far, &sources.at_skeletons, block.view());
        let mut spread = product(field.view(), basis.weights.t());
        if self.tree.leaves().contains(&node) {
            self.finish(node, spread, sources, outputs);
            let (done, total) = (self.tree.span(node).end, self.tree.order.len());
            return context.checkpoint("covariance product", done, total);
        }
        let [left, right] = children(node);
        let fields = spread.view_mut().split_at(Axis(1), self.bases[left].skeleton.len());
        let outputs = outputs.split_at_mut(self.tree.span(left).len());
        let results = rayon::join(
            || self.descend(left, fields.0, sources, outputs.0, context),
            || self.descend(right, fields.1, sources, outputs.1, context),
        );
        results.0.and(results.1)
    }

    /// Adds the near blocks of `leaf` to the `field` at its points, then scales and conditions it.
    fn finish(
        &self,
        leaf: usize,
        mut field: Array2<f64>,
        sources: &Sources,
        outputs: &mut [&mut [f64]],
    ) {
        let (span, near) = (self.tree.span(leaf), &self.tree.near[leaf]);
        let senders: Vec<usize> = near.iter().flat_map(|&other| self.tree.span(other)).collect();
        let block = self.kernel.block(&senders, &Vec::from_iter(span.clone()));
        add_stacked(field.view_mut(), near, &sources.at_points, block.view());

        let sites = self.sites.subset(self.tree.order[span].iter().copied());
        field *= &ArrayView1::from(sites.scale());
        add_product(field.view_mut(), -1.0, sources.explained.view(), sites.explained().t());
        let width = field.nrows();
        for (out, values) in outputs.iter_mut().zip(entries(&field).chunks(width)) {
            out.copy_from_slice(values);
        }
    }
}

/// `out += [the values of nodes, side by side] matrix`.
fn add_stacked(
    mut out: ArrayViewMut2<f64>,
    nodes: &[usize],
    values: &[Array2<f64>],
    matrix: ArrayView2<f64>,
) {
    let mut start = 0;
    for values in nodes.iter().map(|&node| &values[node]) {
        let end = start + values.ncols();
        add_product(out.view_mut(), 1.0, values.view(), matrix.slice(s![start..end, ..]));
        start = end;
    }
}
