//! What becomes of the files that are already in the output folder.

use super::{Desk, INDEPENDENT, assert_has, exited_with};

#[test]
fn stale_files_go_and_the_users_own_stay() {
    let desk = Desk::with_stations();
    desk.write("pipeline.yaml", INDEPENDENT);
    desk.run("select stations.csv -k 2");
    let stale = ["sensors.geojson", "random-designs.svg", "pipeline.yaml"];
    assert!(stale.iter().all(|name| desk.contents("results").contains_key(*name)));
    desk.write("results/likelihood.svg", "mine");
    desk.write("results/sensors.csv", "typed in by hand");

    assert_has(&desk.run("run pipeline.yaml").stderr, &["kept-1-sensors.csv"]);
    assert!(stale.iter().all(|name| !desk.contents("results").contains_key(*name)));
    assert_eq!(desk.read("results/likelihood.svg"), "mine");
    assert_eq!(desk.read("results/kept-1-sensors.csv"), "typed in by hand");
}

#[test]
fn an_input_is_never_overwritten() {
    let desk = Desk::new();
    desk.write("sensors.csv", "x\n1\n2\n");
    desk.refuses("select sensors.csv -k 1 --out .", &["sensors.csv", "--out"]);
    assert_eq!(desk.read("sensors.csv"), "x\n1\n2\n");
}

#[test]
fn an_output_that_cannot_be_written_exits_with_1() {
    let desk = Desk::with(INDEPENDENT);
    let output = desk.command("run pipeline.yaml --out pipeline.yaml/out").output().unwrap();
    assert_has(&exited_with(1, output).stderr, &["cannot write pipeline.yaml/out"]);
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_earlier_results_whole() {
    let desk = Desk::with(INDEPENDENT);
    desk.run("run pipeline.yaml");
    let before = desk.contents("results");
    desk.write("pipeline.yaml", &INDEPENDENT.replace("k: 2", "k: 1"));
    // Room for results.json and sensors.csv, but not for the report.
    let script = "ulimit -f 6 && exec \"$0\" run pipeline.yaml";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_sensorpick")]).current_dir(desk.path("."));
    assert_has(&exited_with(1, shell.output().unwrap()).stderr, &["cannot write", "report.html"]);
    assert!(desk.contents("results") == before);
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_run_and_leaves_the_earlier_results_whole() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let desk = Desk::with_stations();
    desk.run("select stations.csv -k 2");
    let before = desk.contents("results");
    let mut command =
        desk.command("select stations.csv -k 3 --random-designs 20000000 --threads 1");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    // It has started on its work once it has said what it assumed.
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(desk.contents("results") == before);
}
