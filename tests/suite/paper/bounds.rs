//! The bounds on the score.

use sensorpick::evaluate::{Bounds, SpectralBounds};
use sensorpick::kernel::{GreatCircle, Matern, SquaredExponential};
use sensorpick::{Constraints, Context, Problem, place};

use super::*;

fn strong(low_rank: &str) -> String {
    format!("{{type: gks, low_rank: {low_rank}, qr: {{type: srrqr, f: 1.5}}}}")
}

/// The rows, the score and the bounds of a selector's design.
fn judge(yaml: &str, problem: &Problem, k: usize) -> (Vec<usize>, f64, Bounds) {
    let (selector, context) = (selector(yaml), Context::default());
    let design = place(&*selector, problem, k, &context).unwrap();
    let spectral = SpectralBounds::new(problem, k, &context).unwrap().unwrap();
    let bounds = spectral.of(&*selector, &design.indices).unwrap();
    (design.indices, design.d_optimality, bounds)
}

fn optimum(problem: &Problem, k: usize) -> f64 {
    let n = problem.len();
    let subsets = (0u32..1 << n).filter(|bits| bits.count_ones() as usize == k);
    let designs = subsets.map(|bits| Vec::from_iter((0..n).filter(|row| bits >> row & 1 == 1)));
    let feasible = designs.filter(|rows| problem.check(rows).is_ok());
    feasible.map(|rows| problem.score(&rows).unwrap()).fold(f64::MIN, f64::max)
}

#[test]
fn every_bound_holds_against_brute_force() {
    let strong = ["{type: exact}", "{type: greedy_cholesky}", "{type: nystrom}"].map(strong);
    let mut guarantees = 0;
    for seed in 0..60 {
        let (mut random, n) = (Random::new(seed), 11);
        let mut points = gaussian(&mut random, n, 2);
        if seed % 4 == 0 {
            points.slice_mut(s![..3, ..]).fill(0.5);
        }
        let covariance = on_points(Matern::new(2.5, 1.0, 0.3 + 3.0 * random.uniform()), &points);
        let level = 10f64.powf(-3.0 * random.uniform());
        let (problem, open) = match seed % 4 {
            0 => (Problem::new(covariance, level), n),
            1 => (Problem::new(covariance, 0.0), n),
            2 => (Problem::new(covariance, Vec::from_iter((1..=n).map(|i| level * i as f64))), n),
            _ => {
                let constraints = Constraints::new().existing([0, 5]).exclude([2]);
                (Problem::new(covariance, level).unwrap().with_constraints(constraints), n - 3)
            }
        };
        let (problem, k) = (problem.unwrap(), 1 + random.below(open));
        let best = optimum(&problem, k);
        for yaml in strong.iter().map(String::as_str).chain(["{type: greedy}", "{type: random}"]) {
            let (_, score, bounds) = judge(yaml, &problem, k);
            assert!(bounds.upper.unwrap() >= best, "{seed}: {bounds:?}, {best}");
            assert!(bounds.greedy_upper.is_none_or(|upper| upper >= best));
            let mut lowers = bounds.lower.iter().chain(&bounds.a_priori_lower);
            assert!(lowers.all(|lower| *lower <= score), "{seed}, {yaml}: {bounds:?}, {score}");
            guarantees += usize::from(bounds.a_priori_lower.is_some());
        }
    }
    assert!(guarantees > 150);
}

#[test]
fn the_bounds_are_the_formulas_of_the_theorems() {
    let (n, k, p) = (40, 5, 10.0);
    let covariance = on_points(Matern::new(2.5, 1.0, 3.0), &gaussian(&mut Random::new(0), n, 2));
    let problem = Problem::new(covariance, 1e-3).unwrap();
    let (values, vectors) = svd(dense(problem.whitened()).view());
    let assert_score = |found: Option<f64>, loss: &dyn Fn(usize) -> f64| {
        let expected: f64 = (0..k).map(|i| (values[i] / loss(i)).ln_1p()).sum();
        assert!((found.unwrap() - expected).abs() < 1e-4, "{found:?} is not {expected}");
    };
    let qr_loss = 1.0 + 1.5 * 1.5 * (k * (n - k)) as f64;

    let (rows, _, bounds) = judge(&strong("{type: exact}"), &problem, k);
    let least = svd(vectors.slice(s![.., ..k]).select(Axis(0), &rows).view()).0[k - 1];
    assert_score(bounds.upper, &|_| 1.0);
    assert_score(bounds.lower, &|_| least.powi(-2));
    assert_score(bounds.a_priori_lower, &|_| qr_loss);

    let (_, _, bounds) = judge(&strong("{type: greedy_cholesky}"), &problem, k);
    assert_score(bounds.a_priori_lower, &|i| qr_loss * ((n - i) << (2 * i)) as f64);

    let (_, _, bounds) = judge(&strong("{type: nystrom}"), &problem, k);
    let by_norm = values[k].sqrt() * 16.0 * (1.0 + k as f64 / (p + 1.0)).sqrt();
    let by_trace = values[k..].iter().sum::<f64>().sqrt() * 8.0 * (k as f64 + p).sqrt() / (p + 1.0);
    assert_score(bounds.a_priori_lower, &|i| {
        qr_loss * (1.0 + (by_norm + by_trace).powi(2) / values[i])
    });
    assert_eq!(bounds.a_priori_probability, Some(1.0 - 3.0 * f64::exp(-p)));

    let (_, score, bounds) = judge("{type: greedy}", &problem, k);
    assert!((bounds.greedy_upper.unwrap() * 0.632_120_558_8 - score).abs() < 1e-8);
}

#[test]
fn a_guarantee_is_left_out_where_its_assumptions_fail() {
    let covariance = on_points(Matern::new(1.5, 1.0, 1.0), &gaussian(&mut Random::new(1), 30, 2));
    let free = Problem::new(covariance.clone(), 0.1).unwrap();
    let spaced = free.clone().with_constraints(Constraints::new().min_distance(0.5)).unwrap();
    for (yaml, problem) in [
        ("{type: gks, low_rank: {type: exact}}".to_owned(), &free),
        (strong("{type: rp_cholesky}"), &free),
        (strong("{type: nystrom, oversample: 3}"), &free),
        (strong("{type: exact, tolerance: 0.5}"), &free),
        (strong("{type: exact}"), &spaced),
        ("{type: greedy}".to_owned(), &spaced),
        ("{type: greedy}".to_owned(), &Problem::new(covariance, 0.0).unwrap()),
    ] {
        let (_, _, bounds) = judge(&yaml, problem, 4);
        assert!(bounds.upper.is_some() && bounds.lower.is_some());
        assert_eq!((bounds.a_priori_lower, bounds.greedy_upper), (None, None), "{yaml}");
    }
}

#[test]
fn the_upper_bound_allows_for_sites_that_a_narrow_factor_never_saw() {
    // Independent sites of variance 2, then 50 copies of one site of variance 1.
    let entry = |(i, j)| if i >= 250 && j >= 250 { 1.0 } else { 2.0 * f64::from(i == j) };
    let covariance = Covariance::from_matrix(Array2::from_shape_fn((300, 300), entry)).unwrap();
    let problem = Problem::new(covariance, 1.0).unwrap();
    let context = Context::default().with_memory_limit(200_000);
    let spectral = SpectralBounds::new(&problem, 2, &context).unwrap().unwrap();
    let upper = spectral.of(&*selector("{type: random}"), &[0, 1]).unwrap().upper.unwrap();
    assert!(upper >= f64::ln(51.0 * 3.0) && upper <= 2.0 * f64::ln(1.0 + 550.0 / 2.0), "{upper}");
}

#[test]
fn the_film_case_has_its_reference_bound() {
    let line = Array2::from_shape_fn((6001, 1), |(row, _)| row as f64 / 600.0);
    let problem = Problem::new(on_points(SquaredExponential::new(1.0, 0.5), &line), 4.2784e-4);
    let (_, _, bounds) = judge("{type: gks}", &problem.unwrap(), 30);
    assert!((bounds.upper.unwrap() - 563.37).abs() < 0.01, "{bounds:?}");
}

#[test]
fn an_indefinite_covariance_has_no_bounds() {
    let equator = Array2::from_shape_fn((36, 2), |(row, axis)| (10 * row * axis) as f64);
    let problem = Problem::new(on_points(GreatCircle::new(1.0, 15_000.0), &equator), 1.0).unwrap();
    let context = Context::default();
    assert!(SpectralBounds::new(&problem, 3, &context).unwrap().is_none());
    assert!(context.warnings().iter().any(|warning| warning.contains("no `bounds`")));
}
