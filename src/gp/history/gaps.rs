//! Filling the gaps in snapshots, so that their sample covariance stays positive semidefinite.
//!
//! A site's own mean in a gap would weaken its correlations, and bias that mean if the gap is a
//! season. So the leading modes of the filled snapshots predict the gaps, a few times over: the EM
//! algorithm for factor analysis, less the spread of what it fills in.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

use crate::Random;
use crate::linalg::{self, inner_products, present_mean, tall_product};

const ROUNDS: usize = 5;
const MOST_MODES: usize = 20;
/// The share of each site's variance that the modes are never trusted to explain.
const LEAST_UNEXPLAINED: f64 = 0.1;

/// The `snapshots`, with a row for each site and without NaN. They have at least one reading.
pub(super) fn filled(snapshots: ArrayView2<f64>) -> Array2<f64> {
    let overall = present_mean(snapshots).unwrap_or(0.0);
    let mut filled = snapshots.as_standard_layout().into_owned();
    for mut site in filled.rows_mut() {
        let mean = present_mean(&site).unwrap_or(overall);
        site.mapv_inplace(|value| if value.is_nan() { mean } else { value });
    }
    if !snapshots.iter().any(|value| value.is_nan()) {
        return filled;
    }
    let (n, count) = snapshots.dim();
    let (mut random, modes) =
        (Random::new(0), MOST_MODES.min(n.div_ceil(3)).min(count.div_ceil(3)));
    let mut courses = Array2::from_shape_simple_fn((count, modes), || random.normal());
    for _ in 0..ROUNDS {
        let means = filled.sum_axis(Axis(1)) / count as f64;
        let mut patterns = &filled - &means.view().insert_axis(Axis(1));
        let lengths = patterns.map_axis(Axis(1), |site| site.dot(&site).sqrt().max(1e-150));
        patterns /= &lengths.view().insert_axis(Axis(1));
        // Two steps of subspace iteration a round are enough, since the modes carry over.
        for _ in 0..2 {
            let loadings = tall_product(patterns.view(), courses.view());
            courses = linalg::thin_qr(inner_products(patterns.view(), loadings.view()).view()).0;
        }
        let loadings = tall_product(patterns.view(), courses.view());
        let unexplained =
            loadings.map_axis(Axis(1), |site| (1.0 - site.dot(&site)).max(0.0) + LEAST_UNEXPLAINED);
        let columns = filled.axis_iter_mut(Axis(1)).into_par_iter().enumerate();
        columns.for_each(|(time, mut column)| {
            let (gaps, read): (Vec<usize>, Vec<usize>) =
                (0..n).partition(|&row| snapshots[[row, time]].is_nan());
            if gaps.is_empty() {
                return;
            }
            let weights = unexplained.select(Axis(0), &read).sqrt().recip();
            let design = loadings.select(Axis(0), &read) * weights.view().insert_axis(Axis(1));
            let scores =
                ridge(design.view(), patterns.slice(s![.., time]).select(Axis(0), &read) * weights);
            gaps.iter().for_each(|&row| {
                column[row] = means[row] + lengths[row] * loadings.row(row).dot(&scores)
            });
        });
    }
    filled
}

/// The x that minimises |`design` x - `values`|² + |x|².
fn ridge(design: ArrayView2<f64>, values: Array1<f64>) -> Array1<f64> {
    let mut normal = linalg::product(design.t(), design);
    normal.diag_mut().mapv_inplace(|entry| entry + 1.0);
    let lower =
        linalg::cholesky(normal).expect("a Gram matrix plus the identity is positive definite");
    let mut solution = design.t().dot(&values);
    linalg::solve_lower(lower.view(), solution.view_mut().insert_axis(Axis(1)));
    linalg::solve_lower_transposed(lower.view(), solution.view_mut().insert_axis(Axis(1)));
    solution
}
