//! The documents' pipelines run, and what users have stored keeps opening.

use std::fs;
use std::path::Path;

use sensorpick::Context;
use sensorpick::pipeline::{Pipeline, Results};
use serde_json::Value;

use crate::cases::assert_close;

/// What a fragment of a pipeline is completed with.
const REST_OF_A_PIPELINE: &str = "
candidates: {type: grid, lower: [0], upper: [1], points: [200]}
kernel: {type: matern, length_scale: 0.2}
noise_std: 0.1
k: 5";

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_pipelines_in_the_documents_run() {
    let pages = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let mut count = 0;
    for page in pages.chain([root().join("README.md")]) {
        for block in fs::read_to_string(&page).unwrap().split("```yaml\n").skip(1) {
            let mut yaml = block.split("```").next().unwrap().to_owned();
            if yaml.contains("needs the plugin's binary") {
                let refusal = Pipeline::from_yaml(&yaml, root()).unwrap_err().to_string();
                assert!(refusal.contains("plugin"), "{refusal}");
                yaml = yaml.replace("cauchy", "matern");
            }
            if !yaml.contains("candidates:") {
                yaml += REST_OF_A_PIPELINE;
            }
            let outcome = Pipeline::from_yaml(&yaml, root())
                .and_then(|pipeline| pipeline.run(&Context::default()));
            outcome.unwrap_or_else(|error| panic!("{}: {error}", page.display()));
            count += 1;
        }
    }
    assert!(count >= 3);
}

/// Every field of `old` is in `new`, with the same value if `exactly`.
fn assert_kept(old: &Value, new: &Value, exactly: bool) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter()
                .for_each(|(key, value)| assert_kept(value, new.get(key).expect(key), exactly));
        }
        (Value::Array(old), Value::Array(new)) if !old.iter().all(Value::is_string) => {
            assert_eq!(old.len(), new.len());
            old.iter().zip(new).for_each(|(old, new)| assert_kept(old, new, exactly));
        }
        _ if exactly => assert_eq!(old, new),
        _ => assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new)),
    }
}

#[test]
fn format_1_results_open_whole_and_their_pipeline_gives_the_same_fields() {
    let folder = root().join("tests/fixtures/format-1");
    let text = fs::read_to_string(folder.join("results.json")).unwrap();
    let (stored, opened): (Value, Results) =
        (serde_json::from_str(&text).unwrap(), serde_json::from_str(&text).unwrap());
    assert_kept(&stored, &serde_json::to_value(&opened).unwrap(), true);

    let written = Pipeline::from_path(folder.join("pipeline.yaml")).unwrap();
    for pipeline in [written, Pipeline::from_yaml(&opened.pipeline.to_string(), &folder).unwrap()] {
        let outcome = pipeline.run(&Context::default()).unwrap();
        assert_kept(&stored, &serde_json::to_value(outcome.results()).unwrap(), false);
        // The first design is `given`, so its score is a fact that no better method changes.
        assert_close(
            outcome.results().designs[0].d_optimality,
            opened.designs[0].d_optimality,
            1e-9,
        );
    }
}
