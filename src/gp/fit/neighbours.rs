//! The order of Vecchia's likelihood, and what each observation is conditioned on.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use crate::points::PointTree;
use crate::{Context, Points, Random, Result};

/// In more dimensions a tree no longer speeds up the search for the farthest point, and a shuffle
/// is nearly as good an order.
const MOST_AXES_TO_ORDER: usize = 4;

/// For each point, the rows of up to `count` nearest earlier ones and then its own. Early points are
/// far apart, so that the sets cover every scale.
pub(super) fn conditioning_sets(
    places: &Points,
    count: usize,
    context: &Context,
) -> Result<Vec<Vec<usize>>> {
    let n = places.len();
    let order = if places.dimensions() <= MOST_AXES_TO_ORDER {
        farthest_first(places)
    } else {
        Random::new(0).permutation(n).collect()
    };
    let mut sets = Vec::with_capacity(n);
    while sets.len() < n {
        context.checkpoint("finding neighbours", sets.len(), n)?;
        // At least half of this tree's points are earlier than any that it serves.
        let end = n.min(2 * sets.len().max(1));
        let tree = PointTree::new(&places.select(&order[..end]));
        let set = |position: usize| {
            let centre = places.point(order[position]);
            let earlier = tree.nearest_first(&centre).filter(|&other| other < position);
            earlier.take(count.min(position)).chain([position]).map(|at| order[at]).collect()
        };
        sets.par_extend((sets.len()..end).into_par_iter().map(set));
    }
    Ok(sets)
}

/// The max-min order: each point is the one farthest from all before it.
fn farthest_first(places: &Points) -> Vec<usize> {
    let (tree, n) = (PointTree::new(places), places.len());
    let (mut gaps, mut order) = (vec![f64::INFINITY; n], Vec::with_capacity(n));
    // The bits of squared distances sort as they do. An entry may be out of date, but never too low.
    let mut queue: BinaryHeap<_> = (0..n).map(|row| (gaps[row].to_bits(), Reverse(row))).collect();
    while let Some((bits, Reverse(row))) = queue.pop() {
        let gap = gaps[row];
        if gap.to_bits() != bits {
            queue.push((gap.to_bits(), Reverse(row)));
            continue;
        }
        order.push(row);
        if gap > 0.0 {
            let shrink = |other: usize, squared: f64| gaps[other] = gaps[other].min(squared);
            tree.within(&places.point(row), gap.sqrt(), shrink);
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::Distance;

    #[test]
    fn each_point_is_the_farthest_left_and_has_its_nearest_predecessors() {
        let mut random = Random::new(3);
        let places = Points::new(&Array2::from_shape_simple_fn((300, 2), || random.uniform()));
        let places = places.unwrap();
        let sets = conditioning_sets(&places, 5, &Context::default()).unwrap();
        let order: Vec<usize> = sets.iter().map(|set| set[set.len() - 1]).collect();
        let apart = |a, b| Distance::Euclidean.between(&places.point(a), &places.point(b));
        for (position, set) in sets.iter().enumerate().skip(1) {
            let (mut earlier, own) = (order[..position].to_vec(), order[position]);
            let gap = |row| earlier.iter().map(|&at| apart(row, at)).fold(f64::INFINITY, f64::min);
            assert!(order[position..].iter().all(|&later| gap(later) <= gap(own)));
            earlier.sort_by(|&a, &b| apart(own, a).total_cmp(&apart(own, b)));
            assert_eq!(set[..set.len() - 1], earlier[..position.min(5)]);
        }
    }
}
