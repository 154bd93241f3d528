//! What every selector promises, on the problems that break other software.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sensorpick::kernel::{GreatCircle, Matern, SquaredExponential};
use sensorpick::ndarray::{Array2, array};
use sensorpick::rayon::ThreadPoolBuilder;
use sensorpick::select::{Auto, Given, Gks, Greedy, place_each};
use sensorpick::{
    Constraints, Context, Covariance, Error, Groups, Problem, Random, evaluate, place,
};

use crate::cases::{
    Case, all_selectors, assert_close, assert_refused, covariance, gaussian, selector,
    selectors_for, uniform,
};
use crate::textbook;

fn smooth(points: &Array2<f64>, signal: f64, length: f64, noise: f64) -> Problem {
    Problem::new(covariance(SquaredExponential::new(signal, length), points), noise).unwrap()
}

#[test]
fn degenerate_problems_give_k_distinct_rows() {
    let spread = uniform(&mut Random::new(0), 140, 2);
    let repeated = Array2::from_shape_fn((140, 2), |(row, axis)| spread[[row % 5, axis]]);
    let cases = [
        ("identical points", smooth(&Array2::ones((140, 2)), 1.0, 0.3, 0.1), 20, true),
        ("repeated points", smooth(&repeated, 1.0, 0.3, 0.1), 20, true),
        ("far too long", smooth(&spread, 1.0, 1e6, 0.1), 20, true),
        ("hardly any noise", smooth(&spread, 1.0, 30.0, 1e-12), 60, true),
        (
            "no variance",
            Problem::new(Covariance::from_matrix(Array2::zeros((9, 9))).unwrap(), 1.0).unwrap(),
            4,
            true,
        ),
        ("far too short", smooth(&spread, 1.0, 1e-9, 0.1), 20, false),
        ("k = n", smooth(&spread, 1.0, 0.02, 0.1), 140, false),
        ("n = 1", smooth(&array![[3.0]], 1.0, 1.0, 0.1), 1, false),
    ];
    for (name, problem, k, past_rank) in cases {
        for selector in selectors_for(&problem) {
            let (context, label) = (Context::default(), format!("{name}, {}", selector.label()));
            let design = place(&*selector, &problem, k, &context)
                .unwrap_or_else(|error| panic!("{label}: {error}"));
            assert_eq!(
                design
                    .indices
                    .iter()
                    .filter(|&&row| row < problem.len())
                    .collect::<HashSet<_>>()
                    .len(),
                k
            );
            assert!(design.d_optimality.is_finite(), "{label}");
            let warned =
                context.warnings().iter().any(|warning| warning.contains("numerical rank"));
            assert_eq!(warned, past_rank, "{label}");
        }
    }
}

#[test]
fn past_the_rank_sensors_are_shared_out_by_the_noisy_score() {
    // Five independent places with 28 sites each: the best design has four sensors at each.
    let points = Array2::from_shape_fn((140, 1), |(row, _)| (row / 28) as f64 * 100.0);
    for keys in [
        "greedy",
        "gks",
        "pivots",
        "auto",
        "gks, low_rank: {type: exact}",
        "gks, low_rank: {type: nystrom}",
    ] {
        let selector = selector(&format!("{{type: {keys}}}"));
        let design =
            place(&*selector, &smooth(&points, 1.0, 1.0, 0.5), 20, &Context::default()).unwrap();
        assert_close(design.d_optimality, 5.0 * f64::ln(1.0 + 4.0 / 0.25), 1e-10);
    }
}

#[test]
fn units_and_offsets_do_not_change_the_quality() {
    let points = uniform(&mut Random::new(1), 300, 2);
    for selector in all_selectors() {
        let score =
            |problem| place(&*selector, &problem, 25, &Context::default()).unwrap().d_optimality;
        let expected = score(smooth(&points, 1.0, 0.3, 0.01));
        assert_close(score(smooth(&points, 1e-8, 0.3, 1e-10)), expected, 4e-3 * expected);
        assert_close(score(smooth(&points, 1e9, 0.3, 1e7)), expected, 4e-3 * expected);
        assert_close(
            score(smooth(&(&points + 6_400_000.0), 1.0, 0.3, 0.01)),
            expected,
            4e-3 * expected,
        );
    }
}

#[test]
fn the_number_of_threads_changes_nothing() {
    // A grid is full of ties that any change in rounding would break differently.
    let grid = Array2::from_shape_fn((2304, 2), |(row, axis)| [row / 48, row % 48][axis] as f64);
    let free = smooth(&grid, 1.0, 7.0, 0.01)
        .with_training(gaussian(&mut Random::new(2), 2304, 50))
        .unwrap();
    let groups = Groups::new((0..2304).map(|row| (row / 800).to_string())).min(8);
    let costs = (0..2304).map(|row| 1.0 + (row % 48) as f64 / 48.0).collect();
    let rules =
        Constraints::new().existing([5, 900]).min_distance(3.0).groups(groups).budget(costs, 56.0);
    let mut selectors = all_selectors();
    selectors.extend(
        ["{type: pod_deim}", "{type: gks, low_rank: {type: nystrom, operator: {type: h2}}}"]
            .map(selector),
    );
    for problem in [free.clone(), free.with_constraints(rules).unwrap()] {
        let run = |threads| {
            ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let context = Context::new(7);
                let designs = selectors
                    .iter()
                    .map(|selector| place(&**selector, &problem, 40, &context).unwrap().indices);
                (
                    designs.collect::<Vec<_>>(),
                    evaluate::random_scores(&problem, 40, 250, &context).unwrap(),
                )
            })
        };
        let alone = run(1);
        assert_eq!(run(2), alone);
        assert_eq!(run(5), alone);
    }
}

#[test]
fn a_sweep_gives_the_designs_of_separate_runs() {
    let case = Case::new(
        Matern::new(1.5, 1.0, 0.4),
        uniform(&mut Random::new(3), 300, 2),
        vec![0.05; 300],
    );
    let (ks, context) = ([12, 3, 30], Context::default());
    for selector in all_selectors() {
        for (design, k) in
            place_each(&*selector, &case.problem, &ks, &context).unwrap().into_iter().zip(ks)
        {
            let alone = place(&*selector, &case.problem, k, &context).unwrap();
            assert_eq!(design.indices, alone.indices, "{}", selector.label());
        }
    }
}

#[test]
fn with_no_noise_the_score_is_the_log_determinant_of_a_bare_matrix() {
    let root = gaussian(&mut Random::new(4), 30, 40) * 1e-3;
    let matrix = root.dot(&root.t());
    let problem = Problem::new(Covariance::from_matrix(matrix.clone()).unwrap(), 0.0).unwrap();
    assert_refused(
        place(&*selector("type: coverage"), &problem, 9, &Context::default()),
        &["coordinates"],
    );
    for selector in selectors_for(&problem) {
        let design = place(&*selector, &problem, 9, &Context::default()).unwrap();
        assert_close(design.d_optimality, textbook::log_det(&matrix, &design.indices), 1e-9);
    }
    let singular =
        Problem::new(Covariance::from_matrix(Array2::ones((4, 4))).unwrap(), 0.0).unwrap();
    assert_refused(
        place(&Auto::default(), &singular, 2, &Context::default()),
        &["only 1 of the 2", "noise_std"],
    );
}

#[test]
fn with_no_noise_a_random_design_avoids_repeated_points() {
    let problem = smooth(&array![[0.0], [0.0], [1.0]], 1.0, 1.0, 0.0);
    for seed in 0..20 {
        let design = place(&*selector("type: random"), &problem, 2, &Context::new(seed)).unwrap();
        assert_close(design.d_optimality, f64::ln(1.0 - f64::exp(-1.0)), 1e-14);
    }
}

#[test]
fn an_indefinite_great_circle_kernel_points_to_chordal() {
    let globe = (uniform(&mut Random::new(5), 600, 2) - 0.5) * array![180.0, 360.0];
    let problem = Problem::new(covariance(GreatCircle::new(1.0, 15_000.0), &globe), 0.01).unwrap();
    for (selector, k) in all_selectors().iter().flat_map(|selector| [(selector, 3), (selector, 60)])
    {
        let context = Context::default();
        match place(&**selector, &problem, k, &context) {
            Ok(design) => {
                assert!(design.d_optimality.is_finite());
                assert!(
                    context.warnings().iter().any(|warning| warning.contains("chordal")),
                    "{}",
                    selector.label()
                );
            }
            refused => assert_refused(refused, &["chordal"]),
        }
    }
    let context = Context::default();
    assert_eq!(evaluate::upper_bound(&problem, 5, &context).unwrap(), None);
    assert!(context.warnings()[0].contains("chordal"));
}

#[test]
fn bad_requests_are_named() {
    let (problem, context) =
        (smooth(&uniform(&mut Random::new(6), 10, 1), 1.0, 1.0, 0.1), Context::default());
    assert_refused(place(&Greedy::default(), &problem, 11, &context), &["11", "10"]);
    assert_refused(place(&Greedy::default(), &problem, 0, &context), &["`k`", "0"]);
    assert_refused(place(&Given::new([1, 1]), &problem, 2, &context), &["row 1", "twice"]);
    assert_refused(place(&Given::new([1, 10]), &problem, 2, &context), &["row 10"]);
    assert_refused(place(&Given::new([1]), &problem, 2, &context), &["1 sensors", "k is 2"]);
    assert_refused(
        place(&Auto::default().with_effort(f64::NAN), &problem, 2, &context),
        &["effort", "NaN"],
    );
    assert_refused(
        place(&*selector("{type: pivots, low_rank: {type: exact}}"), &problem, 2, &context),
        &["exact"],
    );
    assert_refused(Problem::new(problem.covariance().clone(), -0.1), &["noise_std", "-0.1"]);
    assert_refused(Problem::new(problem.covariance().clone(), vec![0.1; 9]), &["9", "10"]);
}

#[test]
fn past_the_memory_limit_auto_streams_and_the_others_refuse() {
    let problem = smooth(&uniform(&mut Random::new(7), 60_000, 2), 1.0, 0.1, 0.01);
    let tight = Context::default().with_memory_limit(16_000_000);
    assert_refused(place(&Gks::default(), &problem, 50, &tight), &["MB", "16.0 MB", "`auto`"]);
    let greedy = place(&Greedy::default(), &problem, 50, &Context::default()).unwrap();
    assert!(
        place(&Auto::default(), &problem, 50, &tight).unwrap().d_optimality > greedy.d_optimality
    );
}

#[test]
fn cancellation_stops_every_selector_that_works() {
    let problem = smooth(&uniform(&mut Random::new(8), 200, 2), 1.0, 0.2, 0.01);
    // A random draw is over before it could be cancelled.
    for selector in all_selectors().into_iter().filter(|selector| selector.label() != "random") {
        let flag = Arc::new(AtomicBool::new(false));
        let raised = Arc::clone(&flag);
        // The flag goes up only once the selector is at work.
        let context = Context::default()
            .with_cancellation(flag)
            .with_progress(move |_| raised.store(true, Ordering::Relaxed));
        let cancelled = |result| matches!(result, Err(Error::Cancelled));
        assert!(
            cancelled(selector.select(&problem, 10, &context).map(drop)),
            "{}",
            selector.label()
        );
        assert!(cancelled(place(&*selector, &problem, 10, &context).map(drop)));
    }
}
