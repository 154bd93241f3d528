//! H² products against the direct ones.

use serde::{Deserialize, Serialize};

use super::super::{Multiplier, Operator, Workload};
use super::*;
use crate::kernel::{GreatCircle, Matern, SquaredExponential};
use crate::{Constraints, Distance, Kernel, Points, Problem};

const N: usize = 3000;
const WORKLOAD: Workload = Workload { products: 3, width: 100, tolerance: 1e-6 };

fn uniform(n: usize, dimensions: usize) -> Array2<f64> {
    let mut random = Random::new(1);
    Array2::from_shape_simple_fn((n, dimensions), || random.uniform())
}

/// Five blobs whose widths span four orders of magnitude, and one point many times over.
fn clustered(n: usize, dimensions: usize) -> Array2<f64> {
    let (centres, mut random) = (uniform(6, dimensions), Random::new(2));
    let widths = [0.1, 1e-2, 1e-3, 1e-4, 1e-5, 0.0];
    Array2::from_shape_fn((n, dimensions), |(row, axis)| {
        (centres[[row % 6, axis]] + widths[row % 6] * random.normal()).clamp(0.0, 1.0)
    })
}

fn on_sphere(unit_square: Array2<f64>) -> Array2<f64> {
    unit_square * ndarray::array![180.0, 360.0] - ndarray::array![90.0, 180.0]
}

fn covariance(kernel: impl Into<Box<dyn Kernel>>, coordinates: &Array2<f64>) -> Covariance {
    Covariance::from_kernel(kernel, Points::new(coordinates).unwrap()).unwrap()
}

fn prepare<'a>(named: Option<Operator>, on: &'a Covariance, context: &Context) -> Multiplier<'a> {
    Multiplier::new(named, on, WORKLOAD, context).unwrap()
}

/// The relative error over all rows, on other vectors than those of the operator's own check.
fn error(covariance: &Covariance, tolerance: f64, context: &Context) -> f64 {
    let mut random = Random::new(3);
    let vectors = Array2::from_shape_simple_fn((covariance.len(), 16), || random.normal());
    let [exact, fast] = [Operator::direct(), Operator::h2(tolerance)].map(|operator| {
        prepare(Some(operator), covariance, context).apply(vectors.view(), context).unwrap()
    });
    ((fast - &exact).pow2().sum() / exact.pow2().sum()).sqrt()
}

#[track_caller]
fn assert_within(covariance: &Covariance, tolerance: f64) {
    let context = Context::default();
    let error = error(covariance, tolerance, &context);
    assert!(error <= tolerance, "{error:e} > {tolerance:e} for {:?}", covariance.kernel());
    assert_eq!(context.warnings(), [""; 0]);
}

#[test]
fn products_meet_the_tolerance_in_one_to_three_dimensions() {
    for dimensions in 1..=3 {
        for points in [uniform(N, dimensions), clustered(N, dimensions)] {
            for (length, tolerance) in [(0.02, 1e-6), (0.2, 1e-3), (0.2, 1e-9), (3.0, 1e-6)] {
                assert_within(
                    &covariance(SquaredExponential::new(2.0, length), &points),
                    tolerance,
                );
                assert_within(&covariance(Matern::new(0.5, 2.0, length), &points), tolerance);
            }
        }
    }
}

#[test]
fn products_meet_the_tolerance_on_the_sphere() {
    for points in [uniform(N, 2), clustered(N, 2)].map(on_sphere) {
        let matern = Matern::new(1.5, 1.0, 2000.0).with_distance(Distance::Chordal);
        assert_within(&covariance(matern, &points), 1e-7);
        assert_within(&covariance(GreatCircle::new(8.0, 1550.0), &points), 1e-7);
    }
}

#[test]
fn products_meet_the_tolerance_at_any_size_origin_and_units() {
    for n in [1, 2, 96, 97, 500] {
        assert_within(&covariance(Matern::new(2.5, 1.0, 0.3), &uniform(n, 1)), 1e-10);
    }
    assert_within(&covariance(Matern::new(1.5, 1.0, 1.0), &Array2::ones((N, 2))), 1e-12);
    for signal in [1e-8, 1e9] {
        assert_within(&covariance(Matern::new(1.5, signal, 0.3), &(uniform(N, 2) + 6.4e6)), 1e-6);
    }
    let stretched = uniform(N, 2) * ndarray::array![1e5, 1.0];
    assert_within(&covariance(Matern::new(0.5, 1.0, vec![2e4, 0.2]), &stretched), 1e-6);
}

#[test]
fn the_tolerance_is_relative_to_what_existing_sensors_leave_at_each_sites_noise() {
    let noise = uniform(N, 1).iter().map(|x| 10f64.powf(-1.0 - 2.0 * x)).collect::<Vec<_>>();
    let problem = Problem::new(covariance(Matern::new(2.5, 1.0, 0.5), &uniform(N, 2)), noise);
    let problem = problem.unwrap().with_constraints(Constraints::new().existing(0..60)).unwrap();
    assert_within(problem.whitened(), 1e-6);
    assert_within(&problem.whitened().restricted(&Vec::from_iter(500..N)), 1e-6);
}

#[test]
fn storage_grows_in_proportion_to_the_points() {
    let entries = |n: usize| {
        let covariance = covariance(Matern::new(1.5, 1.0, 0.2), &uniform(n, 2));
        let h2 =
            H2::new(&covariance, WORKLOAD, f64::INFINITY, &Context::default()).unwrap().unwrap();
        let rank = |node: &usize| h2.bases[*node].skeleton.len();
        let size = |node: &usize| h2.tree.span(*node).len();
        let far = |node| rank(&node) * h2.tree.far[node].iter().map(rank).sum::<usize>();
        let near = |leaf| size(&leaf) * h2.tree.near[leaf].iter().map(size).sum::<usize>();
        (1..h2.bases.len()).map(far).chain(h2.tree.leaves().map(near)).sum::<usize>()
    };
    let (small, large) = (entries(5000), entries(20_000));
    assert!(large < 5 * small && large < 20_000 * 20_000 / 10, "{small}, {large}");
}

/// Askey's kernel, which has a kink where its support ends, far from the diagonal.
#[derive(Debug, Serialize, Deserialize)]
struct Askey {}

#[typetag::serde(name = "test_askey")]
impl Kernel for Askey {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        (1.0 - 2.0 * Distance::Euclidean.between(x, y)).max(0.0).powi(2)
    }
}

#[test]
fn a_kernel_that_only_gives_entries_is_compressed_too() {
    assert_within(&covariance(Askey {}, &uniform(2000, 2)), 1e-4);
}

#[test]
fn a_missed_tolerance_is_a_warning_when_named_and_the_direct_product_when_not() {
    // So little is left by these sensors that rounding error in the prior outweighs the tolerance.
    let prior = covariance(SquaredExponential::new(1.0, 1.0), &uniform(5000, 1));
    let problem = Problem::new(prior.clone(), 1e-6).unwrap();
    let problem = problem.with_constraints(Constraints::new().existing(0..40)).unwrap();
    let context = Context::default();
    assert!(matches!(prepare(None, &prior, &context), Multiplier::H2(_)));
    assert!(matches!(prepare(None, problem.whitened(), &context), Multiplier::Direct(_)));
    assert_eq!(context.warnings(), [""; 0]);
    assert!(error(problem.whitened(), 1e-6, &context) > 1e-6);
    assert!(context.warnings()[0].contains("missed its `tolerance` of 1e-6"));
}

#[test]
fn under_a_tight_memory_limit_it_is_refused_when_named_and_passed_over_when_not() {
    let covariance = covariance(Matern::new(1.5, 1.0, 0.2), &uniform(5000, 1));
    let context = Context::default().with_memory_limit(matrix_bytes(5000, 3 * WORKLOAD.width));
    let named = Multiplier::new(Some(Operator::h2(1e-6)), &covariance, WORKLOAD, &context);
    assert!(matches!(named, Err(Error::Memory { .. })));
    assert!(matches!(prepare(None, &covariance, &context), Multiplier::Direct(_)));
}
