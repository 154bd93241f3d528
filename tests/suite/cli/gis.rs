//! From the files of a GIS to maps that it opens. tests/peers has GDAL read those.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use super::{Desk, assert_close, assert_has, exited_with};

const QUICK: &str = "--selector greedy --random-designs 0 --no-certificate";

/// The moisture of the made-up farm, by tests/fixtures/gis/make.py.
fn moisture(x: f64, y: f64) -> f64 {
    let (east, south) = (x - 512_000.0, 5_321_000.0 - y);
    let (column, row) = ((east / 20.0).floor(), (south / 20.0).floor());
    let height = 0.4 * column + 12.0 * (column / 7.0).sin() * (row / 9.0).cos();
    30.0 - 0.3 * height + 2.0 * (east / 130.0).sin() * (south / 110.0).cos()
}

#[test]
fn the_manuals_two_commands_give_sites_and_a_true_map() {
    let desk = Desk::new();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs/farm"))
        .unwrap()
        .map(Result::unwrap)
    {
        fs::copy(entry.path(), desk.0.path().join(entry.file_name())).unwrap();
    }
    let block =
        include_str!("../../../docs/gis.md").split("```").nth(1).unwrap().replace("\\\n", "");
    let commands =
        Vec::from_iter(block.lines().filter_map(|line| line.strip_prefix("sensorpick ")));
    assert_eq!(commands.len(), 2);
    commands.iter().for_each(|command| drop(desk.run(command)));

    let [x, y, mean] =
        ["x", "y", "mean"].map(|name| desk.numbers("predictions/predictions.csv", name));
    // By the shoelace formula the field has 704,400 m², and a cell has 400.
    assert!((x.len() as f64 - 704_400.0 / 400.0).abs() < 10.0, "{}", x.len());
    let squares = (0..x.len()).map(|at| (mean[at] - moisture(x[at], y[at])).powi(2));
    let error = (squares.sum::<f64>() / x.len() as f64).sqrt();
    // Elevation alone would leave the patches, whose root mean square is 1.
    assert!(error < 0.5, "{error}");
    assert!(fs::read(desk.path("predictions/predictions.tif")).unwrap().starts_with(b"II*\0"));
    assert_eq!(desk.json("results/sensors.geojson")["features"].as_array().unwrap().len(), 12);
}

#[test]
fn a_projected_run_gives_latitudes_and_meets_sensors_in_degrees() {
    let desk = Desk::new();
    // The zone's meridian is 9° E, and the meridian's arc to 45° N is 4,984,944.378 m.
    let northing = 0.9996 * 4_984_944.378;
    desk.write("sites.csv", &format!("x,y\n500000,0\n500000,{northing}\n"));
    for (existing, lat) in [("0,9", 45.0), ("45,9", 0.0)] {
        desk.write("old.csv", &format!("lat,lon\n{existing}\n"));
        desk.run(&format!(
            "select sites.csv -k 1 --crs EPSG:32632 --existing old.csv --length-scale 9 {QUICK}"
        ));
        let found = ["lat", "lon"].map(|name| desk.numbers("results/sensors.csv", name)[0]);
        assert!((found[0] - lat).abs() < 1e-7 && (found[1] - 9.0).abs() < 1e-7, "{found:?}");
    }
}

#[test]
fn skipped_rows_keep_the_files_numbering_throughout() {
    let desk = Desk::new();
    desk.write("sites.csv", "\"X, m\",\"Y, m\"\n0,0\n,5\n500,0\n0,900\n");
    desk.refuses("select sites.csv -k 3", &["line 3", "--skip-missing"]);
    let mut command =
        desk.command(&format!("select sites.csv -k 3 --skip-missing --length-scale 1 {QUICK}"));
    exited_with(0, command.args(["--columns", "X, m,Y, m"]).output().unwrap());
    assert_eq!(
        desk.json("results/results.json")["designs"][0]["indices"],
        serde_json::json!([0, 2, 3])
    );
    desk.write("readings.csv", "row,v\n3,101\n2,-101\n");
    desk.run("predict results readings.csv");
    assert_eq!(desk.column("predictions/predictions.csv", "row"), ["0", "2", "3"]);
    // The sites are independent, with signal 1 and noise 0.1.
    assert_close(&desk.numbers("predictions/predictions.csv", "mean"), &[0.0, -100.0, 100.0]);
    desk.write("readings.csv", "row,v\n1,4\n");
    desk.refuses("predict results readings.csv", &["line 2", "row 1"]);
}

#[test]
fn readings_a_few_metres_from_a_candidate_stay_where_they_are() {
    let desk = Desk::new();
    for (names, [x, y], metre) in [("x,y", [5e5, 53e5], 1.0), ("lon,lat", [9.0, 48.0], 1e-5)] {
        desk.write("sites.csv", &format!("{names}\n{x},{y}\n{},{y}\n", x + 100.0 * metre));
        desk.run(&format!("select sites.csv -k 1 {QUICK}"));
        let [north, south] = [y + 3.0 * metre, y - 3.0 * metre];
        desk.write("readings.csv", &format!("{names},v\n{x},{north},1\n{x},{south},3\n"));
        assert_has(&desk.run("predict results readings.csv").stderr, &["2 places"]);
        // The first site is halfway between them.
        assert!((desk.numbers("predictions/predictions.csv", "mean")[0] - 2.0).abs() < 1e-6);
    }
}

#[cfg(unix)]
#[test]
fn a_pipe_is_read_once() {
    let desk = Desk::new();
    let mut command = desk.command(&format!("select - -k 1 --length-scale 1 {QUICK}"));
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(b"site,x\nonly,3\n").unwrap();
    assert_has(&exited_with(0, child.wait_with_output().unwrap()).stderr, &["is a pipe"]);
    assert_eq!(desk.column("results/sensors.csv", "id"), ["only"]);
}

#[test]
fn fixed_widths_allow_spaces_in_names_and_gaps() {
    let desk = Desk::new();
    let rows = [("Alpha Hill", 10.5, "7"), ("Beta", -3.25, ""), ("Upper Gamma Lake", 120.0, "12")];
    let lines = rows
        .map(|(name, lon, height)| format!("{name:<18}{:>8.2}{lon:>9.2}{height:>7}\n", lon / 3.0));
    desk.write(
        "sites.txt",
        &format!("station                lat      lon height\n{}", lines.concat()),
    );
    desk.run(&format!("select sites.txt -k 3 --length-scale 1 {QUICK}"));
    assert_eq!(desk.column("results/sensors.csv", "id"), rows.map(|row| row.0));
    assert_eq!(desk.numbers("results/sensors.csv", "lon"), rows.map(|row| row.1));
}

#[test]
fn thousands_of_existing_sensors_are_announced_and_scored_as_few_are() {
    let desk = Desk::new();
    desk.write("sites.csv", "x\n0\n-1e6\n");
    for count in [3000, 3001] {
        // All read one place, so the score is that of one reading with `count` times the precision.
        desk.write("old.csv", &format!("x\n{}", "1\n".repeat(count)));
        let flags = "--existing old.csv --length-scale 100 --noise-std 1 --min-distance 5";
        let printed = desk.run(&format!("select sites.csv -k 1 {flags} {QUICK}"));
        assert_eq!(printed.stderr.contains("existing sensors will take about"), count > 3000);
        let score =
            desk.json("results/results.json")["designs"][0]["d_optimality"].as_f64().unwrap();
        assert_close(&[score], &[(count as f64 + 1.0).ln() + 2_f64.ln()]);
    }
}
