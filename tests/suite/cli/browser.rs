//! A report as Chromium shows it.

use std::process::Command;

use serde_json::{Value, json};

use super::report::{FIGURES, FULL};
use super::{Desk, ODD_IDS, Printed, exited_with};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --allow-file-access-from-files \
    --enable-logging=stderr --virtual-time-budget=20000 --dump-dom";

/// Opens a page on the `desk`, and gives its HTML after its scripts have run, and Chromium's log.
fn open(desk: &Desk, page: &str) -> Printed {
    let mut chromium = Command::new("chromium");
    chromium.args(FLAGS.split_whitespace());
    chromium.arg(format!("--user-data-dir={}", desk.path("profile").display()));
    // As root, Chromium does not start with its sandbox.
    if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n") {
        chromium.arg("--no-sandbox");
    }
    exited_with(0, chromium.arg(desk.path(page)).output().expect("chromium is on PATH"))
}

#[test]
#[ignore = "needs Chromium"]
fn chromium_draws_every_figure_and_shows_ids_as_text() {
    let desk = Desk::with_stations();
    desk.write("pipeline.yaml", FULL);
    desk.write("browser.html", include_str!("browser.html"));
    desk.run("run pipeline.yaml");
    let Printed { stdout, stderr } = open(&desk, "browser.html");

    // The inspector's own message shows that the console is being heard.
    let console: Vec<&str> = stderr.lines().filter(|line| line.contains(":CONSOLE")).collect();
    assert!(matches!(console[..], [only] if only.contains("inspected")), "{console:#?}");
    let findings = stdout.split_once("<pre>").and_then(|(_, rest)| rest.split_once("</pre>"));
    let findings: Value = serde_json::from_str(findings.unwrap().0).unwrap();
    for name in FIGURES {
        let sound = json!({"drawn": true, "loaded": true, "clipped": []});
        assert_eq!(findings["figures"][name], sound, "{name}");
    }
    for id in ODD_IDS {
        assert!(findings["cells"].as_array().unwrap().contains(&json!(id)), "{id}");
    }
    assert_eq!((&findings["injected"], &findings["overflows"]), (&json!(0), &json!(false)));
}
