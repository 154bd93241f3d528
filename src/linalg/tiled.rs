//! A tall matrix stored as tiles of rows, each contiguous and small enough to stay in cache.

use memmap2::MmapMut;
use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut2};
use rayon::prelude::*;

use super::simd::preload;
use super::{
    add_lower_gram, as_matrix, as_matrix_mut, assign_product, cholesky, ordered_sum, solve_rows,
    squared_norm, thin_svd, zeros,
};
use crate::{Error, Random, Result};

/// Rows in a tile.
pub(crate) const TILE: usize = 128;

/// An n x r matrix whose rows are stored in a chosen order, [`TILE`] at a time. Each tile is
/// column-major.
#[derive(Debug)]
pub(crate) struct Tiled {
    order: Vec<usize>,
    columns: usize,
    /// Columns that each tile has room for.
    capacity: usize,
    /// Mapped rather than allocated: aligned, zeroed on first touch, and in huge pages.
    memory: MmapMut,
}

/// One tile: the rows that it holds, and their entries.
pub(crate) struct Tile<'a, Entries> {
    pub(crate) rows: &'a [usize],
    pub(crate) entries: Entries,
}

impl<'a> Tile<'a, &'a [f64]> {
    pub(crate) fn view(&self) -> ArrayView2<'a, f64> {
        as_matrix(self.entries, self.rows.len())
    }
}

impl Tile<'_, &mut [f64]> {
    pub(crate) fn view_mut(&mut self) -> ArrayViewMut2<'_, f64> {
        as_matrix_mut(self.entries, self.rows.len())
    }
}

impl Tiled {
    /// A zero matrix, with its rows stored in `order`, which ascends within each tile.
    pub(crate) fn zeros(order: Vec<usize>, columns: usize) -> Result<Self> {
        let capacity = columns.max(1);
        let bytes = order.len().max(1).saturating_mul(capacity).saturating_mul(size_of::<f64>());
        let memory = MmapMut::map_anon(bytes).map_err(|cause| {
            Error::Input(format!("no memory for a {} x {columns} matrix: {cause}", order.len()))
        })?;
        // Only advice: a kernel without huge pages refuses it, and is merely slower.
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        Ok(Self { order, columns, capacity, memory })
    }

    pub(crate) fn from_dense(order: Vec<usize>, matrix: ArrayView2<f64>) -> Result<Self> {
        let mut tiled = Self::zeros(order, matrix.ncols())?;
        tiled.tiles_mut().for_each(|tile| {
            for (out, column) in tile.entries.chunks_mut(tile.rows.len()).zip(matrix.columns()) {
                out.iter_mut().zip(tile.rows).for_each(|(out, &row)| *out = column[row]);
            }
        });
        Ok(tiled)
    }

    pub(crate) fn to_dense(&self) -> Array2<f64> {
        let mut dense = zeros(self.nrows(), self.columns);
        for tile in (0..self.tile_count()).map(|index| self.tile(index)) {
            for (mut out, column) in dense.columns_mut().into_iter().zip(tile.view().columns()) {
                tile.rows.iter().zip(column).for_each(|(&row, &value)| out[row] = value);
            }
        }
        dense
    }

    /// A copy of the first `columns` columns.
    pub(crate) fn leading(&self, columns: usize) -> Result<Self> {
        let mut copy = Self::zeros(self.order.clone(), columns.min(self.columns))?;
        copy.tiles_mut().zip(self.tiles()).for_each(|(out, tile)| {
            out.entries.copy_from_slice(&tile.entries[..out.entries.len()]);
        });
        Ok(copy)
    }

    /// Stores the rows in another order: each place takes the row from that place of `sources`. The
    /// sources of each tile are first sorted, so that its rows ascend.
    pub(crate) fn rearrange(&mut self, sources: &mut [usize]) {
        /// Columns at a time, each of which is copied whole.
        const GROUP: usize = 8;
        sources
            .par_chunks_mut(TILE)
            .for_each(|tile| tile.sort_unstable_by_key(|&at| self.order[at]));
        self.order = sources.iter().map(|&at| self.order[at]).collect();
        let mut copies = vec![Vec::new(); GROUP.min(self.columns)];
        let mut tiles: Vec<_> =
            self.tiles_mut().map(|tile| tile.entries.chunks_exact_mut(tile.rows.len())).collect();
        loop {
            let next_column = || tiles.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>();
            let columns = Vec::from_iter(std::iter::from_fn(next_column).take(GROUP));
            if columns.first().is_none_or(Vec::is_empty) {
                return;
            }
            columns.into_par_iter().zip(&mut copies).for_each(|(pieces, copy)| {
                copy.clear();
                pieces.iter().for_each(|piece| copy.extend_from_slice(piece));
                for (piece, sources) in pieces.into_iter().zip(sources.chunks(TILE)) {
                    piece.iter_mut().zip(sources).for_each(|(entry, &at)| *entry = copy[at]);
                }
            });
        }
    }

    /// Drops all but the first `columns` columns.
    pub(crate) fn truncate(&mut self, columns: usize) {
        self.columns = self.columns.min(columns);
    }

    pub(crate) fn nrows(&self) -> usize {
        self.order.len()
    }

    pub(crate) fn ncols(&self) -> usize {
        self.columns
    }

    /// The rows in the order that they are stored.
    pub(crate) fn order(&self) -> &[usize] {
        &self.order
    }

    pub(crate) fn tile_count(&self) -> usize {
        self.order.len().div_ceil(TILE)
    }

    pub(crate) fn tile(&self, index: usize) -> Tile<'_, &[f64]> {
        let rows = &self.order[index * TILE..self.order.len().min((index + 1) * TILE)];
        let entries: &[f64] = bytemuck::cast_slice(&self.memory);
        Tile {
            rows,
            entries: &entries[index * TILE * self.capacity..][..rows.len() * self.columns],
        }
    }

    pub(crate) fn tiles(&self) -> impl IndexedParallelIterator<Item = Tile<'_, &[f64]>> {
        (0..self.tile_count()).into_par_iter().map(|index| self.tile(index))
    }

    pub(crate) fn tiles_mut(
        &mut self,
    ) -> impl IndexedParallelIterator<Item = Tile<'_, &mut [f64]>> {
        let (entries, columns) = (bytemuck::cast_slice_mut(&mut self.memory), self.columns);
        let chunks = self.order.par_chunks(TILE).zip(entries.par_chunks_mut(TILE * self.capacity));
        chunks.map(move |(rows, entries)| Tile {
            rows,
            entries: &mut entries[..rows.len() * columns],
        })
    }

    /// The lower triangle of `AᵀA`.
    pub(crate) fn gram(&self) -> Array2<f64> {
        ordered_sum(self.tile_count(), (self.columns, self.columns), |index, sum| {
            let tile = self.tile(index);
            preload(tile.entries);
            add_lower_gram(sum.view_mut(), tile.view());
        })
    }

    /// `A ← A right`, in place, for a `right` that is no wider than it is tall.
    pub(crate) fn multiply(&mut self, right: ArrayView2<f64>) {
        self.tiles_mut().for_each_init(Vec::new, |copy, tile| {
            let rows = tile.rows.len();
            copy.clear();
            copy.extend_from_slice(tile.entries);
            let out = as_matrix_mut(&mut tile.entries[..rows * right.ncols()], rows);
            assign_product(out, as_matrix(copy, rows), right);
        });
        self.truncate(right.ncols());
    }

    /// Replaces `A` by an orthonormal basis `Q` of its range, and returns the `R` of `A = Q R`.
    /// Directions that are lost in rounding are dropped, so `Q` may have fewer columns.
    ///
    /// This is Cholesky QR, which loses orthogonality as the square of the condition number of the
    /// column-scaled matrix. A second pass mends moderate losses, and an SVD takes the rest.
    pub(crate) fn orthonormalize(&mut self) -> Result<Array2<f64>> {
        /// One pass leaves an error near 1e-16 times the square of this.
        const ONE_PASS: f64 = 3e3;
        const TWO_PASSES: f64 = 1e7;

        let gram = self.gram();
        let lengths = gram.diag().mapv(f64::sqrt);
        let factor = cholesky(gram).map(|lower| {
            let condition = scaled_condition(lower.view(), lengths.view());
            (lower, condition)
        });
        let Some((lower, condition)) = factor.filter(|(_, condition)| *condition < TWO_PASSES)
        else {
            return self.orthonormalize_by_svd();
        };
        self.tiles_mut().for_each(|mut tile| {
            preload(tile.entries);
            solve_rows(tile.view_mut(), lower.view());
        });
        if condition < ONE_PASS {
            return Ok(lower.reversed_axes());
        }
        Ok(super::product(self.orthonormalize()?.view(), lower.t()))
    }

    fn orthonormalize_by_svd(&mut self) -> Result<Array2<f64>> {
        let dense = self.to_dense();
        let svd = thin_svd(dense.view())?;
        let negligible = svd.values.first().unwrap_or(&0.0) * f64::EPSILON * 64.0;
        let rank = svd.values.iter().take_while(|&&value| value > negligible).count();
        let basis = svd.left.slice(ndarray::s![.., ..rank]);
        *self = Self::from_dense(self.order.clone(), basis)?;
        Ok(super::inner_products(basis, dense.view()))
    }
}

/// The condition number, up to a factor √r, of a Cholesky factor whose rows are scaled by their
/// `lengths`: the Frobenius norm of its inverse. A few random probes find that well within a factor 3.
fn scaled_condition(lower: ArrayView2<f64>, lengths: ArrayView1<f64>) -> f64 {
    const PROBES: usize = 16;
    let (mut probes, mut random) = (zeros(PROBES, lengths.len()), Random::new(0));
    probes.indexed_iter_mut().for_each(|((_, at), entry)| *entry = random.normal() * lengths[at]);
    solve_rows(probes.view_mut(), lower);
    (squared_norm(probes.view()) / PROBES as f64).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bases_are_orthonormal_and_span_the_matrix_at_any_condition_number() {
        let mut random = Random::new(0);
        for (n, decay, rank) in [(127, 1.0, 8), (128, 0.2, 8), (129, 0.03, 8), (700, 0.0, 1)] {
            let mut gaussian = |shape| Array2::from_shape_simple_fn(shape, || random.normal());
            let grading = ndarray::Array1::from_shape_fn(8, |j| f64::powi(decay, j as i32));
            let matrix = (gaussian((n, 8)) * grading).dot(&gaussian((8, 8)));
            let mut tiled = Tiled::from_dense((0..n).collect(), matrix.view()).unwrap();
            let r = tiled.orthonormalize().unwrap();
            let q = tiled.to_dense();
            assert_eq!(q.ncols(), rank);
            assert!((q.t().dot(&q) - Array2::<f64>::eye(rank)).iter().all(|x| x.abs() < 1e-9));
            assert!((q.dot(&r) - matrix).iter().all(|x| x.abs() < 1e-12));
        }
    }
}
