//! Fits to simulated fields whose model is known.

use sensorpick::gp::Fit;
use sensorpick::kernel::{Matern, SquaredExponential};
use sensorpick::ndarray::{Array1, Array2};
use sensorpick::select::Greedy;
use sensorpick::study::{FitResult, Model, Observations, Trend};
use sensorpick::table::Column;
use sensorpick::{Context, Covariance, Kernel, Points, Problem, Random, Study, gp};

use crate::fields::{Field, assert_near, assert_refused, scatter, sites, table};

fn points_of(points: &[[f64; 2]]) -> Points {
    Points::new(&Array2::from(points.to_vec())).unwrap()
}

/// The fit, and the run's warnings.
fn fitted(
    model: Model,
    fit: Fit,
    points: &[[f64; 2]],
    values: &Array1<f64>,
) -> (FitResult, String) {
    let observed = table(points, [Column::numbers("v", values.to_vec())]);
    let study = Study::new(sites(&observed), model, [4]).with_selector("greedy", Greedy::default());
    let outcome = study
        .with_fit(fit, Observations::in_table(observed, "v"))
        .run(&Context::default())
        .unwrap();
    (outcome.results().fit.clone().unwrap(), outcome.results().warnings.join("\n"))
}

fn chosen_for(field: Field, n: usize, seed: u64) -> FitResult {
    let mut random = Random::new(seed);
    let points = scatter(n, &mut random);
    fitted(Model::auto(), Fit::auto(), &points, &(field.draw(&points, 0.1, &mut random) + 50.0)).0
}

#[test]
fn an_angle_turns_the_first_length_anticlockwise() {
    let points = scatter(40, &mut Random::new(0));
    let kernel = Matern::new(1.5, 1.0, vec![0.5, 0.1]).with_angle(30.0);
    let expected = Field { lengths: [0.5, 0.1], degrees: 30.0 }.covariance(&points);
    assert_near(&[kernel.eval(&points[0], &points[1])], &[expected[[0, 1]]], 1e-13);
    let (covariance, all) =
        (Covariance::from_kernel(kernel, points_of(&points)).unwrap(), Vec::from_iter(0..40));
    assert_near(&covariance.block(&all, &all), &expected, 1e-13);
    let diagonal = SquaredExponential::new(1.0, vec![2f64.sqrt(), 0.01]).with_angle(45.0);
    assert_near(&[diagonal.eval(&[0.0, 0.0], &[1.0, 1.0])], &[f64::exp(-0.5)], 1e-13);
    let one_length = Matern::new(1.5, 1.0, 0.5).with_angle(30.0);
    assert_refused(
        Covariance::from_kernel(one_length, points_of(&points)),
        &["`angle`", "two numbers"],
    );
}

#[test]
fn auto_finds_a_known_anisotropy_by_each_likelihood() {
    for (n, degrees) in [(250, 30.0), (250, 125.0), (900, 60.0), (2600, 160.0)] {
        let fit = chosen_for(Field { lengths: [0.32, 0.08], degrees }, n, 1);
        let lengths = [0, 1].map(|axis| fit.kernel["length_scale"][axis].as_f64().unwrap());
        assert!((fit.kernel["angle"].as_f64().unwrap() - degrees).abs() < 6.0, "{fit:?}");
        assert!((2.8..5.5).contains(&(lengths[0] / lengths[1])), "{fit:?}");
        assert!(
            (0.07..0.13).contains(&fit.noise_std.unwrap()) && fit.kernel["nu"] != 0.5,
            "{fit:?}"
        );
        let validation = fit.validation.unwrap();
        assert!(validation.count == n && (0.92..0.98).contains(&validation.coverage_95), "{fit:?}");
        assert!((fit.trend[0].coefficient - 50.0).abs() < 3.0 * fit.trend[0].std, "{fit:?}");
    }
    let along_the_axes = chosen_for(Field { lengths: [0.08, 0.32], degrees: 0.0 }, 250, 2);
    assert!(
        along_the_axes.kernel["angle"].is_null()
            && along_the_axes.kernel["length_scale"].is_array()
    );
}

#[test]
fn auto_leaves_an_isotropic_field_isotropic() {
    let is_isotropic = |&seed: &u64| {
        chosen_for(Field::isotropic(0.2), 120, seed).kernel["length_scale"].is_number()
    };
    assert!((0..20).filter(is_isotropic).count() >= 19);
}

#[test]
fn no_fit_ends_below_its_start_or_the_truth() {
    let (mut random, context) = (Random::new(5), Context::default());
    // A short scale that a sample of 500 would hardly see, on top of a long one.
    for (n, fit) in
        [(300, Fit::optimize()), (1100, Fit::optimize()), (600, Fit::optimize().with_rank(600))]
    {
        let line = Vec::from_iter((0..n).map(|_| [random.uniform(), 0.0]));
        let short = 1.5 / n as f64;
        let values = Field::isotropic(short).draw(&line, 0.3, &mut random)
            + Field::isotropic(0.3).draw(&line, 0.0, &mut random) * 0.6;
        let (points, start) = (points_of(&line), Matern::new(1.5, 1.2, 1.5 * short));
        let problem =
            Problem::new(Covariance::from_kernel(start.clone(), points.clone()).unwrap(), 0.35)
                .unwrap();
        let at_start =
            gp::log_marginal_likelihood(&problem, &values.to_vec(), None, &context).unwrap();
        let found = fit.run(&start, &points, &values.to_vec(), 0.35, &context).unwrap();
        assert!(found.log_marginal_likelihood >= at_start, "{found:?} is below {at_start}");
    }
}

#[test]
fn scoring_ends_on_a_maximum_of_the_exact_likelihood() {
    let (mut random, context) = (Random::new(6), Context::default());
    let scattered = scatter(700, &mut random);
    let (points, values) =
        (points_of(&scattered), Field::isotropic(0.15).draw(&scattered, 0.2, &mut random).to_vec());
    let found = Fit::optimize()
        .run(&Matern::new(1.5, 30.0, 9.0), &points, &values, 1e-3, &context)
        .unwrap();
    let best = [
        found.kernel.parameters()[0].value(),
        found.kernel.parameters()[1].value(),
        found.noise_std.unwrap(),
    ];
    let at = |[signal, length, noise]: [f64; 3]| {
        let covariance =
            Covariance::from_kernel(Matern::new(1.5, signal, length), points.clone()).unwrap();
        gp::log_marginal_likelihood(
            &Problem::new(covariance, noise).unwrap(),
            &values,
            None,
            &context,
        )
        .unwrap()
    };
    assert_near(&[found.log_marginal_likelihood], &[at(best)], 1e-10);
    for (axis, factor) in (0..3).flat_map(|axis| [(axis, 0.999), (axis, 1.001)]) {
        let mut moved = best;
        moved[axis] *= factor;
        assert!(at(moved) < at(best));
    }
}

#[test]
fn a_held_noise_stays_and_one_that_is_too_small_is_warned_of() {
    let mut random = Random::new(7);
    let points = scatter(150, &mut random);
    let values = Field::isotropic(0.3).draw(&points, 0.3, &mut random);
    let model = Model::from_kernel(Matern::new(1.5, 1.0, 0.3), 0.05).with_trend(Trend::default());
    for fit in [Fit::optimize(), Fit::auto()] {
        assert_eq!(
            fitted(model.clone(), fit.with_noise_held(), &points, &values).0.noise_std,
            Some(0.05)
        );
    }
    let (_, warnings) = fitted(model.clone(), Fit::grid(vec![1.0], vec![0.3]), &points, &values);
    assert!(warnings.contains("intervals are too narrow"), "{warnings}");
    assert_eq!(fitted(model.clone(), Fit::optimize(), &points, &values).1, "");
    let (_, warnings) = fitted(model, Fit::optimize(), &points, &(1.5 * values).exp());
    assert!(warnings.contains("`transform: log`"), "{warnings}");
}

#[test]
fn with_no_correlation_it_says_so_names_the_outlier_and_spreads_the_sensors() {
    let grid = Vec::from_iter((0..100).map(|row| [f64::from(row / 10), f64::from(row % 10)]));
    let mut random = Random::new(8);
    let mut values = Vec::from_iter(grid.iter().map(|[x, _]| x / 5.0 + 0.1 * random.normal()));
    values[37] = 900.0;
    let observed = table(&grid, [Column::numbers("v", values)]);
    let plain = Model::from_kernel(Matern::new(1.5, 1.0, 3.0), 0.1).with_mean(gp::Mean::Constant);
    for (model, fit) in [(plain, Fit::optimize()), (Model::auto(), Fit::auto())] {
        let study = Study::new(sites(&observed), model, [4])
            .with_fit(fit, Observations::in_table(observed.clone(), "v"));
        let outcome = study.run(&Context::default()).unwrap();
        let warnings = outcome.results().warnings.join("\n");
        assert!(
            warnings.contains("no spatial correlation")
                && warnings.contains("1 outlier: 900 in row 37"),
            "{warnings}"
        );
        let mut rows = outcome.best().indices.clone();
        rows.sort_unstable();
        assert_eq!(rows, [0, 9, 90, 99]);
    }
}
