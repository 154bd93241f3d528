//! The command line and a study in memory are two doors to the same numbers.

use sensorpick::study::{Hints, Readings};
use sensorpick::table::{Column, Table};
use sensorpick::{Context, Study};

use super::select::desk_with_field;
use super::{Desk, assert_has};

/// The table of examples/select_and_predict.rs, where each `gap`-th value is missing.
fn columns(gap: usize) -> [(&'static str, Vec<f64>); 3] {
    let (x, y): (Vec<f64>, Vec<f64>) =
        (0..144).map(|i| (f64::from(i / 12), f64::from(i % 12))).unzip();
    let zinc = |row: usize| {
        if row % gap == gap - 1 { f64::NAN } else { field(row) + (row * row % 7) as f64 / 7.0 }
    };
    [("x", x), ("y", y), ("zinc", (0..144).map(zinc).collect())]
}

fn field(row: usize) -> f64 {
    50.0 + 8.0 * ((row / 12) as f64 / 3.0).sin() * ((row % 12) as f64 / 4.0).cos()
}

#[test]
fn select_and_predict_give_the_very_numbers_of_a_study() {
    for gap in [usize::MAX, 5] {
        let (desk, columns, context) = (Desk::new(), columns(gap), Context::default());
        let line = |row: usize| {
            columns.each_ref().map(|(_, values)| values[row].to_string()).join(",") + "\n"
        };
        desk.write("sites.csv", &format!("x,y,zinc\n{}", (0..144).map(line).collect::<String>()));
        let printed = desk.run("select sites.csv -k 10 --values zinc");

        let table =
            Table::new(columns.map(|(name, values)| Column::numbers(name, values))).unwrap();
        let study = Study::guess(table, [10], &Hints::fitting("zinc")).unwrap();
        study.assumptions().iter().for_each(|sentence| assert_has(&printed.stderr, &[sentence]));
        let outcome = study.run(&context).unwrap();
        let (mut ours, mut theirs) =
            (serde_json::to_value(outcome.results()).unwrap(), desk.json("results/results.json"));
        for results in [&mut ours, &mut theirs] {
            results["designs"][0]["seconds"].take();
        }
        assert!(
            ["n", "fit", "designs", "random"].iter().all(|key| ours[key] == theirs[key]),
            "{ours}\n{theirs}"
        );

        let sensors = &outcome.best().indices;
        let lines: String = sensors.iter().map(|&row| format!("{row},{}\n", field(row))).collect();
        desk.write("readings.csv", &format!("row,zinc\n{lines}"));
        desk.run("predict results readings.csv");
        let readings = Readings::new(sensors.clone(), sensors.iter().map(|&row| field(row)));
        let map = outcome.predictor().predict(&readings, &context).unwrap();
        assert_eq!(map.mean, desk.numbers("predictions/predictions.csv", "mean"));
        assert_eq!(map.std, desk.numbers("predictions/predictions.csv", "std"));
    }
}

#[test]
fn errors_name_the_flag_or_the_key_that_was_used() {
    let desk = desk_with_field();
    for (flags, words) in [
        ("--length-scale -1", "--length-scale must be a positive number, but is -1"),
        ("--min-distance 900", "under --min-distance"),
        ("--cost price --budget 1", "under --budget"),
        ("--groups soil", "--groups needs --group-min, --group-max or both"),
        ("--kernel squared_exponential --nu 2", "--nu in --kernel"),
        ("--selector gredy", "in --selector: did you mean `greedy`"),
        ("--columns x,x", "--columns lists `x` twice"),
    ] {
        desk.refuses(&format!("select field.csv -k 2 {flags}"), &[words]);
    }
    desk.refuses("select field.csv -k 101", &["-k must be"]);
    // A column may be called what a key is.
    desk.write("costs.csv", "x,cost\n0,-1\n");
    desk.refuses("select costs.csv -k 1 --cost cost --budget 1", &["line 2: column `cost`"]);
    let pipeline = "candidates: {type: file, path: field.csv}\nnoise_std: 1\nk: 2\nkernel: {type: matern, length_scale: -1}";
    desk.write("pipeline.yaml", pipeline);
    desk.refuses("run pipeline.yaml", &["pipeline.yaml, line 4: `length_scale` must be"]);
}
