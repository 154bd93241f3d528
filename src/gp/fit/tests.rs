use std::sync::Arc;

use ndarray::Array2;

use super::data::{FitData, Hypothesis};
use super::family::Family;
use super::likelihood::Likelihood;
use crate::covariance::TrendTerms;
use crate::kernel::Matern;
use crate::{Context, Noise, Points, Random};

fn observations(n: usize, noise: Noise, has_trend: bool) -> FitData {
    let mut random = Random::new(n as u64);
    let points = Points::new(&Array2::from_shape_simple_fn((n, 2), || random.uniform())).unwrap();
    let value = |row: usize| {
        (6.0 * points.axis(0)[row]).sin() + points.axis(1)[row] + 0.3 * random.normal()
    };
    let data = FitData::new(&points, &Vec::from_iter((0..n).map(value)), noise).unwrap();
    let values = Array2::from_shape_fn((n, 2), |(row, term)| [1.0, points.axis(1)[row]][term]);
    let terms = TrendTerms { names: vec!["constant".into(), "y".into()], values };
    if has_trend { data.with_trend(terms).unwrap() } else { data }
}

/// The exact likelihood, and Vecchia's.
fn both<'a>(data: &'a FitData, context: &'a Context) -> [Likelihood<'a>; 2] {
    [usize::MAX, 0].map(|most| Likelihood::new(data, most, &data.points, context).unwrap())
}

fn kernel() -> Matern {
    Matern::new(1.5, 0.8, vec![0.3, 0.5]).with_angle(20.0)
}

#[test]
fn gradients_are_the_differences_of_values() {
    let own_noises =
        Noise::from(Vec::from_iter((0..300).map(|row| 0.1 + f64::from(row % 5) / 10.0)));
    let (context, kernel) = (Context::default(), kernel());
    for (noise, has_trend) in [(0.2.into(), false), (0.2.into(), true), (own_noises, true)] {
        let data = observations(300, noise, has_trend);
        let mut family = Family::of_kernel(&kernel, &data, Some(1e-5));
        let point = family.admit_given();
        let (at, directions) = (family.at(&point).unwrap(), family.directions(&point).unwrap());
        for likelihood in both(&data, &context) {
            let slope = likelihood.slope(at.as_ref().unwrap(), directions.as_ref().unwrap());
            for (axis, found) in slope.unwrap().unwrap().gradient.into_iter().enumerate() {
                let [above, below] = [1e-4, -1e-4].map(|step| {
                    let mut moved = point.clone();
                    moved[axis] += step;
                    likelihood.value_at(&family, &moved).unwrap()
                });
                let expected = (above - below) / 2e-4;
                assert!(
                    (found - expected).abs() < 1e-3 * (5.0 + expected.abs()),
                    "{found} {expected}"
                );
            }
        }
    }
}

#[test]
fn vecchia_is_exact_with_every_neighbour_and_close_with_thirty() {
    let context = Context::default();
    let at = Hypothesis { kernel: Arc::new(kernel()), noise: 0.2.into() };
    for (n, has_trend, tolerance) in [(31, true, 1e-8), (31, false, 1e-8), (400, true, 0.02)] {
        let data = observations(n, 0.2.into(), has_trend);
        let [exact, close] =
            both(&data, &context).map(|it| it.leave_one_out(&at).unwrap().unwrap());
        let gap = |a: &[f64], b: &[f64]| {
            let (a, b) = (ndarray::aview1(a), ndarray::aview1(b));
            ((&a - &b).pow2().sum() / a.pow2().sum().max(1.0)).sqrt()
        };
        assert!(gap(&[exact.log_likelihood], &[close.log_likelihood]) < tolerance);
        assert!(gap(&exact.residuals, &close.residuals) < 5.0 * tolerance);
        assert!(gap(&exact.precisions, &close.precisions) < tolerance);
        assert!(gap(&exact.coefficients.to_vec(), &close.coefficients.to_vec()) < 5.0 * tolerance);
    }
}
