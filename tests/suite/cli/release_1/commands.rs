//! The commands, their exit codes, and the flags that make no part of a pipeline.

use serde_json::Value;

use crate::cli::{Desk, INDEPENDENT, assert_close};
use crate::release_1::assert_holds;

const SELECT: &str = "select sites.csv -k 2";
const PREDICT: &str = "predict pipeline.yaml readings.csv";

fn desk() -> Desk {
    let desk = Desk::with(INDEPENDENT);
    desk.write("sites.csv", "x\n0\n1\n5\n");
    desk.write("readings.csv", "row,a\n0,5\n");
    desk
}

#[test]
fn help_and_version() {
    let desk = Desk::new();
    for command in ["", "select", "run", "predict", "init", "check", "list", "completions"] {
        for help in
            [format!("{command} -h"), format!("{command} --help"), format!("help {command}")]
        {
            assert!(desk.run(&help).stdout.contains(&format!("sensorpick {command}")), "{help}");
        }
    }
    for flag in ["-V", "--version"] {
        assert_eq!(desk.run(flag).stdout.trim(), concat!("sensorpick ", env!("CARGO_PKG_VERSION")));
    }
}

#[test]
fn out_and_json() {
    for command in ["run pipeline.yaml", SELECT] {
        let desk = desk();
        let before = desk.contents(".");
        let printed = |flags: &str| -> Value {
            serde_json::from_str(&desk.run(&format!("{command} {flags}")).stdout).unwrap()
        };
        assert_holds(&printed("--json"), "{format: 1, n: 3}");
        assert_eq!(desk.contents("."), before);
        assert_eq!(printed("--json --out both"), desk.json("both/results.json"));
        for (flags, folder) in [("", "results"), ("-o short", "short"), ("--out long", "long")] {
            desk.run(&format!("{command} {flags}"));
            assert_holds(&desk.json(&format!("{folder}/results.json")), "{format: 1, n: 3}");
        }
    }
}

#[test]
fn threads_and_memory_limit() {
    let desk = desk();
    for command in ["run pipeline.yaml", "check pipeline.yaml", SELECT, PREDICT] {
        desk.run(&format!("{command} --threads 1 --memory-limit 4GB"));
        desk.run(&format!("{command} --threads 3 --memory-limit 512MiB"));
        desk.refuses(&format!("{command} --memory-limit 1"), &[]);
    }
}

#[test]
fn the_flags_of_predict() {
    let desk = desk();
    // With signal 1 and noise 0.5, a reading shrinks by 1 / 1.25.
    for (flags, folder) in [("", "predictions"), ("-o short", "short"), ("--out long", "long")] {
        desk.run(&format!("{PREDICT} {flags}"));
        assert_close(&desk.numbers(&format!("{folder}/predictions.csv"), "mean"), &[4.0, 0.0, 0.0]);
    }
    desk.write("readings.csv", "row,a,b\n0,5,10\n");
    desk.write("at.csv", "x\n500\n0\n");
    desk.run(&format!("{PREDICT} --values b --at at.csv"));
    assert_close(&desk.numbers("predictions/predictions.csv", "mean"), &[0.0, 8.0]);
}

#[test]
fn init_and_check() {
    let desk = Desk::new();
    for (command, file) in [("init", "pipeline.yaml"), ("init study", "study/pipeline.yaml")] {
        desk.run(command);
        desk.write(file, "mine");
        desk.refuses(&format!("check {file}"), &[]);
        desk.refuses(command, &[]);
        assert_eq!(desk.read(file), "mine");
        desk.run(&format!("{command} --force"));
        desk.run(&format!("check {file}"));
    }
}

#[test]
fn list() {
    let desk = Desk::new();
    let json: Value = serde_json::from_str(&desk.run("list --json").stdout).unwrap();
    let text = desk.run("list").stdout;
    for (key, types) in [
        ("candidates", "csv grid latin_hypercube list netcdf npy"),
        ("covariance", "csv empirical npy"),
        ("data", "csv netcdf npy thin_film zhou"),
        ("kernel", "great_circle matern product squared_exponential sum"),
        ("low_rank", "column_sampling exact greedy_cholesky nystrom rp_cholesky"),
        ("operator", "direct h2"),
        ("qr", "qrcp srrqr"),
        ("selectors", "auto exchange given gks greedy integrated_variance mutual_information"),
        ("selectors", "pivots pod_deim random"),
    ] {
        for name in types.split(' ') {
            assert!(json[key].as_array().unwrap().contains(&name.into()), "{key}: {name}");
            assert!(text.contains(name), "{name}");
        }
    }
}

#[test]
fn completions() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(Desk::new().run(&format!("completions {shell}")).stdout.contains("length-scale"));
    }
}

#[test]
fn bad_input_exits_with_2() {
    let desk = desk();
    desk.refuses("run pipeline.yaml --no-such-flag", &[]);
    desk.refuses("run no-such-file.yaml", &[]);
}
