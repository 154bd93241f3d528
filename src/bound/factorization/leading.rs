//! The leading eigenpairs of a matrix that changes a little from step to step.
//!
//! A bound needs orthonormal directions, and is tightest along eigenvectors. So one step of subspace
//! iteration from the last directions will do, at half the cost of all eigenpairs or less.

use std::sync::Mutex;

use ndarray::{Array2, s};

use crate::Result;
use crate::linalg::{Eigen, inner_products, symmetric_eigen, tall_product, thin_qr};

/// The directions that the last step found.
#[derive(Default)]
pub(super) struct Leading(Mutex<Option<Array2<f64>>>);

impl Leading {
    /// How many directions to follow for `k` sensors, unless that is most of the `rank`.
    pub(super) fn width(rank: usize, k: usize) -> Option<usize> {
        Some(k + k / 8 + 8).filter(|width| 3 * width <= 2 * rank)
    }

    /// Near the first `width` eigenpairs of the matrix with this `lower` triangle. The first call
    /// begins from those of `start`.
    pub(super) fn follow(
        &self,
        mut lower: Array2<f64>,
        width: usize,
        start: &Eigen,
    ) -> Result<Eigen> {
        for column in 1..lower.ncols() {
            (0..column).for_each(|row| lower[[row, column]] = lower[[column, row]]);
        }
        let last = self.0.lock().ok().and_then(|mut last| last.take());
        let last = last.as_ref().unwrap_or(&start.vectors).slice(s![.., ..width]);
        let (basis, _) = thin_qr(tall_product(lower.view(), last).view());
        let image = tall_product(lower.view(), basis.view());
        let Eigen { values, vectors } =
            symmetric_eigen(inner_products(basis.view(), image.view()).view())?;
        let vectors = tall_product(basis.view(), vectors.view());
        if let Ok(mut last) = self.0.lock() {
            *last = Some(vectors.clone());
        }
        Ok(Eigen { values, vectors })
    }
}
