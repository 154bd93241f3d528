//! Greedy pivoting on lazily updated tiles: the one engine under greedy selection, pivoted Cholesky
//! and pivoted QR.
//!
//! All three take the row with the largest residual, eliminate it from the others, and repeat.
//! Done a column at a time, that streams the whole factor through memory for each pivot. But
//! residuals only fall, so a tile's last known maximum stays an upper bound, and the tile can be
//! left alone until that bound is the largest. It then catches up on all the pivots that it missed
//! with matrix products. The pivots are still exactly the greedy ones.
//!
//! Unless the tiles far outnumber the pivots, that alone would wake many at every pivot, each for the
//! sake of a few rows. So the best rows of all are then copied into tiles of their own, the *front*.
//! Pivots come from there while it has a row above all that were left behind.

mod cholesky;
mod front;
mod householder;
mod random_pivots;
mod tile;

use std::collections::BinaryHeap;
use std::ops::Range;

use rayon::prelude::*;

pub(crate) use cholesky::{Cholesky, Factor, factor_memory};
pub(crate) use householder::place_by_qr;

use self::front::Front;
use self::tile::{Claim, LazyTile, RETIRED, Rank};
use crate::{Context, Placement, Result};

/// A factorisation that advances by one pivot at a time.
trait Elimination: Sync {
    type State: Send + Sync;
    const TASK: &'static str;

    fn pivot_count(&self) -> usize;

    /// Takes the row at `position` of an up-to-date tile as the next pivot.
    fn eliminate(&mut self, tile: &LazyTile<Self::State>, position: usize);

    /// Applies the pivots that `tile` has missed, and lowers its priorities.
    fn catch_up(&self, tile: &mut LazyTile<Self::State>);

    /// The columns of an up-to-date tile that later steps read, out of `width`.
    fn live_columns(&self, width: usize) -> Range<usize>;

    /// The state of a tile that is made of the rows at some positions of others.
    fn gather(&self, parts: &[(&Self::State, Vec<usize>)]) -> Self::State;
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
    if !front::is_worthwhile(tiles.len(), elimination.pivot_count() + placement.remaining()) {
        return pivot_above(None, elimination, tiles, placement, most, context);
    }
    let mut storage = front::Storage::default();
    while placement.remaining() > 0 && elimination.pivot_count() < most {
        let Some(mut front) = Front::new(elimination, tiles, placement, &mut storage) else {
            break;
        };
        pivot_above(front.floor, elimination, &mut front.tiles, placement, most, context)?;
        front.hand_back(tiles);
    }
    Ok(())
}

/// [`pivot_greedily`], while the best row of the `tiles` ranks above the `floor`.
fn pivot_above<E: Elimination>(
    floor: Option<Rank>,
    elimination: &mut E,
    tiles: &mut [LazyTile<E::State>],
    placement: &mut Placement,
    most: usize,
    context: &Context,
) -> Result<()> {
    let first_batch = first_batch(tiles.len());
    let mut batch = first_batch;
    let claim = |tile| Claim::new(tile).filter(|claim| Some(claim.rank) > floor);
    let mut queue: BinaryHeap<_> = tiles.iter_mut().filter_map(claim).collect();
    while placement.remaining() > 0 && elimination.pivot_count() < most {
        let stale = pop_stale(&mut queue, elimination.pivot_count(), batch);
        if !stale.is_empty() {
            let refreshed = stale.into_par_iter().with_max_len(1).filter_map(|tile| {
                tile.retire_hopeless(placement);
                elimination.catch_up(tile);
                claim(tile)
            });
            queue.extend(refreshed.collect::<Vec<_>>());
            batch = batch.saturating_mul(2);
            continue;
        }
        let Some(Claim { rank, tile }) = queue.pop() else { break };
        if placement.offer(rank.row) {
            elimination.eliminate(tile, rank.position);
            let done = elimination.pivot_count();
            context.checkpoint(E::TASK, done, done + placement.remaining())?;
            batch = first_batch;
        }
        tile.priorities[rank.position] = RETIRED;
        queue.extend(claim(tile));
    }
    Ok(())
}

/// Tiles catch up in batches that double, to feed the threads. Their sizes depend on the problem alone.
fn first_batch(tiles: usize) -> usize {
    (tiles / 64).max(2).next_multiple_of(2)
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
