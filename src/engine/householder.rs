//! Householder QR with pivoting, on the rows of a tall matrix.
//!
//! Residual norms are recomputed from the reflected rows, never downdated, so the pivots are right
//! however badly the matrix is scaled.
//!
//! The rows are sorted by length, so that short ones share tiles, which sleep through most pivots. Few
//! columns are then left, and one product gives those for less than the reflections would take.

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

use super::{Elimination, LazyTile, RETIRED, pivot_greedily};
use crate::linalg::simd::{add_row_squares, dot, preload};
use crate::linalg::{
    TILE, Tile, Tiled, add_product, as_matrix, as_matrix_mut, entries, product, solve_rows, zeros,
};
use crate::{Context, Placement, Result};

/// The most reflections that are applied as one block.
const PANEL: usize = 64;

/// Past this share of the columns, a product with the multiplied-out reflections is the cheaper.
const BREAK_EVEN: f64 = 0.38;
/// Multiplying them out takes as long as reflecting a square matrix, so it pays only for a tall one.
const TALL: usize = 3;
/// How often that product is brought up to date, over all columns.
const UPDATES: usize = 24;

/// Offers the rows of `matrix` to `placement` in the order of a pivoted QR of its transpose, until
/// the placement is full or there is a pivot for each column.
pub(crate) fn place_by_qr(
    mut matrix: Tiled,
    placement: &mut Placement,
    context: &Context,
) -> Result<()> {
    let (width, most) = (matrix.ncols(), matrix.ncols().min(placement.remaining()));
    let is_tall = matrix.nrows() >= TALL * width;
    let mut reflections = Reflections {
        count: 0,
        vectors: zeros(width, most),
        overlaps: Array2::zeros((most, most)),
        product: is_tall.then(|| Product { count: 0, matrix: zeros(0, 0) }),
    };
    let priorities = sort_by_length(&mut matrix);
    let prepare = |(Tile { rows, entries }, priorities): (_, &[f64])| LazyTile {
        rows,
        entries,
        seen: 0,
        priorities: priorities.to_vec(),
        state: (),
    };
    let mut tiles: Vec<_> =
        matrix.tiles_mut().zip(priorities.par_chunks(TILE)).map(prepare).collect();
    pivot_greedily(&mut reflections, &mut tiles, placement, most, context)
}

/// Gathers rows of like length in the same tiles, and returns the squared lengths in that order.
fn sort_by_length(matrix: &mut Tiled) -> Vec<f64> {
    let mut squares = vec![0.0; matrix.nrows()];
    let tiles = squares.par_chunks_mut(TILE).zip(matrix.tiles());
    tiles.for_each(|(squares, tile)| add_row_squares(squares, 1.0, tile.entries));
    // The bits of squares sort as they do.
    let mut ranking = Vec::from_iter(squares.iter().map(|square| square.to_bits()).zip(0..));
    ranking.par_sort_unstable();
    let mut sources = Vec::from_iter(ranking.into_iter().map(|(_, at)| at));
    matrix.rearrange(&mut sources);
    sources.into_iter().map(|at| squares[at]).collect()
}

/// A run of reflections I - 2vvᵀ multiplies out to I - V T Vᵀ, where T⁻ᵀ is the lower triangle of
/// VᵀV with 1/2 on its diagonal (Joffrain et al. 2006).
struct Reflections {
    count: usize,
    /// The unit vectors v, each zero above the diagonal.
    vectors: Array2<f64>,
    /// T⁻ᵀ, as far as [`PANEL`] from the diagonal.
    overlaps: Array2<f64>,
    /// Absent where it would not pay.
    product: Option<Product>,
}

/// The first `count` reflections as one orthogonal matrix, of which the later columns are kept.
struct Product {
    count: usize,
    matrix: Array2<f64>,
}

impl Reflections {
    /// Applies the reflections from `first` on to each of the `rows`.
    fn reflect(&self, mut rows: ArrayViewMut2<f64>, first: usize) {
        for start in (first..self.count).step_by(PANEL) {
            let end = self.count.min(start + PANEL);
            let vectors = self.vectors.slice(s![.., start..end]);
            let mut weights = product(rows.slice(s![.., start..]), vectors.slice(s![start.., ..]));
            solve_rows(weights.view_mut(), self.overlaps.slice(s![start..end, start..end]));
            // The leading columns would become R, which nobody needs.
            let (later, vectors) = (rows.slice_mut(s![.., end..]), vectors.slice(s![end.., ..]));
            add_product(later, -1.0, weights.view(), vectors.t());
        }
    }

    fn update_product(&mut self) {
        let (width, count) = (self.vectors.nrows(), self.count);
        let is_due = |product: &mut Product| {
            count as f64 > BREAK_EVEN * width as f64 && (count - product.count) * UPDATES >= width
        };
        let Some(Product { count: done, mut matrix }) = self.product.take_if(is_due) else {
            return;
        };
        if done == 0 {
            matrix = Array2::eye(width).reversed_axes();
        }
        let bands = matrix.axis_chunks_iter_mut(Axis(0), TILE).into_par_iter();
        bands.for_each(|band| self.reflect(band, done));
        self.product = Some(Product { count, matrix });
    }
}

impl Elimination for Reflections {
    type State = ();
    const TASK: &'static str = "pivoted QR";

    fn pivot_count(&self) -> usize {
        self.count
    }

    fn eliminate(&mut self, tile: &LazyTile<()>, position: usize) {
        let step = self.count;
        let mut vector =
            as_matrix(tile.entries, tile.rows.len()).slice(s![position, step..]).to_vec();
        vector[0] += dot(&vector, &vector).sqrt().copysign(vector[0]);
        let length = dot(&vector, &vector).sqrt();
        if length > 0.0 {
            vector.iter_mut().for_each(|entry| *entry /= length);
        }
        let (vector, recent) = (as_matrix(&vector, vector.len()), step.saturating_sub(PANEL)..step);
        let overlaps = product(self.vectors.slice(s![step.., recent.clone()]).t(), vector);
        self.overlaps.slice_mut(s![step, recent]).assign(&overlaps.column(0));
        self.overlaps[[step, step]] = 0.5;
        self.vectors.slice_mut(s![step.., step]).assign(&vector.index_axis(Axis(1), 0));
        self.count += 1;
        self.update_product();
    }

    fn catch_up(&self, tile: &mut LazyTile<()>) {
        if tile.seen == self.count {
            return;
        }
        preload(&tile.entries[tile.seen * tile.rows.len()..]);
        let height = tile.rows.len();
        if let Some(Product { count, matrix }) = &self.product
            && tile.seen == 0
            && *count > 0
        {
            let later = product(as_matrix(tile.entries, height), matrix.slice(s![.., *count..]));
            tile.entries[height * count..].copy_from_slice(entries(&later));
            tile.seen = *count;
        }
        self.reflect(as_matrix_mut(tile.entries, height), tile.seen);
        tile.seen = self.count;
        measure(tile);
    }

    fn live_columns(&self, width: usize) -> Range<usize> {
        self.count..width
    }

    fn gather(&self, _: &[(&(), Vec<usize>)]) {}
}

/// Sets each row's priority to its squared length beyond the columns already eliminated.
fn measure(tile: &mut LazyTile<()>) {
    tile.priorities.iter_mut().filter(|priority| **priority > RETIRED).for_each(|p| *p = 0.0);
    add_row_squares(&mut tile.priorities, 1.0, &tile.entries[tile.seen * tile.rows.len()..]);
}
