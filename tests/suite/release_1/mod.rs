//! What release 1 promised. The part that needs the binary is in `cli::release_1`.
//!
//! A failure here means that a change breaks its users: mend the change, not the test. Additions
//! pass. The wording of messages and the designs of the searching selectors are not held.

mod api;
#[cfg(feature = "pipeline")]
mod keys;
mod streams;

use std::path::Path;

use serde_json::Value;

/// `found` has all that the YAML `expected` states, and perhaps more keys. A `null` there stands
/// for a key that is left out, and a path is the end of an absolute one.
#[track_caller]
pub fn assert_holds(found: &Value, expected: &str) {
    if let Err(fault) = compare("", found, &serde_yaml::from_str(expected).unwrap()) {
        panic!("{fault}, in {found}");
    }
}

fn compare(at: &str, found: &Value, expected: &Value) -> Result<(), String> {
    let holds = match (found, expected) {
        (Value::Object(_), Value::Object(entries)) => {
            let mut entries = entries.iter();
            return entries
                .try_for_each(|(key, value)| compare(&format!("{at}.{key}"), &found[key], value));
        }
        (Value::Array(found), Value::Array(expected)) if found.len() == expected.len() => {
            let mut pairs = found.iter().zip(expected).enumerate();
            return pairs.try_for_each(|(i, (a, b))| compare(&format!("{at}[{i}]"), a, b));
        }
        (Value::Number(found), Value::Number(expected)) => {
            let [found, expected] = [found, expected].map(|number| number.as_f64().unwrap());
            (found - expected).abs() <= 1e-8 * expected.abs()
        }
        (Value::String(found), Value::String(end))
            if at.ends_with(".path") || at.ends_with(".polygon") =>
        {
            Path::new(found).is_absolute() && Path::new(found).ends_with(end)
        }
        _ => found == expected,
    };
    if holds { Ok(()) } else { Err(format!("`{at}` is {found}, not {expected}")) }
}
