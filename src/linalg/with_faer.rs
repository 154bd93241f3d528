//! Dense factorisations by faer.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::{evd, svd};
use faer::{Par, Spec};
use faer_ext::IntoFaer;
use ndarray::{Array2, ArrayView2, s};

use super::{Eigen, Svd, cholesky_panel, zeros};

/// A large matrix is taken a panel of columns at a time, on all threads.
pub(super) fn cholesky_in_place(matrix: &mut Array2<f64>) -> bool {
    const LARGE: usize = 1024;
    const PANEL: usize = 192;
    let n = matrix.nrows();
    if n > LARGE {
        return (0..n).step_by(PANEL).all(|at| cholesky_panel(matrix, at..n.min(at + PANEL)));
    }
    let scratch = llt::cholesky_in_place_scratch::<f64>(n, Par::Seq, Spec::default());
    let mut buffer = MemBuffer::new(scratch);
    let (matrix, stack) = (matrix.view_mut().into_faer(), MemStack::new(&mut buffer));
    llt::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Spec::default()).is_ok()
}

pub(super) fn symmetric_eigen(matrix: ArrayView2<f64>) -> Option<Eigen> {
    let n = matrix.nrows();
    let (mut ascending, mut vectors) = (zeros(n, n), zeros(n, n));
    let mut values = decompose(matrix, Some(&mut ascending))?;
    values.reverse();
    vectors.assign(&ascending.slice(s![.., ..;-1]));
    Some(Eigen { values, vectors })
}

pub(super) fn symmetric_eigenvalues(matrix: ArrayView2<f64>) -> Option<Vec<f64>> {
    decompose(matrix, None)
}

/// The ascending eigenvalues, with their `vectors` if there is somewhere to put them.
fn decompose(matrix: ArrayView2<f64>, vectors: Option<&mut Array2<f64>>) -> Option<Vec<f64>> {
    use evd::ComputeEigenvectors::{No, Yes};
    let (n, wanted) = (matrix.nrows(), if vectors.is_some() { Yes } else { No });
    let scratch = evd::self_adjoint_evd_scratch::<f64>(n, wanted, Par::Seq, Spec::default());
    let mut values = Diag::zeros(n);
    evd::self_adjoint_evd(
        matrix.into_faer(),
        values.as_mut(),
        vectors.map(|vectors| vectors.view_mut().into_faer()),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Spec::default(),
    )
    .ok()?;
    Some(values.column_vector().iter().copied().collect())
}

pub(super) fn thin_svd(matrix: ArrayView2<f64>) -> Option<Svd> {
    let (rows, columns) = matrix.dim();
    let (thin, none) = (svd::ComputeSvdVectors::Thin, svd::ComputeSvdVectors::No);
    let scratch = svd::svd_scratch::<f64>(rows, columns, thin, none, Par::Seq, Spec::default());
    let (mut values, mut left) = (Diag::zeros(rows.min(columns)), zeros(rows, rows.min(columns)));
    svd::svd(
        matrix.into_faer(),
        values.as_mut(),
        Some(left.view_mut().into_faer()),
        None,
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Spec::default(),
    )
    .ok()?;
    Some(Svd { values: values.column_vector().iter().copied().collect(), left })
}
