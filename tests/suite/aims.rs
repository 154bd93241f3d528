//! Integrated variance and mutual information against dense greedy references.

use sensorpick::gp::Posterior;
use sensorpick::kernel::{Matern, SquaredExponential};
use sensorpick::ndarray::{Array1, Array2, array};
use sensorpick::select::{Auto, IntegratedVariance, MutualInformation};
use sensorpick::{
    Constraints, Context, Covariance, Points, Problem, Random, Selector, Targets, place,
};

use crate::cases::{Case, covariance, log_uniform, uniform};
use crate::textbook;

fn rows(selector: &dyn Selector, problem: &Problem, k: usize) -> Vec<usize> {
    place(selector, problem, k, &Context::default()).unwrap().indices
}

/// What is left of the prior once the sensor at `row` has been read.
fn observe(case: &Case, posterior: &mut Array2<f64>, row: usize) {
    let column = &posterior.column(row) / (posterior[[row, row]] + case.noise[row].powi(2)).sqrt();
    posterior
        .rows_mut()
        .into_iter()
        .zip(&column)
        .for_each(|(mut out, &factor)| out.scaled_add(-factor, &column));
}

fn weighted_variance(case: &Case, weights: &Array1<f64>, design: &[usize]) -> f64 {
    let mut posterior = case.prior.clone();
    design.iter().for_each(|&row| observe(case, &mut posterior, row));
    posterior.diag().dot(weights)
}

fn greedy_least_variance(case: &Case, weights: &Array1<f64>, k: usize) -> Vec<usize> {
    let (mut posterior, mut design) = (case.prior.clone(), Vec::new());
    for _ in 0..k {
        let gain = |row: usize| {
            posterior.row(row).pow2().dot(weights)
                / (posterior[[row, row]] + case.noise[row].powi(2))
        };
        let row = textbook::arg_max(
            (0..weights.len()).map(|row| if design.contains(&row) { -1.0 } else { gain(row) }),
        );
        observe(case, &mut posterior, row);
        design.push(row);
    }
    design
}

#[test]
fn integrated_variance_beats_dense_greedy() {
    let mut random = Random::new(0);
    for (n, k) in [(30, 4), (200, 30), (300, 60), (2000, 25)] {
        let case = Case::draw(&mut random, n);
        for spread in [1.0, 100.0] {
            let weights = Array1::from_shape_simple_fn(n, || log_uniform(&mut random, 1.0, spread));
            let problem = case
                .problem
                .clone()
                .with_targets(Targets::default().with_weights(weights.to_vec()))
                .unwrap();
            let found = weighted_variance(
                &case,
                &weights,
                &rows(&IntegratedVariance::default(), &problem, k),
            );
            let reference =
                weighted_variance(&case, &weights, &greedy_least_variance(&case, &weights, k));
            assert!(found <= reference * (1.0 + 1e-6), "n = {n}: {found} against {reference}");
        }
    }
}

#[test]
fn no_swap_lowers_the_integrated_variance() {
    let case =
        Case::new(Matern::new(1.5, 1.0, 0.3), uniform(&mut Random::new(1), 70, 2), vec![0.1; 70]);
    let problem = case
        .problem
        .clone()
        .with_constraints(Constraints::new().existing([0]).exclude(1..20))
        .unwrap();
    let (design, weights) =
        ([vec![0], rows(&IntegratedVariance::default(), &problem, 28)].concat(), Array1::ones(70));
    let found = weighted_variance(&case, &weights, &design);
    for (position, row) in (1..=28).flat_map(|position| (20..70).map(move |row| (position, row))) {
        let mut swapped = design.clone();
        swapped[position] = row;
        assert!(
            design.contains(&row)
                || weighted_variance(&case, &weights, &swapped) > found * (1.0 - 1e-5)
        );
    }
}

#[test]
fn a_budget_is_not_spent_on_the_first_picks() {
    // Independent sites. The loudest takes all that the budget can spare, and leaves only useless ones.
    let variances = array![10.0, 8.0, 8.0, 8.0, 0.001, 0.001];
    let problem =
        Problem::new(Covariance::from_matrix(Array2::from_diag(&variances)).unwrap(), 0.1).unwrap();
    let problem = problem
        .with_constraints(Constraints::new().budget(vec![9.0, 3.0, 3.0, 3.0, 0.0, 0.0], 9.0))
        .unwrap();
    for selector in [&IntegratedVariance::default() as &dyn Selector, &Auto::default()] {
        let mut found = rows(selector, &problem, 3);
        found.sort_unstable();
        assert_eq!(found, [1, 2, 3], "{}", selector.label());
    }
}

#[test]
fn a_lone_target_draws_the_sensor_to_it() {
    let line = Array2::from_shape_fn((101, 1), |(row, _)| row as f64);
    let problem = Problem::new(covariance(Matern::new(1.5, 1.0, 5.0), &line), 0.1).unwrap();
    let targets =
        Targets::at(Points::new(&array![[20.2], [70.9]]).unwrap()).with_weights(vec![0.0, 2.0]);
    assert_eq!(
        rows(&IntegratedVariance::default(), &problem.with_targets(targets).unwrap(), 1),
        [71]
    );
}

#[test]
fn mutual_information_is_the_greedy_rule_of_krause_singh_and_guestrin() {
    let mut random = Random::new(2);
    for (n, k, existing) in [(40, 10, vec![]), (140, 8, vec![7, 90])] {
        let noise = (0..n).map(|_| log_uniform(&mut random, 0.05, 0.2)).collect();
        let case = Case::new(Matern::new(1.5, 1.0, 0.3), uniform(&mut random, n, 2), noise);
        let (readings, mut sensed) = (case.readings(), existing.clone());
        for _ in 0..k {
            let rest: Vec<usize> = (0..n).filter(|row| !sensed.contains(row)).collect();
            let precision = textbook::inverse(&textbook::submatrix(&readings, &rest));
            let gain = |(at, &row): (usize, &usize)| {
                let with = textbook::log_det(&readings, &[&sensed[..], &[row]].concat());
                if row < 3 { f64::NEG_INFINITY } else { with + precision[[at, at]].ln() }
            };
            sensed.push(rest[textbook::arg_max(rest.iter().enumerate().map(gain))]);
        }
        let constraints = Constraints::new().existing(existing.clone()).exclude(0..3);
        let problem = case.problem.with_constraints(constraints).unwrap();
        assert_eq!(rows(&MutualInformation::default(), &problem, k), sensed[existing.len()..]);
    }
}

#[test]
fn among_many_candidates_both_map_better_than_the_d_optimal_design() {
    let points = uniform(&mut Random::new(3), 20_000, 2);
    let problem =
        Problem::new(covariance(SquaredExponential::new(1.0, 0.15), &points), 0.1).unwrap();
    let variance = |selector: &dyn Selector| {
        let posterior =
            Posterior::new(&problem, &rows(selector, &problem, 12), &Context::default()).unwrap();
        posterior.std().unwrap().iter().map(|std| std * std).sum::<f64>()
    };
    let [least, mutual, entropy] = [
        variance(&IntegratedVariance::default()),
        variance(&MutualInformation::default()),
        variance(&Auto::default()),
    ];
    assert!(least < mutual && mutual < entropy, "{least}, {mutual}, {entropy}");
}
