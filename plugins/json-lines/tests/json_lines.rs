//! The format, through the library and through the plugin's own binary.

use std::path::Path;
use std::process::Command;

use sensorpick::Context;
use sensorpick::data::read_table;
use sensorpick::pipeline::Pipeline;
use sensorpick_json_lines as _;
use serde_json::{Value, json};

const FOLDER: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn its_costs_column_binds_a_budget() {
    // Of two sensors, the best are those farthest apart that the budget pays for.
    let yaml = std::fs::read_to_string(Path::new(FOLDER).join("pipeline.yaml")).unwrap();
    for (budget, rows, cost) in [("budget: 5", [1, 3], 4.0), ("budget: 18", [0, 4], 18.0)] {
        let pipeline = Pipeline::from_yaml(&yaml.replace("budget: 5", budget), FOLDER).unwrap();
        let mut best = pipeline.run(&Context::default()).unwrap().best().clone();
        best.indices.sort();
        assert_eq!((best.indices, best.cost), (rows.to_vec(), Some(cost)));
    }
}

#[test]
fn select_recognises_it_and_saves_a_pipeline_that_names_it() {
    let output = Command::new(env!("CARGO_BIN_EXE_sensorpick-json-lines"))
        .current_dir(FOLDER)
        .args("select sites.jsonl -k 2 --cost price --budget 5 --json".split(' '))
        .output()
        .unwrap();
    let results: Value = serde_json::from_slice(&output.stdout).unwrap();
    let candidates = &results["pipeline"]["candidates"];
    assert_eq!([&candidates["type"], &candidates["id"]], ["file", "station"]);
    assert_eq!(candidates["columns"], json!(["x", "y"]));
    assert_eq!(results["designs"][0]["cost"], 4.0);
}

#[test]
fn gaps_are_missing_values_and_faults_name_their_place() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        std::fs::write(folder.path().join("sites.txt"), text).unwrap();
        read_table(folder.path().join("sites.txt"), &Context::default())
    };
    let table = read("{\"x\": 1, \"id\": \"a\"}\r\n\r\n{\"id\": 7}\r\n").unwrap();
    assert!(matches!(table.column_numbers("x").unwrap()[..], [1.0, gap] if gap.is_nan()));
    assert_eq!(table.column_texts("id").unwrap(), ["a", "7"]);
    let refusal = table.column_numbers("id").unwrap_err().to_string();
    assert!(refusal.contains("sites.txt: row 0: column `id`"), "{refusal}");
    let refusal = read("{\"x\": 1}\n{\"x\": [2]}\n").unwrap_err().to_string();
    assert!(refusal.contains("sites.txt, line 2: `x`"), "{refusal}");
}
