//! Householder QR with pivoting, on the rows of a tall matrix.
//!
//! Residual norms are recomputed from the reflected rows, never downdated, so the pivots are right
//! however badly the matrix is scaled.

use std::ops::Range;

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use super::{Elimination, LazyTile, RETIRED, pivot_greedily};
use crate::linalg::simd::{add_row_squares, dot};
use crate::linalg::{
    Tile, Tiled, add_product, as_matrix, as_matrix_mut, assign_product, product, solve_rows, zeros,
};
use crate::{Context, Placement, Result};

/// The most reflections that are applied as one block.
const PANEL: usize = 64;

/// Offers the rows of `matrix` to `placement` in the order of a pivoted QR of its transpose, until
/// the placement is full or there is a pivot for each column.
pub(crate) fn place_by_qr(
    mut matrix: Tiled,
    placement: &mut Placement,
    context: &Context,
) -> Result<()> {
    let (width, most) = (matrix.ncols(), matrix.ncols().min(placement.remaining()));
    let mut reflections = Reflections {
        count: 0,
        vectors: zeros(width, most),
        overlaps: Array2::zeros((most, most)),
    };
    let prepare = |Tile { rows, entries }| {
        let mut tile =
            LazyTile { rows, entries, seen: 0, priorities: vec![0.0; rows.len()], state: () };
        measure(&mut tile);
        tile
    };
    let mut tiles: Vec<_> = matrix.tiles_mut().map(prepare).collect();
    pivot_greedily(&mut reflections, &mut tiles, placement, most, context)
}

/// A run of reflections I - 2vvᵀ multiplies out to I - V T Vᵀ, where T⁻ᵀ is the lower triangle of
/// VᵀV with 1/2 on its diagonal (Joffrain et al. 2006).
struct Reflections {
    count: usize,
    /// The unit vectors v, each zero above the diagonal.
    vectors: Array2<f64>,
    /// T⁻ᵀ, as far as [`PANEL`] from the diagonal.
    overlaps: Array2<f64>,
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
    }

    fn catch_up(&self, tile: &mut LazyTile<()>) {
        if tile.seen == self.count {
            return;
        }
        let mut rows = as_matrix_mut(tile.entries, tile.rows.len());
        for start in (tile.seen..self.count).step_by(PANEL) {
            let end = self.count.min(start + PANEL);
            let mut weights = zeros(rows.nrows(), end - start);
            let vectors = self.vectors.slice(s![.., start..end]);
            assign_product(
                weights.view_mut(),
                rows.slice(s![.., start..]),
                vectors.slice(s![start.., ..]),
            );
            solve_rows(weights.view_mut(), self.overlaps.slice(s![start..end, start..end]));
            // The leading columns would become R, which nobody needs.
            add_product(
                rows.slice_mut(s![.., end..]),
                -1.0,
                weights.view(),
                vectors.slice(s![end.., ..]).t(),
            );
        }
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
