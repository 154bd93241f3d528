//! Which figures a report has, whatever the sites.

use serde_json::Value;

use super::{Desk, assert_has};

/// A run with everything that a report can show, on `stations.csv`.
pub const FULL: &str = "
candidates: {type: csv, path: stations.csv, id: station}
kernel: {type: matern, length_scale: 200, distance: chordal}
noise_std: 0.1
k: [2, 6]
selectors: [{type: greedy, name: '<script>alert(1)</script>'}, {type: gks}]
data: {type: csv, path: stations.csv, columns: [rain, Latitude]}
fit: {type: grid, signal_std: [1, 10, 20], length_scale: [10, 100, 1000]}
evaluate: {certificate: true, random_designs: 20, bounds: true}";

pub const FIGURES: [&str; 14] = [
    "agreement",
    "error",
    "error-against-k",
    "error-over-time",
    "gap-against-k",
    "likelihood",
    "random-designs",
    "reconstruction",
    "score-against-k",
    "sensors",
    "truth",
    "uncertainty-against-k",
    "validation",
    "variogram",
];

/// Runs the desk's pipeline, and gives the names of the figures, each of which is in the page too.
fn figures(desk: &Desk) -> Vec<String> {
    desk.run("run pipeline.yaml");
    let page = desk.read("results/report.html");
    let files = desk.contents("results").into_keys();
    let mut names: Vec<String> =
        files.filter_map(|name| Some(name.strip_suffix(".svg")?.to_owned())).collect();
    for name in &names {
        let svg = desk.read(&format!("results/{name}.svg"));
        assert!(page.contains(&svg), "{name}");
        assert!(!svg.lines().any(|label| label == "NaN" || label == "inf"), "{name}");
    }
    names.sort();
    names
}

fn on_grid(lower: &str, upper: &str, points: &str, rest: &str) -> Desk {
    Desk::with(&format!(
        "candidates: {{type: grid, lower: {lower}, upper: {upper}, points: {points}}}
kernel: {{type: matern, length_scale: 0.3}}
noise_std: 0.1
selectors: [{{type: greedy}}]
{rest}"
    ))
}

#[test]
fn a_full_run_has_every_figure_and_no_markup_from_its_input() {
    let desk = Desk::with_stations();
    desk.write("pipeline.yaml", FULL);
    assert_eq!(figures(&desk), FIGURES);
    let page = desk.read("results/report.html");
    assert!(!page.contains("<script") && !page.contains("<img"));
    assert_has(
        &page,
        &["&lt;img src=x&gt;", "latitude", "longitude", "posterior standard deviation"],
    );
    assert_has(&desk.read("results/random-designs.svg"), &["&lt;script&gt;"]);
}

#[test]
fn each_number_of_dimensions_has_its_figures() {
    let data = "k: 3\ndata: {type: zhou}";
    assert_eq!(
        figures(&on_grid("[0]", "[1]", "[50]", data)),
        ["error", "reconstruction", "sensors"]
    );
    let cube = on_grid("[0, 0, 0]", "[1, 1, 1]", "[4, 4, 4]", "k: 3");
    assert_eq!(figures(&cube), ["sensors", "sensors-0-2", "sensors-1-2"]);
}

#[test]
fn degenerate_sites_still_get_a_map() {
    for (lower, upper, points) in [
        ("[0]", "[0]", "[1]"),
        ("[5, 5]", "[5, 5]", "[50, 50]"),
        ("[0, 1]", "[1e9, 1]", "[3000, 1]"),
        ("[6400000, 0]", "[6400000.001, 1e-30]", "[3, 3]"),
    ] {
        let desk = on_grid(lower, upper, points, "k: 1\nevaluate: {random_designs: 1}");
        assert_eq!(figures(&desk), ["random-designs", "sensors"]);
    }
}

#[test]
fn a_million_scattered_candidates_stay_under_3_mb() {
    let desk = Desk::with(
        "
candidates: {type: latin_hypercube, lower: [0, 0], upper: [1, 1], n: 1000000}
kernel: {type: matern, length_scale: 0.2}
noise_std: 0.1
k: 5
selectors: [{type: random}]
data: {type: zhou}",
    );
    assert_eq!(figures(&desk).len(), 5);
    assert!(desk.read("results/report.html").len() < 3_000_000);
}

#[test]
fn the_manual_has_every_figure_and_every_field_of_the_results() {
    fn keys(value: &Value) -> Vec<String> {
        match value {
            Value::Array(items) => items.iter().flat_map(keys).collect(),
            Value::Object(entries) => entries
                .iter()
                .filter(|(key, _)| !["pipeline", "kernel"].contains(&key.as_str()))
                .flat_map(|(key, value)| [vec![key.clone()], keys(value)].concat())
                .collect(),
            _ => Vec::new(),
        }
    }
    let desk = Desk::with_stations();
    desk.write("pipeline.yaml", &FULL.replace("Latitude]", "Latitude, Longitude], train: 2"));
    let results = serde_json::from_str(&desk.run("run pipeline.yaml --json").stdout).unwrap();
    for name in keys(&results).iter().map(String::as_str).chain(FIGURES) {
        assert!(include_str!("../../../docs/outputs.md").contains(&format!("`{name}`")), "{name}");
    }
}
