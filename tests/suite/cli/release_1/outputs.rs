//! The files of a run and of a prediction: their names, fields and columns.

use sensorpick::ndarray::Array2;
use serde_json::Value;

use super::{assert_lines_start, desk_with_fixture};
use crate::cli::{Desk, assert_close};
use crate::release_1::assert_holds;

/// A run on the globe, with longitude first and past 180, whose design is given.
fn geographic_run() -> Desk {
    let desk = Desk::with(
        "
        candidates: {type: csv, path: a.csv, columns: [lon, lat], id: site}
        kernel: {type: matern, length_scale: 5}
        noise_std: 0.1
        k: 2
        selectors: [{name: mine, type: given, rows: [2, 0]}]",
    );
    desk.write("a.csv", "site,lon,lat\n007,355.5,48.25\nb,1,50\n=c,2.5,-3\n");
    desk.run("run pipeline.yaml");
    desk
}

#[test]
fn sensors_as_csv_and_geojson() {
    let desk = geographic_run();
    let lines =
        ["order,row,id,lat,lon,design,k", "1,2,'=c,-3,2.5,mine,2", "2,0,007,48.25,355.5,mine,2"];
    assert_lines_start(&desk, "results/sensors.csv", &lines);
    let collection = "
        type: FeatureCollection
        features:
          - type: Feature
            geometry: {type: Point, coordinates: [2.5, -3]}
            properties: {order: 1, row: 2, id: =c, design: mine, k: 2}
          - type: Feature
            geometry: {type: Point, coordinates: [-4.5, 48.25]}
            properties: {order: 2, row: 0, id: '007', design: mine, k: 2}";
    assert_holds(&desk.json("results/sensors.geojson"), collection);
    for name in ["report.html", "sensors.svg", "sensorpick.manifest"] {
        assert!(desk.contents("results").contains_key(name), "{name}");
    }
}

#[test]
fn predictions_as_csv_and_npy() {
    let desk = geographic_run();
    desk.write("readings.csv", "id,rain\n007,1\n=c,2\n");
    desk.run("predict results readings.csv");
    let table = "predictions/predictions.csv";
    let lines = ["row,id,lat,lon,mean,std", "0,007,48.25,355.5", "1,b,50,1", "2,'=c,-3,2.5"];
    assert_lines_start(&desk, table, &lines);
    let array: Array2<f64> =
        ndarray_npy::read_npy(desk.path("predictions/predictions.npy")).unwrap();
    assert_eq!(array.dim(), (3, 2));
    assert_close(&array.column(0).to_vec(), &desk.numbers(table, "mean"));
    assert_close(&array.column(1).to_vec(), &desk.numbers(table, "std"));
    for name in ["predictions.html", "predicted-mean.svg", "predicted-std.svg"] {
        assert!(desk.contents("predictions").contains_key(name), "{name}");
    }
}

#[test]
fn the_columns_of_other_candidates() {
    let kernel = "kernel: {type: matern, length_scale: 1}\ncandidates: ";
    let given = "noise_std: 0.1\nk: 1\nselectors: [{type: given, rows: [0]}]";
    for (start, source, columns, cells) in [
        (kernel, "{type: list, points: [[1, 2]]}", "x,y,", "1,2,"),
        (kernel, "{type: list, points: [[1, 2, 3, 4]]}", "x1,x2,x3,x4,", "1,2,3,4,"),
        (kernel, "{type: csv, path: a.csv, columns: [k, b]}", "k_coordinate,b,", "1,2,"),
        ("covariance: ", "{type: csv, path: matrix.csv}", "", ""),
    ] {
        let desk = Desk::with(&format!("{start}{source}\n{given}"));
        desk.write("a.csv", "k,b\n1,2\n");
        desk.write("matrix.csv", "2,1\n1,2\n");
        desk.run("run pipeline.yaml");
        let lines = [&format!("order,row,id,{columns}design,k"), &*format!("1,0,0,{cells}given,1")];
        assert_lines_start(&desk, "results/sensors.csv", &lines);
    }
}

/// Each of the `names` is a number in `object`.
#[track_caller]
fn assert_numbers(object: &Value, names: &str) {
    for name in names.split_whitespace() {
        assert!(object[name].is_number(), "`{name}` is no number in {object}");
    }
}

#[test]
fn every_field_of_the_results() {
    let desk = desk_with_fixture("format-1");
    desk.run("run pipeline.yaml");
    let (stored, results) = (desk.json("results.json"), desk.json("results/results.json"));
    assert_holds(
        &results,
        concat!("{format: 1, n: 30, version: '", env!("CARGO_PKG_VERSION"), "'}"),
    );
    assert_holds(&results["pipeline"], &stored["pipeline"].to_string());
    assert!(results["warnings"][0].is_string());
    // The fit is over a grid and the first design is given, so these are facts.
    for key in ["fit", "random"] {
        assert_holds(&results[key], &stored[key].to_string());
    }
    let (design, mut facts) = (&results["designs"][0], stored["designs"][0].clone());
    // A later certificate may be tighter.
    let others = "seconds upper_bound gap gap_percent d_efficiency";
    facts.as_object_mut().unwrap().retain(|key, _| !others.split(' ').any(|other| other == key));
    assert_holds(design, &facts.to_string());
    assert_numbers(design, others);
}

#[test]
fn the_fields_of_the_bounds_and_those_that_are_left_out() {
    let plain = "
        candidates: {type: latin_hypercube, lower: [0], upper: [1], n: 40}
        kernel: {type: matern, length_scale: 0.2}
        noise_std: 0.1
        k: {from: 2, to: 5, step: 2}
        selectors:
          - {type: greedy}
          - {name: sketch, type: gks, low_rank: {type: nystrom}, qr: {type: srrqr}}";
    let run = |pipeline: &str| -> Value {
        serde_json::from_str(&Desk::with(pipeline).run("run pipeline.yaml --json").stdout).unwrap()
    };
    let results = run(plain);
    let order = "
        random: []
        designs: [{name: greedy, k: 2}, {k: 4}, {k: 5}, {name: sketch, k: 2}, {k: 4}, {k: 5}]";
    assert_holds(&results, order);
    assert_eq!(results.get("fit"), None);
    let optional =
        "upper_bound gap gap_percent d_efficiency random_rank cost bounds reconstruction";
    for name in optional.split(' ') {
        assert_eq!(results["designs"][0].get(name), None, "{name}");
    }

    let designs = &run(&format!("{plain}\n        evaluate: {{bounds: true}}"))["designs"];
    assert_numbers(&designs[0]["bounds"], "upper lower greedy_upper");
    assert_numbers(&designs[3]["bounds"], "a_priori_lower a_priori_probability");
}

/// The points are those of a run of release 1.
#[test]
fn a_seed_keeps_its_latin_hypercube() {
    let desk = Desk::with(
        "
        candidates: {type: latin_hypercube, lower: [0, -5], upper: [1, 5], n: 4}
        kernel: {type: matern, length_scale: 1}
        noise_std: 0.1
        k: 4
        seed: 11
        selectors: [{type: given, rows: [0, 1, 2, 3]}]",
    );
    desk.run("run pipeline.yaml");
    assert_close(
        &desk.numbers("results/sensors.csv", "x"),
        &[0.669130962313, 0.081169141565, 0.418499207342, 0.808117163043],
    );
    assert_close(
        &desk.numbers("results/sensors.csv", "y"),
        &[-4.765827994728, -1.989172947533, 4.267549231802, 2.075512480783],
    );
}
