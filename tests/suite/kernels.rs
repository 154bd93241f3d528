//! Kernels, distances and covariances against their definitions.

use sensorpick::kernel::{GreatCircle, Matern, Product, SquaredExponential, Sum};
use sensorpick::ndarray::{Array2, Axis, array};
use sensorpick::{Covariance, Distance, Kernel, Points, Random};

use crate::cases::{assert_close, assert_refused, covariance, dense, gaussian, uniform};

fn kernels(distance: Distance, length: f64) -> Vec<Box<dyn Kernel>> {
    let smooth = || SquaredExponential::new(1.3, length).with_distance(distance).into();
    let matern = |nu| Matern::new(nu, 0.8, length).with_distance(distance).into();
    let mut kernels: Vec<Box<dyn Kernel>> = [0.2, 0.5, 1.5, 2.5, 3.7].map(matern).into();
    kernels.extend([smooth(), Sum::new(vec![smooth(), matern(0.5)]).into()]);
    kernels.push(Product::new(vec![smooth(), matern(1.5), smooth()]).into());
    kernels
}

#[test]
fn every_block_equals_its_entries() {
    let mut random = Random::new(0);
    for n in [1, 7, 127, 128, 129] {
        let globe = (uniform(&mut random, n, 2) - 0.5) * array![180.0, 700.0];
        let mut cases = vec![(vec![GreatCircle::new(2.0, 1500.0).into()], globe.clone())];
        for distance in [Distance::GreatCircle, Distance::Wgs84, Distance::Chordal] {
            cases.push((kernels(distance, 3000.0), globe.clone()));
        }
        for dimensions in [1, 2, 5] {
            let mut kernels = kernels(Distance::Euclidean, 0.4);
            let lengths: Vec<f64> = (1..=dimensions).map(|axis| 0.2 * axis as f64).collect();
            kernels.push(Matern::new(1.5, 1.0, lengths).into());
            cases.push((kernels, uniform(&mut random, n, dimensions)));
        }
        let (rows, columns) = (Vec::from_iter(0..n), [n / 2, 0, n - 1]);
        for (kernels, points) in cases {
            for kernel in kernels {
                let expected = dense(&*kernel, &points, &points.select(Axis(0), &columns));
                let covariance = covariance(kernel, &points);
                assert_eq!(covariance.block(&rows, &columns), expected);
                assert_eq!(covariance.diagonal()[0], expected[[0, 1]]);
            }
        }
    }
}

#[test]
fn matern_matches_the_bessel_function() {
    // From scipy.special.kv, at r / ℓ = 0.001, 0.4, 1.7 and 9.
    let table = [
        (0.05, [0.5584207037670874, 0.19722580362392514, 0.08332691596562147, 0.00434368781485021]),
        (0.3, [0.9870254237200056, 0.5533323424537364, 0.16474259481859996, 0.0004284704759499545]),
        (1.0, [0.9999928228848138, 0.7977058218464634, 0.20023917982258968, 1.364887069401963e-05]),
        (2.0, [0.9999990000070804, 0.870336381262831, 0.2119138947221852, 8.065805339434447e-07]),
        (7.3, [0.9999994206351206, 0.9121872809591278, 0.22571007424898176, 8.690505096493396e-10]),
        (
            40.0,
            [0.9999994871796126, 0.9213060846328073, 0.23349717068626133, 3.764435881818021e-14],
        ),
    ];
    for (nu, values) in table {
        let kernel = Matern::new(nu, 1.0, 1.0);
        for (r, expected) in [1e-3, 0.4, 1.7, 9.0].into_iter().zip(values) {
            assert_close(kernel.eval(&[0.0], &[r]) / expected, 1.0, 1e-13);
        }
    }
}

#[test]
fn matern_matches_its_closed_forms_to_a_few_ulp_and_tends_to_the_squared_exponential() {
    let polynomials: [(f64, &[f64]); 4] = [
        (0.5, &[1.0]),
        (1.5, &[1.0, 1.0]),
        (2.5, &[1.0, 1.0, 1.0 / 3.0]),
        (3.5, &[1.0, 1.0, 0.4, 1.0 / 15.0]),
    ];
    let distances = || (-600..70).map(|step| 1.05f64.powi(step)).chain([0.0]);
    for (nu, coefficients) in polynomials {
        let kernel = Matern::new(nu, 1.0, 1.0);
        for r in distances() {
            let z = (2.0 * nu).sqrt() * r;
            let expected = coefficients.iter().rev().fold(0.0, |sum, c| sum * z + c) * (-z).exp();
            assert_close(kernel.eval(&[r], &[0.0]) / expected, 1.0, 8.0 * f64::EPSILON * (1.0 + z));
        }
    }
    for nu in [1e9, 1e40] {
        let kernel = Matern::new(nu, 1.0, 1.0);
        distances()
            .for_each(|r| assert_close(kernel.eval(&[r], &[0.0]), (-r * r / 2.0).exp(), 1e-8));
    }
    let rough = Matern::new(1e-6, 1.0, 1.0);
    assert!(distances().all(|r| (0.0..=1.0).contains(&rough.eval(&[r], &[0.0]))));
}

#[test]
fn kernels_are_exact_far_from_the_origin() {
    let near = array![[0.0, 0.25], [0.5, 0.125], [0.75, 1.0]];
    for kernel in kernels(Distance::Euclidean, 0.3) {
        let expected = dense(&*kernel, &near, &near);
        assert_eq!(
            covariance(kernel, &(&near + 6_400_000.0)).block(&[0, 1, 2], &[0, 1, 2]),
            expected
        );
    }
}

#[test]
fn each_axis_has_its_own_length_scale() {
    let kernel = SquaredExponential::new(2.0, vec![1.0, 4.0]);
    assert_close(kernel.eval(&[0.0, 0.0], &[1.0, 8.0]), 4.0 * f64::exp(-2.5), 1e-15);
}

#[test]
fn geographic_distances_match_geometry() {
    let radius = 6371.0088;
    for (to, degrees) in
        [([0.0, 90.0], 90.0), ([0.0, 180.0], 180.0), ([1e-7, 0.0], 1e-7), ([0.0, 350.0], 10.0)]
    {
        let angle = f64::to_radians(degrees);
        let ratio =
            |distance: Distance, expected: f64| distance.between(&[0.0, 0.0], &to) / expected;
        assert_close(ratio(Distance::GreatCircle, radius * angle), 1.0, 1e-14);
        assert_close(ratio(Distance::Chordal, 2.0 * radius * (angle / 2.0).sin()), 1.0, 1e-14);
    }
    let along_the_equator = Distance::Wgs84.between(&[0.0, -5.0], &[0.0, 5.0]);
    assert_close(along_the_equator, 6378.137 * f64::to_radians(10.0), 1e-9);
}

#[test]
fn bad_kernels_and_points_are_named() {
    let build = |kernel: Box<dyn Kernel>, points: Array2<f64>| {
        Covariance::from_kernel(kernel, Points::new(&points)?)
    };
    let plane = || array![[100.0, 20.0]];
    assert_refused(build(Matern::new(f64::NAN, 1.0, 1.0).into(), plane()), &["nu", "NaN"]);
    assert_refused(build(Matern::new(1.5, -2.0, 1.0).into(), plane()), &["signal_std", "-2"]);
    assert_refused(
        build(Matern::new(1.5, 1.0, vec![1.0]).into(), plane()),
        &["length_scale", "2 axes"],
    );
    assert_refused(build(Sum::new(vec![]).into(), plane()), &["kernels"]);
    assert_refused(build(GreatCircle::new(1.0, 1.0).into(), plane()), &["100", "swapped"]);
    assert_refused(build(GreatCircle::new(1.0, 1.0).into(), array![[1.0]]), &["2 coordinates"]);
    assert_refused(Points::new(&array![[0.0], [f64::NAN]]), &["row 1", "NaN"]);
}

#[test]
fn a_bad_matrix_names_its_entry() {
    let refused = |matrix, parts| assert_refused(Covariance::from_matrix(matrix), parts);
    refused(Array2::zeros((2, 3)), &["2 x 3"]);
    refused(array![[1.0, 0.5], [0.4, 1.0]], &["symmetric", "(0, 1)", "0.4"]);
    refused(array![[1.0, f64::NAN], [0.0, 1.0]], &["(0, 1)", "NaN"]);
    refused(array![[1.0, 0.0], [0.0, -1.0]], &["(1, 1)", "-1"]);
    refused(array![[1.0, 2.0], [2.0, 1.0]], &["semidefinite", "(0, 1)"]);
    refused(
        array![[1.0, 0.9, 0.9], [0.9, 1.0, -0.9], [0.9, -0.9, 1.0]],
        &["semidefinite", "(2, 2)"],
    );
    assert_eq!(Covariance::from_matrix(Array2::ones((3, 3))).unwrap().diagonal(), [1.0; 3]);
}

#[test]
fn the_empirical_covariance_is_the_shrunk_sample_covariance() {
    let snapshots = gaussian(&mut Random::new(1), 5, 9) + 3.0;
    let anomalies = &snapshots - &snapshots.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
    let sample = anomalies.dot(&anomalies.t()) / 8.0;
    let expected = &sample * 0.75 + Array2::from_diag(&sample.diag()) * 0.25;
    let found =
        Covariance::empirical(&snapshots, 0.25).unwrap().block(&[0, 1, 2, 3, 4], &[0, 1, 2, 3, 4]);
    assert!((found - expected).iter().all(|error| error.abs() < 1e-14));
}
