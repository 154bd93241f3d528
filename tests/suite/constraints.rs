//! Constraints, checked by code that shares nothing with the library's.

use std::collections::HashMap;

use sensorpick::kernel::Matern;
use sensorpick::ndarray::{Array2, Axis, array};
use sensorpick::select::{Auto, Given, Greedy};
use sensorpick::{
    Constraints, Context, Distance, Error, Groups, Points, Problem, Random, Result, Selector,
    evaluate, place,
};

use crate::cases::{
    Case, all_selectors, assert_close, assert_refused, covariance, gaussian, selector, uniform,
};
use crate::rules::Rules;
use crate::textbook;

#[test]
fn every_selector_keeps_every_rule() {
    let mut random = Random::new(0);
    let mut selectors = all_selectors();
    selectors.push(selector("{type: pod_deim}"));
    for seed in 0..40 {
        // Long length scales and repeated points put many of these past the numerical rank.
        let n = [12, 40, 150][seed as usize % 3];
        let (case, k) = (Case::draw(&mut random, n), 1 + random.below((n - 2).min(45)));
        let rules = Rules::feasible(&mut random, &case, k);
        let problem =
            rules.apply(&case.problem).with_training(gaussian(&mut random, n, 50)).unwrap();
        for selector in &selectors {
            let label = format!("seed {seed}, {}", selector.label());
            let design = place(&**selector, &problem, k, &Context::new(seed))
                .unwrap_or_else(|error| panic!("{label}: {error}"));
            assert!(design.indices.len() == k && rules.allow(&case, &design.indices), "{label}");
            assert_close(
                design.d_optimality,
                rules.score(&case.information(), &design.indices),
                1e-6,
            );
        }
    }
}

#[test]
fn auto_finds_the_constrained_optimum_and_the_bound_holds() {
    let (mut random, context) = (Random::new(1), Context::default());
    let mut matched = 0;
    for _ in 0..100 {
        let (case, k) = (Case::draw(&mut random, 15), 2 + random.below(6));
        let rules = Rules::feasible(&mut random, &case, k);
        let (problem, optimum) = (rules.apply(&case.problem), rules.optimum(&case, k).unwrap());
        matched += usize::from(
            place(&Auto::default(), &problem, k, &context).unwrap().d_optimality > optimum - 1e-7,
        );
        assert!(evaluate::upper_bound(&problem, k, &context).unwrap().unwrap() >= optimum);
    }
    println!("auto matched brute force in {matched} of 100 cases");
    assert!(matched >= 98, "{matched}");
}

#[test]
fn no_feasible_swap_helps_after_exchange() {
    let mut random = Random::new(2);
    for n in [60, 60, 60, 2400, 2400] {
        let case = Case::draw(&mut random, n);
        let (rules, information) = (Rules::feasible(&mut random, &case, 7), case.information());
        let exchange = selector("{type: exchange, start: {type: random}}");
        let design =
            place(&*exchange, &rules.apply(&case.problem), 7, &Context::default()).unwrap();
        for (position, row) in (0..7).flat_map(|position| (0..n).map(move |row| (position, row))) {
            let mut swapped = design.indices.clone();
            swapped[position] = row;
            assert!(
                !rules.allow(&case, &swapped)
                    || rules.score(&information, &swapped) < design.d_optimality + 1e-7
            );
        }
    }
}

#[test]
fn impossible_is_said_exactly_when_brute_force_finds_nothing() {
    let (mut random, mut impossible) = (Random::new(3), 0);
    for _ in 0..60 {
        let case = Case::draw(&mut random, 13);
        let mut rules = Rules::feasible(&mut random, &case, 5);
        rules.min_distance = 0.35 * random.uniform();
        rules.budget = rules.budget.map(|budget| 0.9 * budget);
        match place(&Greedy::default(), &rules.apply(&case.problem), 5, &Context::default()) {
            Ok(design) => assert!(rules.allow(&case, &design.indices)),
            Err(error) => {
                assert!(
                    error.to_string().contains("impossible") && rules.optimum(&case, 5).is_none(),
                    "{error}"
                );
                impossible += 1;
            }
        }
    }
    assert!((10..50).contains(&impossible), "{impossible}");
}

fn line(n: usize, constraints: Constraints) -> Result<Problem> {
    let points = Array2::from_shape_fn((n, 1), |(row, _)| row as f64 * 0.1);
    Problem::new(covariance(Matern::new(1.5, 1.0, 0.3), &points), 0.1)?
        .with_constraints(constraints)
}

#[test]
fn a_refusal_names_the_constraint_and_how_many_fit() {
    let attempt =
        |constraints, k| place(&Greedy::default(), &line(10, constraints)?, k, &Context::default());
    let halves = || Groups::new((0..10).map(|row| ["west", "east"][row / 5]));
    assert_refused(
        attempt(Constraints::new().min_distance(0.3), 5),
        &["impossible", "min_distance", "only 4"],
    );
    assert_refused(attempt(Constraints::new().groups(halves().max(2)), 5), &["groups", "only 4"]);
    assert_refused(attempt(Constraints::new().groups(halves().min(3)), 5), &["groups", "6"]);
    assert_refused(
        attempt(Constraints::new().budget(vec![2.0; 10], 7.0), 5),
        &["budget", "only 3"],
    );
    assert_refused(attempt(Constraints::new().exclude(0..7), 5), &["exclude", "only 3"]);
    assert_refused(
        attempt(Constraints::new().groups(halves().min_for("north", 1)), 5),
        &["north", "west"],
    );
    assert_refused(attempt(Constraints::new().budget(vec![-1.0; 10], 7.0), 5), &["cost", "-1"]);
    assert_refused(attempt(Constraints::new().existing([10]), 5), &["existing", "row 10"]);

    let crowded = Problem::new(
        covariance(Matern::new(1.5, 1.0, 0.3), &uniform(&mut Random::new(4), 900, 2)),
        0.1,
    )
    .unwrap();
    let crowded = crowded.with_constraints(Constraints::new().min_distance(0.2)).unwrap();
    let error = place(&Greedy::default(), &crowded, 45, &Context::default()).unwrap_err();
    assert!(
        matches!(
            error,
            Error::Infeasible { constraint: "min_distance", proved: false, placed: 25.., .. }
        ),
        "{error}"
    );
    assert!(!error.to_string().contains("impossible"));
}

#[test]
fn the_only_feasible_design_is_found_by_every_selector() {
    let problem = line(31, Constraints::new().min_distance(0.3)).unwrap();
    for selector in all_selectors() {
        let mut rows = place(&*selector, &problem, 11, &Context::default()).unwrap().indices;
        rows.sort_unstable();
        assert_eq!(rows, Vec::from_iter((0..31).step_by(3)), "{}", selector.label());
    }
}

#[test]
fn a_selector_that_ignores_the_constraints_is_caught() {
    let problem =
        line(10, Constraints::new().existing([9]).exclude([4]).min_distance(0.15)).unwrap();
    #[derive(Debug, serde::Serialize, serde::Deserialize)]
    struct Heedless {
        rows: Vec<usize>,
    }
    #[typetag::serde(name = "heedless")]
    impl Selector for Heedless {
        fn select(&self, _: &Problem, _: usize, _: &Context) -> Result<Vec<usize>> {
            Ok(self.rows.clone())
        }
    }
    for (rows, fault) in
        [([0, 1], "min_distance"), ([0, 8], "existing"), ([0, 4], "exclude"), ([0, 9], "existing")]
    {
        assert_refused(
            place(&Heedless { rows: rows.to_vec() }, &problem, 2, &Context::default()),
            &["heedless", fault],
        );
    }
}

#[test]
fn existing_sensors_count_the_same_on_and_off_the_list() {
    let case = Case::new(
        Matern::new(2.5, 1.0, 0.3),
        uniform(&mut Random::new(5), 200, 2),
        vec![0.05; 200],
    );
    let existing = [3, 50, 199];
    let off_list = Points::new(&case.points.select(Axis(0), &existing)).unwrap();
    let expected = {
        let mut matrix = case.information();
        existing.iter().for_each(|&row| textbook::eliminate(&mut matrix, row));
        textbook::pivoted_cholesky(matrix, 12).0
    };
    for constraints in
        [Constraints::new().existing(existing), Constraints::new().existing_at(off_list, None)]
    {
        let problem = case.problem.clone().with_constraints(constraints).unwrap();
        let design = place(&Greedy::default(), &problem, 12, &Context::default()).unwrap();
        assert_eq!(design.indices, expected);
        assert_close(
            design.d_optimality,
            textbook::log_det(&case.information(), &[&existing, &expected[..]].concat()),
            1e-9,
        );
    }
}

#[test]
fn spacing_on_the_globe_is_in_the_kernels_distance() {
    // 60° apart across the date line: 6,672 km on the sphere, 6,679 on the ellipsoid, 6,371 straight.
    let points = array![[0.0, 150.0], [0.0, -150.0]];
    for (distance, km) in
        [(Distance::Chordal, 6371.0), (Distance::GreatCircle, 6671.0), (Distance::Wgs84, 6679.0)]
    {
        let problem = Problem::new(
            covariance(Matern::new(0.5, 1.0, 500.0).with_distance(distance), &points),
            0.1,
        )
        .unwrap();
        let fits = |least| {
            let problem =
                problem.clone().with_constraints(Constraints::new().min_distance(least)).unwrap();
            place(&Given::new([0, 1]), &problem, 2, &Context::default()).is_ok()
        };
        assert!(fits(km) && !fits(km + 1.0), "{distance:?}");
    }
}

#[test]
fn random_baselines_are_uniform_over_the_feasible_designs() {
    let mut random = Random::new(6);
    let case = Case::new(Matern::new(1.5, 1.0, 0.4), uniform(&mut random, 9, 2), vec![0.1; 9]);
    let rules = Rules {
        budget: Some(1.3),
        min_distance: 0.15,
        quotas: [(0, 2); 3],
        ..Rules::feasible(&mut random, &case, 3)
    };
    let key = |score: f64| (score * 1e7).round() as i64;
    let feasible = textbook::subsets(9, 3).filter(|design| rules.allow(&case, design));
    let mut counts: HashMap<i64, f64> =
        feasible.map(|design| (key(rules.score(&case.information(), &design)), 0.0)).collect();
    for score in
        evaluate::random_scores(&rules.apply(&case.problem), 3, 20_000, &Context::default())
            .unwrap()
    {
        *counts.get_mut(&key(score)).expect("the score of a feasible design") += 1.0;
    }
    assert!(counts.len() > 4, "{counts:?}");
    counts
        .values()
        .for_each(|count| assert_close(count * counts.len() as f64 / 20_000.0, 1.0, 0.2));
}
