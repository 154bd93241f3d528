//! The objectives, and the search by each, against dense posteriors and brute force.

use sensorpick::gp::Posterior;
use sensorpick::kernel::Matern;
use sensorpick::ndarray::{Array2, Axis};
use sensorpick::objective::{DOptimality, MaxVariance, MeanVariance};
use sensorpick::select::{Auto, Coverage, Exchange, Given, Greedy, RandomDesign};
use sensorpick::{
    Constraints, Context, Objective, Problem, Random, Result, Selector, Targets, place, testing,
};
use serde::{Deserialize, Serialize};

use crate::cases::{Case, assert_close, covariance, log_uniform, uniform};
use crate::rules::Rules;
use crate::textbook::{self, subsets};

/// A plugin's objective that gives only values: the mean variance, unweighted.
#[derive(Debug, Default, Serialize, Deserialize)]
struct PlainMean {
    /// Added to its gains, which it gives only if this is set.
    gain_error: Option<f64>,
}

#[typetag::serde(name = "plain_mean")]
impl Objective for PlainMean {
    fn value(&self, problem: &Problem, rows: &[usize], context: &Context) -> Result<f64> {
        let stds = Posterior::new(problem, rows, context)?.std()?;
        Ok(stds.iter().map(|std| std * std).sum::<f64>() / stds.len() as f64)
    }

    fn gains(
        &self,
        problem: &Problem,
        rows: &[usize],
        candidates: &[usize],
        context: &Context,
    ) -> Result<Option<Vec<f64>>> {
        let Some(error) = self.gain_error else { return Ok(None) };
        let before = self.value(problem, rows, context)?;
        let gain = |&row: &usize| {
            Ok(before - self.value(problem, &[rows, &[row]].concat(), context)? + error)
        };
        candidates.iter().map(gain).collect::<Result<_>>().map(Some)
    }
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Mean,
    Max,
    Plugin,
}

impl Kind {
    fn objective(self) -> Box<dyn Objective> {
        match self {
            Self::Mean => MeanVariance::default().into(),
            Self::Max => MaxVariance::default().into(),
            Self::Plugin => PlainMean::default().into(),
        }
    }

    fn value(self, case: &Case, weights: &[f64], sensors: &[usize]) -> f64 {
        let variances = posterior(case, sensors).into_diag();
        let weighted = variances.iter().zip(weights);
        match self {
            Self::Mean => weighted.map(|(v, w)| v * w).sum::<f64>() / weights.iter().sum::<f64>(),
            Self::Max => weighted.filter(|(_, w)| **w > 0.0).fold(0.0, |most, (v, _)| v.max(most)),
            Self::Plugin => variances.mean().unwrap(),
        }
    }
}

fn posterior(case: &Case, sensors: &[usize]) -> Array2<f64> {
    let mut left = case.prior.clone();
    for &row in sensors {
        let column = &left.column(row) / (left[[row, row]] + case.noise[row].powi(2)).sqrt();
        left.indexed_iter_mut().for_each(|((i, j), entry)| *entry -= column[i] * column[j]);
    }
    left
}

/// Equal weights, or uneven ones of which some are zero.
fn weights(random: &mut Random, n: usize) -> Vec<f64> {
    let is_even = random.below(2) == 0;
    let weight = |row| match row % 4 {
        _ if is_even => 1.0,
        1 => 0.0,
        _ => log_uniform(random, 1.0, 30.0),
    };
    (0..n).map(weight).collect()
}

fn aimed(problem: Problem, kind: Kind, weights: &[f64]) -> Problem {
    let targets = Targets::default().with_weights(weights.to_vec());
    problem.with_targets(targets).unwrap().with_objective(kind.objective())
}

/// How many of `count` small problems `auto` solves as well as brute force does.
fn optima_found(kind: Kind, count: usize, is_constrained: bool) -> usize {
    let mut random = Random::new(u64::from(is_constrained));
    let is_optimal = |_: &usize| {
        let (n, k) = (10 + random.below(6), 2 + random.below(5));
        let (case, weights) = (Case::draw(&mut random, n), weights(&mut random, n));
        let rules = is_constrained.then(|| Rules::feasible(&mut random, &case, k));
        let problem =
            rules.as_ref().map_or(case.problem.clone(), |rules| rules.apply(&case.problem));
        let existing = problem.existing_rows().to_vec();
        let value = |rows: &[usize]| kind.value(&case, &weights, &[&existing, rows].concat());
        let allowed =
            |rows: &Vec<usize>| rules.as_ref().is_none_or(|rules| rules.allow(&case, rows));
        let optimum =
            subsets(n, k).filter(allowed).map(|rows| value(&rows)).fold(f64::MAX, f64::min);

        let problem = aimed(problem, kind, &weights);
        let design = place(&Auto::default(), &problem, k, &Context::default()).unwrap();
        assert!(allowed(&design.indices));
        assert_close(design.objective, value(&design.indices), 1e-9);
        value(&design.indices) <= optimum * (1.0 + 1e-7) + 1e-13
    };
    let found = (0..count).filter(is_optimal).count();
    println!("{kind:?}, constrained: {is_constrained}: {found} of {count}");
    found
}

#[test]
fn auto_finds_the_least_mean_variance() {
    assert_eq!(optima_found(Kind::Mean, 100, false), 100);
    assert!(optima_found(Kind::Mean, 100, true) >= 98);
}

#[test]
fn auto_finds_the_least_max_variance() {
    assert_eq!(optima_found(Kind::Max, 100, false), 100);
    assert!(optima_found(Kind::Max, 100, true) >= 98);
}

#[test]
fn auto_finds_the_optimum_of_an_objective_that_gives_only_values() {
    assert_eq!(optima_found(Kind::Plugin, 10, false), 10);
    assert_eq!(optima_found(Kind::Plugin, 10, true), 10);
}

#[test]
fn greedy_adds_the_sensor_that_lowers_the_mean_variance_most() {
    let mut random = Random::new(2);
    let noise = (0..150).map(|_| log_uniform(&mut random, 0.05, 0.5)).collect();
    let case = Case::new(Matern::new(1.5, 1.0, 0.3), uniform(&mut random, 150, 2), noise);
    let weights: Vec<f64> = (0..150).map(|_| log_uniform(&mut random, 1.0, 30.0)).collect();
    for kind in [Kind::Mean, Kind::Plugin] {
        let mut sensors = vec![5];
        for _ in 0..6 {
            let merit = |row| match sensors.contains(&row) {
                true => f64::MIN,
                false => -kind.value(&case, &weights, &[&sensors[..], &[row]].concat()),
            };
            sensors.push(textbook::arg_max((0..150).map(merit)));
        }
        let problem =
            case.problem.clone().with_constraints(Constraints::new().existing([5])).unwrap();
        let design =
            place(&Greedy::default(), &aimed(problem, kind, &weights), 6, &Context::default());
        assert_eq!(design.unwrap().indices, sensors[1..], "{kind:?}");
    }
}

#[test]
fn every_search_keeps_every_rule_and_exchange_leaves_no_swap_that_helps() {
    let mut random = Random::new(3);
    // Every sensor tries every site at once up to 128 of them, and past that in a last level.
    for (n, k) in [(40, 12), (120, 5), (200, 5)] {
        for kind in [Kind::Mean, Kind::Max, Kind::Plugin] {
            let (case, weights) = (Case::draw(&mut random, n), weights(&mut random, n));
            let rules = Rules::feasible(&mut random, &case, k);
            let problem = aimed(rules.apply(&case.problem), kind, &weights);
            let value =
                |rows: &[usize]| kind.value(&case, &weights, &[&rules.existing, rows].concat());
            let design = |selector: &dyn Selector| {
                let rows = place(selector, &problem, k, &Context::default()).unwrap().indices;
                assert!(rules.allow(&case, &rows), "{kind:?}, n = {n}, {}", selector.label());
                rows
            };
            design(&Greedy::default());
            design(&Auto::default().with_effort(0.05));
            let rows = design(&Exchange::new(RandomDesign::default()));
            let hurdle = value(&rows) * (1.0 - 1e-6) - 1e-12;
            for (position, row) in
                (0..k).flat_map(|position| (0..n).map(move |row| (position, row)))
            {
                let mut swapped = rows.clone();
                swapped[position] = row;
                assert!(
                    !rules.allow(&case, &swapped) || value(&swapped) >= hurdle,
                    "{kind:?}, n = {n}"
                );
            }
        }
    }
}

#[test]
fn with_no_noise_the_search_goes_on_past_repeated_sites() {
    let points = uniform(&mut Random::new(4), 150, 2);
    let points = points.select(Axis(0), &Vec::from_iter((0..300).map(|row| row / 2)));
    let problem = Problem::new(covariance(Matern::new(2.5, 1.0, 0.3), &points), 0.0).unwrap();
    for kind in [Kind::Mean, Kind::Max] {
        let problem = problem.clone().with_objective(kind.objective());
        let value = |selector: &dyn Selector| {
            place(selector, &problem, 25, &Context::default()).unwrap().objective
        };
        assert!(value(&Auto::default().with_effort(0.2)) < value(&Coverage::default()), "{kind:?}");
    }
}

#[test]
fn the_posterior_covariance_is_the_dense_one() {
    let case = Case::draw(&mut Random::new(5), 30);
    let (rows, columns) = ([4, 0, 29], [29, 7, 4, 11]);
    let found = Posterior::new(&case.problem, &[4, 9], &Context::default())
        .unwrap()
        .covariance(&rows, &columns);
    let expected = posterior(&case, &[4, 9]).select(Axis(0), &rows).select(Axis(1), &columns);
    assert!((found.unwrap() - expected).iter().all(|error| error.abs() < 1e-10));
}

#[test]
fn the_built_in_objectives_pass_the_checks_and_wrong_gains_do_not() {
    testing::check_objective(&DOptimality::default()).unwrap();
    for kind in [Kind::Mean, Kind::Max, Kind::Plugin] {
        testing::check_objective(&*kind.objective()).unwrap();
    }
    testing::check_objective(&PlainMean { gain_error: Some(0.0) }).unwrap();
    for (error, words) in [(1e-3, "the gain of row 2 is"), (f64::NAN, "gives NaN for row 2")] {
        let fault = testing::check_objective(&PlainMean { gain_error: Some(error) }).unwrap_err();
        assert!(fault.to_string().contains(words), "{fault}");
    }
}

#[test]
fn coverage_puts_a_sensor_in_the_middle_of_each_part_that_has_none() {
    let line = Array2::from_shape_fn((63, 1), |(row, _)| row as f64);
    let problem = Problem::new(
        covariance(
            Matern::new(1.5, 1.0, 5.0),
            &(&line + &line.mapv(|x| 100.0 * (x / 21.0).floor())),
        ),
        0.1,
    );
    let rows = |constraints, k| {
        let problem = problem.as_ref().unwrap().clone().with_constraints(constraints).unwrap();
        let mut rows =
            place(&Coverage::default(), &problem, k, &Context::default()).unwrap().indices;
        rows.sort_unstable();
        rows
    };
    assert_eq!(rows(Constraints::new(), 3), [10, 31, 52]);
    assert_eq!(rows(Constraints::new().existing([25]), 2), [10, 52]);
    assert_eq!(rows(Constraints::new().exclude(0..13), 3), [13, 31, 52]);
}

#[test]
fn a_given_design_is_valued_at_targets_off_the_list() {
    let kernel = Matern::new(0.5, 2.0, 1.0);
    let sites = sensorpick::ndarray::array![[0.0], [50.0]];
    let targets = sensorpick::Points::new(&sensorpick::ndarray::array![[1.0], [-2.0]]).unwrap();
    let problem = Problem::new(covariance(kernel, &sites), 0.0).unwrap();
    let problem = problem.with_targets(Targets::at(targets).with_weights(vec![3.0, 1.0])).unwrap();
    // An exponential kernel leaves σ²(1 - exp(-2r/ℓ)) at r from a lone exact reading.
    let left = |r: f64| 4.0 * (1.0 - (-2.0 * r).exp());
    for (kind, expected) in
        [(Kind::Mean, 0.75 * left(1.0) + 0.25 * left(2.0)), (Kind::Max, left(2.0))]
    {
        let problem = problem.clone().with_objective(kind.objective());
        let design = place(&Given::new([0]), &problem, 1, &Context::default()).unwrap();
        assert_close(design.objective, expected, 1e-12);
    }
}
