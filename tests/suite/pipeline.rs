//! Pipelines, from their files to their results.

use std::path::Path;

use sensorpick::kernel::SquaredExponential;
use sensorpick::ndarray::array;
use sensorpick::pipeline::{Outcome, Pipeline, Results};
use sensorpick::select::Given;
use sensorpick::{Context, Points, Problem, Result, Selector};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::cases::assert_close;

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}

#[track_caller]
fn run(yaml: &str, base: impl AsRef<Path>) -> Outcome {
    let outcome =
        Pipeline::from_yaml(yaml, &base).and_then(|pipeline| pipeline.run(&Context::default()));
    outcome.unwrap_or_else(|error| panic!("{error}\n{yaml}"))
}

const THREE_SITES: [(&str, &str); 2] = [
    ("c.csv", "3,1,0\n1,2,0\n0,0,1\n"),
    ("sites.csv", "x,price,a,b\n0,5,4,NA\n1,1,1,3\n2,1,2,4\n"),
];
const ON_THREE_SITES: &str = "
candidates: {type: csv, path: sites.csv}
covariance: {type: csv, path: c.csv}
noise_std: 1
k: 1
selectors: [{type: given, rows: [1]}, {type: greedy}]
data: {type: csv, path: sites.csv, columns: [a, b]}
constraints: {cost: {column: price, budget: 5}}
evaluate: {random_designs: 3000, certificate: true, bounds: true}
";

#[test]
fn every_figure_of_a_small_run_is_the_one_worked_by_hand() {
    let outcome = run(ON_THREE_SITES, folder_with(&THREE_SITES));
    let (results, best) = (outcome.results(), outcome.best());
    assert_eq!((results.n, best.name.as_str(), &best.indices[..]), (3, "greedy", &[0][..]));
    assert_close(best.d_optimality, f64::ln(4.0), 1e-14);
    assert_close(best.information_gain, f64::ln(2.0), 1e-14);
    assert_eq!((best.cost, best.random_rank), (Some(5.0), Some(1)));

    // The posterior variances are 3 - 9/4, 2 - 1/4 and 1.
    assert_close(outcome.posterior_std()[0], f64::sqrt(0.75), 1e-14);
    assert_close(best.max_posterior_std, f64::sqrt(1.75), 1e-14);
    assert_close(best.mean_posterior_variance, 3.5 / 3.0, 1e-14);
    assert_close(best.mean_posterior_std, (f64::sqrt(0.75) + f64::sqrt(1.75) + 1.0) / 3.0, 1e-14);

    // A reading of 4 gives the estimate (3, 1, 0). With none, the estimate is zero.
    let errors = &best.reconstruction.as_ref().unwrap().relative;
    assert_close(errors.errors[0], f64::sqrt(5.0 / 21.0), 1e-14);
    assert_close(errors.max, 1.0, 1e-14);
    assert_close(errors.std, (1.0 - f64::sqrt(5.0 / 21.0)) / 2.0, 1e-14);

    // For one sensor the certificate is tight.
    let given = &results.designs[0];
    assert_close(given.gap, f64::ln(4.0 / 3.0), 1e-3);
    assert_close(given.gap_percent, 100.0 * f64::ln(4.0 / 3.0) / f64::ln(3.0), 0.1);
    assert_close(given.d_efficiency, 0.75, 1e-3);
    let largest_eigenvalue = (5.0 + f64::sqrt(5.0)) / 2.0;
    assert_close(given.bounds.as_ref().unwrap().upper, f64::ln(1.0 + largest_eigenvalue), 1e-6);

    assert_close(given.random_rank.map(|rank| rank as f64), 1000.0, 100.0);
    assert_close(results.random[0].mean, f64::ln(4.0 * 3.0 * 2.0) / 3.0, 0.02);
    assert_close(results.random[0].min, f64::ln(2.0), 1e-14);
}

#[test]
fn with_no_noise_the_gap_has_no_percentage() {
    let yaml = ON_THREE_SITES.replace("noise_std: 1", "noise_std: 0");
    let outcome = run(&yaml, folder_with(&THREE_SITES));
    assert_close(outcome.best().d_optimality, f64::ln(3.0), 1e-12);
    assert!(outcome.best().gap.is_some() && outcome.best().gap_percent.is_none());
}

#[test]
fn training_snapshots_give_the_mean_and_the_further_errors() {
    // About their mean (1, 1, 1), the training snapshots span (1, 0, 0) alone.
    let folder = folder_with(&[("s.csv", "a,b,c\n0,2,4\n1,1,5\n1,1,1\n")]);
    let yaml = "
        covariance: {type: empirical}
        data: {type: csv, path: s.csv, train: 2}
        mean: training
        noise_std: 1e-4
        k: 1
        selectors: [{type: pod_deim}, {type: greedy}]";
    for design in &run(yaml, &folder).results().designs {
        let errors = design.reconstruction.as_ref().unwrap();
        let (absolute, anomaly) = (errors.absolute.as_ref(), errors.anomaly.as_ref());
        assert_close(absolute.map(|series| series.mean), 4.0, 1e-9);
        assert_close(anomaly.map(|series| series.mean), 4.0 / 5.0, 1e-9);
        assert_close(errors.relative.mean, 4.0 / f64::sqrt(42.0), 1e-9);
        assert_close(errors.pod_projection.as_ref().unwrap().mean, 4.0 / f64::sqrt(42.0), 1e-9);
    }
}

#[test]
fn the_recorded_pipeline_reruns_from_any_folder_to_the_same_results() {
    let rows = (0..40).map(|i| format!("{},{},{}\n", i % 8, i / 8, f64::from(i).sin()));
    let table = std::iter::once("x,y,v\n".to_owned()).chain(rows).collect::<String>();
    let folder = folder_with(&[("s.csv", &table)]);
    let yaml = "
        candidates: {type: csv, path: s.csv}
        kernel: {type: matern, length_scale: 2}
        noise_std: 0.1
        k: [6, 3]
        seed: 7
        selectors: [{type: random, name: b}, {type: gks, low_rank: {type: rp_cholesky}, name: a}]
        data: {type: csv, path: s.csv}
        fit: {type: grid, signal_std: [0.5, 1, 2]}
        evaluate: {random_designs: 20}";
    let timeless = |outcome: Outcome| {
        let mut results = outcome.results().clone();
        results.designs.iter_mut().for_each(|design| design.seconds = 0.0);
        results
    };
    let first = timeless(run(yaml, &folder));
    let order: Vec<_> =
        first.designs.iter().map(|design| (design.name.as_str(), design.k)).collect();
    assert_eq!(order, [("b", 3), ("b", 6), ("a", 3), ("a", 6)]);
    assert_eq!(first.pipeline["candidates"]["columns"], serde_json::json!(["x", "y"]));
    assert_eq!(timeless(run(&first.pipeline.to_string(), "/")), first);
    let reseeded = run(&yaml.replace("seed: 7", "seed: 8"), &folder);
    assert_ne!(reseeded.results().designs[1].indices, first.designs[1].indices);

    let mut json = serde_json::to_value(&first).unwrap();
    json["designs"][0]["from_the_future"] = 1.into();
    assert_eq!(serde_json::from_value::<Results>(json).unwrap(), first);
}

#[test]
fn the_fitted_values_are_used_and_reported() {
    // Far apart, the readings less their mean are independent draws of variance 9 = 8 + 1.
    let folder = folder_with(&[("o.csv", "x,v\n0,13\n100,7\n200,NA\n300,7\n400,13\n")]);
    let outcome = run(
        "
        candidates: {type: grid, lower: 0, upper: 1, points: 5}
        kernel: {type: squared_exponential, length_scale: 1}
        noise_std: 1
        k: 1
        mean: constant
        fit: {type: grid, signal_std: [1, 2.8284271247461903, 9], observations: {path: o.csv}}",
        &folder,
    );
    let fit = outcome.results().fit.as_ref().unwrap();
    assert_close(fit.kernel["signal_std"].as_f64(), f64::sqrt(8.0), 1e-14);
    assert_close(
        fit.log_marginal_likelihood,
        -2.0 * (1.0 + (9.0 * std::f64::consts::TAU).ln()),
        1e-12,
    );
    assert_close(outcome.best().d_optimality, f64::ln(9.0), 1e-12);
    assert!(outcome.results().warnings[0].contains("1 of the 5 observations"));
}

#[derive(Debug, Serialize, Deserialize)]
struct MustNotRun {}

#[typetag::serde(name = "must_not_run")]
impl Selector for MustNotRun {
    fn select(&self, _: &Problem, _: usize, _: &Context) -> Result<Vec<usize>> {
        panic!("a selector ran before all had been checked")
    }
}

#[test]
fn a_pipeline_built_in_code_checks_every_selector_before_it_runs_any() {
    let candidates = Points::new(&array![[0.0], [50.0]]).unwrap();
    let pipeline = Pipeline::new(&candidates, SquaredExponential::new(2.0, 1.0), 1.0, 2);
    let valid = pipeline.clone().with_selector("mine", Given::new([1, 0]));
    assert_close(valid.run(&Context::default()).unwrap().best().d_optimality, f64::ln(25.0), 1e-14);
    assert_eq!(run(&valid.to_yaml().unwrap(), ".").best().indices, [1, 0]);

    let pipeline = pipeline.with_selector("first", MustNotRun {});
    pipeline.check(&Context::default()).unwrap();
    let error = pipeline.with_selector("second", Given::new([0, 7])).run(&Context::default());
    assert!(error.unwrap_err().to_string().contains('7'));
}

#[test]
fn a_column_called_z_is_no_coordinate_when_it_holds_the_readings() {
    let folder =
        folder_with(&[("xyz.csv", "x,y,z\n0,0,5\n3,4,17\n"), ("xz.csv", "x,z\n0,0\n3,4\n")]);
    let model = "kernel: {type: matern, nu: 0.5, length_scale: 5}\nnoise_std: 0\nk: 2\n";
    let with_readings =
        "candidates: {type: csv, path: xyz.csv}\ndata: {type: csv, path: xyz.csv, columns: [z]}";
    for files in [with_readings, "candidates: {type: csv, path: xz.csv}"] {
        let outcome = run(&format!("{model}{files}"), &folder);
        assert_close(outcome.best().d_optimality, f64::ln(1.0 - f64::exp(-2.0)), 1e-14);
        assert_eq!(outcome.results().warnings.len(), usize::from(files == with_readings));
    }
}

#[test]
fn an_existing_sensor_finds_its_candidate_in_either_longitude_convention() {
    let folder = folder_with(&[
        ("sites.csv", "lat,lon\n10,-9.9\n10,-9.8\n"),
        ("old.csv", "lat,lon\n10,350.1\n"),
    ]);
    let yaml = "
        candidates: {type: csv, path: sites.csv}
        kernel: {type: matern, length_scale: 50, distance: chordal}
        noise_std: 0.1
        k: 2
        constraints: {existing: {path: old.csv}}";
    let refusal =
        Pipeline::from_yaml(yaml, &folder).unwrap().check(&Context::default()).unwrap_err();
    assert!(refusal.to_string().contains("1 have an existing sensor"), "{refusal}");
}
