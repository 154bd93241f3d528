//! The posterior, reconstruction errors, the likelihood and fitting, against dense formulas.

use sensorpick::evaluate::Reconstruction;
use sensorpick::gp::{Fit, Mean, Posterior, log_marginal_likelihood};
use sensorpick::kernel::{Matern, Product, SquaredExponential};
use sensorpick::ndarray::{Array1, Array2, Axis};
use sensorpick::{Constraints, Context, Kernel, Points, Random};

use crate::cases::{Case, assert_close, assert_refused, gaussian, log_uniform, uniform};
use crate::textbook;

fn noisy_case(random: &mut Random, n: usize) -> Case {
    let noise = (0..n).map(|_| log_uniform(random, 0.05, 0.5)).collect();
    Case::new(Matern::new(2.5, 1.5, 0.3), uniform(random, n, 2), noise)
}

/// K[:,S] (K[S,S] + D²)⁻¹.
fn gain(case: &Case, sensors: &[usize]) -> Array2<f64> {
    case.prior
        .select(Axis(1), sensors)
        .dot(&textbook::inverse(&textbook::submatrix(&case.readings(), sensors)))
}

#[track_caller]
fn assert_all_close(found: &[f64], expected: &Array1<f64>) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(&found, &expected)| assert_close(found, expected, 1e-9));
}

#[test]
fn the_posterior_matches_the_dense_formulas() {
    let (mut random, context) = (Random::new(0), Context::default());
    let case = noisy_case(&mut random, 300);
    let training = gaussian(&mut random, 300, 6);
    let problem = case.problem.clone().with_constraints(Constraints::new().existing([9])).unwrap();
    let problem = problem.with_training(training.clone()).unwrap();
    let posterior = || Posterior::new(&problem, &[200, 4, 131], &context).unwrap();

    let sensors = [9, 200, 4, 131];
    let variances = (&case.prior
        - &gain(&case, &sensors).dot(&case.prior.select(Axis(0), &sensors)))
        .diag()
        .to_owned();
    assert_all_close(&posterior().std().unwrap(), &variances.sqrt());
    assert_all_close(
        &posterior().std_at(&Points::new(&case.points).unwrap()).unwrap(),
        &variances.sqrt(),
    );

    let (readings, present) = ([1.0, f64::NAN, -2.0, 7.0], [9, 4, 131]);
    let priors = [
        (Mean::Zero, Array1::zeros(300)),
        (Mean::Constant, Array1::from_elem(300, 2.0)),
        (Mean::Training, training.mean_axis(Axis(1)).unwrap()),
    ];
    for (mean, prior) in priors {
        let surprise = Array1::from(vec![1.0, -2.0, 7.0]) - prior.select(Axis(0), &present);
        let expected = gain(&case, &present).dot(&surprise) + prior;
        assert_all_close(&posterior().with_mean(mean).unwrap().mean(&readings).unwrap(), &expected);
    }
    assert_refused(posterior().mean(&[1.0]), &["1 readings", "4 sensors"]);
}

#[test]
fn errors_leave_missing_values_out_as_readings_and_as_truth() {
    let mut random = Random::new(1);
    let case = noisy_case(&mut random, 150);
    let whole = gaussian(&mut random, 150, 2);
    let mut truth = whole.clone();
    (truth[[5, 1]], truth[[140, 1]]) = (f64::NAN, f64::NAN);
    let reconstruction = Reconstruction::by_posterior(
        &case.problem,
        &[5, 60, 99],
        Mean::Zero,
        truth.view(),
        &Context::default(),
    );
    let errors = reconstruction.unwrap().errors().unwrap();
    for (snapshot, sensors) in [vec![5, 60, 99], vec![60, 99]].into_iter().enumerate() {
        let known: Vec<usize> = (0..150).filter(|&row| !truth[[row, snapshot]].is_nan()).collect();
        let norm = |values: Array1<f64>| values.select(Axis(0), &known).pow2().sum().sqrt();
        let values = whole.column(snapshot).to_owned();
        let error = norm(gain(&case, &sensors).dot(&values.select(Axis(0), &sensors)) - &values);
        assert_close(errors.absolute[snapshot], error, 1e-10);
        assert_close(errors.relative[snapshot], error / norm(values), 1e-10);
    }
}

#[test]
fn the_likelihood_is_the_gaussian_density_exactly_and_at_full_rank() {
    let mut random = Random::new(2);
    let case = noisy_case(&mut random, 140);
    let values = gaussian(&mut random, 140, 1).remove_axis(Axis(1));
    let misfit = values.dot(&textbook::inverse(&case.readings()).dot(&values));
    let log_det = textbook::log_det(&case.readings(), &Vec::from_iter(0..140));
    let expected = -0.5 * (misfit + log_det + 140.0 * std::f64::consts::TAU.ln());
    for rank in [None, Some(140), Some(999)] {
        let found =
            log_marginal_likelihood(&case.problem, &values.to_vec(), rank, &Context::default());
        assert_close(found.unwrap(), expected, 1e-7);
    }
}

/// One draw of the noisy readings.
fn draw(random: &mut Random, case: &Case) -> Vec<f64> {
    let (mut residual, mut values) = (case.readings(), Array1::zeros(case.noise.len()));
    for pivot in 0..case.noise.len() {
        values
            .scaled_add(random.normal() / residual[[pivot, pivot]].sqrt(), &residual.column(pivot));
        textbook::eliminate(&mut residual, pivot);
    }
    values.to_vec()
}

#[test]
fn a_fit_recovers_the_parameters_that_made_the_data_in_any_units() {
    let mut random = Random::new(3);
    let case = Case::new(
        Matern::new(1.5, 2.0, vec![0.05, 0.3]),
        uniform(&mut random, 560, 2),
        vec![0.3; 560],
    );
    let (values, context) = (draw(&mut random, &case), Context::default());
    let at_truth = log_marginal_likelihood(&case.problem, &values, None, &context).unwrap();

    let (points, values) = (
        Points::new(&(&case.points * 1e5)).unwrap(),
        values.iter().map(|y| y * 1e-6).collect::<Vec<_>>(),
    );
    let fitted = Fit::optimize()
        .run(&Matern::new(1.5, 1.0, vec![1.0, 1.0]), &points, &values, 1.0, &context)
        .unwrap();
    assert!(fitted.log_marginal_likelihood >= at_truth + 560.0 * 1e6f64.ln());
    let found =
        fitted.kernel.parameters().into_iter().map(|each| each.value()).chain(fitted.noise_std);
    found
        .zip([2e-6, 5e3, 3e4, 3e-7])
        .for_each(|(found, truth)| assert_close(found / truth, 1.0, 0.35));
    assert_eq!(context.warnings(), [""; 0]);
}

#[test]
fn a_fit_warns_at_a_limit_and_refuses_what_it_cannot_fit() {
    let points = Points::new(&uniform(&mut Random::new(4), 40, 1)).unwrap();
    let exact: Vec<f64> = points.axis(0).iter().map(|x| (5.0 * x).sin()).collect();
    let smooth = || SquaredExponential::new(1.0, 1.0);
    let kernel = Product::new(vec![smooth().into()]);
    for (fit, key) in
        [(Fit::optimize(), "noise_std"), (Fit::grid(vec![1.0], vec![0.001, 0.01]), "length_scale")]
    {
        let context = Context::default();
        fit.run(&kernel, &points, &exact, 0.01, &context).unwrap();
        assert!(
            context
                .warnings()
                .iter()
                .any(|warning| warning.contains(key) && warning.contains("limit"))
        );
    }

    #[derive(Debug, serde::Serialize, serde::Deserialize)]
    struct Rigid {}
    #[typetag::serde(name = "rigid")]
    impl Kernel for Rigid {
        fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
            x[0] * y[0]
        }
    }
    let context = Context::default();
    assert_refused(
        Fit::optimize().run(&Rigid {}, &points, &exact, 0.1, &context),
        &["rigid", "parameters"],
    );
    assert_refused(
        Fit::optimize().run(&kernel, &points, &[0.0; 40], 0.1, &context),
        &["do not vary"],
    );
    assert_refused(
        Fit::grid(vec![-1.0], vec![1.0]).run(&kernel, &points, &exact, 0.1, &context),
        &["signal_std", "-1"],
    );
    let mixed = Product::new(vec![Rigid {}.into(), smooth().into()]);
    assert_eq!(mixed.with_parameters(&[2.0, 9.0]).unwrap().eval(&[3.0], &[3.0]), 36.0);
}
