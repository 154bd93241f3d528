//! Tables as people have them: each is read as its clean twin is, or with a word about what is odd.

use super::{Desk, assert_has};

const N: usize = 20;

/// Longitude and latitude, to whole minutes.
fn place(row: usize) -> [f64; 2] {
    [-(3.0 + (row * 37 % 41) as f64 / 4.0), 48.0 + (row * 11 % 23) as f64 / 4.0]
}

fn write(desk: &Desk, header: &str, line: impl Fn(usize, f64, f64) -> String) {
    let lines = (0..N).map(|row| line(row, place(row)[0], place(row)[1]) + "\n");
    desk.write("sites.csv", &format!("{header}\n{}", String::from_iter(lines)));
}

/// The rows that are chosen, and the warnings.
fn select(desk: &Desk, flags: &str) -> (Vec<String>, String) {
    let printed =
        desk.run(&format!("select sites.csv -k 5 --random-designs 0 --no-certificate {flags}"));
    (desk.column("results/sensors.csv", "row"), printed.stderr)
}

#[test]
fn coordinates_are_known_by_their_words_and_in_any_spelling() {
    let desk = Desk::new();
    write(&desk, "lon,lat", |_, x, y| format!("{x},{y}"));
    let (plain, globe) = (select(&desk, "--distance euclidean").0, select(&desk, "").0);
    assert_ne!(plain, globe);
    for (names, expected) in [
        ("POINT_X,POINT_Y", &plain),
        ("x_location,y_location", &plain),
        ("Xloc,Yloc", &plain),
        ("\"X, m\",\"Y, m\"", &plain),
        ("UTM_Easting,UTM_Northing", &plain),
        ("dec_long_va,dec_lat_va", &globe),
        ("LongitudeMeasure,LatitudeMeasure", &globe),
        ("geoLaenge,geoBreite", &globe),
    ] {
        write(&desk, &format!("FID,{names},lat_error,x_velocity"), |row, x, y| {
            format!("{},{x},{y},{},9", row + 1, row * row)
        });
        assert_eq!(&select(&desk, "").0, expected, "{names}");
    }
    write(&desk, "X,Y", |_, x, y| format!("{x},{y}"));
    assert_eq!(select(&desk, "--distance chordal").0, globe);
    assert_has(&select(&desk, "").1, &["look like degrees", "--distance chordal"]);
    write(&desk, "name,geometry,elev,ph", |row, x, y| format!("s{row},POINT ({x} {y}),{row},7"));
    assert_eq!(select(&desk, "").0, globe);
    write(&desk, "name,geometry", |row, x, y| format!("s{row},POINT Z ({x} {y} 80)"));
    assert_eq!(select(&desk, "").0, globe);
    write(&desk, "lat;lon", |_, x, y| format!("{}°{}'N;{}W", y.floor(), y.fract() * 60.0, -x));
    assert_eq!(select(&desk, "").0, globe);
    desk.write("sites.csv", &desk.read("sites.csv").replacen("'N", "'Q", 1));
    desk.refuses("select sites.csv -k 5", &["line 2", "an angle", "'Q`"]);
}

#[test]
fn unknown_names_are_never_taken_silently() {
    let desk = Desk::new();
    write(&desk, "a,b", |_, x, y| format!("{x},{y}"));
    let (expected, warnings) = select(&desk, "");
    assert_has(&warnings, &["took `a`, `b` as coordinates", "--columns"]);
    write(&desk, "run,a,b", |row, x, y| format!("{},{x},{y}", row + 1));
    assert_eq!(select(&desk, "").0, expected);
    write(&desk, "name,shape,a,b", |row, x, y| format!("s{row},blob,{x},{y}"));
    desk.refuses("select sites.csv -k 5", &["`shape`", "--columns a,b"]);
}

#[test]
fn odd_places_are_warned_of() {
    let desk = Desk::new();
    write(
        &desk,
        "lon,lat",
        |row, x, y| if row == 7 { "0,0".to_owned() } else { format!("{x},{y}") },
    );
    assert_has(&select(&desk, "").1, &["row 7 is at 0, 0"]);
    write(&desk, "x,y,depth", |row, _, _| format!("{},{},{}", row / 2, row / 2 % 3, row % 2 * 5));
    assert_has(&select(&desk, "").1, &["10 rows at the place of an earlier one"]);
    assert!(!select(&desk, "--columns x,y,depth").1.contains("repeat"));
    write(&desk, "x,y", |_, x, y| format!("{},{}", 5e5 + 1e3 * x, 5e6 + 1e3 * y));
    desk.write("degrees.csv", "x,y\n9.1,45.2\n");
    assert_has(&select(&desk, "--existing degrees.csv").1, &["degrees.csv", "same units"]);
}

#[test]
fn fill_values_are_known_by_how_they_behave() {
    let desk = Desk::new();
    let fit = |odd: [&str; 2]| {
        write(&desk, "x,y,v", |row, x, y| {
            format!(
                "{x},{y},{}",
                odd.get(row).map_or((x + y).to_string(), |cell| (*cell).to_owned())
            )
        });
        (select(&desk, "--values v").1, desk.json("results/results.json")["fit"].clone())
    };
    let (_, expected) = fit(["", ""]);
    for odd in [
        ["9999", "9999"],
        ["-999.9999", ""],
        ["-99", "-99"],
        ["1e6", "1e6"],
        ["-888", "-888"],
        ["99999", "-999.9999"],
    ] {
        let (warnings, found) = fit(odd);
        assert!(warnings.contains("as a fill value") && found == expected, "{odd:?}: {warnings}");
    }
    for odd in [["0", "0"], ["50", "50"], ["5000", ""], ["4321", "4321"], ["99", "99"]] {
        assert!(!fit(odd).0.contains("as a fill value"), "{odd:?}");
    }
    write(&desk, "x,y,v", |row, x, y| format!("{x},{y},{}{row}", if row == 3 { "<" } else { "" }));
    desk.refuses("select sites.csv -k 5 --values v", &["`<3`", "detection limit"]);
    write(&desk, "x,y,v", |row, x, y| format!("{x},{y},{row}e-170"));
    desk.refuses("select sites.csv -k 5 --values v", &["too small"]);
}

#[test]
fn a_long_table_has_each_site_once() {
    let desk = Desk::new();
    let days = |row: usize, x: f64, y: f64| {
        Vec::from_iter(
            (1..4).map(|day| format!("s{row},2030-01-0{day},{x},{y},{}", x + y * f64::from(day))),
        )
        .join("\n")
    };
    write(&desk, "station,date,lon,lat,pm10", days);
    let long = select(&desk, "--values pm10").0;
    let results = desk.json("results/results.json");
    assert_eq!(results["n"], N);
    assert_eq!(results["designs"][0]["reconstruction"]["errors"].as_array().unwrap().len(), 3);
    assert_eq!(desk.column("results/sensors.csv", "id")[0], format!("s{}", long[0]));
    write(&desk, "lon,lat,pm10", |_, x, y| format!("{x},{y},{}", x + y));
    assert_eq!(select(&desk, "--values pm10").0, long);
    // A ship comes again under its name, but at another place.
    write(&desk, "station,date,lon,lat", |row, x, y| format!("ship,2030-01-{},{x},{y}", row + 1));
    select(&desk, "");
    assert_eq!(desk.json("results/results.json")["n"], N);
}

#[test]
fn numbered_ids_are_no_comments_and_an_edge_holds_in_either_convention() {
    let desk = Desk::new();
    desk.write(
        "sites.csv",
        "id,lat,lon\n# 7,42,350.3\na,42,354.6\n# b,43,353\nc,42,340\n# 8,44,341\n",
    );
    desk.write(
        "box.json",
        r#"{"type": "Polygon", "coordinates": [[[-9.7, 40], [-5.4, 40], [-5.4, 45], [-9.7, 45]]]}"#,
    );
    desk.run("select sites.csv -k 2 --exclude box.json");
    let mut ids = desk.column("results/sensors.csv", "id");
    ids.sort();
    assert_eq!(ids, ["# 8", "c"]);
    desk.refuses("select sites.csv -k 3 --exclude box.json", &["only 2"]);
}

#[test]
fn the_tables_of_geostatistics_and_of_agencies_are_read() {
    let desk = Desk::new();
    write(&desk, "lon,lat", |_, x, y| format!("{x},{y}"));
    let expected = select(&desk, "").0;
    write(
        &desk,
        "A survey, of 2030\n3 20 1 1\nLongitude\n  Latitude\nGrade in ppm",
        |row, x, y| format!("  {x}\t {y}  {row}"),
    );
    assert_eq!(select(&desk, "").0, expected);
    write(&desk, "# sites\nagency_cd\tdec_long_va\tdec_lat_va\n5s\t16n\t16n", |_, x, y| {
        format!("ORG\t{x}\t{y}")
    });
    assert_eq!(select(&desk, "").0, expected);
    let gusts = |row: usize| if row.is_multiple_of(3) { "MM" } else { "4.5" };
    write(&desk, "#STN LON LAT GST\n#text deg deg m/s", |row, x, y| {
        format!("{} {x} {y} {}", 700 + row, gusts(row))
    });
    assert_eq!(select(&desk, "").0, expected);
    write(&desk, "# id, lon, lat", |row, x, y| format!("{row} {x} {y}"));
    assert_eq!(select(&desk, "").0, expected);
    assert_eq!(desk.column("results/sensors.csv", "lon").len(), 5);
}

#[test]
fn stored_results_notice_other_candidates() {
    let desk = Desk::new();
    write(&desk, "lon,lat", |_, x, y| format!("{x},{y}"));
    select(&desk, "");
    desk.write("readings.csv", "row,v\n0,1\n1,2\n");
    let predict = "predict results readings.csv";
    write(&desk, "lon;lat;note", |_, x, y| format!("{x:.4};{y:.4};saved again"));
    assert!(!desk.run(predict).stderr.contains("candidates"));
    write(&desk, "lon,lat", |row, x, y| format!("{x},{}", y + f64::from(row == 4)));
    assert_has(&desk.run(predict).stderr, &["candidates have changed"]);
    write(&desk, "lon,lat", |row, _, _| {
        format!("{},{}", place(N - 1 - row)[0], place(N - 1 - row)[1])
    });
    desk.refuses(predict, &["re-sorted"]);
}
