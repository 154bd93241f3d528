//! Strong rank-revealing QR.

use sensorpick::kernel::Matern;
use sensorpick::low_rank::Exact;
use sensorpick::qr::{Qrcp, Srrqr};
use sensorpick::select::Gks;
use sensorpick::{Constraints, Context, Groups, LowRankApprox, PivotedQr, Problem, place};

use super::*;

fn pivots(method: &dyn PivotedQr, matrix: &Array2<f64>, k: usize) -> Vec<usize> {
    method.pivots(matrix.view(), k, &Context::default()).unwrap()
}

/// The most that one of `swaps` multiplies |det R₁₁| by. No entry of R₁₁⁻¹R₁₂ is larger.
fn best_gain(
    matrix: &Array2<f64>,
    design: &[usize],
    swaps: impl Iterator<Item = Vec<usize>>,
) -> f64 {
    let volume = |columns: &[usize]| log_volume(matrix.select(Axis(1), columns));
    (swaps.map(|other| volume(&other)).fold(f64::MIN, f64::max) - volume(design)).exp()
}

/// Kahan's matrix, with columns shrunk slightly so that QRCP never pivots.
fn kahan(n: usize, cos: f64) -> Array2<f64> {
    Array2::from_shape_fn((n, n), |(i, j)| {
        let entry = if i < j { -cos } else { f64::from(i == j) };
        entry * (1.0 - cos * cos).sqrt().powi(i as i32) * (1.0 - 1e-9 * j as f64)
    })
}

#[test]
fn no_swap_gains_more_than_f() {
    let (mut random, mut improved) = (Random::new(0), 0);
    for (rows, columns, k) in
        [(1, 1, 1), (5, 5, 5), (6, 60, 6), (4, 300, 4), (9, 40, 5), (30, 12, 6)]
    {
        for (f, grading, unit) in [(1.01, 1.0, 1.0), (1.01, 0.1, 1e-200), (2.0, 1.0, 1e200)] {
            let scales = Array2::from_shape_fn((rows, 1), |(i, _)| f64::powi(grading, i as i32));
            let matrix = gaussian(&mut random, rows, columns) * scales;
            let found = pivots(&Srrqr::new(f), &(&matrix * unit), k);
            assert!(best_gain(&matrix, &found, single_swaps(&found, columns)) <= f * (1.0 + 1e-9));
            improved += usize::from(found != pivots(&Qrcp::default(), &matrix, k));
        }
    }
    assert!(improved >= 3, "QRCP alone would nearly pass");
}

#[test]
fn it_reveals_the_rank_of_kahans_matrix_where_qrcp_does_not() {
    for (n, cos) in [(30, 0.4), (50, 0.285), (96, 0.285), (80, 0.5)] {
        let (matrix, k) = (kahan(n, cos), n - 1);
        let least = |method: &dyn PivotedQr| {
            svd(matrix.select(Axis(1), &pivots(method, &matrix, k)).view()).0[k - 1]
        };
        for f in [1.01, 2.0] {
            let promised = svd(matrix.view()).0[k - 1] / (1.0 + f * f * k as f64).sqrt();
            assert!(least(&Srrqr::new(f)) >= promised, "n = {n}");
            assert!(least(&Qrcp::default()) < promised / 100.0, "n = {n}");
        }
    }
}

#[test]
fn past_the_rank_the_pivots_are_distinct_and_the_leading_ones_are_strong() {
    let mut random = Random::new(1);
    let matrix = gaussian(&mut random, 8, 3).dot(&gaussian(&mut random, 3, 50));
    for matrix in [matrix, Array2::zeros((8, 50))] {
        let mut found = pivots(&Srrqr::new(1.01), &matrix, 7);
        if largest_entry(&matrix) > 0.0 {
            assert!(best_gain(&matrix, &found[..3], single_swaps(&found[..3], 50)) <= 1.01);
        }
        found.sort_unstable();
        found.dedup();
        assert_eq!(found.len(), 7);
    }
}

#[test]
fn under_constraints_it_ends_above_qrcp_with_no_feasible_swap_left() {
    let (n, k, context, mut improved) = (60, 6, Context::default(), 0);
    for seed in 0..8 {
        let mut random = Random::new(seed);
        let covariance = on_points(Matern::new(1.5, 1.0, 1.0), &gaussian(&mut random, n, 2));
        let basis = Exact::default().approximate(&covariance, k, &context).unwrap();
        let basis = basis.into_basis(k).unwrap().to_array().reversed_axes();
        let constraints = Constraints::new()
            .min_distance(0.8)
            .groups(Groups::new((0..n).map(|row| ["a", "b", "c"][row % 3])).max(3))
            .budget((0..n).map(|_| random.uniform()).collect(), 2.0);
        let problem = Problem::new(covariance, 0.1).unwrap().with_constraints(constraints).unwrap();
        let [weak, strong] = [
            Gks::new(Exact::default(), Qrcp::default()),
            Gks::new(Exact::default(), Srrqr::new(1.01)),
        ]
        .map(|gks| place(&gks, &problem, k, &context).unwrap().indices);
        let feasible = single_swaps(&strong, n).filter(|other| problem.check(other).is_ok());
        assert!(best_gain(&basis, &strong, feasible) <= 1.01);
        let gain = best_gain(&basis, &weak, std::iter::once(strong));
        assert!(gain >= 1.0);
        improved += usize::from(gain > 1.01);
    }
    assert!(improved >= 4);
}

#[test]
fn f_must_be_above_one() {
    for f in [1.0, 0.5, f64::NAN, f64::INFINITY] {
        let message = Srrqr::new(f).validate().unwrap_err().to_string();
        assert_eq!(message, format!("`f` must be a number above 1, but is {f}"));
    }
}
