//! The methods and theorems of Chen, Ji and Saibaba, against dense references.

mod bounds;
mod low_rank;
mod pod_deim;
mod srrqr;

use sensorpick::ndarray::{Array1, Array2, ArrayView2, Axis, Zip, s};
use sensorpick::{Covariance, Random, Selector};

use crate::cases::{covariance as on_points, gaussian, selector};

fn dense(covariance: &Covariance) -> Array2<f64> {
    let all = Vec::from_iter(0..covariance.len());
    covariance.block(&all, &all)
}

fn largest_entry(matrix: &Array2<f64>) -> f64 {
    assert!(matrix.iter().all(|entry| entry.is_finite()));
    matrix.fold(0.0, |largest, entry| entry.abs().max(largest))
}

/// Singular values in descending order and left singular vectors, by one-sided Jacobi rotations.
fn svd(matrix: ArrayView2<f64>) -> (Vec<f64>, Array2<f64>) {
    let mut columns = matrix.t().as_standard_layout().into_owned();
    let count = columns.nrows();
    for _ in 0..20 {
        for (i, j) in (0..count).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let (a, b) = columns.multi_slice_mut((s![i, ..], s![j, ..]));
            let overlap = a.dot(&b);
            if overlap != 0.0 {
                let (sin, cos) = (0.5 * (2.0 * overlap / (a.dot(&a) - b.dot(&b))).atan()).sin_cos();
                Zip::from(a)
                    .and(b)
                    .for_each(|a, b| (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a));
            }
        }
    }
    let lengths = columns.pow2().sum_axis(Axis(1)).sqrt();
    let mut order = Vec::from_iter(0..count);
    order.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
    let values: Array1<f64> = lengths.select(Axis(0), &order);
    (values.to_vec(), &columns.t().select(Axis(1), &order) / &values)
}

/// ln det(AᵀA) / 2, the log of the volume that the columns span.
fn log_volume(matrix: Array2<f64>) -> f64 {
    svd(matrix.view()).0.iter().map(|value| value.ln()).sum()
}

/// Each design that differs from `design` in one position, among `n` rows.
fn single_swaps(design: &[usize], n: usize) -> impl Iterator<Item = Vec<usize>> {
    let outside = (0..n).filter(|row| !design.contains(row));
    outside.flat_map(move |row| {
        (0..design.len()).map(move |at| [&design[..at], &[row], &design[at + 1..]].concat())
    })
}
