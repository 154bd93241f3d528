//! What `run` prints, where it writes and how it exits.

use std::process::Stdio;

use serde_json::{Value, json};

use super::{Desk, INDEPENDENT, ODD_IDS, assert_close, assert_has, exited_with};

#[test]
fn a_run_prints_its_table_and_writes_to_results() {
    let desk =
        Desk::with(&format!("{INDEPENDENT}evaluate: {{certificate: true, random_designs: 9}}"));
    let printed = desk.run("run pipeline.yaml");
    // Two independent sensors score 2 ln(1 + 1/0.25), and leave std 1 at the third site.
    let certificate = "no design scores more than";
    assert_has(&printed.stdout, &["3.219", "1.609", certificate, "% higher", "D-efficiency"]);
    assert_has(&printed.stdout, &["1 of 10", "mean std", "0.631", "largest std", "1.00"]);
    assert!(!printed.stderr.contains('\u{1b}'), "no progress bar without a terminal");
    let results = desk.json("results/results.json");
    assert_close(&[results["designs"][0]["d_optimality"].as_f64().unwrap()], &[2.0 * 5_f64.ln()]);
    assert!(desk.path("results/report.html").exists());
    assert!(!desk.path("results/sensors.geojson").exists());
}

#[test]
fn without_noise_there_is_no_percentage_of_the_score() {
    let desk = Desk::with(
        "
covariance: {type: csv, path: matrix.csv}
noise_std: 0
k: 2
evaluate: {certificate: true}",
    );
    desk.write("matrix.csv", "4,1,0\n1,3,1\n0,1,2\n");
    let stdout = desk.run("run pipeline.yaml").stdout;
    assert_has(&stdout, &["2.398", "no design scores more than"]); // ln(4·3 − 1)
    assert!(!stdout.contains("% higher") && !stdout.contains("gap %"), "{stdout}");
    assert!(desk.read("results/sensors.csv").starts_with("order,row,id,design,k\n"));
}

#[test]
fn json_alone_writes_no_file_and_with_out_prints_the_same_file() {
    let desk = Desk::with(INDEPENDENT);
    let results: Value =
        serde_json::from_str(&desk.run("run pipeline.yaml --json").stdout).unwrap();
    assert_eq!((&results["format"], &results["n"]), (&json!(1), &json!(3)));
    assert_eq!(desk.contents(".").len(), 1);
    let printed = desk.run("run pipeline.yaml --json --out a/b --threads 1 --memory-limit 1GiB");
    assert_eq!(printed.stdout, desk.read("a/b/results.json"));
}

#[test]
fn each_line_of_sensors_csv_says_its_design() {
    let selectors = "selectors: [{name: '=first', type: given, rows: [2, 0]}, {type: given, name: b, rows: [1, 2]}]";
    let desk = Desk::with(&format!("{INDEPENDENT}{selectors}"));
    desk.run("run pipeline.yaml");
    let lines = [
        "order,row,id,x,design,k",
        "1,2,2,2000,'=first,2",
        "2,0,0,0,'=first,2",
        "1,1,1,1000,b,2",
        "2,2,2,2000,b,2",
    ];
    assert_eq!(desk.read("results/sensors.csv").lines().collect::<Vec<_>>(), lines);
}

#[test]
fn ids_stay_text_and_geojson_is_longitude_first_within_180() {
    let desk = Desk::with_stations();
    desk.write(
        "pipeline.yaml",
        "
candidates: {type: csv, path: stations.csv, id: station}
kernel: {type: matern, length_scale: 200, distance: chordal}
noise_std: 0.1
k: 6
selectors: [{type: given, rows: [0, 1, 2, 3, 4, 5]}]",
    );
    desk.run("run pipeline.yaml");
    assert_eq!(desk.column("results/sensors.csv", "id"), ODD_IDS.map(|id| id.replace("=1", "'=1")));
    assert_eq!(desk.column("results/sensors.csv", "Latitude")[..2], ["-40", "-41"]);
    let features = &desk.json("results/sensors.geojson")["features"];
    assert_eq!(
        [0, 1, 2, 3, 4, 5].map(|at| features[at]["properties"]["id"].as_str().unwrap()),
        ODD_IDS
    );
    assert_eq!(features[5]["geometry"]["coordinates"], json!([-174.0, -40.0]));
}

#[test]
fn bad_input_exits_with_2_and_writes_nothing() {
    let desk = Desk::with(&INDEPENDENT.replace("k: 2", "k: 4"));
    desk.write("typo.yaml", &INDEPENDENT.replace("length_scale", "lenght_scale"));
    desk.write("large.yaml", &INDEPENDENT.replace("[3]", "[1000000]"));
    desk.refuses("run pipeline.yaml", &["4", "3"]);
    desk.refuses("run typo.yaml", &["typo.yaml, line 3", "length_scale"]);
    desk.refuses("run absent.yaml", &["absent.yaml"]);
    desk.refuses("run large.yaml --memory-limit 1MB", &["1.0 MB"]);
    desk.refuses("run pipeline.yaml --memory-limit lots", &["lots", "4GB"]);
    desk.refuses("run pipeline.yaml --threads 0", &["--threads"]);
    desk.refuses("runn pipeline.yaml", &["runn", "similar"]);
    assert!(!desk.path("results").exists());
}

#[test]
fn a_closed_pipe_is_quiet_and_the_files_are_still_written() {
    let desk = Desk::with(&format!("{INDEPENDENT}selectors: [{{type: greedy}}]"));
    for arguments in
        ["run pipeline.yaml", "run pipeline.yaml --json", "list", "completions bash", "--help"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk.command(arguments).stdout(writer).stderr(Stdio::piped()).output();
        assert_eq!(exited_with(0, output.unwrap()).stderr, "", "{arguments}");
    }
    assert!(desk.path("results/report.html").exists());
}
