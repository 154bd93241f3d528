//! Dense linear algebra: the only module that names faer, LAPACK or SIMD.
//!
//! Matrices made here are column-major. Work is split by the size of the problem, never by the
//! number of threads, so that sums round the same way on any machine size.

#[cfg_attr(not(feature = "lapack"), path = "with_faer.rs")]
#[cfg_attr(feature = "lapack", path = "with_lapack.rs")]
mod backend;
mod householder;
mod products;
pub(crate) mod simd;
mod tiled;
mod triangular;

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, s};
use rayon::prelude::*;

pub(crate) use householder::thin_qr;
pub(crate) use products::*;
pub(crate) use tiled::{TILE, Tile, Tiled};
pub(crate) use triangular::*;

use crate::{Error, Result};

/// Eigenvalues in descending order, and their eigenvectors as columns.
pub(crate) struct Eigen {
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Array2<f64>,
}

/// Singular values in descending order, and their left singular vectors as columns.
pub(crate) struct Svd {
    pub(crate) values: Vec<f64>,
    pub(crate) left: Array2<f64>,
}

pub(crate) fn zeros(rows: usize, columns: usize) -> Array2<f64> {
    Array2::zeros((rows, columns).f())
}

/// A column-major copy.
pub(crate) fn column_major(matrix: ArrayView2<f64>) -> Array2<f64> {
    let mut copy = zeros(matrix.nrows(), matrix.ncols());
    copy.assign(&matrix);
    copy
}

/// A column-major copy of the `chosen` columns.
pub(crate) fn select_columns(matrix: ArrayView2<f64>, chosen: &[usize]) -> Array2<f64> {
    let mut out = zeros(matrix.nrows(), chosen.len());
    for (mut out, &column) in out.columns_mut().into_iter().zip(chosen) {
        out.assign(&matrix.column(column));
    }
    out
}

/// The sum of the squares of the entries.
pub(crate) fn squared_norm(matrix: ArrayView2<f64>) -> f64 {
    match matrix.as_slice_memory_order() {
        Some(entries) => simd::dot(entries, entries),
        None => matrix.fold(0.0, |sum, x| sum + x * x),
    }
}

/// The mean of the values that are not NaN, if there are any.
pub(crate) fn present_mean<'a>(values: impl IntoIterator<Item = &'a f64>) -> Option<f64> {
    let present = values.into_iter().filter(|value| !value.is_nan());
    let (count, sum) = present.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    (count > 0.0).then(|| sum / count)
}

/// The entries of a column-major matrix, one column after another.
pub(crate) fn entries(matrix: &Array2<f64>) -> &[f64] {
    matrix.t().to_slice().expect("matrices made by `linalg` are column-major")
}

/// [`entries`], to write to.
pub(crate) fn entries_mut(matrix: &mut Array2<f64>) -> &mut [f64] {
    let transposed = matrix.view_mut().reversed_axes();
    transposed.into_slice().expect("matrices made by `linalg` are column-major")
}

/// Views `entries` as a column-major matrix with this many `rows`.
pub(crate) fn as_matrix(entries: &[f64], rows: usize) -> ArrayView2<'_, f64> {
    let shape = (rows, entries.len().checked_div(rows).unwrap_or(0));
    ArrayView2::from_shape(shape.f(), entries).expect("the shape comes from the length")
}

/// [`as_matrix`], to write to.
pub(crate) fn as_matrix_mut(entries: &mut [f64], rows: usize) -> ArrayViewMut2<'_, f64> {
    let shape = (rows, entries.len().checked_div(rows).unwrap_or(0));
    ArrayViewMut2::from_shape(shape.f(), entries).expect("the shape comes from the length")
}

/// Sums `terms` matrices of one `shape` on all threads, in an order that does not depend on their
/// number. `add_term` adds the term of an index to a running sum.
pub(crate) fn ordered_sum(
    terms: usize,
    shape: (usize, usize),
    add_term: impl Fn(usize, &mut Array2<f64>) + Sync,
) -> Array2<f64> {
    // Each run holds a partial sum, so large sums get few: about 32 MB in all.
    let runs = ((1 << 22) / (shape.0 * shape.1).max(1)).clamp(2, 32).min(terms.div_ceil(4));
    let run_sum = |run: usize| {
        let mut sum = zeros(shape.0, shape.1);
        // A fresh page that is read before it is written faults twice, and then stalls all threads.
        std::hint::black_box(&mut sum).fill(0.0);
        (run * terms / runs..(run + 1) * terms / runs).for_each(|term| add_term(term, &mut sum));
        sum
    };
    let sums: Vec<_> = (0..runs).into_par_iter().map(run_sum).collect();
    sums.into_iter().reduce(|total, sum| total + &sum).unwrap_or_else(|| zeros(shape.0, shape.1))
}

/// The lower Cholesky factor, from the lower triangle of a column-major `matrix`, or `None` if
/// that is not positive definite.
pub(crate) fn cholesky(mut matrix: Array2<f64>) -> Option<Array2<f64>> {
    let n = matrix.nrows();
    if n == 0 {
        return Some(matrix);
    }
    if !backend::cholesky_in_place(&mut matrix) {
        return None;
    }
    for (index, column) in entries_mut(&mut matrix).chunks_exact_mut(n).enumerate() {
        column[..index].fill(0.0);
    }
    matrix.diag().iter().all(|pivot| pivot.is_finite()).then_some(matrix)
}

/// Turns a few `columns` of `matrix` into those of its Cholesky factor, on all threads, where the
/// columns before them already are. False if the matrix is not positive definite.
pub(crate) fn cholesky_panel(matrix: &mut Array2<f64>, columns: Range<usize>) -> bool {
    let (start, width) = (columns.start, columns.len());
    let (earlier, mut panel) =
        matrix.slice_mut(s![start.., ..columns.end]).split_at(Axis(1), start);
    add_tall_product(panel.view_mut(), -1.0, earlier.view(), earlier.slice(s![..width, ..]).t());
    let (mut top, mut below) = panel.split_at(Axis(0), width);
    let Some(corner) = cholesky(column_major(top.view())) else { return false };
    top.assign(&corner);
    let bands = below.axis_chunks_iter_mut(Axis(0), TILE).into_par_iter();
    bands.for_each(|band| solve_rows(band, corner.view()));
    true
}

/// log det(L Lᵀ) for a Cholesky factor `L`.
pub(crate) fn log_det(lower: ArrayView2<f64>) -> f64 {
    lower.diag().iter().fold(0.0, |sum, pivot| sum + 2.0 * pivot.ln())
}

/// The eigenpairs of a symmetric matrix, from its lower triangle.
pub(crate) fn symmetric_eigen(matrix: ArrayView2<f64>) -> Result<Eigen> {
    if matrix.is_empty() {
        return Ok(Eigen { values: Vec::new(), vectors: zeros(0, 0) });
    }
    let scale = unit_scale(matrix)?;
    let mut eigen = backend::symmetric_eigen((&matrix / scale).view())
        .ok_or_else(|| no_convergence("eigenvalues", matrix))?;
    eigen.values.iter_mut().for_each(|value| *value *= scale);
    Ok(eigen)
}

/// The eigenvalues alone, in descending order.
pub(crate) fn symmetric_eigenvalues(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    if matrix.is_empty() {
        return Ok(Vec::new());
    }
    let scale = unit_scale(matrix)?;
    let ascending = backend::symmetric_eigenvalues((&matrix / scale).view())
        .ok_or_else(|| no_convergence("eigenvalues", matrix))?;
    Ok(ascending.into_iter().rev().map(|value| value * scale).collect())
}

/// The left half of the thin singular value decomposition.
pub(crate) fn thin_svd(matrix: ArrayView2<f64>) -> Result<Svd> {
    if matrix.is_empty() {
        return Ok(Svd { values: Vec::new(), left: zeros(matrix.nrows(), 0) });
    }
    let scale = unit_scale(matrix)?;
    let mut svd = backend::thin_svd((&matrix / scale).view())
        .ok_or_else(|| no_convergence("singular values", matrix))?;
    svd.values.iter_mut().for_each(|value| *value *= scale);
    Ok(svd)
}

/// A power of two near the largest entry. Dividing by it is exact, and keeps squares finite.
pub(crate) fn unit_scale(matrix: ArrayView2<f64>) -> Result<f64> {
    if let Some(((row, column), value)) = matrix.indexed_iter().find(|(_, x)| !x.is_finite()) {
        return Err(Error::Numerical(format!("entry ({row}, {column}) of a matrix is {value}")));
    }
    let largest = matrix.fold(0.0, |largest: f64, value| largest.max(value.abs()));
    Ok(if largest.is_normal() { largest.log2().floor().exp2() } else { 1.0 })
}

fn no_convergence(what: &str, matrix: ArrayView2<f64>) -> Error {
    let (rows, columns) = matrix.dim();
    Error::Numerical(format!("the {what} of a {rows} x {columns} matrix did not converge"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brownian_motion_has_a_factor_of_ones_with_or_without_panels() {
        for n in [1024, 1025, 1400] {
            let lower_half = |(i, j): (usize, usize)| if i >= j { j as f64 + 1.0 } else { 0.0 };
            let mut matrix = Array2::from_shape_fn((n, n).f(), lower_half);
            let lower = cholesky(matrix.clone()).unwrap();
            assert!(lower.indexed_iter().all(|((i, j), &entry)| entry == f64::from(i >= j)));
            matrix[[n - 300, n - 300]] -= 2.0;
            assert!(cholesky(matrix).is_none());
        }
    }
}
