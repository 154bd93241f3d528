//! The least distance between sensors.

use std::sync::OnceLock;

use crate::points::{PointTree, Stretch};
use crate::{Distance, Points};

/// Grid neighbours at exactly the least distance must not fail by a rounding error.
const ROUNDING: f64 = 1e-12;

/// Decides which candidates are too close together. Straight lines between embedded points settle
/// nearly every case, and the true distance only the rest.
#[derive(Debug)]
pub(super) struct Spacing {
    pub(super) min_distance: f64,
    distance: Distance,
    points: Points,
    embedded: Points,
    tree: OnceLock<PointTree>,
}

impl Spacing {
    pub(super) fn new(points: Points, distance: Distance, min_distance: f64) -> Self {
        let embedded = distance.embed(&points).into_owned();
        Self { min_distance, distance, points, embedded, tree: OnceLock::new() }
    }

    pub(super) fn restricted(&self, rows: &[usize]) -> Self {
        Self::new(self.points.select(rows), self.distance, self.min_distance)
    }

    pub(super) fn between(&self, a: usize, b: usize) -> f64 {
        self.distance.between(&self.points.point(a), &self.points.point(b))
    }

    /// A coordinate to sweep along. Sites taken in its order pack tightly.
    pub(super) fn sweep_position(&self, row: usize) -> f64 {
        self.points.axis(0)[row]
    }

    /// Calls `visit` with each candidate that is too close to the candidate `row`, itself included.
    pub(super) fn neighbours(&self, row: usize, mut visit: impl FnMut(usize)) {
        self.tree().within(&self.embedded.point(row), self.min_distance, |other, squared_line| {
            if self.is_too_close(squared_line, || self.between(row.min(other), row.max(other))) {
                visit(other);
            }
        });
    }

    /// Calls `visit` with each candidate that is too close to one of `others`, off the list.
    pub(super) fn neighbours_of(&self, others: &Points, mut visit: impl FnMut(usize)) {
        let embedded = self.distance.embed(others);
        for other in 0..others.len() {
            self.tree().within(&embedded.point(other), self.min_distance, |row, squared_line| {
                let exact = || self.distance.between(&self.points.point(row), &others.point(other));
                if self.is_too_close(squared_line, exact) {
                    visit(row);
                }
            });
        }
    }

    /// The embedded points of `rows`, for [`Self::clashes`].
    pub(super) fn gather(&self, rows: &[usize]) -> Points {
        self.embedded.select(rows)
    }

    /// The positions in `members`, whose points are `gathered`, that are too close to `row`.
    pub(super) fn clashes(&self, row: usize, members: &[usize], gathered: &Points) -> Vec<usize> {
        let mut lines = vec![0.0; members.len()];
        let unstretched = Stretch::Uniform(1.0);
        Distance::Euclidean.squared_column(
            gathered,
            (&self.embedded, row),
            unstretched,
            &mut lines,
        );
        let clashes = |&at: &usize| {
            let (a, b) = (row.min(members[at]), row.max(members[at]));
            self.is_too_close(lines[at], || self.between(a, b))
        };
        (0..members.len()).filter(clashes).collect()
    }

    fn is_too_close(&self, squared_line: f64, exact: impl FnOnce() -> f64) -> bool {
        let limit = self.min_distance * (1.0 - ROUNDING);
        if squared_line >= limit * limit {
            return false;
        }
        match self.distance {
            Distance::Euclidean | Distance::Chordal => true,
            Distance::GreatCircle | Distance::Wgs84 => {
                // An arc of radius R exceeds its chord c by at most 0.6 c (c / 2R)².
                let longest_arc =
                    squared_line.sqrt() * (1.0 + 0.6 * squared_line / 12_600f64.powi(2));
                longest_arc < limit || exact() < limit
            }
        }
    }

    fn tree(&self) -> &PointTree {
        self.tree.get_or_init(|| PointTree::new(&self.embedded))
    }
}
