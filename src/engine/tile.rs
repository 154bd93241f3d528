//! A tile of rows that may be behind on the pivots, and how rows rank.

use std::cmp::Ordering;

use crate::Placement;
use crate::linalg::simd::first_maximum;

/// The priority of a row that is out of the running.
pub(super) const RETIRED: f64 = f64::NEG_INFINITY;

/// A tile of the working matrix, as it was after the first `seen` pivots.
pub(super) struct LazyTile<'a, State> {
    pub(super) rows: &'a [usize],
    pub(super) entries: &'a mut [f64],
    pub(super) seen: usize,
    /// Each row's claim to be the next pivot. It never rises.
    pub(super) priorities: Vec<f64>,
    pub(super) state: State,
}

impl<State> LazyTile<'_, State> {
    /// The rows that are still in the running.
    pub(super) fn ranks(&self) -> impl Iterator<Item = Rank> {
        let rows = self.priorities.iter().zip(self.rows).enumerate();
        let ranks = rows.map(|(position, (&priority, &row))| Rank { priority, row, position });
        ranks.filter(|rank| rank.priority > RETIRED)
    }

    pub(super) fn best(&self) -> Option<Rank> {
        let (_, highest) = first_maximum(&self.priorities)?;
        self.ranks().filter(|rank| rank.priority == highest).max()
    }

    /// Rows that the constraints have ruled out would keep the tile's bound high for nothing.
    pub(super) fn retire_hopeless(&mut self, placement: &Placement) {
        if placement.is_coupled() {
            let rows = self.priorities.iter_mut().zip(self.rows);
            let hopeless = rows.filter(|(_, row)| placement.rules_out(**row));
            hopeless.for_each(|(priority, _)| *priority = RETIRED);
        }
    }
}

/// Rows rank by priority, and exact ties go to the lowest.
#[derive(Clone, Copy)]
pub(super) struct Rank {
    priority: f64,
    pub(super) row: usize,
    /// Where the row is in its tile.
    pub(super) position: usize,
}

impl Ord for Rank {
    fn cmp(&self, other: &Self) -> Ordering {
        self.priority.total_cmp(&other.priority).then(other.row.cmp(&self.row))
    }
}

impl PartialOrd for Rank {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Rank {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Rank {}

/// A tile in a queue, which ranks as its best row does.
pub(super) struct Claim<'t, 'a, State> {
    pub(super) rank: Rank,
    pub(super) tile: &'t mut LazyTile<'a, State>,
}

impl<'t, 'a, State> Claim<'t, 'a, State> {
    pub(super) fn new(tile: &'t mut LazyTile<'a, State>) -> Option<Self> {
        Some(Self { rank: tile.best()?, tile })
    }
}

impl<State> Ord for Claim<'_, '_, State> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.cmp(&other.rank)
    }
}

impl<State> PartialOrd for Claim<'_, '_, State> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<State> PartialEq for Claim<'_, '_, State> {
    fn eq(&self, other: &Self) -> bool {
        self.rank == other.rank
    }
}

impl<State> Eq for Claim<'_, '_, State> {}
