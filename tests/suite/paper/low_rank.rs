//! `exact`, `nystrom` and `column_sampling`.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, atomic::AtomicBool};

use sensorpick::kernel::{Matern, SquaredExponential};
use sensorpick::low_rank::{ColumnSampling, Exact, Nystrom, Operator};
use sensorpick::rayon::ThreadPoolBuilder;
use sensorpick::{Context, Error, LowRankApprox, Problem, place};

use super::*;

const METHODS: [&str; 5] = [
    "{type: exact}",
    "{type: exact, operator: {type: h2}}",
    "{type: nystrom}",
    "{type: nystrom, operator: {type: h2, tolerance: 1e-10}}",
    "{type: column_sampling, oversample: 30}",
];

fn method(yaml: &str) -> Box<dyn LowRankApprox> {
    serde_yaml::from_str(yaml).unwrap()
}

fn gks(low_rank: &str) -> Box<dyn Selector> {
    selector(&format!("{{type: gks, low_rank: {low_rank}}}"))
}

fn factor(method: &dyn LowRankApprox, covariance: &Covariance, rank: usize) -> Array2<f64> {
    let context = Context::default();
    let factor = method.approximate(covariance, rank, &context).unwrap().factor();
    assert_eq!(context.warnings(), [""; 0], "{method:?}");
    factor
}

/// Checks that `exact` finds these leading eigenvalues, with residuals within its tolerance.
#[track_caller]
fn assert_eigenpairs(method: Exact, covariance: &Covariance, expected: &[f64]) {
    let factor = factor(&method.with_tolerance(1e-9), covariance, expected.len());
    let values = factor.pow2().sum_axis(Axis(0));
    let vectors = factor / values.sqrt();
    let residuals = dense(covariance).dot(&vectors) - &vectors * &values;
    assert!(residuals.pow2().sum_axis(Axis(0)).iter().all(|r| r.sqrt() <= 1e-9 * expected[0]));
    assert!(largest_entry(&(vectors.t().dot(&vectors) - Array2::<f64>::eye(values.len()))) < 1e-8);
    assert_eq!(values.len(), expected.len());
    for (found, wanted) in values.iter().zip(expected) {
        assert!((found - wanted).abs() < 1e-9 * expected[0], "{found} is not {wanted}");
    }
}

#[test]
fn exact_finds_the_slowly_decaying_spectrum_of_brownian_motion() {
    for (n, k) in [(1, 1), (40, 40), (400, 10), (700, 25)] {
        let matrix = Array2::from_shape_fn((n, n), |(i, j)| 1.0 + i.min(j) as f64);
        let value = |i| 0.25 / ((2 * i + 1) as f64 * PI / (4 * n + 2) as f64).sin().powi(2);
        let covariance = Covariance::from_matrix(matrix).unwrap();
        assert_eigenpairs(Exact::default(), &covariance, &Vec::from_iter((0..k).map(value)));
    }
}

#[test]
fn exact_finds_the_double_eigenvalues_of_a_ring_with_either_operator() {
    let (n, k) = (1000, 20);
    let angle = |step: usize| TAU * (step % n) as f64 / n as f64;
    let ring = Array2::from_shape_fn((n, 2), |(i, axis)| (angle(i) + axis as f64 * PI / 2.0).cos());
    for covariance in [
        on_points(Matern::new(0.5, 3.0, 0.02), &ring),
        on_points(Matern::new(2.5, 1e-8, 0.5), &ring),
        on_points(SquaredExponential::new(1e9, 0.3), &ring),
    ] {
        // The eigenvalues of a circulant matrix are the Fourier transform of a row.
        let row = dense(&covariance).row(0).to_vec();
        let value = |i: usize| (0..n).map(|j| row[j] * angle(i.div_ceil(2) * j).cos()).sum();
        let expected = Vec::from_iter((0..k).map(value));
        for operator in [Operator::direct(), Operator::h2(1e-11)] {
            assert_eigenpairs(Exact::default().with_operator(operator), &covariance, &expected);
        }
    }
}

#[test]
fn exact_finds_a_cluster_that_no_pivot_visits() {
    // Independent sites of variance 2, then 50 copies of one site of variance 1.
    let entry = |(i, j)| if i >= 550 && j >= 550 { 1.0 } else { 2.0 * f64::from(i == j) };
    let covariance = Covariance::from_matrix(Array2::from_shape_fn((600, 600), entry)).unwrap();
    assert_eigenpairs(Exact::default(), &covariance, &[50.0, 2.0, 2.0]);
}

#[test]
fn every_method_recovers_a_covariance_of_low_rank_and_claims_no_more() {
    let places = gaussian(&mut Random::new(0), 5, 2);
    for (n, k) in [(1, 1), (5, 5), (30, 30), (600, 5), (600, 40), (4200, 12)] {
        let repeated = Array2::from_shape_fn((n, 2), |(row, axis)| places[[row % 5, axis]]);
        let covariance = on_points(Matern::new(1.5, 2.0, 1.0), &repeated);
        let some = Vec::from_iter((0..n).step_by(1 + n / 100));
        for yaml in METHODS {
            let factor = factor(&*method(yaml), &covariance, k).select(Axis(0), &some);
            assert_eq!(factor.ncols(), n.min(5), "{yaml}, n = {n}");
            let error = largest_entry(&(factor.dot(&factor.t()) - covariance.block(&some, &some)));
            assert!(error < 1e-7, "{yaml}, n = {n}: {error}");
        }
    }
}

#[test]
fn past_the_numerical_rank_no_method_explains_more_variance_than_there_is() {
    let line = Array2::from_shape_fn((900, 1), |(row, _)| row as f64 / 90.0);
    let covariance = on_points(SquaredExponential::new(1.0, 1.0), &line);
    for yaml in
        METHODS.into_iter().chain(["{type: nystrom, operator: {type: h2, tolerance: 1e-4}}"])
    {
        let factor = factor(&*method(yaml), &covariance, 100);
        // The eigenvalues fall as exp(-(jπ/10)²/2), which passes 1e-16 at j = 28, give or take.
        assert!((12..40).contains(&factor.ncols()), "{yaml}: {}", factor.ncols());
        let slack = if yaml.contains("1e-4") { 1e-3 } else { 1e-8 };
        let explained = factor.pow2().sum_axis(Axis(1));
        assert!(explained.iter().all(|&v| v < 1.0 + slack && v > 0.99), "{yaml}: {explained}");
    }
}

#[test]
fn column_sampling_reproduces_its_columns_and_draws_them_uniformly() {
    let covariance = on_points(Matern::new(0.5, 1.0, 1.0), &gaussian(&mut Random::new(1), 10, 2));
    let (matrix, mut counts) = (dense(&covariance), [0.0; 10]);
    for seed in 0..500 {
        let method = ColumnSampling::default().with_oversample(1);
        let found = method.approximate(&covariance, 3, &Context::new(seed)).unwrap();
        let (factor, pivots) = (found.factor(), found.pivots().unwrap());
        assert!(
            largest_entry(&(factor.dot(&factor.t()) - &matrix).select(Axis(1), pivots)) < 1e-10
        );
        pivots.iter().for_each(|&pivot| counts[pivot] += 1.0);
    }
    // Each count has mean 200 and standard deviation 11.
    assert!(counts.iter().all(|count| f64::abs(count - 200.0) < 44.0), "{counts:?}");
}

#[test]
fn designs_do_not_depend_on_units_origin_or_threads() {
    let points = gaussian(&mut Random::new(2), 700, 2);
    for yaml in METHODS {
        let design = |unit: f64, origin: f64, threads: usize| {
            let covariance = on_points(Matern::new(1.5, unit, 1.0), &(&points + origin));
            let problem = Problem::new(covariance, 0.1 * unit).unwrap();
            let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| place(&*gks(yaml), &problem, 15, &Context::default())).unwrap().indices
        };
        let plain = design(1.0, 0.0, 1);
        for (unit, origin, threads) in [(1e-8, 0.0, 2), (1e9, 0.0, 5), (1.0, 6.4e6, 2)] {
            assert_eq!(design(unit, origin, threads), plain, "{yaml}");
        }
    }
}

#[test]
fn the_film_case_has_its_reference_scores() {
    let line = Array2::from_shape_fn((6001, 1), |(row, _)| row as f64 / 600.0);
    let problem = Problem::new(on_points(SquaredExponential::new(1.0, 0.5), &line), 4.2784e-4);
    let (problem, context) = (problem.unwrap(), Context::default());
    let score = |yaml| place(&*gks(yaml), &problem, 30, &context).unwrap().d_optimality;
    assert!((score("{type: exact}") - 407.526).abs() < 0.01);
    assert!(score("{type: nystrom}") > 406.5);
    assert!(score("{type: nystrom, operator: {type: direct}}") > 406.5);
}

#[test]
fn what_does_not_apply_is_refused_by_name() {
    let in_four = on_points(Matern::new(0.5, 1.0, 1.0), &gaussian(&mut Random::new(3), 9, 4));
    let matrix = Covariance::from_matrix(Array2::eye(3)).unwrap();
    for (yaml, covariance, expected) in [
        ("{type: nystrom, operator: {type: h2}}", &in_four, "but the points have 4"),
        ("{type: exact, operator: {type: h2}}", &matrix, "needs a `kernel`"),
        ("{type: nystrom, operator: {type: h2, tolerance: 0}}", &in_four, "`tolerance`"),
        ("{type: exact, tolerance: .nan}", &matrix, "but is NaN"),
    ] {
        let error = method(yaml).validate(covariance).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(expected), "{error}");
    }
    assert!(serde_yaml::from_str::<Nystrom>("operator: {type: direct, tolerance: 0.1}").is_err());
}

#[test]
fn every_method_can_be_cancelled() {
    let covariance = on_points(Matern::new(0.5, 1.0, 1.0), &gaussian(&mut Random::new(4), 500, 2));
    let context = Context::default().with_cancellation(Arc::new(AtomicBool::new(true)));
    for yaml in METHODS {
        assert!(matches!(
            method(yaml).approximate(&covariance, 5, &context),
            Err(Error::Cancelled)
        ));
    }
}
