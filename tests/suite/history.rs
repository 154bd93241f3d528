//! Covariances that are learned from simulated histories.

use sensorpick::ndarray::{Array2, Axis, s};
use sensorpick::objective::MeanVariance;
use sensorpick::study::{Model, Outcome, Subset};
use sensorpick::table::Sites;
use sensorpick::{Context, Random, Study};

use crate::fields::{Field, assert_refused, scatter, sites, table};
use crate::textbook::Kriging;

const TRAIN: usize = 100;
const NOISE: f64 = 0.2;
const FIELD: Field = Field { lengths: [0.8, 0.3], degrees: 40.0 };

/// Each site has a level of its own.
fn history(n: usize) -> (Vec<[f64; 2]>, Array2<f64>) {
    let mut random = Random::new(n as u64);
    let points = scatter(n, &mut random);
    let mut snapshots = Array2::from_shape_fn((n, TRAIN + 60), |(row, _)| (row % 7) as f64 * 10.0);
    for mut snapshot in snapshots.columns_mut() {
        snapshot += &FIELD.draw(&points, NOISE, &mut random);
    }
    (points, snapshots)
}

fn run(sites: Sites, snapshots: &Array2<f64>) -> Outcome {
    let study =
        Study::new(sites, Model::learned(), [10]).with_snapshots(snapshots.clone(), TRAIN).unwrap();
    let study = study.with_existing(Subset::rows([1])).with_excluded(Subset::rows(2..6));
    study.with_objective(MeanVariance::default()).run(&Context::default()).unwrap()
}

fn rmse(outcome: &Outcome) -> f64 {
    let norms = &outcome.best().reconstruction.as_ref().unwrap().absolute.as_ref().unwrap().errors;
    (norms.iter().map(|norm| norm * norm).sum::<f64>() / (norms.len() * outcome.results().n) as f64)
        .sqrt()
}

#[test]
fn its_maps_are_nearly_those_of_the_true_covariance_and_it_knows_its_errors() {
    // The settings are chosen on all of the first's sites, and on a sample of the second's.
    for n in [60, 350] {
        let (points, whole) = history(n);
        let mut gappy = whole.clone();
        for (row, mut site) in gappy.slice_mut(s![.., ..TRAIN]).rows_mut().into_iter().enumerate() {
            site.slice_mut(s![row % 4 * 25..row % 4 * 25 + 25]).fill(f64::NAN);
        }
        let (located, bare) = (sites(&table(&points, [])), Sites::without_coordinates(n));
        for (sites, snapshots, allowed) in
            [(&located, &whole, 1.12), (&located, &gappy, 1.2), (&bare, &whole, 1.15)]
        {
            let outcome = run(sites.clone(), snapshots);
            let (covariance, terms) = (FIELD.covariance(&points), Array2::zeros((n, 0)));
            let rows = [&[1], &outcome.best().indices[..]].concat();
            let variances = Kriging { covariance: &covariance, terms: &terms, noise_std: NOISE }
                .variances(&rows);
            let ideal = (variances.mean().unwrap() + NOISE * NOISE).sqrt();
            assert!(rmse(&outcome) < allowed * ideal, "{} against {ideal}", rmse(&outcome));
            let learned = outcome.results().learned.as_ref().unwrap();
            let expected = (outcome.best().mean_posterior_variance.unwrap()
                + learned.noise_std.powi(2))
            .sqrt();
            assert!(
                (0.8..1.25).contains(&(expected / rmse(&outcome))),
                "{expected} for {}",
                rmse(&outcome)
            );
            assert!((0.92..0.98).contains(&learned.validation.unwrap().coverage_95), "{learned:?}");
        }
    }
}

#[test]
fn later_snapshots_and_the_units_of_readings_change_nothing() {
    let (points, snapshots) = history(40);
    let mut changed = &snapshots * 1024.0;
    changed.slice_mut(s![.., TRAIN..]).fill(5.0);
    let [plain, changed] =
        [snapshots, changed].map(|values| run(sites(&table(&points, [])), &values));
    assert!(plain.best().indices.iter().all(|row| changed.best().indices.contains(row)));
    let [plain, changed] =
        [plain, changed].map(|outcome| outcome.results().learned.as_ref().unwrap().noise_std);
    assert!((changed / plain / 1024.0 - 1.0).abs() < 1e-6);
}

#[test]
fn dead_and_constant_sites_are_borne_and_too_little_is_refused() {
    let (points, mut snapshots) = history(30);
    snapshots.row_mut(8).fill(f64::NAN);
    snapshots.row_mut(9).fill(-1.8);
    let outcome = run(sites(&table(&points, [])), &snapshots);
    assert!(outcome.results().warnings.iter().any(|warning| warning.contains("`row 8`")));
    assert!(
        outcome.posterior_std().iter().all(|std| std.is_finite())
            && !outcome.best().indices.contains(&9)
    );

    let learn = |snapshots: Array2<f64>| {
        let (study, count) =
            (Study::new(Sites::without_coordinates(30), Model::learned(), [2]), snapshots.ncols());
        study.with_snapshots(snapshots, count).unwrap().run(&Context::default())
    };
    assert_refused(
        learn(snapshots.select(Axis(1), &[0, 1, 2])),
        &["4 training snapshots", "has 3"],
    );
    assert_refused(learn(Array2::ones((30, 9))), &["vary"]);
    assert!(learn(snapshots.select(Axis(1), &[0, 1, 2, 3])).is_ok());
}
