//! The tiled engine against the textbook algorithms, on both sides of a tile's edge.

use std::collections::HashMap;

use sensorpick::kernel::Matern;
use sensorpick::low_rank::{GreedyCholesky, RpCholesky};
use sensorpick::ndarray::{Array1, Array2, Axis, array};
use sensorpick::qr::Qrcp;
use sensorpick::select::{Gks, Greedy};
use sensorpick::{
    Constraints, Context, Covariance, Groups, LowRankApprox, PivotedQr, Problem, Random, place,
};

use crate::cases::{Case, gaussian, log_uniform, uniform};
use crate::textbook;

const SIZES: [usize; 10] = [1, 2, 40, 127, 128, 129, 256, 257, 700, 1100];

/// Long enough a length scale, and uneven enough a noise, that no two residuals tie.
fn tie_free(random: &mut Random, n: usize) -> Case {
    let noise = (0..n).map(|_| log_uniform(random, 0.02, 0.2)).collect();
    Case::new(Matern::new(1.5, 1.0, 0.5), uniform(random, n, 2), noise)
}

#[test]
fn greedy_cholesky_has_the_textbook_pivots_and_factor() {
    let mut random = Random::new(0);
    for n in SIZES {
        let (case, k) = (tie_free(&mut random, n), n.min(90));
        let found = GreedyCholesky::default()
            .approximate(case.problem.covariance(), k, &Context::default())
            .unwrap();
        let (pivots, residual) = textbook::pivoted_cholesky(case.prior.clone(), k);
        assert_eq!(found.pivots().unwrap(), pivots, "n = {n}");
        let error = found.factor().dot(&found.factor().t()) + residual - case.prior;
        assert!(error.iter().all(|error| error.abs() < 1e-11), "n = {n}");
    }
}

#[test]
fn greedy_and_gks_are_the_textbook_compositions() {
    let (mut random, context) = (Random::new(1), Context::default());
    for n in SIZES {
        let (case, k) = (tie_free(&mut random, n), n.div_ceil(2).min(80));
        let greedy = place(&Greedy::default(), &case.problem, k, &context).unwrap();
        assert_eq!(greedy.indices, textbook::pivoted_cholesky(case.information(), k).0, "n = {n}");
        assert!(
            (greedy.d_optimality - textbook::log_det(&case.information(), &greedy.indices)).abs()
                < 1e-9
        );

        // QRCP on an orthonormal basis is pivoted Cholesky on the projector onto its range.
        let whitened = case.information() - Array2::<f64>::eye(n);
        let mut basis =
            whitened.select(Axis(1), &textbook::pivoted_cholesky(whitened.clone(), k).0);
        for column in (0..k).flat_map(|column| [column, column]) {
            let earlier = basis.select(Axis(1), &Vec::from_iter(0..column));
            let rest =
                &basis.column(column) - &earlier.dot(&earlier.t().dot(&basis.column(column)));
            basis.column_mut(column).assign(&(&rest / rest.dot(&rest).sqrt()));
        }
        let gks = place(&Gks::default(), &case.problem, k, &context).unwrap();
        assert_eq!(gks.indices, textbook::pivoted_cholesky(basis.dot(&basis.t()), k).0, "n = {n}");
    }
}

#[test]
fn greedy_keeps_the_textbook_order_under_constraints_with_few_pivots_or_many() {
    let (mut random, n, spacing) = (Random::new(5), 1500, 0.015);
    let case = tie_free(&mut random, n);
    let is_west = |row: usize| case.points[[row, 0]] < 0.5;
    let apart = |a: usize, b: usize| {
        (&case.points.row(a) - &case.points.row(b)).fold(0.0, |length: f64, x| length.hypot(*x))
    };
    // Only the second takes its pivots from a front.
    for k in [4, 320] {
        let halves = Groups::new((0..n).map(|row| if is_west(row) { "west" } else { "east" }));
        let constraints = Constraints::new().groups(halves.max_for("west", k / 4));
        let constraints = constraints.min_distance(spacing).exclude(0..100);
        let problem = case.problem.clone().with_constraints(constraints).unwrap();
        let (mut left, mut expected) = (case.information(), Vec::new());
        while expected.len() < k {
            let in_west = expected.iter().filter(|&&row| is_west(row)).count();
            let is_allowed = |row: usize| {
                let is_clear = expected.iter().all(|&other| apart(row, other) >= spacing);
                row >= 100 && is_clear && (in_west < k / 4 || !is_west(row))
            };
            let gains = (0..n).map(|row| if is_allowed(row) { left[[row, row]] } else { 0.0 });
            let pivot = textbook::arg_max(gains);
            textbook::eliminate(&mut left, pivot);
            expected.push(pivot);
        }
        let found = place(&Greedy::default(), &problem, k, &Context::default()).unwrap();
        assert_eq!(found.indices, expected, "k = {k}");
    }
}

#[test]
fn qrcp_has_the_pivots_of_householder_qr_however_the_matrix_is_scaled() {
    let mut random = Random::new(2);
    for (n, m) in SIZES.into_iter().zip([1, 5, 60, 20, 70, 140, 9, 33, 80, 75]) {
        let matrix = gaussian(&mut random, m, n);
        let by_column = Array1::from_shape_simple_fn(n, || log_uniform(&mut random, 1e-120, 1e120));
        let by_row =
            Array2::from_shape_fn((m, 1), |(row, _)| 10f64.powf(-40.0 * row as f64 / m as f64));
        let nearly_parallel = &matrix * 1e-7 + gaussian(&mut random, m, 1);
        for scaled in [
            matrix.clone(),
            &matrix * 1e-300,
            &matrix * 1e300,
            &matrix * &by_column,
            &matrix * &by_row,
            nearly_parallel,
        ] {
            let found =
                Qrcp::default().pivots(scaled.view(), m.min(n), &Context::default()).unwrap();
            assert_eq!(found, textbook::householder_pivots(scaled, m.min(n)), "{m} x {n}");
        }
    }
}

#[test]
fn exact_ties_go_to_the_lowest_row() {
    // Points too far apart to be correlated, in an order that the tiles do not keep.
    let points = uniform(&mut Random::new(3), 1200, 2) * 1e9;
    let (problem, context) = (
        Case::new(Matern::new(0.5, 1.0, 1.0), points, vec![0.1; 1200]).problem,
        Context::default(),
    );
    let identity = Problem::new(Covariance::from_matrix(Array2::eye(300)).unwrap(), 0.0).unwrap();
    for problem in [problem, identity] {
        assert_eq!(
            place(&Greedy::default(), &problem, 200, &context).unwrap().indices,
            Vec::from_iter(0..200)
        );
        assert_eq!(
            place(&Gks::default(), &problem, 200, &context).unwrap().indices,
            Vec::from_iter(0..200)
        );
    }
    assert_eq!(
        Qrcp::default().pivots(Array2::zeros((3, 200)).view(), 3, &context).unwrap(),
        [0, 1, 2]
    );
}

#[test]
fn random_pivots_follow_the_residual_variances() {
    let small = array![
        [4.0, 1.8, 0.5, 0.0],
        [1.8, 1.0, 0.3, 0.1],
        [0.5, 0.3, 2.0, 1.2],
        [0.0, 0.1, 1.2, 1.5]
    ];
    // Spread over two tiles, among rows that have no variance.
    let rows = [3, 127, 128, 129];
    let mut matrix = Array2::zeros((130, 130));
    small.indexed_iter().for_each(|((i, j), &entry)| matrix[[rows[i], rows[j]]] = entry);
    let covariance = Covariance::from_matrix(matrix).unwrap();

    let (draws, mut counts) = (6000, HashMap::new());
    for seed in 0..draws {
        let found = RpCholesky::default().approximate(&covariance, 3, &Context::new(seed)).unwrap();
        *counts.entry(found.pivots().unwrap().to_vec()).or_insert(0.0) += 1.0;
    }
    assert_eq!(counts.len(), 24);
    let deviation = |(pivots, count): (&Vec<usize>, &f64)| {
        let (mut residual, mut expected) = (small.clone(), draws as f64);
        for pivot in pivots.iter().map(|pivot| rows.binary_search(pivot).unwrap()) {
            expected *= residual[[pivot, pivot]] / residual.diag().sum();
            textbook::eliminate(&mut residual, pivot);
        }
        (count - expected).powi(2) / expected
    };
    let chi_squared: f64 = counts.iter().map(deviation).sum();
    assert!(chi_squared < 49.7, "past the 99.9% point for 23 degrees: {chi_squared}");
}

#[test]
fn the_randomly_pivoted_factor_is_the_cholesky_factor_of_its_pivots() {
    let case = tie_free(&mut Random::new(4), 300);
    let found = RpCholesky::default()
        .approximate(case.problem.covariance(), 200, &Context::default())
        .unwrap();
    let mut residual = case.prior.clone();
    found.pivots().unwrap().iter().for_each(|&pivot| textbook::eliminate(&mut residual, pivot));
    let error = found.factor().dot(&found.factor().t()) + residual - case.prior;
    assert_eq!(found.rank(), 200);
    assert!(error.iter().all(|error| error.abs() < 1e-9));
}
