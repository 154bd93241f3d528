//! A tall factor, compressed patch by patch.
//!
//! The rows of a few hundred neighbouring sites nearly lie in a subspace of a few dozen dimensions.
//! Products with the factor then cost what they would with that many rows for each patch.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::linalg::simd::{add_row_squares, first_maximum};
use crate::linalg::{
    self, TILE, Tile, Tiled, add_product, as_matrix, entries, entries_mut, ordered_sum, product,
    select_columns, thin_qr,
};
use crate::points::compact_runs;

/// The most sites in a patch. Larger ones have fewer dimensions for each site, but each site pays
/// for their square.
const PATCH: usize = 6 * TILE;
/// Dimensions that a patch gains at a time.
const BLOCK: usize = 12;
/// Patches that are tried first, to see whether compressing pays.
const TRIALS: usize = 4;
/// It pays if the patches take at most this share of the factor's memory.
pub(in crate::bound) const GREATEST_SHARE: f64 = 0.5;

pub(super) struct Patches {
    patches: Vec<Patch>,
    rank: usize,
}

/// The factor's rows at `sites` are `coordinates` `basis`ᵀ, but for remainders of the lengths `errors`.
struct Patch {
    sites: Range<usize>,
    /// Orthonormal columns.
    basis: Array2<f64>,
    coordinates: Array2<f64>,
    errors: Vec<f64>,
}

impl Patches {
    /// Compresses `factor`, whose rows are in a spatial order, so that none moves by more than
    /// `tolerance`. There is nothing where that would not pay.
    pub(super) fn new(factor: &Tiled, tolerance: f64) -> Option<Self> {
        let runs = compact_runs(0..factor.nrows(), TILE, PATCH);
        let compress = |runs: Vec<Range<usize>>| {
            let whole: usize = runs.iter().map(|run| run.len() * factor.ncols()).sum();
            let patches: Vec<Patch> =
                runs.into_par_iter().map(|run| Patch::new(factor, run, tolerance)).collect();
            let held: usize = patches.iter().map(|it| it.basis.len() + it.coordinates.len()).sum();
            (held as f64 <= GREATEST_SHARE * whole as f64).then_some(patches)
        };
        compress(runs.iter().step_by(runs.len().div_ceil(TRIALS)).cloned().collect())?;
        Some(Self { patches: compress(runs)?, rank: factor.ncols() })
    }

    /// The floating-point operations of [`Self::moments`] and [`Self::subtract_squares`] together.
    pub(super) fn work(&self) -> f64 {
        let work = |patch: &Patch| {
            let (sites, dimensions) = patch.coordinates.dim();
            dimensions * (2 * self.rank * self.rank + dimensions * (4 * self.rank + 4 * sites))
        };
        self.patches.iter().map(|patch| work(patch) as f64).sum()
    }

    /// For each site, the length of its compressed row's remainder.
    pub(super) fn errors(&self) -> impl Iterator<Item = f64> {
        self.patches.iter().flat_map(|patch| patch.errors.iter().copied())
    }

    /// The lower triangle of Σ xⱼ fⱼ fⱼᵀ over the compressed rows.
    pub(super) fn moments(&self, weights: &[f64]) -> Array2<f64> {
        /// Patches in one product, which is slow if it is thin.
        const GROUP: usize = 4;
        ordered_sum(self.patches.len().div_ceil(GROUP), (self.rank, self.rank), |group, sum| {
            let patches = self.patches[group * GROUP..].iter().take(GROUP);
            let roots: Vec<_> = patches.map(|patch| patch.moments_root(weights)).collect();
            let joined = roots.iter().map(entries).collect::<Vec<_>>().concat();
            linalg::add_lower_gram(sum.view_mut(), as_matrix(&joined, self.rank).t());
        })
    }

    /// Takes |fⱼᵀ `directions`|² off each site's entry of `sums`, for the compressed rows.
    pub(super) fn subtract_squares(&self, sums: &mut [f64], directions: ArrayView2<f64>) {
        let squares = self.patches.par_iter().flat_map_iter(|patch| {
            let along = product(directions.t(), patch.basis.view());
            let form = product(along.t(), along.view());
            let images = product(patch.coordinates.view(), form.view());
            let mut squares = vec![0.0; patch.sites.len()];
            let columns = |matrix| entries(matrix).chunks_exact(patch.sites.len());
            for (image, column) in columns(&images).zip(columns(&patch.coordinates)) {
                squares.iter_mut().zip(image).zip(column).for_each(|((sum, a), b)| *sum += a * b);
            }
            squares
        });
        sums.iter_mut().zip(squares.collect::<Vec<_>>()).for_each(|(sum, square)| *sum -= square);
    }
}

impl Patch {
    /// Block Gram-Schmidt on the rows that are worst served, one from each part of the patch.
    fn new(factor: &Tiled, sites: Range<usize>, tolerance: f64) -> Self {
        let (len, rank) = (sites.len(), factor.ncols());
        let mut remainders = linalg::zeros(len, rank);
        for (tile, first) in (sites.start / TILE..).zip((0..len).step_by(TILE)) {
            let Tile { rows, entries } = factor.tile(tile);
            let columns = entries_mut(&mut remainders).chunks_exact_mut(len);
            for (out, column) in columns.zip(entries.chunks_exact(rows.len())) {
                out[first..first + rows.len()].copy_from_slice(column);
            }
        }
        let (mut basis, mut coordinates) = (linalg::zeros(rank, 0), linalg::zeros(len, 0));
        loop {
            let mut squares = vec![0.0; len];
            add_row_squares(&mut squares, 1.0, entries(&remainders));
            let part = len.div_ceil(BLOCK);
            let worst = squares.chunks(part).enumerate().filter_map(|(index, squares)| {
                let (at, square) = first_maximum(squares)?;
                (square > tolerance * tolerance).then_some(index * part + at)
            });
            let worst: Vec<usize> = worst.take(rank.min(len) - basis.ncols()).collect();
            if worst.is_empty() {
                return Self {
                    sites,
                    basis,
                    coordinates,
                    errors: squares.into_iter().map(f64::sqrt).collect(),
                };
            }
            let new = orthonormal_beyond(&basis, select_columns(remainders.t(), &worst));
            let along = product(remainders.view(), new.view());
            add_product(remainders.view_mut(), -1.0, along.view(), new.t());
            (basis, coordinates) = (side_by_side(&basis, &new), side_by_side(&coordinates, &along));
        }
    }

    /// An R for which R Rᵀ is the patch's share of the moments.
    fn moments_root(&self, weights: &[f64]) -> Array2<f64> {
        let roots = Vec::from_iter(weights[self.sites.clone()].iter().map(|weight| weight.sqrt()));
        let mut weighted = self.coordinates.clone();
        for column in entries_mut(&mut weighted).chunks_exact_mut(roots.len()) {
            column.iter_mut().zip(&roots).for_each(|(entry, root)| *entry *= root);
        }
        let mut moments = linalg::zeros(weighted.ncols(), weighted.ncols());
        linalg::add_lower_gram(moments.view_mut(), weighted.view());
        // Weights near zero leave them singular. The moments only steer, so a nudge does no harm.
        moments.diag_mut().mapv_inplace(|entry| entry * (1.0 + 1e-12) + 1e-280);
        match linalg::cholesky(moments) {
            Some(lower) => product(self.basis.view(), lower.view()),
            None => product(self.basis.view(), weighted.t()),
        }
    }
}

/// Orthonormal columns for what `columns` add to the orthonormal `basis`.
fn orthonormal_beyond(basis: &Array2<f64>, mut columns: Array2<f64>) -> Array2<f64> {
    // Columns that nearly depend on each other magnify what one pass leaves along the basis.
    for _ in 0..2 {
        let along = product(basis.t(), columns.view());
        add_product(columns.view_mut(), -1.0, basis.view(), along.view());
        columns = thin_qr(columns.view()).0;
    }
    columns
}

fn side_by_side(left: &Array2<f64>, right: &Array2<f64>) -> Array2<f64> {
    let mut both = linalg::zeros(left.nrows(), left.ncols() + right.ncols());
    let (first, second) = entries_mut(&mut both).split_at_mut(left.len());
    first.copy_from_slice(entries(left));
    second.copy_from_slice(entries(right));
    both
}
