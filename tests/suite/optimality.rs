//! Exchange, `auto` and the certificate against brute force.

use sensorpick::evaluate::upper_bound;
use sensorpick::kernel::{Matern, SquaredExponential};
use sensorpick::ndarray::Array2;
use sensorpick::select::{Auto, Exchange, Gks, Greedy, RandomDesign};
use sensorpick::{Context, Covariance, Problem, Random, Selector, place};

use crate::cases::{Case, assert_close, gaussian, log_uniform, uniform};
use crate::textbook::{log_det, subsets};

fn score(selector: &dyn Selector, problem: &Problem, k: usize) -> f64 {
    place(selector, problem, k, &Context::default()).unwrap().d_optimality
}

fn bound(problem: &Problem, k: usize) -> f64 {
    upper_bound(problem, k, &Context::default()).unwrap().unwrap()
}

fn optimum(information: &Array2<f64>, k: usize) -> f64 {
    subsets(information.nrows(), k)
        .map(|rows| log_det(information, &rows))
        .fold(f64::NEG_INFINITY, f64::max)
}

#[test]
fn auto_finds_the_optimum_and_the_bound_is_never_below_it() {
    let mut random = Random::new(0);
    for n in (0..40).map(|index| 1 + index % 13) {
        let case = Case::draw(&mut random, n);
        for k in 1..=n {
            let best = optimum(&case.information(), k);
            assert_close(score(&Auto::default(), &case.problem, k), best, 1e-7);
            assert!(bound(&case.problem, k) >= best, "n = {n}, k = {k}");
        }
    }
}

#[test]
fn the_same_holds_with_no_noise_on_badly_scaled_matrices() {
    let mut random = Random::new(1);
    for _ in 0..10 {
        let units = Array2::from_shape_simple_fn((12, 1), || log_uniform(&mut random, 1e-3, 1e1));
        let root = gaussian(&mut random, 12, 14) * units;
        let matrix = root.dot(&root.t());
        let problem = Problem::new(Covariance::from_matrix(matrix.clone()).unwrap(), 0.0).unwrap();
        for k in 1..=12 {
            let best = optimum(&matrix, k);
            assert_close(score(&Auto::default(), &problem, k), best, 1e-7);
            assert!(bound(&problem, k) >= best, "k = {k}");
        }
    }
}

#[test]
fn the_bound_from_a_partial_factor_is_above_the_best_pair() {
    let mut random = Random::new(2);
    for _ in 0..8 {
        let case = Case::draw(&mut random, 450);
        let b = case.information();
        let pairs = b.indexed_iter().filter(|((i, j), _)| i != j);
        let best = pairs
            .map(|((i, j), entry)| (b[[i, i]] * b[[j, j]] - entry * entry).ln())
            .fold(0.0, f64::max);
        let found = bound(&case.problem, 2);
        assert!(found >= best && found < best + 0.7, "{found} against {best}");
    }
}

#[test]
fn a_smooth_matrix_saved_with_six_decimals_has_a_true_bound() {
    let entry = |(i, j): (usize, usize)| {
        (f64::exp(-(i.abs_diff(j) as f64 / 10.0).powi(2) / 2.0) * 1e6).round() / 1e6
    };
    let matrix = Array2::from_shape_fn((100, 100), entry);
    let problem = Problem::new(Covariance::from_matrix(matrix).unwrap(), 0.1).unwrap();
    // The best pair is uncorrelated.
    assert!((0.0..0.7).contains(&(bound(&problem, 2) - 2.0 * f64::ln(101.0))));
}

#[test]
fn the_bound_is_tight_on_independent_sites() {
    let variances = sensorpick::ndarray::Array1::from_iter((1..=500).map(f64::from));
    let problem =
        Problem::new(Covariance::from_matrix(Array2::from_diag(&variances)).unwrap(), 1.0).unwrap();
    for k in [1, 30, 500] {
        let best: f64 = (0..k).map(|rank| f64::ln(501.0 - rank as f64)).sum();
        assert!((best..best + 1e-5).contains(&bound(&problem, k)), "k = {k}");
    }
}

#[test]
fn no_single_swap_helps_after_exchange() {
    let mut random = Random::new(3);
    // Sizes that take the direct path, one shortlist, and panels of sensors; the last is
    // ill-conditioned.
    for (n, k, length, noise) in
        [(150, 9, 0.3, 0.1), (2600, 8, 0.2, 0.01), (130, 55, 0.1, 0.05), (200, 30, 1.0, 1e-4)]
    {
        let case = Case::new(
            SquaredExponential::new(1.0, length),
            uniform(&mut random, n, 2),
            vec![noise; n],
        );
        let design =
            place(&Exchange::new(RandomDesign::default()), &case.problem, k, &Context::default())
                .unwrap();
        let information = case.information();
        for row in (0..n).filter(|row| !design.indices.contains(row)) {
            for position in 0..k {
                let mut swapped = design.indices.clone();
                swapped[position] = row;
                assert!(log_det(&information, &swapped) < design.d_optimality + 1e-6, "n = {n}");
            }
        }
    }
}

#[test]
fn auto_is_never_worse_than_its_starts_at_any_effort() {
    let mut random = Random::new(4);
    for k in [5, 40, 120] {
        let problem =
            Case::new(Matern::new(2.5, 1.0, 0.2), uniform(&mut random, 1500, 2), vec![0.02; 1500])
                .problem;
        let best_start =
            score(&Greedy::default(), &problem, k).max(score(&Gks::default(), &problem, k));
        assert_eq!(score(&Auto::default().with_effort(0.0), &problem, k), best_start);
        assert!(score(&Auto::default().with_effort(0.02), &problem, k) >= best_start);
        assert!(
            score(&Auto::default(), &problem, k) >= score(&Exchange::default(), &problem, k) - 1e-9
        );
    }
}
