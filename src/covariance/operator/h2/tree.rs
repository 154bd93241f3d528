//! The cluster tree, and its partition of a matrix into near and far blocks.

use std::collections::BinaryHeap;
use std::ops::Range;

/// The most points in a leaf. There are at least half as many.
const LEAF: usize = 96;

/// Two clusters are far apart if neither is wider than this many times the gap between them.
const SEPARATION: f64 = 2.5;

/// A place in space. Axes that the points lack are 0.
pub(super) type Place = [f64; 3];

/// A balanced binary tree of clusters. The root is node 1, and node i has the children 2i and
/// 2i + 1.
pub(super) struct Tree {
    /// The rows, in an order in which each cluster is a run.
    pub(super) order: Vec<usize>,
    /// The level of the leaves.
    pub(super) depth: u32,
    /// These go on below the leaves, down to single points, for [`Tree::far_field`].
    clusters: Vec<Cluster>,
    /// For each node, those of its level that are not far from it, itself included.
    pub(super) near: Vec<Vec<usize>>,
    /// For each node, those of its level that are far from it, though their parents are not.
    pub(super) far: Vec<Vec<usize>>,
}

/// A run of the tree's order, and its bounding box.
#[derive(Clone, Default)]
struct Cluster {
    span: Range<usize>,
    low: Place,
    high: Place,
}

impl Cluster {
    fn new(span: Range<usize>, members: &[(Place, usize)]) -> Self {
        let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
        for (place, _) in members {
            for axis in 0..3 {
                (low[axis], high[axis]) = (low[axis].min(place[axis]), high[axis].max(place[axis]));
            }
        }
        Self { span, low, high }
    }

    fn side(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    fn diameter(&self) -> f64 {
        length(|axis| self.side(axis))
    }

    fn gap(&self, other: &Self) -> f64 {
        let beyond = |a: &Self, b: &Self, axis: usize| (a.low[axis] - b.high[axis]).max(0.0);
        length(|axis| beyond(self, other, axis) + beyond(other, self, axis))
    }

    /// Repeats of one point count as far from themselves, and rightly: their block is constant.
    fn is_far_from(&self, other: &Self) -> bool {
        self.diameter().max(other.diameter()) <= SEPARATION * self.gap(other)
    }
}

fn length(component: impl Fn(usize) -> f64) -> f64 {
    (0..3).map(|axis| component(axis).powi(2)).sum::<f64>().sqrt()
}

pub(super) fn children(node: usize) -> [usize; 2] {
    [2 * node, 2 * node + 1]
}

/// The nodes of a level.
pub(super) fn level(level: u32) -> Range<usize> {
    1 << level..2 << level
}

impl Tree {
    pub(super) fn new(places: impl Iterator<Item = Place>) -> Self {
        let mut members: Vec<(Place, usize)> = places.zip(0..).collect();
        let clusters = bisect(&mut members);
        let depth = members.len().div_ceil(LEAF).next_power_of_two().ilog2();
        let (mut near, mut far) = (vec![vec![], vec![1]], vec![vec![], vec![]]);
        for node in 2..level(depth).end {
            let cousins = near[node / 2].iter().flat_map(|&uncle| children(uncle));
            let (apart, close) = cousins.partition(|&c| clusters[node].is_far_from(&clusters[c]));
            far.push(apart);
            near.push(close);
        }
        let order = members.into_iter().map(|(_, row)| row).collect();
        Self { order, depth, clusters, near, far }
    }

    pub(super) fn leaves(&self) -> Range<usize> {
        level(self.depth)
    }

    /// The positions of a node's points in the tree's order.
    pub(super) fn span(&self, node: usize) -> Range<usize> {
        self.clusters[node].span.clone()
    }

    /// Cuts all that is far from `node` or from its ancestors into runs to draw samples from. It
    /// makes up to `cuts` cuts, first where a run looks largest and nearest from `node`.
    pub(super) fn far_field(&self, node: usize, cuts: usize) -> Vec<Range<usize>> {
        let claim = |other: usize| {
            let diameter = self.clusters[other].diameter();
            let gap = self.clusters[node].gap(&self.clusters[other]);
            // The bits of numbers that are not negative sort as the numbers do.
            (if diameter > 0.0 { (diameter / gap / gap).to_bits() } else { 0 }, other)
        };
        let lineage = (0..=node.ilog2()).map(|generation| node >> generation);
        let mut runs: BinaryHeap<_> =
            lineage.flat_map(|ancestor| &self.far[ancestor]).map(|&other| claim(other)).collect();
        for _ in 0..cuts {
            let Some(&(1.., widest)) = runs.peek() else { break };
            runs.pop();
            runs.extend(children(widest).map(claim));
        }
        runs.into_iter().map(|(_, other)| self.span(other)).collect()
    }
}

/// Halves `members` across their longest side, again and again, and returns every cluster.
fn bisect(members: &mut [(Place, usize)]) -> Vec<Cluster> {
    let mut clusters = vec![Cluster::default(); 2 * members.len().next_power_of_two()];
    clusters[1] = Cluster::new(0..members.len(), members);
    for node in 1..clusters.len() / 2 {
        let cluster = clusters[node].clone();
        let Range { start, end } = cluster.span;
        if end - start < 2 {
            continue;
        }
        let longer = |a: &usize, b: &usize| cluster.side(*a).total_cmp(&cluster.side(*b));
        let (axis, middle) = ((0..3).max_by(longer).unwrap_or(0), start.midpoint(end));
        members[start..end].select_nth_unstable_by(middle - start, |a, b| {
            a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1))
        });
        for (child, span) in children(node).into_iter().zip([start..middle, middle..end]) {
            clusters[child] = Cluster::new(span.clone(), &members[span]);
        }
    }
    clusters
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn the_near_and_far_fields_of_a_leaf_hold_each_point_once() {
        let mut random = Random::new(0);
        for (n, rounding) in [(1, 1e9), (LEAF + 1, 1e9), (3000, 1e9), (3000, 1.0)] {
            let mut coordinate = || (random.normal() * rounding).round();
            let tree = Tree::new((0..n).map(|_| [coordinate(), coordinate(), 0.0]));
            for leaf in tree.leaves() {
                let near = tree.near[leaf].iter().map(|&other| tree.span(other));
                let mut all: Vec<usize> = near.chain(tree.far_field(leaf, 50)).flatten().collect();
                all.sort_unstable();
                assert!(all.into_iter().eq(0..n));
            }
        }
    }
}
