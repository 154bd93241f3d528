//! Matrix products.

use faer::linalg::matmul::{matmul, triangular};
use faer::{Accum, Par};
use faer_ext::IntoFaer;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

use super::{ordered_sum, zeros};

/// Rows in one task of a threaded product.
const BAND: usize = 512;

/// `out = a b`, on one thread.
pub(crate) fn assign_product(out: ArrayViewMut2<f64>, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    matmul(out.into_faer(), Accum::Replace, a.into_faer(), b.into_faer(), 1.0, Par::Seq);
}

/// `out += scale a b`, on one thread.
pub(crate) fn add_product(
    out: ArrayViewMut2<f64>,
    scale: f64,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
) {
    matmul(out.into_faer(), Accum::Add, a.into_faer(), b.into_faer(), scale, Par::Seq);
}

/// `a b`, on one thread.
pub(crate) fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = zeros(a.nrows(), b.ncols());
    assign_product(out.view_mut(), a, b);
    out
}

/// `a b` for a tall `a`, on all threads.
pub(crate) fn tall_product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = zeros(a.nrows(), b.ncols());
    add_tall_product(out.view_mut(), 1.0, a, b);
    out
}

/// `out += scale a b` for a tall `a`, on all threads.
pub(crate) fn add_tall_product(
    mut out: ArrayViewMut2<f64>,
    scale: f64,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
) {
    // An even number of equal bands keeps two threads equally busy, however few there are.
    let bands = if a.nrows() <= BAND { 1 } else { a.nrows().div_ceil(BAND).next_multiple_of(2) };
    let band = a.nrows().div_ceil(bands).next_multiple_of(32).max(1);
    let outputs = out.axis_chunks_iter_mut(Axis(0), band).into_par_iter();
    outputs
        .zip(a.axis_chunks_iter(Axis(0), band))
        .for_each(|(out, a)| add_product(out, scale, a, b));
}

/// `aᵀ b` for tall `a` and `b`, on all threads.
pub(crate) fn inner_products(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    ordered_sum(a.nrows().div_ceil(BAND), (a.ncols(), b.ncols()), |band, sum| {
        let rows = band * BAND..a.nrows().min((band + 1) * BAND);
        add_product(sum.view_mut(), 1.0, a.slice(s![rows.clone(), ..]).t(), b.slice(s![rows, ..]));
    })
}

/// Adds `aᵀ a` to the lower triangle of `out`, on one thread.
pub(crate) fn add_lower_gram(out: ArrayViewMut2<f64>, a: ArrayView2<f64>) {
    use triangular::BlockStructure::{Rectangular, TriangularLower};
    let (out, a) = (out.into_faer(), a.into_faer());
    let (sum, full) = (Accum::Add, Rectangular);
    triangular::matmul(out, TriangularLower, sum, a.transpose(), full, a, full, 1.0, Par::Seq);
}

/// `lower b` for a lower triangular matrix, on one thread.
pub(crate) fn lower_product(lower: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    use triangular::BlockStructure::{Rectangular, TriangularLower};
    let mut product = zeros(lower.nrows(), b.ncols());
    let (out, lower, b) = (product.view_mut().into_faer(), lower.into_faer(), b.into_faer());
    let (sum, full) = (Accum::Replace, Rectangular);
    triangular::matmul(out, full, sum, lower, TriangularLower, b, full, 1.0, Par::Seq);
    product
}
