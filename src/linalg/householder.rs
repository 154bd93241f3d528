//! QR without pivoting.

use faer_ext::{IntoFaer, IntoNdarray};
use ndarray::{Array2, ArrayView2};

use super::column_major;

/// The Q and R of a matrix that is no wider than it is tall, by Householder reflections on one
/// thread. Past a column that depends on the earlier ones, R need not have a full diagonal.
pub(crate) fn thin_qr(matrix: ArrayView2<f64>) -> (Array2<f64>, Array2<f64>) {
    let qr = matrix.into_faer().qr();
    let q = column_major(qr.compute_thin_Q().as_ref().into_ndarray());
    (q, column_major(qr.thin_R().into_ndarray()))
}
