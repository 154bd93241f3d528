//! The best rows of all tiles, copied into a few tiles of their own.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::{Elimination, LazyTile, Rank, first_batch};
use crate::Placement;
use crate::linalg::TILE;

/// The rows in the front. A larger one lasts for more pivots, but each costs more.
const SIZE: usize = 2 * TILE;
/// The rows in each of its tiles. They are ranked, so that most pivots wake only the first few.
const HEIGHT: usize = 32;

/// Whether a front pays for so many `pivots` in all, among so many `tiles`.
pub(super) fn is_worthwhile(tiles: usize, pivots: usize) -> bool {
    tiles * TILE > 4 * SIZE && 2 * pivots >= tiles
}

/// What one front after another is kept in.
#[derive(Default)]
pub(super) struct Storage {
    rows: Vec<usize>,
    entries: Vec<f64>,
}

pub(super) struct Front<'a, State> {
    pub(super) tiles: Vec<LazyTile<'a, State>>,
    /// No row outside ranks above this.
    pub(super) floor: Option<Rank>,
    members: Vec<Member>,
}

/// A row, and the tile that it is from.
type Member = (Rank, usize);

impl<'a, State: Send + Sync> Front<'a, State> {
    /// The best [`SIZE`] rows of `tiles`, up to date, unless no row is left.
    pub(super) fn new<E: Elimination<State = State>>(
        elimination: &E,
        tiles: &mut [LazyTile<State>],
        placement: &Placement,
        storage: &'a mut Storage,
    ) -> Option<Self> {
        let mut members = best_rows(elimination, tiles, placement, SIZE + 1);
        let floor = members.get(SIZE).map(|&(rank, _)| rank);
        members.truncate(SIZE);
        members.sort_unstable_by_key(|&(rank, _)| rank);
        members
            .chunks_mut(HEIGHT)
            .for_each(|run| run.sort_unstable_by_key(|&(rank, tile)| (tile, rank.position)));

        let first = &tiles[members.first()?.1];
        let width = first.entries.len() / first.rows.len();
        storage.rows = members.iter().map(|(rank, _)| rank.row).collect();
        storage.entries.resize(SIZE * width, 0.0);
        let room =
            storage.rows.par_chunks(HEIGHT).zip(storage.entries.par_chunks_mut(HEIGHT * width));
        let copies = members.par_chunks(HEIGHT).zip(room).map(|(members, (rows, entries))| {
            let by_tile = members.chunk_by(|a, b| a.1 == b.1);
            let positions =
                |run: &[Member]| Vec::from_iter(run.iter().map(|(rank, _)| rank.position));
            let parts: Vec<_> = by_tile.map(|run| (&tiles[run[0].1], positions(run))).collect();
            copy(elimination, parts, rows, &mut entries[..rows.len() * width])
        });
        Some(Self { tiles: copies.collect(), floor, members })
    }

    /// Tells the `tiles` how far their rows' priorities have fallen.
    pub(super) fn hand_back(self, tiles: &mut [LazyTile<State>]) {
        let priorities = self.tiles.iter().flat_map(|tile| &tile.priorities);
        for ((rank, tile), &priority) in self.members.into_iter().zip(priorities) {
            tiles[tile].priorities[rank.position] = priority;
        }
    }
}

/// The best `count` rows, of which the last is the worst. Only tiles that may hold one catch up.
fn best_rows<E: Elimination>(
    elimination: &E,
    tiles: &mut [LazyTile<E::State>],
    placement: &Placement,
    count: usize,
) -> Vec<Member> {
    let mut batch = first_batch(tiles.len());
    let bounded = tiles
        .par_iter_mut()
        .with_min_len(64)
        .enumerate()
        .filter_map(|(index, tile)| Some((tile.best()?, index, tile)));
    let (mut waiting, mut best, mut cutoff): (Vec<_>, Vec<Member>, _) =
        (bounded.collect(), Vec::new(), None);
    while !waiting.is_empty() {
        let later = waiting.len().saturating_sub(batch);
        waiting.select_nth_unstable_by_key(later, |&(bound, ..)| bound);
        let found = waiting.par_drain(later..).with_max_len(1).flat_map_iter(|(_, index, tile)| {
            tile.retire_hopeless(placement);
            elimination.catch_up(tile);
            Vec::from_iter(
                tile.ranks().filter(|&rank| Some(rank) > cutoff).map(|rank| (rank, index)),
            )
        });
        best.par_extend(found);
        if best.len() >= count {
            cutoff =
                Some(best.select_nth_unstable_by_key(count - 1, |&(rank, _)| Reverse(rank)).1.0);
            best.truncate(count);
        }
        waiting.retain(|&(bound, ..)| Some(bound) > cutoff);
        batch = batch.saturating_mul(2);
    }
    best
}

/// A tile of `rows`, which are at some positions of up-to-date tiles.
fn copy<'a, E: Elimination>(
    elimination: &E,
    parts: Vec<(&LazyTile<E::State>, Vec<usize>)>,
    rows: &'a [usize],
    entries: &'a mut [f64],
) -> LazyTile<'a, E::State> {
    let mut priorities = Vec::with_capacity(rows.len());
    for (tile, positions) in &parts {
        for column in elimination.live_columns(entries.len() / rows.len()) {
            let from = &tile.entries[column * tile.rows.len()..];
            let to = &mut entries[column * rows.len() + priorities.len()..];
            to.iter_mut().zip(positions).for_each(|(to, &at)| *to = from[at]);
        }
        priorities.extend(positions.iter().map(|&at| tile.priorities[at]));
    }
    let states =
        Vec::from_iter(parts.into_iter().map(|(tile, positions)| (&tile.state, positions)));
    LazyTile {
        rows,
        entries,
        seen: elimination.pivot_count(),
        priorities,
        state: elimination.gather(&states),
    }
}
