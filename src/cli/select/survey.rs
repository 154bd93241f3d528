//! A first look at the user's file: what kind it is, and where its sites are.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Value, json};

use super::{Select, absolute};
use crate::data::names::Coordinate;
use crate::data::{CandidateSource, Candidates, Request, Table};
use crate::{Context, Error, Points, Result};

/// The candidates of `select`, and how a pipeline finds them.
pub(super) struct Survey {
    /// `csv`, `npy` or `netcdf`.
    pub(super) kind: &'static str,
    /// The pipeline's `candidates`.
    pub(super) source: Value,
    /// Latitude first, if they are geographic.
    pub(super) points: Arc<Points>,
    pub(super) geographic: bool,
    pub(super) candidates: Candidates,
}

impl Survey {
    pub(super) fn new(flags: &Select, context: &Context) -> Result<Self> {
        let kind = kind_of(&flags.file);
        let mut source = source(flags, kind, context)?;
        // The run reads the file again, and gives each warning then.
        let quiet = context.muted();
        let reserved = flags.reserved_columns();
        let read = |source: &Value, geographic| {
            let request = Request {
                context: &quiet,
                geographic,
                points_optional: false,
                reserved: &reserved,
            };
            let source: Box<dyn CandidateSource> =
                serde_json::from_value(source.clone()).map_err(Error::plugin)?;
            source.read(&request)
        };
        let mut candidates = read(&source, false)?;
        let is_named = |axis: Coordinate| axis.among(&candidates.axes).is_some();
        let geographic = match flags.model.distance.as_deref() {
            _ if flags.model.kernel == "great_circle" => true,
            Some(distance) => distance != "euclidean",
            None => {
                candidates.axes.len() == 2
                    && is_named(Coordinate::Latitude)
                    && is_named(Coordinate::Longitude)
            }
        };
        if geographic && candidates.lat_lon != Some([0, 1]) {
            candidates = read(&source, true)?;
        }
        if let Some(table) = &candidates.table {
            if !table.names().is_empty() && flags.input.columns.is_none() {
                source["columns"] = json!(candidates.axes);
            }
            if flags.input.id.is_none() {
                source["id"] = json!(id_column(table, &reserved)?.map(|column| table.name(column)));
            }
        }
        let points = Arc::clone(candidates.points_for("select")?);
        let geographic = geographic && points.dimensions() == 2;
        Ok(Self { kind, source, points, geographic, candidates })
    }
}

/// Goes by the first bytes, since names such as `.txt` and `.nc4` abound.
fn kind_of(path: &Path) -> &'static str {
    let mut start = [0; 4];
    // The reader of tables explains why a file cannot be read.
    if path.is_file() {
        std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).ok();
    }
    match &start {
        b"\x93NUM" => "npy",
        [b'C', b'D', b'F', ..=5] | b"\x89HDF" => "netcdf",
        _ => "csv",
    }
}

fn source(flags: &Select, kind: &str, context: &Context) -> Result<Value> {
    let (input, path) = (&flags.input, absolute(&flags.file)?);
    let refuse = |why: &str| Err(Error::file(&flags.file, None, why));
    if kind != "csv" && (input.columns.is_some() || input.id.is_some()) {
        return refuse("--columns and --id are for tables, and this is none");
    }
    if kind != "netcdf" && (input.variable.is_some() || input.mask) {
        return refuse("--variable and --mask are for NetCDF files, and this is none");
    }
    Ok(match kind {
        "csv" => json!({"type": kind, "path": path, "columns": input.columns, "id": input.id}),
        "npy" => json!({"type": kind, "path": path}),
        _ => {
            let own_values =
                flags.model.values.as_ref().filter(|_| flags.model.observations.is_none());
            let variable = match input.variable.as_ref().or(own_values) {
                Some(name) => name.clone(),
                None => crate::data::only_field(&flags.file, context)?,
            };
            json!({"type": kind, "path": path, "variable": variable, "mask": input.mask})
        }
    })
}

/// The column that is named like ids, or else the first of text that has no other use, if its
/// entries are all different.
fn id_column(table: &Table, reserved: &[&str]) -> Result<Option<usize>> {
    let is_free = |&column: &usize| {
        !reserved.iter().any(|name| table.column(name).is_ok_and(|at| at == column))
    };
    let first_text = (0..table.width()).filter(is_free).find(|&column| !table.is_numeric(column));
    for column in table.id_column().into_iter().chain(first_text) {
        let (texts, mut seen) = (table.texts(column)?, std::collections::HashSet::new());
        if texts.iter().all(|text| !text.is_empty() && seen.insert(text)) {
            return Ok(Some(column));
        }
    }
    Ok(None)
}
