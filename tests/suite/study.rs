//! Studies in memory, with no file.

use sensorpick::gp::{Fit, Mean};
use sensorpick::kernel::{Matern, SquaredExponential};
use sensorpick::ndarray::array;
use sensorpick::select::{Given, Greedy};
use sensorpick::study::{Hints, Model, Observations, Quota, Readings, Subset};
use sensorpick::table::{Area, Column, Sites, Table};
use sensorpick::{Context, Covariance, Distance, Points, Study};

use crate::cases::{assert_close, assert_refused};

/// Six sites so far apart that they are independent. Each is noisier than the one before.
fn table() -> Table {
    Table::new([
        Column::texts("id", ["a", "b", "c", "d", "e", "f"]),
        Column::numbers("x", [0.0, 100.0, 200.0, 300.0, 400.0, 500.0]),
        Column::numbers("y", [0.0; 6]),
        Column::numbers("error", [0.5, 1.0, 1.5, 2.0, 2.5, 3.0]),
        Column::numbers("price", [9.0, 9.0, 1.0, 1.0, 1.0, f64::NAN]),
        Column::texts("fee", ["9", "9", "1", "1", "1", "1"]),
        Column::numbers("zone", [1.0, 1.0, 1.0, 2.0, 2.0, 2.0]),
        Column::texts("wet", ["yes", "", "no", "No", "false", "0"]),
    ])
    .unwrap()
}

fn study(k: usize) -> Study {
    let sites = Sites::from_table(table(), &["x", "y"], Some("id")).unwrap();
    let model =
        Model::from_kernel(SquaredExponential::new(1.0, 1.0), 1.0).with_noise_column("error");
    Study::new(sites, model, [k])
}

fn rows(study: Study) -> Vec<usize> {
    let mut rows = study.run(&Context::default()).unwrap().best().indices.clone();
    rows.sort_unstable();
    rows
}

#[test]
fn every_constraint_reads_its_column() {
    assert_eq!(rows(study(2)), [0, 1]);
    assert_eq!(rows(study(2).with_budget("fee", 10.0)), [0, 2]);
    assert_eq!(rows(study(2).with_groups("zone", None, Some(Quota::Every(1)))), [0, 3]);
    let two_in_the_second = Quota::Named([("2.0".to_owned(), 2)].into());
    assert_eq!(rows(study(2).with_groups("zone", Some(two_in_the_second), None)), [3, 4]);
    assert_eq!(rows(study(2).with_excluded(Subset::flagged("wet"))), [1, 2]);
    assert_eq!(
        rows(study(2).with_existing(Subset::ids(["b"])).with_existing(Subset::rows([2]))),
        [0, 3]
    );
    assert_eq!(rows(study(2).with_min_distance(150.0)), [0, 2]);
    let triangle = vec![
        vec![[-5.0, -1.0], [150.0, -1.0], [150.0, 900.0]],
        vec![[90.0, -0.5], [110.0, -0.5], [100.0, 5.0]],
    ];
    assert_eq!(rows(study(2).with_excluded_area(Area::new(&[triangle]).unwrap())), [1, 2]);
}

#[test]
fn faults_name_the_column_the_row_and_the_value() {
    let run = |study: Study| study.run(&Context::default());
    assert_refused(run(study(2).with_budget("price", 9.0)), &["row 5", "`price`", "empty"]);
    assert_refused(run(study(2).with_budget("id", 9.0)), &["row 0", "`id`", "`a`"]);
    assert_refused(run(study(2).with_budget("prise", 9.0)), &["did you mean `price`"]);
    assert_refused(run(study(2).with_excluded(Subset::flagged("zone"))), &["row 3", "`2`"]);
    assert_refused(run(study(7)), &["`k`", "7", "6"]);
    assert_refused(
        run(study(1).with_fit(Fit::optimize(), Observations::snapshot(0))),
        &["`fit` needs"],
    );
    assert_refused(study(1).with_snapshots(array![[1.0]], 0), &["1 rows", "6 candidates"]);
    let uneven = [Column::numbers("x", [1.0]), Column::texts("id", ["a", "b"])];
    assert_refused(Table::new(uneven), &["`id` has 2", "`x` has 1"]);
    assert_refused(Table::new([]), &["no rows"]);
    assert_refused(Sites::without_coordinates(2).with_columns(table()), &["6 rows for 2 sites"]);
    assert_refused(Area::new(&[vec![vec![[0.0, 0.0], [1.0, f64::NAN], [1.0, 1.0]]]]), &["NaN"]);
    let nothing = Model::from_covariance(Covariance::from_matrix(array![[1.0]]).unwrap(), 1.0);
    assert_refused(
        run(Study::new(Sites::without_coordinates(0), nothing, [1])),
        &["1 rows", "0 candidates"],
    );
}

#[test]
fn a_predictor_outlives_its_outcome_and_takes_the_existing_sensors_first() {
    let old = Table::new([Column::numbers("y", [0.0]), Column::numbers("x", [501.0])]).unwrap();
    let study = study(1).with_existing(Subset::rows([0])).with_existing_at(old, Some(1.0));
    let context = Context::default();
    let predictor = study.with_selector("mine", Given::new([1])).run(&context).unwrap().predictor();

    // A reading with noise η has the weight 1 / (1 + η²).
    let map = predictor.predict(&Readings::new([1], [5.0, 8.0, 6.0]), &context).unwrap();
    let expected = [4.0, 3.0, 0.0, 0.0, 0.0, 4.0 * f64::exp(-0.5)];
    map.mean
        .iter()
        .zip(expected)
        .for_each(|(&found, expected)| assert_close(found, expected, 1e-12));
    assert_close(map.std[1], 0.5f64.sqrt(), 1e-12);

    let by_id = Table::new([Column::texts("id", ["b"]), Column::numbers("t", [6.0])]).unwrap();
    let near = Table::from(&Points::new(&array![[101.0, 0.0]]).unwrap());
    let map = predictor.predict_at(&Readings::in_table(by_id, None), &near, &context).unwrap();
    assert_close(map.mean[0], 3.0 * f64::exp(-0.5), 1e-12);

    let predict = |rows: [usize; 1], values: &[f64]| {
        predictor.predict(&Readings::new(rows, values.to_vec()), &context)
    };
    assert_close(predict([1], &[f64::NAN, f64::NAN, 6.0]).unwrap().std[0], 1.0, 1e-12);
    assert_refused(predict([1], &[1.0]), &["1 readings", "2 existing"]);
    assert_refused(predict([0], &[1.0, 2.0, 3.0]), &["row 0 has two"]);
    assert_refused(predict([6], &[1.0, 2.0, 3.0]), &["row 6"]);
    assert_refused(predict([1], &[f64::NAN; 3]), &["no reading"]);
}

#[test]
fn a_matrix_takes_columns_and_snapshots() {
    let covariance = Covariance::from_matrix(array![[3.0, 0.0], [0.0, 1.0]]).unwrap();
    let costs = Table::new([Column::numbers("cost", [2.0, 1.0])]).unwrap();
    let sites = Sites::without_coordinates(2).with_columns(costs).unwrap();
    let model = Model::from_covariance(covariance, 1.0).with_mean(Mean::Training);
    let study = Study::new(sites, model, [1]).with_budget("cost", 1.5);
    let outcome =
        study.with_snapshots(array![[3.0, 3.0], [0.0, 4.0]], 1).unwrap().run(&Context::default());
    let best = outcome.unwrap().best().clone();
    assert_eq!(best.indices, [1]);
    // The estimate is (3, 2), of the true (3, 4).
    assert_close(best.reconstruction.unwrap().relative.mean, 2.0 / 5.0, 1e-12);
}

#[test]
fn a_kernel_on_the_globe_gets_latitude_first() {
    let table =
        Table::new([Column::numbers("lon", [100.0, 100.0]), Column::numbers("lat", [0.0, 1.0])]);
    let sites = Sites::from_table(table.unwrap(), &["lon", "lat"], None).unwrap();
    let kernel = Matern::new(0.5, 1.0, 111.195).with_distance(Distance::GreatCircle);
    let outcome = Study::new(sites, Model::from_kernel(kernel, 0.0), [2]).run(&Context::default());
    assert_close(outcome.unwrap().best().d_optimality, f64::ln(1.0 - f64::exp(-2.0)), 1e-5);
}

#[test]
fn a_reused_context_keeps_each_runs_warnings_to_that_run() {
    let context = Context::default();
    let guessed = Study::guess(table(), [2], &Hints::default())
        .unwrap()
        .with_selector("g", Greedy::default());
    assert!(guessed.assumptions()[1].contains("`id` holds the ids"));
    for _ in 0..2 {
        let warnings = guessed.clone().run(&context).unwrap().results().warnings.clone();
        assert!(matches!(&warnings[..], [only] if only.contains("is a guess")), "{warnings:?}");
        assert_eq!(study(1).run(&context).unwrap().results().warnings, [""; 0]);
        assert_eq!(context.warnings(), warnings);
    }
}
