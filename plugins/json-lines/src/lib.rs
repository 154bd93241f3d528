//! A file format as a plugin: tables in JSON Lines, with one flat object for each row.

use std::collections::BTreeSet;
use std::path::Path;

use sensorpick::data::{Contents, Format, InputFile};
use sensorpick::table::{Column, Table};
use sensorpick::{Error, Result};
use serde_json::{Map, Value};

type Row = Map<String, Value>;

/// Each key of the objects is a column. A key that a row lacks, or that is null, is a missing value.
#[derive(Debug)]
pub struct JsonLines;

sensorpick::register_format!(JsonLines);

impl Format for JsonLines {
    fn name(&self) -> &'static str {
        "JSON Lines"
    }

    fn recognises(&self, path: &Path, start: &[u8]) -> bool {
        let start = String::from_utf8_lossy(start);
        let first = start.trim_start_matches('\u{feff}').lines().next().unwrap_or_default();
        // The first line may be longer than the start, so the name counts too.
        parse_row(first).is_ok() || path.extension().is_some_and(|extension| extension == "jsonl")
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        let mut rows = Vec::new();
        for (number, line) in (1..).zip(file.text()?.lines()) {
            if !line.trim().is_empty() {
                rows.push(
                    parse_row(line).map_err(|why| Error::file(file.path(), Some(number), why))?,
                );
            }
        }
        let names: BTreeSet<&String> = rows.iter().flat_map(Row::keys).collect();
        Ok(Table::new(names.into_iter().map(|name| column(name, &rows)))?.into())
    }
}

fn parse_row(line: &str) -> Result<Row, String> {
    let row: Row =
        serde_json::from_str(line).map_err(|cause| format!("expected an object: {cause}"))?;
    match row.iter().find(|(_, value)| value.is_object() || value.is_array()) {
        Some((name, _)) => Err(format!("`{name}` holds several values, but a cell takes one")),
        None => Ok(row),
    }
}

fn column(name: &str, rows: &[Row]) -> Column {
    let cells = || rows.iter().map(|row| row.get(name).unwrap_or(&Value::Null));
    if cells().all(|cell| cell.is_number() || cell.is_null()) {
        return Column::numbers(name, cells().map(|cell| cell.as_f64().unwrap_or(f64::NAN)));
    }
    let text = |cell: &Value| match cell {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    Column::texts(name, cells().map(text))
}
