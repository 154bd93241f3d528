//! `predict` on results that release 1 stored. The expected numbers are those that it gave.

use sensorpick::pipeline::Results;

use super::desk_with_fixture;
use crate::cli::{Desk, assert_close};
use crate::release_1::assert_holds;

const TABLE: &str = "predictions/predictions.csv";

#[track_caller]
fn assert_predicted(desk: &Desk, rows: &[usize], mean: &[f64], std: &[f64]) {
    for (header, expected) in [("mean", mean), ("std", std)] {
        let column = desk.numbers(TABLE, header);
        assert_close(&Vec::from_iter(rows.iter().map(|&row| column[row])), expected);
    }
}

#[test]
fn a_run_with_a_grid_fit_and_a_training_mean() {
    let desk = desk_with_fixture("format-1");
    let mean = [-0.7757754828494093, -1.3943335531123584, -0.5410417105556211];
    let std = [0.09900325477296348, 0.2228780244575646, 0.38010113562875236];
    for readings in [
        "site,v\n000,-0.756\n005,-1.553\n027,-0.201\n014,-0.912\n",
        "row,v\n0,-0.756\n5,-1.553\n27,-0.201\n14,-0.912\n",
        "x,y,v\n0,0,-0.756\n5.1,0,-1.553\n3.3,4.14,-0.201\n2.2,2.28,-0.912\n",
    ] {
        desk.write("readings.csv", readings);
        for source in [".", "results.json", "pipeline.yaml"] {
            desk.run(&format!("predict {source} readings.csv"));
            assert_predicted(&desk, &[0, 11, 29], &mean, &std);
        }
    }
}

#[test]
fn a_run_of_select_with_a_fit_and_sensors_off_the_list() {
    let desk = desk_with_fixture("format-1-select");
    desk.write("readings.csv", "station,rain\nS00,13.5\nS05,13.1\nS20,10.2\nG1,13.4\nG2,10.9\n");
    desk.run("predict . readings.csv");
    let mean = [13.49142433497047, 12.478420188288394, 11.103046751402957];
    let std = [0.2570783788603426, 1.0976358262309451, 1.5232093645996545];
    assert_predicted(&desk, &[0, 11, 23], &mean, &std);

    desk.write("at.csv", "lat,lon\n45,1\n47.5,-1\n");
    desk.run("predict . readings.csv --at at.csv");
    let (mean, std) =
        ([13.344448924791633, 11.394121081798033], [0.583300209632722, 1.4895286577846054]);
    assert_predicted(&desk, &[0, 1], &mean, &std);
}

#[test]
fn that_run_opens_whole_and_its_pipeline_fits_as_well() {
    let desk = desk_with_fixture("format-1-select");
    let text = desk.read("results.json");
    let opened: Results = serde_json::from_str(&text).unwrap();
    let mut written = serde_json::to_value(&opened).unwrap();
    let stored = desk.json("results.json");
    assert_eq!(written["pipeline"].take(), stored["pipeline"]);

    desk.run("run pipeline.yaml");
    let again = desk.json("results/results.json");
    written["pipeline"] = again["pipeline"].clone();
    assert_holds(&written, &text);
    // A later search may end elsewhere, but not lower.
    let likelihood = again["fit"]["log_marginal_likelihood"].as_f64().unwrap();
    assert!(likelihood > opened.fit.unwrap().log_marginal_likelihood - 0.01, "{likelihood}");
}
