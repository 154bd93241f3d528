//! `select --history`, from every layout of a table.

use sensorpick::Random;

use super::{Desk, assert_close, assert_has, real_data};
use crate::fields::{Field, scatter};

const DAYS: usize = 28;

/// The same readings of 16 stations as a wide, a transposed and a long table, with a list of stations.
fn stations() -> Desk {
    let (desk, mut random) = (Desk::new(), Random::new(0));
    let points = scatter(16, &mut random);
    let days =
        Vec::from_iter((0..DAYS).map(|_| Field::isotropic(0.6).draw(&points, 0.1, &mut random)));
    let is_read = |site: usize, day: usize| !(site + day).is_multiple_of(11);
    let cell = |site, day: usize| {
        if is_read(site, day) { format!("{:.3}", 9.0 + days[day][site]) } else { String::new() }
    };
    let date = |day: usize| format!("2030-2-{}", day + 1);
    let place =
        |site: usize| format!("S{site},{},{},{}", points[site][0], points[site][1], 100 + site);
    let joined =
        |count, each: &dyn Fn(usize) -> String, by| Vec::from_iter((0..count).map(each)).join(by);

    desk.write("stations.csv", &format!("station,x,y,altitude\n{}", joined(16, &place, "\n")));
    let row = |site| format!("{},{}", place(site), joined(DAYS, &|day| cell(site, day), ","));
    desk.write(
        "wide.csv",
        &format!("station,x,y,altitude,{}\n{}", joined(DAYS, &date, ","), joined(16, &row, "\n")),
    );
    // The days run backwards in these two, and the stations too in the first.
    let row = |back| {
        format!(
            "{},{}",
            date(DAYS - 1 - back),
            joined(16, &|at| cell(15 - at, DAYS - 1 - back), ",")
        )
    };
    desk.write(
        "transposed.csv",
        &format!(
            "date,{}\n{}",
            joined(16, &|at| format!("S{}", 15 - at), ","),
            joined(DAYS, &row, "\n")
        ),
    );
    let pairs = (0..16).flat_map(|site| (0..DAYS).rev().map(move |day| (site, day)));
    let lines = pairs
        .filter(|&(site, day)| is_read(site, day))
        .map(|(site, day)| format!("{},{},{}\n", place(site), date(day), cell(site, day)));
    desk.write(
        "long.csv",
        &format!("station,x,y,altitude,date,pm10\n{}", String::from_iter(lines)),
    );
    desk
}

#[test]
fn every_layout_gives_the_same_design_and_errors() {
    let desk = stations();
    let run = |files: &str| {
        desk.run(&format!(
            "select {files} -k 4 --train 20 --objective mean_variance --random-designs 0"
        ));
        let results = desk.json("results/results.json");
        assert_eq!((&results["n"], &results["learned"]["snapshots"]), (&16.into(), &20.into()));
        (
            desk.column("results/sensors.csv", "id"),
            results["designs"][0]["reconstruction"]["errors"].clone(),
        )
    };
    let expected = run("--history wide.csv");
    assert_eq!(expected.1.as_array().unwrap().len(), DAYS - 20);
    for files in [
        "wide.csv --history wide.csv",
        "--history long.csv",
        "long.csv --history long.csv --values pm10",
        "stations.csv --history long.csv",
        "stations.csv --history wide.csv",
        "stations.csv --history transposed.csv",
    ] {
        assert_eq!(run(files), expected, "{files}");
    }
    assert_has(
        &desk.run("select --history transposed.csv -k 4").stderr,
        &["16 sites have no coordinates"],
    );
    desk.write("indexed.csv", &desk.read("transposed.csv").replacen("date", "", 1));
    assert_has(
        &desk.run("select --history indexed.csv -k 4").stdout,
        &["28 snapshots", "16 candidates"],
    );
    assert_has(&desk.run("select --history wide.csv -k 4").stderr, &["not `altitude`"]);
}

#[test]
fn a_stored_run_reruns_and_maps_each_day_of_a_long_table() {
    let desk = stations();
    assert_has(
        &desk.run("select --history long.csv -k 5 --log").stdout,
        &["Learned from 28 snapshots", "95% intervals"],
    );
    desk.run("run results/pipeline.yaml --out again");
    assert_eq!(desk.read("again/sensors.csv"), desk.read("results/sensors.csv"));

    desk.write(
        "days.csv",
        "station,date,v\nS1,2031-01-02,9\nS1,2031-01-01,8\nS7,2031-01-01,10\nS3,2031-01-02,11\n",
    );
    desk.run("predict results days.csv --out both");
    desk.write("day.csv", "station,v\nS3,11\nS1,9\n");
    desk.run("predict results day.csv --out second");
    for name in ["mean", "std"] {
        let together = desk.numbers("both/predictions.csv", &format!("{name}_2031-01-02"));
        assert_close(&together, &desk.numbers("second/predictions.csv", name));
    }
    desk.write("columns.csv", "date,S1,S3,S7\n2031-01-01,8,,10\n2031-01-02,9,11,\n");
    desk.run("predict results columns.csv --out transposed");
    assert_eq!(desk.read("transposed/predictions.csv"), desk.read("both/predictions.csv"));
    desk.write("once.csv", "station,date,v\nS1,2031-01-02,9\nS3,2031-01-01,8\n");
    assert_has(&desk.run("predict results once.csv").stderr, &["all readings make one map"]);
    desk.write("elsewhere.csv", "x,y,v\n0.5,0.5,9\n");
    desk.refuses("predict results elsewhere.csv", &["line 2", "says nothing about other places"]);
    desk.refuses("predict results day.csv --refit", &["--refit needs a `kernel`"]);
}

#[test]
fn faults_of_a_history_are_named() {
    let desk = stations();
    desk.write("twice.csv", &(desk.read("long.csv") + "S2,0,0,102,2030-2-3,77\n"));
    desk.refuses("select stations.csv --history twice.csv -k 3", &["`S2` reads 77", "`2030-2-3`"]);
    desk.write("two.csv", "station,date,a,b\nS1,1,1,2\nS1,2,3,4\n");
    desk.refuses("select stations.csv --history two.csv -k 3", &["`a`, `b`", "--values"]);
    desk.write("strangers.csv", "station,date,v\nT1,1,1\nT1,2,3\n");
    desk.refuses("select stations.csv --history strangers.csv -k 3", &["`T1`", "candidate"]);
    desk.refuses("select --history long.csv -k 3 --kernel matern", &["--history", "--kernel"]);
}

/// The limits are those of an independent NumPy trial of the same blend.
#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn real_histories_are_predicted_as_well_as_by_the_trial() {
    let cases = [
        ("pm10_germany", 240, "5,10,20", [6.07, 5.01, 3.95]),
        ("era5_uk", 84, "10,20,40", [0.785, 0.632, 0.435]),
    ];
    for (name, train, ks, trial) in cases {
        let (desk, path) = (Desk::new(), real_data(&format!("fields/{name}.csv")));
        desk.run(&format!("select --history {path} --train {train} -k {ks} --objective mean_variance --random-designs 0"));
        let (results, text) =
            (desk.json("results/results.json"), std::fs::read_to_string(path).unwrap());
        let designs = results["designs"].as_array().unwrap().iter().zip(trial);
        let ratios = designs.map(|(design, limit)| {
            let norms = design["reconstruction"]["absolute"]["errors"].as_array().unwrap();
            let later = text.lines().skip(1).flat_map(|line| line.rsplit(',').take(norms.len()));
            let squares: f64 = norms.iter().map(|norm| norm.as_f64().unwrap().powi(2)).sum();
            (squares / later.filter(|cell| !cell.is_empty()).count() as f64).sqrt() / limit
        });
        assert!(ratios.sum::<f64>() <= 3.0, "{name}");
    }
}
