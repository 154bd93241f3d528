//! `predict`.

use sensorpick::ndarray::Array2;

use super::select::desk_with_field;
use super::{Desk, INDEPENDENT, assert_close, assert_has};

const TABLE: &str = "predictions/predictions.csv";

/// Runs `predict` with the text `readings`, and gives the means and the standard deviations.
fn predict(desk: &Desk, source: &str, readings: &str) -> [Vec<f64>; 2] {
    desk.write("readings.csv", readings);
    desk.run(&format!("predict {source} readings.csv"));
    ["mean", "std"].map(|header| desk.numbers(TABLE, header))
}

#[test]
fn rows_and_coordinates_give_the_posterior_of_the_textbook() {
    let desk = Desk::with(INDEPENDENT);
    desk.run("run pipeline.yaml");
    let tables = ["row,t\n2,10\n0,-5\n1,NA\n", "X;t\n2000;10\n0;-5\n", "id,t\n0,-5\n2,10\n2,10\n"];
    for (source, readings) in
        ["results", "results/results.json", "pipeline.yaml"].into_iter().zip(tables)
    {
        // With signal 1 and noise 0.5 a reading has the weight 1/1.25, and leaves the variance 0.2.
        let [mean, std] = predict(&desk, source, readings);
        assert_close(&mean, &[-4.0, 0.0, 8.0]);
        assert_close(&std, &[0.2_f64.sqrt(), 1.0, 0.2_f64.sqrt()]);
        let array: Array2<f64> =
            ndarray_npy::read_npy(desk.path("predictions/predictions.npy")).unwrap();
        assert_eq!([array.column(0).to_vec(), array.column(1).to_vec()], [mean, std]);
    }
    assert_has(&desk.read("predictions/predictions.html"), &["predicted-mean", "predicted-std"]);
}

#[test]
fn the_pipelines_mean_holds_at_the_candidates_and_at_other_points() {
    let desk = Desk::with(&format!("{INDEPENDENT}mean: constant"));
    assert_close(&predict(&desk, "pipeline.yaml", "row,t\n0,10\n1,20\n")[0], &[11.0, 19.0, 15.0]);
    desk.write("points.csv", "site,x\nnear,1\nfar,500\n");
    desk.run("predict pipeline.yaml readings.csv --at points.csv");
    assert_eq!(desk.column(TABLE, "id"), ["near", "far"]);
    assert_close(&desk.numbers(TABLE, "mean"), &[15.0 - 4.0 * (-0.5_f64).exp(), 15.0]);
    assert_close(&desk.numbers(TABLE, "std"), &[(1.0 - 0.8 * (-1_f64).exp()).sqrt(), 1.0]);
}

#[test]
fn existing_sensors_count_only_if_they_have_a_reading() {
    let existing = "constraints: {existing: {rows: [0], path: old.csv}}";
    let desk = Desk::with(&format!("{INDEPENDENT}{existing}"));
    desk.write("old.csv", "x\n1999\n1001\n");
    let [mean, std] = predict(&desk, "pipeline.yaml", "x,t\n1001,5\n");
    assert_close(&mean, &[0.0, 4.0 * (-0.5_f64).exp(), 0.0]);
    assert_close(&[std[0], std[2]], &[1.0, 1.0]);
    assert_has(&desk.run("predict pipeline.yaml readings.csv").stderr, &["2 of the 3 existing"]);
}

#[test]
fn odd_ids_match_as_written_alone_and_after_a_spreadsheet() {
    let desk = Desk::with_stations();
    desk.run("select stations.csv -k 6 --length-scale 1 --noise 1 --mean zero --random-designs 0");
    let rows = desk.numbers("results/sensors.csv", "row");
    let readings =
        ["t".to_owned()].into_iter().chain(rows.iter().map(|row| (2.0 * row).to_string()));
    let sensors = desk.read("results/sensors.csv");
    let added: String =
        sensors.lines().zip(readings).map(|(line, value)| format!("{line},{value}\n")).collect();
    for table in [&added, &added.replace("007", "7").replace("'=", "=")] {
        assert_close(&predict(&desk, "results", table)[0], &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    }
    let [mean, _] = predict(&desk, "results", "station,t\n'=1+1,2\n007,4\n-5,6\n");
    assert_close(&mean, &[0.0, 1.0, 2.0, 3.0, 0.0, 0.0]);
    assert_eq!(desk.column(TABLE, "id")[1], "'=1+1");
    assert_close(&predict(&desk, "results", "lat,lng,t\n-40,-174,8\n")[0][5..], &[4.0]);
}

#[test]
fn the_stored_fit_is_used() {
    let desk = desk_with_field();
    desk.run("select field.csv -k 3 --values zinc --selector greedy --random-designs 0");
    let mut results = desk.json("results/results.json");
    results["fit"]["kernel"]["signal_std"] = 3.into();
    results["fit"]["noise_std"] = 4.into();
    desk.write("results/results.json", &results.to_string());
    assert_close(&predict(&desk, "results", "row,zinc\n0,500\n")[1][..1], &[3.0 * 4.0 / 5.0]);
}

#[test]
fn doubtful_readings_are_refused_with_their_line() {
    let desk = Desk::with_stations();
    desk.run("select stations.csv -k 2 --random-designs 0");
    for (readings, words) in [
        ("id,t\n007,1\n7,2\n", &["line 3", "`7`"][..]),
        ("row,t\n6,1\n", &["line 2", "0 to 5"]),
        ("row,t\n1,1\n1,2\n", &["line 3", "earlier"]),
        ("lat,lon,t\n0,0,1\n", &["line 2", "no candidate"]),
        ("id,lat,lon,t\n007,-40,176,1\n", &["line 2", "not at"]),
        ("row,a,b\n0,1,2\n", &["`a`, `b`", "--values"]),
        ("row,t\n0,NA\n", &["no reading"]),
        ("t\n1\n", &["`row`"]),
    ] {
        desk.write("readings.csv", readings);
        desk.refuses("predict results readings.csv", words);
    }
    desk.refuses("predict results results/sensors.csv", &["no column of readings"]);
    desk.write("stations.csv", "station,Longitude,Latitude\na,0,0\n");
    desk.refuses("predict results readings.csv", &["6 candidates", "give 1"]);
    assert!(!desk.path("predictions").exists());
}

#[test]
fn readings_out_of_scale_with_the_kernel_get_a_warning() {
    let desk = desk_with_field();
    desk.run("select field.csv -k 3 --selector greedy --random-designs 0");
    assert_has(&desk.run("predict results field.csv --values zinc").stderr, &["not to scale"]);
}
