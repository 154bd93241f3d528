//! Greedy pivoting on lazily updated tiles: the one engine under greedy selection, pivoted Cholesky
//! and pivoted QR.
//!
//! All three take the row with the largest residual, eliminate it from the others, and repeat.
//! Done a column at a time, that streams the whole factor through memory for each pivot. But
//! residuals only fall, so a tile's last known maximum stays an upper bound, and the tile can be
//! left alone until that bound is the largest. It then catches up on all the pivots that it missed
//! with matrix products. The pivots are still exactly the greedy ones.

mod cholesky;
mod householder;
mod random_pivots;

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use rayon::prelude::*;

pub(crate) use cholesky::{Cholesky, Factor, factor_memory};
pub(crate) use householder::place_by_qr;

use crate::linalg::simd::first_maximum;
use crate::{Context, Placement, Result};

/// The priority of a row that is out of the running.
const RETIRED: f64 = f64::NEG_INFINITY;

/// A tile of the working matrix, as it was after the first `seen` pivots.
struct LazyTile<'a, State> {
    rows: &'a [usize],
    entries: &'a mut [f64],
    seen: usize,
    /// Each row's claim to be the next pivot. It never rises.
    priorities: Vec<f64>,
    state: State,
}

/// A factorisation that advances by one pivot at a time.
trait Elimination: Sync {
    type State: Send;
    const TASK: &'static str;

    fn pivot_count(&self) -> usize;

    /// Takes the row at `position` of an up-to-date tile as the next pivot.
    fn eliminate(&mut self, tile: &LazyTile<Self::State>, position: usize);

    /// Applies the pivots that `tile` has missed, and lowers its priorities.
    fn catch_up(&self, tile: &mut LazyTile<Self::State>);
}

/// Offers rows to `placement` in greedy order, eliminating those that it takes, until it is full,
/// there are `most` pivots or no row is left.
fn pivot_greedily<E: Elimination>(
    elimination: &mut E,
    tiles: &mut [LazyTile<E::State>],
    placement: &mut Placement,
    most: usize,
    context: &Context,
) -> Result<()> {
    // Tiles are refreshed in batches to feed the threads. Sizes depend on the problem alone.
    let first_batch = (tiles.len() / 64).max(2);
    let mut batch = first_batch;
    let mut queue: BinaryHeap<_> = tiles.iter_mut().filter_map(Claim::new).collect();
    while placement.remaining() > 0 && elimination.pivot_count() < most {
        let stale = pop_stale(&mut queue, elimination.pivot_count(), batch);
        if !stale.is_empty() {
            let refreshed = stale.into_par_iter().filter_map(|tile| {
                retire_hopeless(tile, placement);
                elimination.catch_up(tile);
                Claim::new(tile)
            });
            queue.extend(refreshed.collect::<Vec<_>>());
            batch = batch.saturating_mul(2);
            continue;
        }
        let Some(Claim { tile, position, row, .. }) = queue.pop() else { break };
        if placement.offer(row) {
            elimination.eliminate(tile, position);
            context.checkpoint(E::TASK, elimination.pivot_count(), most)?;
            batch = first_batch;
        }
        tile.priorities[position] = RETIRED;
        queue.extend(Claim::new(tile));
    }
    Ok(())
}

/// Rows that the constraints have ruled out would keep a tile's bound high for nothing.
fn retire_hopeless<State>(tile: &mut LazyTile<State>, placement: &Placement) {
    if placement.is_coupled() {
        let hopeless =
            tile.priorities.iter_mut().zip(tile.rows).filter(|(_, row)| placement.rules_out(**row));
        hopeless.for_each(|(priority, _)| *priority = RETIRED);
    }
}

/// Takes up to `most` tiles off the top of the queue, stopping at one that is up to date.
fn pop_stale<'t, 'a, State>(
    queue: &mut BinaryHeap<Claim<'t, 'a, State>>,
    pivot_count: usize,
    most: usize,
) -> Vec<&'t mut LazyTile<'a, State>> {
    let mut stale = Vec::new();
    while stale.len() < most && queue.peek().is_some_and(|top| top.tile.seen < pivot_count) {
        stale.extend(queue.pop().map(|claim| claim.tile));
    }
    stale
}

/// A tile's best row. Claims rank by priority, and exact ties go to the lowest row.
struct Claim<'t, 'a, State> {
    priority: f64,
    row: usize,
    position: usize,
    tile: &'t mut LazyTile<'a, State>,
}

impl<'t, 'a, State> Claim<'t, 'a, State> {
    fn new(tile: &'t mut LazyTile<'a, State>) -> Option<Self> {
        let (position, priority) = first_maximum(&tile.priorities)?;
        (priority > RETIRED).then(|| Self { priority, row: tile.rows[position], position, tile })
    }
}

impl<State> Ord for Claim<'_, '_, State> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.priority.total_cmp(&other.priority).then(Reverse(self.row).cmp(&Reverse(other.row)))
    }
}

impl<State> PartialOrd for Claim<'_, '_, State> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<State> PartialEq for Claim<'_, '_, State> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<State> Eq for Claim<'_, '_, State> {}
