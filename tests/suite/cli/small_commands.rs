//! `init`, `check`, `list` and `completions`.

use serde_json::{Value, json};

use super::{Desk, INDEPENDENT, assert_has};

#[test]
fn what_init_writes_runs_and_is_not_overwritten() {
    let desk = Desk::new();
    desk.run("init study");
    assert_eq!(desk.run("run study/pipeline.yaml").stderr, "");
    desk.write("study/pipeline.yaml", "mine");
    desk.refuses("init study", &["pipeline.yaml", "--force"]);
    assert_eq!(desk.read("study/pipeline.yaml"), "mine");
    desk.run("init study --force");
    assert_has(&desk.read("study/pipeline.yaml"), &["candidates:"]);
}

#[test]
fn check_estimates_memory_and_refuses_what_run_would() {
    let large = INDEPENDENT.replace("[3]", "[100000]").replace("k: 2", "k: 500");
    let desk = Desk::with(&format!("{large}selectors: [{{type: gks}}]"));
    let stdout = desk.run("check pipeline.yaml --memory-limit 8GB").stdout;
    assert_has(&stdout, &["100,000 candidates", "k = 500", "limit of 8.0 GB"]);
    let estimate = stdout.split("needs about ").nth(1).and_then(|rest| rest.split_once(" MB"));
    // The factor alone takes 8nk bytes.
    assert!((400.0..1000.0).contains(&estimate.unwrap().0.parse::<f64>().unwrap()), "{stdout}");
    desk.refuses("check pipeline.yaml --memory-limit 100MB", &["100.0 MB"]);
    assert_eq!(desk.contents(".").len(), 1);
}

#[test]
fn list_shows_the_types_of_every_slot() {
    let desk = Desk::new();
    let types: Value = serde_json::from_str(&desk.run("list --json").stdout).unwrap();
    let text = desk.run("list").stdout;
    for (slot, name) in [
        ("kernel", "matern"),
        ("selectors", "auto"),
        ("low_rank", "nystrom"),
        ("qr", "srrqr"),
        ("operator", "h2"),
        ("candidates", "latin_hypercube"),
        ("covariance", "empirical"),
        ("data", "thin_film"),
    ] {
        assert!(types[slot].as_array().unwrap().contains(&json!(name)), "{slot}");
        assert!(text.lines().any(|line| line.starts_with(slot) && line.contains(name)), "{text}");
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Desk::new().run(&format!("completions {shell}")).stdout;
        assert_has(&script, &["sensorpick", "predict", "memory-limit"]);
    }
}

#[test]
fn the_manual_has_every_flag() {
    let (desk, manual) = (Desk::new(), include_str!("../../../docs/commands.md"));
    for command in ["run", "select", "predict", "init", "check", "list"] {
        let help = desk.run(&format!("{command} --help")).stdout;
        let flags = help.lines().filter(|line| line.trim_start().starts_with('-'));
        let flags =
            flags.filter_map(|line| line.split_whitespace().find(|word| word.starts_with("--")));
        assert_has(manual, &flags.filter(|&flag| flag != "--k").collect::<Vec<_>>());
    }
}
