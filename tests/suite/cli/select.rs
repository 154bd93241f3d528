//! `select`.

use std::fmt::Write;

use ndarray_npy::write_npy;
use sensorpick::ndarray::array;
use serde_json::{Value, json};

use super::{Desk, assert_has, real_data};

/// A desk with `field.csv`: a 10 x 10 grid 40 apart, with a smooth `zinc` far from zero.
pub fn desk_with_field() -> Desk {
    let mut table = "x,y,zinc,gappy,soil,price,built,wet\n".to_owned();
    for row in 0..100 {
        let (x, y) = (40 * (row / 10), 40 * (row % 10));
        let zinc = 500.0
            + 80.0 * (f64::from(x) / 90.0).sin() * (f64::from(y) / 120.0).cos()
            + f64::from(row * 7 % 3);
        let gappy = if row % 3 == 0 { zinc.to_string() } else { String::new() };
        let (soil, price, built, wet) =
            (["clay", "sand"][usize::from(x >= 80)], 1 + row % 4, row == 55, y == 0);
        writeln!(table, "{x},{y},{zinc},{gappy},{soil},{price},{built},{wet}").unwrap();
    }
    let desk = Desk::new();
    desk.write("field.csv", &table);
    desk
}

fn results(desk: &Desk, arguments: &str) -> Value {
    serde_json::from_str(&desk.run(&format!("select {arguments} --json --random-designs 0")).stdout)
        .unwrap()
}

#[test]
fn a_file_and_k_are_enough_and_the_assumptions_are_stated() {
    let desk = Desk::with_stations();
    let printed = desk.run("select stations.csv -k 3");
    assert_has(
        &printed.stderr,
        &["`Latitude`, `Longitude`", "`station`", "matern", "nu 1.5", "chordal", "guess"],
    );
    assert_has(&printed.stdout, &["no design scores more than"]);
    assert_eq!(desk.json("results/sensors.geojson")["features"].as_array().unwrap().len(), 3);
}

#[test]
fn the_best_possible_design_is_claimed_only_with_a_proof() {
    let (desk, claim) = (Desk::with_stations(), "this is the best possible design");
    assert_has(&desk.run("select stations.csv -k 3 --selector auto,optimal").stdout, &[claim]);
    assert_has(&desk.read("results/report.html"), &[claim]);
    let designs = &desk.json("results/results.json")["designs"];
    assert_eq!(
        [&designs[0]["proved_optimal"], &designs[1]["proved_optimal"]],
        [&json!(null), &json!(true)]
    );

    let unsearched = "type: optimal, start: {type: random}, max_nodes: 0";
    let grid = "candidates: {type: grid, lower: [0], upper: [9], points: [40]}";
    let model = "kernel: {type: matern, length_scale: 2}\nnoise_std: 0.1\nk: 6";
    let desk = Desk::with(&format!("{grid}\n{model}\nselectors: {{{unsearched}}}"));
    let printed = desk.run("run pipeline.yaml");
    assert_has(&printed.stderr, &["`optimal` did not prove", "`max_nodes`"]);
    assert!(!(printed.stdout + &desk.read("results/report.html")).contains(claim));
    assert_eq!(desk.json("results/results.json")["designs"][0]["proved_optimal"], false);
}

#[test]
fn the_length_scale_is_the_spacing_of_k_sensors() {
    let results = results(&desk_with_field(), "field.csv -k 9 --selector greedy");
    assert_eq!(results["pipeline"]["kernel"]["length_scale"], 360.0 / 3.0);
    assert_eq!(results["pipeline"]["candidates"]["columns"], json!(["x", "y"]));
}

#[test]
fn the_saved_pipeline_reruns_from_anywhere() {
    let desk = desk_with_field();
    desk.run("select field.csv -k 4 --selector random --seed 7 --out deep/down");
    desk.write("elsewhere/copy.yaml", &desk.read("deep/down/pipeline.yaml"));
    let first = desk.read("deep/down/sensors.csv");
    desk.run("run elsewhere/copy.yaml");
    assert_eq!(desk.read("results/sensors.csv"), first);
    desk.run("run deep/down/pipeline.yaml --out deep/down");
    assert!(desk.path("deep/down/pipeline.yaml").exists());
}

#[test]
fn a_pipeline_of_the_users_keeps_its_name() {
    let desk = Desk::with_stations();
    desk.write("pipeline.yaml", "mine");
    assert_has(&desk.run("select stations.csv -k 2 --out .").stdout, &["pipeline-2.yaml"]);
    assert_eq!(desk.read("pipeline.yaml"), "mine");
}

#[test]
fn values_are_fitted_in_their_own_units_with_or_without_gaps() {
    let desk = desk_with_field();
    for values in ["zinc", "gappy", "zinc --observations field.csv"] {
        let fit =
            &results(&desk, &format!("field.csv -k 3 --selector greedy --values {values}"))["fit"];
        // The field varies by about 40 over about 100, with a ripple of about 1.
        let number = |value: &Value| value.as_f64().unwrap();
        assert!((20.0..400.0).contains(&number(&fit["kernel"]["signal_std"])), "{values}: {fit}");
        assert!(
            (60.0..2000.0).contains(&number(&fit["kernel"]["length_scale"])),
            "{values}: {fit}"
        );
        assert!(number(&fit["noise_std"]) < 5.0, "{values}: {fit}");
    }
}

#[test]
fn every_constraint_flag_binds() {
    let desk = desk_with_field();
    desk.write("old.csv", "y,x\n350,350\n");
    desk.write(
        "lake.geojson",
        r#"{"type": "Polygon", "coordinates": [[[300,-9],[400,-9],[400,150],[300,150],[300,-9]]]}"#,
    );
    desk.run(
        "select field.csv -k 6 --existing old.csv --existing-column built --exclude lake.geojson \
         --exclude-column wet --min-distance 90 --groups soil --group-min 3 --cost price --budget 9 \
         --random-designs 5",
    );
    let [x, y, rows] = ["x", "y", "row"].map(|header| desk.numbers("results/sensors.csv", header));
    let mut placed = vec![(350.0, 350.0), (200.0, 200.0)];
    for (&x, &y) in x.iter().zip(&y) {
        assert!(y > 0.0 && !(x > 300.0 && y < 150.0), "({x}, {y}) is excluded");
        assert!(
            placed.iter().all(|(a, b)| f64::hypot(x - a, y - b) >= 90.0),
            "({x}, {y}) is too near"
        );
        placed.push((x, y));
    }
    assert_eq!((x.len(), x.iter().filter(|&&x| x < 80.0).count()), (6, 3));
    assert!(rows.iter().map(|row| 1.0 + row % 4.0).sum::<f64>() <= 9.0);
}

#[test]
fn the_model_flags_reach_the_pipeline_and_npy_is_read() {
    let desk = Desk::new();
    write_npy(desk.path("points"), &array![[0.0, 0.0], [0.1, 0.0], [9.0, 5.0]]).unwrap();
    let flags = "--kernel squared_exponential --length-scale 1,2 --signal-std 3 --noise 1";
    let design = &results(&desk, &format!("points -k 1,2 {flags}"))["designs"][1];
    // The far point and either near one are independent, so each adds ln(1 + 9).
    assert!((design["d_optimality"].as_f64().unwrap() - 2.0 * 10_f64.ln()).abs() < 1e-9);
}

#[test]
fn mistakes_name_their_cause() {
    let desk = desk_with_field();
    desk.write("swapped.csv", "lat,lon\n120,10\n121,11\n");
    desk.refuses("select field.csv -k 101", &["101", "100"]);
    desk.refuses("select field.csv -k 2 --values zink", &["zink", "zinc"]);
    desk.refuses("select field.csv -k 2 --kernel mattern", &["mattern", "`matern`"]);
    desk.refuses("select field.csv -k 2 --length-scale -1", &["length_scale", "-1"]);
    desk.refuses("select field.csv -k 2 --noise nan", &["nan"]);
    desk.refuses("select field.csv -k 2 --variable sst", &["NetCDF"]);
    desk.refuses("select swapped.csv -k 1", &["line 2", "swapped"]);
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn the_only_field_of_a_netcdf_file_is_found() {
    let file = real_data("oisst/lsmask.nc");
    let results =
        results(&Desk::new(), &format!("{file} --mask -k 5 --selector greedy --no-certificate"));
    assert_eq!(results["n"], 44_219);
    assert_eq!(results["pipeline"]["kernel"]["distance"], "chordal");
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn the_fit_to_meuse_reaches_the_known_maximum() {
    let results =
        results(&Desk::new(), &format!("{} -k 5 --values elev", real_data("meuse/meuse.csv")));
    let likelihood = results["fit"]["log_marginal_likelihood"].as_f64().unwrap();
    assert!((likelihood + 197.020_13).abs() < 1e-3, "{likelihood}");
}
