//! The pipeline that `select` makes of its flags, and what it guesses without them.

use ndarray_npy::write_npy;
use sensorpick::ndarray::{Array1, Array2};
use serde_json::Value;

use crate::cli::Desk;
use crate::release_1::assert_holds;

/// Twelve sites that span 30 by 10, with a column for each flag that takes one.
fn desk() -> Desk {
    let line = |row: usize| {
        let (x, y, zone) = (row / 3 * 10, row % 3 * 5, ["west", "east"][row / 6]);
        let (zinc, there, closed) = (x + y + row * row % 5, row == 4, row == 7);
        let gappy = if row == 2 { String::new() } else { zinc.to_string() };
        format!("s{row},c{row},{x},{y},{zinc},{gappy},0.{},{there},{closed},{zone},2\n", row + 1)
    };
    let lines: String = (0..12).map(line).collect();
    let desk = Desk::new();
    desk.write(
        "a.csv",
        &format!("site,code,x,y,zinc,gappy,error,there,closed,zone,price\n{lines}"),
    );
    desk
}

#[track_caller]
fn assert_makes(desk: &Desk, arguments: &str, pipeline: &str) {
    let printed = desk.run(&format!("select {arguments} --json")).stdout;
    assert_holds(&serde_json::from_str::<Value>(&printed).unwrap()["pipeline"], pipeline);
}

#[test]
fn the_defaults() {
    // Three sensors on 30 by 10 are 10 apart.
    let pipeline = "
        candidates: {type: csv, path: a.csv, columns: [x, y], id: site}
        kernel: {type: matern, nu: 1.5, signal_std: 1, length_scale: 10, distance: euclidean}
        noise_std: 0.1
        k: 3
        seed: 0
        selectors: [{name: auto, type: auto, effort: 1}]
        mean: constant
        data: ~
        fit: ~
        targets: ~
        constraints: {existing: ~, exclude: ~, min_distance: ~, groups: ~, cost: ~}
        evaluate: {random_designs: 1000, certificate: true, bounds: false}";
    let desk = desk();
    assert_makes(&desk, "a.csv -k 3", pipeline);
    desk.run("select a.csv -k 3");
    desk.run("run results/pipeline.yaml --out again");
    assert_holds(&desk.json("again/results.json")["pipeline"], pipeline);
}

#[test]
fn the_flags_of_the_candidates_the_model_and_the_method() {
    let desk = desk();
    for (flags, pipeline) in [
        ("--columns y,x --id code", "candidates: {columns: [y, x], id: code}"),
        ("--columns y --columns x", "candidates: {columns: [y, x]}"),
        ("--kernel squared_exponential", "kernel: {type: squared_exponential, nu: ~}"),
        ("--kernel great_circle", "kernel: {type: great_circle}"),
        ("--nu 2.5 --length-scale 7", "kernel: {nu: 2.5, length_scale: 7}"),
        ("--length-scale 7,2", "kernel: {length_scale: [7, 2]}"),
        ("--signal-std 4", "{kernel: {signal_std: 4}, noise_std: 0.4}"),
        ("--noise-std 0.3", "noise_std: 0.3"),
        ("--noise 0", "noise_std: 0"),
        ("--noise-column error", "noise_std: {column: error}"),
        ("--distance euclidean", "kernel: {distance: euclidean}"),
        ("--distance chordal", "kernel: {distance: chordal}"),
        ("--distance great_circle", "kernel: {distance: great_circle}"),
        ("--distance wgs84", "kernel: {distance: wgs84}"),
        ("--mean zero", "mean: zero"),
        ("--mean constant", "mean: constant"),
        ("--selector greedy,gks", "selectors: [{type: greedy}, {type: gks}]"),
        ("--seed 9", "seed: 9"),
        ("--random-designs 7", "evaluate: {random_designs: 7, certificate: true}"),
        ("--no-certificate", "evaluate: {random_designs: 1000, certificate: false}"),
    ] {
        assert_makes(&desk, &format!("a.csv -k 3 {flags}"), pipeline);
    }
    for sizes in ["-k 2,12", "--k 2,12", "-k 2 -k 12"] {
        assert_makes(&desk, &format!("a.csv {sizes}"), "{k: [2, 12], kernel: {length_scale: 5}}");
    }
}

#[test]
fn the_flags_of_the_constraints() {
    let desk = desk();
    desk.write("old.csv", "x,y\n3,3\n");
    let ring = "[[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]";
    desk.write("lake.geojson", &format!(r#"{{"type": "Polygon", "coordinates": [{ring}]}}"#));
    let arguments = "a.csv -k 3 --existing old.csv --existing-column there --exclude lake.geojson
        --exclude-column closed --min-distance 5.5 --groups zone --group-min 1 --group-max 2
        --cost price --budget 6.5";
    let pipeline = "
        constraints:
          existing: {path: old.csv, column: there}
          exclude: {polygon: lake.geojson, column: closed}
          min_distance: 5.5
          groups: {column: zone, min: 1, max: 2}
          cost: {column: price, budget: 6.5}";
    assert_makes(&desk, arguments, pipeline);
}

#[test]
fn values_in_a_table() {
    let desk = desk();
    let whole = "
        data: {type: csv, path: a.csv, columns: [zinc], train: 0}
        fit: {type: optimize, snapshot: 0, observations: ~}";
    for flag in ["--values", "--value", "--fit"] {
        assert_makes(&desk, &format!("a.csv -k 3 {flag} zinc"), whole);
    }
    let with_gaps = "
        data: ~
        fit: {type: optimize, observations: {path: a.csv, columns: [x, y], value: gappy}}";
    assert_makes(&desk, "a.csv -k 3 --values gappy", with_gaps);

    desk.write("b.csv", "x,y\n1,1\n9,2\n20,8\n28,3\n");
    let elsewhere = "{data: ~, fit: {type: optimize, observations: {path: a.csv, value: zinc}}}";
    assert_makes(&desk, "b.csv -k 3 --values zinc --observations a.csv", elsewhere);
}

#[test]
fn the_guesses_of_coordinates_ids_distance_and_length() {
    let desk = Desk::new();
    let makes = |table: &str, flags: &str, pipeline: &str| {
        desk.write("a.csv", &table.replace(' ', "\n"));
        assert_makes(&desk, &format!("a.csv -k 2 {flags}"), pipeline);
    };
    // Half of 4 degrees of latitude is 222 km. The 2 degrees across the date line are less.
    let globe = "x,Longitude,Latitude 1,179,58 2,-179,62 3,180,60";
    makes(globe, "", "candidates: {columns: [Latitude, Longitude], id: ~}");
    makes(globe, "", "kernel: {distance: chordal, length_scale: 220}");
    makes(globe, "--distance euclidean", "kernel: {distance: euclidean, length_scale: 180}");

    let space = "n,x,y,z 7,0,0,0 8,100,1,1 9,30,0,1";
    makes(space, "", "{candidates: {columns: [x, y, z]}, kernel: {length_scale: 50}}");
    // Unnamed axes whose extents differ twentyfold get a length each: the extent over √2.
    let unnamed = "heat,load,price 0,0,1 100,1,1 30,0.5,1";
    let lopsided = "{candidates: {columns: [heat, load]}, kernel: {length_scale: [71, 0.71]}}";
    makes(unnamed, "--cost price --budget 5", lopsided);
    makes("heat,load 0,0 10,1 3,0.5", "", "kernel: {length_scale: 5}");
    makes(
        "0,0 10,1 3,0.5",
        "",
        "{candidates: {columns: ['0', '1'], id: ~}, kernel: {length_scale: 5}}",
    );

    for name in ["id", "station_id", "site_id", "sensor_id", "station", "site", "name", "sensor"] {
        makes(
            &format!("town,{name},x a,1,0 b,2,1 c,3,5"),
            "",
            &format!("candidates: {{id: {name}}}"),
        );
    }
    makes("town,x a,0 b,1 c,5", "", "candidates: {id: town}");
    makes("town,x a,0 a,1 c,5", "", "candidates: {id: ~}");
    makes("town,x a,0 b,1 c,5", "--groups town --group-max 1", "candidates: {id: ~}");
}

#[test]
fn fewer_random_designs_past_300_sensors() {
    let desk = Desk::new();
    desk.write("a.csv", &(0..302).fold("x\n".to_owned(), |text, x| format!("{text}{x}\n")));
    for (k, count) in [(300, 1000), (301, 100)] {
        let arguments = format!("a.csv -k {k} --selector greedy --no-certificate");
        assert_makes(&desk, &arguments, &format!("evaluate: {{random_designs: {count}}}"));
    }
}

#[test]
fn npy_files() {
    let desk = Desk::new();
    let points =
        Array2::from_shape_fn((12, 2), |(row, axis)| [row / 3 * 10, row % 3 * 5][axis] as f64);
    write_npy(desk.path("points"), &points).unwrap();
    let plain = "
        candidates: {type: npy, path: points}
        kernel: {distance: euclidean, length_scale: 10}
        data: ~
        fit: ~";
    assert_makes(&desk, "points -k 3", plain);

    let mut values = Array1::from_shape_fn(12, |row| (row + row * row % 5) as f64);
    for third in [3.0, f64::NAN] {
        values[2] = third;
        write_npy(desk.path("v.npy"), &values).unwrap();
        let fitted = "{data: {type: npy, path: v.npy}, fit: {type: optimize, snapshot: 0}}";
        assert_makes(&desk, "points -k 3 --values v.npy", fitted);
    }
}

#[cfg(feature = "netcdf")]
#[test]
fn netcdf_files() {
    let desk = super::desk_with_fixture("netcdf");
    assert_makes(&desk, "one_field.nc -k 2", "candidates: {variable: plain, mask: false}");
    for file in ["classic.nc", "hdf5.nc"] {
        let makes = |flags: &str, pipeline: &str| {
            assert_makes(&desk, &format!("{file} -k 2 {flags}"), &pipeline.replace("FILE", file));
        };
        let cells = "
            candidates: {type: netcdf, path: FILE, variable: mask, mask: false}
            kernel: {distance: chordal, length_scale: 9900}
            data: ~
            fit: ~";
        makes("--variable mask", cells);
        makes("--variable mask --mask", "candidates: {variable: mask, mask: true}");
        let fitted = "
            data: {type: netcdf, path: FILE, variable: plain}
            fit: {type: optimize, snapshot: 0}";
        makes("--values plain", &format!("{fitted}\n            candidates: {{variable: plain}}"));
        // One of these cells has no value in `plain`.
        makes("--variable mask --values plain", fitted);
    }
}
