//! A seed keeps its draws, and a direct method its design.
//!
//! These tests pin what was released, so unlike the others they take their expected values from a
//! run of release 1.

use sensorpick::kernel::Matern;
use sensorpick::{Constraints, Context, Groups, Problem, Random, evaluate, place};

use crate::cases::{assert_close, covariance, selector, uniform};

fn draws(mut random: Random) -> [usize; 3] {
    [(); 3].map(|()| random.below(1_000_000_000))
}

/// Logarithms and sines differ in their last bits from one libm to the next.
#[track_caller]
fn assert_rounds_to(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (&found, &expected) in found.iter().zip(expected) {
        assert_close(found, expected, 1e-10);
    }
}

#[test]
fn seeds_forks_and_purposes() {
    assert_eq!(draws(Random::new(0)), [709075415, 465921722, 699143242]);
    assert_eq!(draws(Random::new(u64::MAX)), [684084148, 428235948, 380788751]);
    assert_eq!(draws(Random::new(7).fork(0)), [727202243, 262412601, 528636926]);
    assert_eq!(draws(Random::new(7).fork(u64::MAX)), [32860166, 930506820, 62479781]);
    assert_eq!(draws(Random::new(7).fork(3).fork(1)), [396512833, 631435451, 837776900]);
    assert_eq!(draws(Context::default().random("")), [709075415, 465921722, 699143242]);
    assert_eq!(draws(Context::new(7).random("plugin")), [750231323, 268509057, 426916112]);
    assert_eq!(draws(Context::new(7).random("Matérn")), [162288269, 223136169, 359203053]);
}

/// They share one generator, so what each takes from the stream is held too.
#[test]
fn distributions() {
    let mut random = Random::new(42);
    assert_eq!([random.uniform(), random.uniform()], [0.6818961923066714, 0.950275407672484]);
    assert_rounds_to(&[random.normal(), random.normal()], &[-0.735682235616, 0.485237335721]);
    let mut odd = [0.0; 3];
    random.fill_normal(&mut odd);
    assert_rounds_to(&odd, &[0.284968748027, -0.809474327625, 0.123084125431]);
    assert_eq!([0, 1, 10, 1000].map(|bound| random.below(bound)), [0, 0, 9, 592]);
    assert_eq!(Vec::from_iter(random.permutation(8)), [5, 2, 0, 3, 1, 4, 6, 7]);
    assert_eq!(Vec::from_iter(random.permutation(1_000_000).take(3)), [699687, 78406, 38456]);
    assert_eq!(draws(random), [261821550, 839775910, 759428656]);
}

/// Scattered sites, each with its own noise, so that not even the first pick is a tie.
fn problem(is_constrained: bool) -> Problem {
    let mut random = Random::new(1);
    let points = uniform(&mut random, 80, 2);
    let noise: Vec<f64> = (0..80).map(|_| 0.1 + 0.05 * random.uniform()).collect();
    let problem = Problem::new(covariance(Matern::new(1.5, 1.0, 0.4), &points), noise).unwrap();
    if !is_constrained {
        return problem;
    }
    let groups = Groups::new((0..80).map(|row| ["a", "b", "c"][row % 3])).min(1).max(3);
    let constraints = Constraints::new()
        .existing([3, 40])
        .exclude(10..25)
        .min_distance(0.15)
        .groups(groups)
        .budget((0..80).map(|_| 1.0 + random.uniform()).collect(), 9.5);
    problem.with_constraints(constraints).unwrap()
}

/// A selector, its design without constraints, and its design with them.
#[rustfmt::skip]
const DESIGNS: &[(&str, [usize; 6], [usize; 6])] = &[
    ("greedy", [57, 8, 12, 43, 42, 60], [42, 8, 60, 46, 57, 52]),
    ("random", [11, 36, 34, 37, 18, 29], [63, 35, 30, 73, 4, 46]),
    ("gks, low_rank: {type: greedy_cholesky}",
        [60, 43, 8, 12, 42, 57], [46, 52, 60, 8, 42, 57]),
    ("gks, low_rank: {type: rp_cholesky}", [43, 11, 8, 28, 10, 79], [60, 1, 57, 42, 70, 56]),
    ("gks, low_rank: {type: column_sampling}",
        [11, 54, 1, 66, 28, 8], [61, 1, 54, 57, 2, 25]),
    ("gks, low_rank: {type: nystrom}", [43, 60, 8, 42, 62, 28], [8, 54, 52, 78, 25, 57]),
    ("gks, low_rank: {type: exact}", [43, 60, 8, 62, 42, 28], [8, 54, 78, 25, 57, 67]),
    ("gks, low_rank: {type: rp_cholesky, oversample: 4}",
        [43, 60, 8, 62, 67, 51], [60, 43, 42, 4, 70, 29]),
    ("gks, qr: {type: srrqr, f: 1.01}", [60, 43, 8, 12, 42, 57], [46, 52, 60, 8, 42, 57]),
    ("pivots, low_rank: {type: greedy_cholesky}",
        [57, 8, 12, 43, 42, 60], [42, 8, 60, 46, 57, 52]),
    ("pivots, low_rank: {type: rp_cholesky}", [44, 28, 52, 11, 47, 10], [55, 42, 60, 57, 1, 8]),
    ("pivots, low_rank: {type: column_sampling}",
        [18, 65, 0, 50, 3, 54], [32, 69, 1, 58, 5, 8]),
];

#[test]
fn designs_of_the_direct_methods() {
    let (problems, context) = ([false, true].map(problem), Context::new(5));
    for (keys, free, constrained) in DESIGNS {
        let selector = selector(&format!("{{type: {keys}}}"));
        for (problem, expected) in problems.iter().zip([free, constrained]) {
            assert_eq!(
                place(&*selector, problem, 6, &context).unwrap().indices,
                expected,
                "{keys}"
            );
        }
    }
}

#[test]
fn scores_of_the_random_baseline() {
    let scores = |problem| evaluate::random_scores(&problem, 6, 2, &Context::new(5)).unwrap();
    assert_rounds_to(&scores(problem(false)), &[23.886242814985, 22.265677675424]);
    assert_rounds_to(&scores(problem(true)), &[27.695147314884, 28.910085746108]);
}
