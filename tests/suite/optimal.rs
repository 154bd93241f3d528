//! Branch and bound against brute force.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use sensorpick::evaluate::upper_bound;
use sensorpick::kernel::{Matern, SquaredExponential};
use sensorpick::ndarray::Array2;
use sensorpick::objective::MeanVariance;
use sensorpick::rayon::ThreadPoolBuilder;
use sensorpick::select::{Auto, Design, Optimal, RandomDesign};
use sensorpick::{Constraints, Context, Covariance, Error, Groups, Problem, Random, place};

use crate::cases::{Case, assert_close, assert_refused, gaussian, log_uniform, uniform};
use crate::rules::Rules;
use crate::textbook::{eliminate, log_det, subsets};

/// A search from a random design, with no limit on its time.
fn search(problem: &Problem, k: usize, max_nodes: usize, context: &Context) -> Design {
    let optimal = Optimal::new(RandomDesign::default()).with_max_nodes(max_nodes);
    place(&optimal, problem, k, context).unwrap()
}

fn bound(design: &Design) -> f64 {
    design.proof.unwrap().upper_bound
}

/// The whole search proves `optimum`, and shorter ones have true bounds that only fall.
#[track_caller]
fn assert_solved(problem: &Problem, k: usize, optimum: f64, label: &str) -> Design {
    let (context, mut earlier) = (Context::default(), f64::INFINITY);
    let designs =
        [0, 1, 3, 10, usize::MAX].map(|limit| (limit, search(problem, k, limit, &context)));
    for (limit, design) in &designs {
        assert!(design.proof.unwrap().nodes <= *limit, "{label}");
        assert!((optimum..=earlier + 1e-6).contains(&bound(design)), "{label}: {design:?}");
        assert!(!design.is_proved_optimal() || design.d_optimality >= optimum - 1e-6, "{label}");
        earlier = bound(design);
    }
    let [.., (_, whole)] = designs;
    assert!(whole.is_proved_optimal(), "{label}: {whole:?}");
    assert_close(whole.d_optimality, optimum, 1e-6);
    whole
}

fn best_of_all(matrix: &Array2<f64>, k: usize) -> f64 {
    subsets(matrix.nrows(), k).map(|rows| log_det(matrix, &rows)).fold(f64::NEG_INFINITY, f64::max)
}

fn from_matrix(matrix: &Array2<f64>, noise: f64) -> Problem {
    Problem::new(Covariance::from_matrix(matrix.clone()).unwrap(), noise).unwrap()
}

#[test]
fn it_solves_problems_under_every_constraint() {
    let (mut random, mut branched) = (Random::new(0), 0);
    for index in 0..100 {
        let (case, k) = (Case::draw(&mut random, 15), 1 + random.below(9));
        let rules = Rules::feasible(&mut random, &case, k);
        let (problem, optimum) = (rules.apply(&case.problem), rules.optimum(&case, k).unwrap());
        let design = assert_solved(&problem, k, optimum, &format!("case {index}"));
        assert!(rules.allow(&case, &design.indices));
        branched += usize::from(design.proof.unwrap().nodes > 3);
    }
    assert!(branched >= 20, "only {branched} cases tested the tree");
}

#[test]
fn it_solves_ill_conditioned_matrices_without_noise() {
    let mut random = Random::new(1);
    for index in 0..40 {
        let units = Array2::from_shape_simple_fn((14, 1), || log_uniform(&mut random, 1e-3, 1e1));
        let decay = Array2::from_shape_fn((1, 16), |(_, column)| 0.6_f64.powi(column as i32));
        let root = gaussian(&mut random, 14, 16) * units * decay;
        let (matrix, k) = (root.dot(&root.t()), 1 + index % 13);
        let optimum = best_of_all(&matrix, k);
        assert_solved(&from_matrix(&matrix, 0.0), k, optimum, &format!("case {index}"));
    }
}

#[test]
fn it_solves_singular_matrices_with_noise() {
    let mut random = Random::new(2);
    for index in 0..40 {
        let (root, noise) =
            (gaussian(&mut random, 14, 1 + index % 6), log_uniform(&mut random, 1e-2, 3.0));
        let (matrix, k) = (root.dot(&root.t()), 1 + random.below(14));
        let optimum = best_of_all(&(&matrix / noise.powi(2) + Array2::<f64>::eye(14)), k);
        assert_solved(&from_matrix(&matrix, noise), k, optimum, &format!("case {index}"));
    }
}

#[test]
fn it_solves_problems_full_of_ties() {
    let grid = Array2::from_shape_fn((16, 2), |(row, axis)| [row / 4, row % 4][axis] as f64);
    let twins = Array2::from_shape_fn((14, 1), |(row, _)| (row / 2) as f64);
    let ring = Array2::from_shape_fn((14, 2), |(row, axis)| {
        (std::f64::consts::TAU * (row as f64 / 14.0 + axis as f64 / 4.0)).sin()
    });
    for (index, points) in [grid, twins, ring, Array2::zeros((12, 1))].into_iter().enumerate() {
        let noise = vec![0.2; points.nrows()];
        let case = Case::new(Matern::new(1.5, 1.0, 1.5), points, noise);
        for k in [2, 3, 5, 8, 11] {
            let optimum = best_of_all(&case.information(), k);
            assert_solved(&case.problem, k, optimum, &format!("case {index}, k = {k}"));
        }
    }
}

/// The best feasible score of three new sensors.
fn best_triple(case: &Case, rules: &Rules) -> f64 {
    let mut b = case.information();
    let existing = log_det(&b, &rules.existing);
    rules.existing.iter().for_each(|&row| eliminate(&mut b, row));
    let mut best = 0.0;
    for (i, j) in (0..b.nrows()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        for l in 0..j {
            let (x, y, z) = (b[[i, j]], b[[i, l]], b[[j, l]]);
            let determinant = b[[i, i]] * (b[[j, j]] * b[[l, l]] - z * z) + 2.0 * x * y * z
                - b[[j, j]] * y * y
                - b[[l, l]] * x * x;
            if determinant > best && rules.allow(case, &[i, j, l]) {
                best = determinant;
            }
        }
    }
    existing + f64::ln(best)
}

#[test]
fn it_solves_constrained_problems_on_both_sides_of_each_change_of_method() {
    let mut random = Random::new(3);
    // A node has its own least eigenvalue up to 128 sites, and the certificate all of them up to 400.
    for n in [100, 250, 250, 700, 700] {
        let noise = (0..n).map(|_| log_uniform(&mut random, 0.1, 0.15)).collect();
        let case = Case::new(Matern::new(1.5, 1.0, 0.5), uniform(&mut random, n, 2), noise);
        let mut rules = Rules::feasible(&mut random, &case, 3);
        rules.budget = rules.budget.or(Some(1.5));
        assert_solved(
            &rules.apply(&case.problem),
            3,
            best_triple(&case, &rules),
            &format!("n = {n}"),
        );
    }
}

/// It takes thousands of nodes to place 9 sensors here.
fn hard_problem() -> Problem {
    let points = uniform(&mut Random::new(4), 50, 2);
    let costs = points.column(0).mapv(|x| 1.0 + x).to_vec();
    let case = Case::new(Matern::new(0.5, 1.0, 0.3), points, vec![0.1; 50]);
    case.problem.with_constraints(Constraints::new().min_distance(0.1).budget(costs, 13.0)).unwrap()
}

#[test]
fn a_limit_on_the_nodes_gives_the_same_result_on_any_number_of_threads() {
    let run = |threads| {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let design = pool.install(|| search(&hard_problem(), 9, 150, &Context::default()));
        (design.indices, design.proof.unwrap())
    };
    let alone = run(1);
    assert_eq!(alone.1.nodes, 150);
    assert_eq!([run(2), run(5)], [alone.clone(), alone]);
}

#[test]
fn a_search_that_stops_early_says_why() {
    let limits = [
        (Optimal::default().with_max_nodes(2), "2 nodes of `max_nodes`"),
        (Optimal::default().with_seconds(0.0), "0 `seconds`"),
    ];
    for (optimal, cause) in limits {
        let context = Context::default();
        assert!(!place(&optimal, &hard_problem(), 9, &context).unwrap().is_proved_optimal());
        assert!(context.warnings().concat().contains(cause), "{:?}", context.warnings());
    }
}

#[test]
fn with_little_memory_it_proves_the_same_optimum_or_says_that_it_has_no_room() {
    let problem = hard_problem();
    let free = search(&problem, 9, usize::MAX, &Context::default());
    let depth_first =
        search(&problem, 9, usize::MAX, &Context::default().with_memory_limit(1_000_000));
    assert!(free.is_proved_optimal() && depth_first.is_proved_optimal());
    assert_close(depth_first.d_optimality, free.d_optimality, 1e-6);

    let context = Context::default().with_memory_limit(300_000);
    let unsearched = search(&problem, 9, usize::MAX, &context);
    assert!(!unsearched.is_proved_optimal() && bound(&unsearched) >= free.d_optimality);
    assert!(context.warnings().concat().contains("room to search"), "{:?}", context.warnings());
}

#[test]
fn it_shows_progress_and_can_be_cancelled_there() {
    let (flag, seen) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(Vec::new())));
    let (raised, noted) = (flag.clone(), seen.clone());
    let context = Context::default().with_cancellation(flag).with_progress(move |progress| {
        if progress.task == "proving" {
            noted.lock().unwrap().push(progress.done);
            raised.store(2 * progress.done > progress.total, Ordering::Relaxed);
        }
    });
    let result =
        place(&Optimal::default().with_max_nodes(usize::MAX), &hard_problem(), 9, &context);
    assert!(matches!(result, Err(Error::Cancelled)), "{result:?}");
    let seen = seen.lock().unwrap();
    assert!(seen.len() > 2 && seen.is_sorted(), "{seen:?}");
}

#[test]
fn it_claims_no_proof_that_rounding_could_overturn() {
    let points = Array2::from_shape_fn((12, 1), |(row, _)| row as f64 / 12.0);
    let case = Case::new(SquaredExponential::new(1.0, 3.0), points, vec![1e-7; 12]);
    let context = Context::default();
    assert!(!search(&case.problem, 9, usize::MAX, &context).is_proved_optimal());
    assert!(context.warnings().concat().contains("too close to singular"));
}

#[test]
fn another_objective_and_a_negative_time_are_refused() {
    let (problem, context) = (hard_problem(), Context::default());
    let for_the_map = problem.clone().with_objective(MeanVariance::default());
    let refusal = place(&Optimal::default(), &for_the_map, 3, &context);
    assert_refused(refusal, &["`optimal`", "`mean_variance`"]);
    let refusal = place(&Optimal::default().with_seconds(-1.0), &problem, 3, &context);
    assert_refused(refusal, &["seconds", "-1"]);
}

#[test]
fn the_certificate_gains_from_quotas_and_from_a_budget() {
    // Independent sites, of which the first ten are the better, on both sides of 400 sites.
    for n in [30, 500] {
        let is_good = |row: usize| row < 10;
        let variance = |(i, j)| {
            if i != j {
                0.0
            } else if is_good(i) {
                9.0
            } else {
                1.0
            }
        };
        let problem = from_matrix(&Array2::from_shape_fn((n, n), variance), 1.0);
        let groups = || Groups::new((0..n).map(|row| is_good(row).to_string()));
        let costs = (0..n).map(|row| if is_good(row) { 3.0 } else { 1.0 }).collect();
        // Each of these lets two of six sensors go there.
        for constraints in [
            Constraints::new().groups(groups().max_for("true", 2)),
            Constraints::new().groups(groups().min_for("false", 4)),
            Constraints::new().budget(costs, 10.0),
        ] {
            let problem = problem.clone().with_constraints(constraints).unwrap();
            let bound = upper_bound(&problem, 6, &Context::default()).unwrap().unwrap();
            let optimum = 2.0 * f64::ln(10.0) + 4.0 * f64::ln(2.0);
            assert!((optimum..optimum + 1e-6).contains(&bound), "{bound} against {optimum}");
        }
    }
}

#[test]
fn the_certificate_knows_that_a_starved_region_loses_its_eigenvalues() {
    // Two lines that are far apart, of which a quota or a budget lets the second have 2 sensors of 12.
    for half in [100, 600] {
        let is_dear = |row: usize| row >= half;
        let place_of = |row: usize| (row % half) as f64 / half as f64 + 50.0 * (row / half) as f64;
        let points = Array2::from_shape_fn((2 * half, 1), |(row, _)| place_of(row));
        let case = Case::new(SquaredExponential::new(1.0, 0.2), points, vec![1e-3; 2 * half]);
        let groups = Groups::new((0..2 * half).map(|row| is_dear(row).to_string()));
        let costs = (0..2 * half).map(|row| if is_dear(row) { 5.0 } else { 1.0 }).collect();
        for constraints in [
            Constraints::new().groups(groups.max_for("true", 2)),
            Constraints::new().budget(costs, 20.0),
        ] {
            let (problem, context) =
                (case.problem.clone().with_constraints(constraints).unwrap(), Context::default());
            let design = place(&Auto::default(), &problem, 12, &context).unwrap();
            let score = log_det(&case.information(), &design.indices);
            let gap = upper_bound(&problem, 12, &context).unwrap().unwrap() - score;
            // Weights alone would leave most of the constraint's cost, which is over 15.
            assert!((0.0..0.5).contains(&gap), "a gap of {gap} with {half} sites a side");
        }
    }
}
