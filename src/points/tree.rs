//! A k-d ordering of points into equal leaves, and searches on it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::Points;

/// Below this many points a split is not worth a task of its own.
const PARALLEL_SPLIT: usize = 4096;

/// Orders the rows of `points` so that each run of `leaf` rows is compact in space, and
/// ascending. Only the last run may be shorter.
pub(crate) fn spatial_order(points: &Points, leaf: usize) -> Vec<usize> {
    let mut keyed: Vec<(f64, usize)> = (0..points.len()).map(|row| (0.0, row)).collect();
    let bounds = (0..points.dimensions()).map(|axis| points.range(axis)).collect();
    bisect(points, &mut keyed, bounds, leaf);
    let mut order: Vec<usize> = keyed.into_iter().map(|(_, row)| row).collect();
    order.shrink_to_fit();
    order
}

/// Cuts a [`spatial_order`] with this `leaf` where it was split, into runs of at most `most` points,
/// or else leaves. The `span` is all of it, or one such run.
pub(crate) fn compact_runs(span: Range<usize>, leaf: usize, most: usize) -> Vec<Range<usize>> {
    let (mut runs, mut pending) = (Vec::new(), vec![span]);
    while let Some(span) = pending.pop() {
        if span.len() <= most.max(leaf) {
            runs.push(span);
        } else {
            let middle = span.start + first_half(span.len(), leaf);
            pending.extend([middle..span.end, span.start..middle]);
        }
    }
    runs
}

/// How many of `len` points go to the first half: a whole number of leaves.
fn first_half(len: usize, leaf: usize) -> usize {
    len.div_ceil(leaf).div_ceil(2) * leaf
}

fn bisect(points: &Points, keyed: &mut [(f64, usize)], mut bounds: Vec<(f64, f64)>, leaf: usize) {
    if keyed.len() <= leaf {
        keyed.sort_unstable_by_key(|&(_, row)| row);
        return;
    }
    let width = |axis: &usize| bounds[*axis].1 - bounds[*axis].0;
    let axis = (0..bounds.len()).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
    let (values, mut low, mut high) = (points.axis(axis), f64::INFINITY, f64::NEG_INFINITY);
    for (key, row) in keyed.iter_mut() {
        *key = values[*row];
        (low, high) = (low.min(*key), high.max(*key));
    }

    let (len, middle) = (keyed.len(), first_half(keyed.len(), leaf));
    keyed.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let mut upper_bounds = bounds.clone();
    (bounds[axis], upper_bounds[axis]) = ((low, keyed[middle].0), (keyed[middle].0, high));
    let (lower, upper) = keyed.split_at_mut(middle);
    let lower = || bisect(points, lower, bounds, leaf);
    let upper = || bisect(points, upper, upper_bounds, leaf);
    if len < PARALLEL_SPLIT {
        lower();
        upper();
    } else {
        rayon::join(lower, upper);
    }
}

/// Finds the points within a straight-line radius of a place.
#[derive(Debug)]
pub(crate) struct PointTree {
    order: Vec<usize>,
    sorted: Points,
    root: Node,
}

#[derive(Debug)]
struct Node {
    span: Range<usize>,
    bounds: Vec<(f64, f64)>,
    children: Option<Box<[Node; 2]>>,
}

impl PointTree {
    const LEAF: usize = 64;

    pub(crate) fn new(points: &Points) -> Self {
        let order = spatial_order(points, Self::LEAF);
        let sorted = points.select(&order);
        let root = Node::new(&sorted, 0..order.len());
        Self { order, sorted, root }
    }

    /// Calls `visit` with the row and squared distance of each point within `radius` of `centre`.
    pub(crate) fn within(&self, centre: &[f64], radius: f64, mut visit: impl FnMut(usize, f64)) {
        let limit = radius * radius;
        let mut pending = vec![&self.root];
        while let Some(node) = pending.pop() {
            if node.squared_distance(centre) > limit {
                continue;
            }
            if let Some(children) = &node.children {
                pending.extend(children.iter());
                continue;
            }
            self.leaf(node, centre)
                .filter(|&(_, sum)| sum <= limit)
                .for_each(|(row, sum)| visit(row, sum));
        }
    }

    /// The rows of all points, from the nearest to `centre` on. It is lazy: the first few are cheap.
    pub(crate) fn nearest_first<'a>(
        &'a self,
        centre: &'a [f64],
    ) -> impl Iterator<Item = usize> + 'a {
        // The bits of squared distances sort as they do. At a tie a node opens before a row is given.
        let mut nodes = vec![&self.root];
        let mut queue = BinaryHeap::from([Reverse((0, false, 0))]);
        std::iter::from_fn(move || {
            loop {
                let Reverse((_, is_row, index)) = queue.pop()?;
                if is_row {
                    return Some(index);
                }
                let node = nodes[index];
                let Some(children) = &node.children else {
                    queue.extend(
                        self.leaf(node, centre)
                            .map(|(row, sum)| Reverse((sum.to_bits(), true, row))),
                    );
                    continue;
                };
                for child in children.iter() {
                    queue.push(Reverse((
                        child.squared_distance(centre).to_bits(),
                        false,
                        nodes.len(),
                    )));
                    nodes.push(child);
                }
            }
        })
    }

    /// The rows of a leaf, with their squared distances from `centre`.
    fn leaf(&self, node: &Node, centre: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let mut squared = [0.0; Self::LEAF];
        for (axis, target) in centre.iter().enumerate() {
            for (sum, x) in squared.iter_mut().zip(&self.sorted.axis(axis)[node.span.clone()]) {
                *sum += (x - target) * (x - target);
            }
        }
        self.order[node.span.clone()].iter().copied().zip(squared)
    }
}

impl Node {
    fn new(sorted: &Points, span: Range<usize>) -> Self {
        let union = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        if span.len() <= PointTree::LEAF {
            let range = |axis| {
                let values = sorted.axis(axis)[span.clone()].iter();
                values.map(|&x| (x, x)).fold((f64::INFINITY, f64::NEG_INFINITY), union)
            };
            let bounds = (0..sorted.dimensions()).map(range).collect();
            return Self { span, bounds, children: None };
        }
        let middle = span.start + first_half(span.len(), PointTree::LEAF);
        let halves = [span.start..middle, middle..span.end].map(|half| Self::new(sorted, half));
        let bounds = halves[0].bounds.iter().zip(&halves[1].bounds).map(|(&a, &b)| union(a, b));
        Self { span, bounds: bounds.collect(), children: Some(Box::new(halves)) }
    }

    fn squared_distance(&self, point: &[f64]) -> f64 {
        let gaps = self.bounds.iter().zip(point).map(|(&(low, high), &x)| x - x.clamp(low, high));
        gaps.map(|gap| gap * gap).sum()
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::{Distance, Random};

    #[test]
    fn searches_find_what_brute_force_finds() {
        let mut random = Random::new(0);
        for (n, dimensions) in [(1, 1), (64, 2), (65, 3), (5000, 2)] {
            let coordinates = Array2::from_shape_simple_fn((n, dimensions), || random.normal());
            let points = Points::new(&coordinates).unwrap();
            let (tree, centre) = (PointTree::new(&points), points.point(n / 2));
            let mut found = Vec::new();
            tree.within(&centre, 0.7, |row, _| found.push(row));
            found.sort_unstable();
            let near =
                |row: &usize| Distance::Euclidean.between(&points.point(*row), &centre) < 0.7;
            assert_eq!(found, (0..n).filter(near).collect::<Vec<_>>());
            let distance = |row: &usize| Distance::Euclidean.between(&points.point(*row), &centre);
            let mut by_distance = Vec::from_iter(0..n);
            by_distance.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            assert_eq!(tree.nearest_first(&centre).collect::<Vec<_>>(), by_distance);
        }
    }
}
