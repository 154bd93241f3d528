//! Dense factorisations by the system's LAPACK.

use ndarray::{Array2, ArrayView2, s};
use ndarray_linalg::{CholeskyInplace, EigValshInto, EighInto, JobSvd, SVDDCInto, UPLO};

use super::{Eigen, Svd, column_major};

pub(super) fn cholesky_in_place(matrix: &mut Array2<f64>) -> bool {
    matrix.cholesky_inplace(UPLO::Lower).is_ok()
}

pub(super) fn symmetric_eigen(matrix: ArrayView2<f64>) -> Option<Eigen> {
    let (values, vectors) = column_major(matrix).eigh_into(UPLO::Lower).ok()?;
    let vectors = column_major(vectors.slice(s![.., ..;-1]));
    Some(Eigen { values: values.iter().rev().copied().collect(), vectors })
}

pub(super) fn symmetric_eigenvalues(matrix: ArrayView2<f64>) -> Option<Vec<f64>> {
    Some(column_major(matrix).eigvalsh_into(UPLO::Lower).ok()?.to_vec())
}

pub(super) fn thin_svd(matrix: ArrayView2<f64>) -> Option<Svd> {
    let (left, values, _) = column_major(matrix).svddc_into(JobSvd::Some).ok()?;
    Some(Svd { values: values.to_vec(), left: column_major(left?.view()) })
}
