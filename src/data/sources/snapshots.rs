//! True values from a table, an array or a model.

use std::f64::consts::TAU;
use std::path::Path;

use ndarray::{Array2, Axis, s};
use serde::{Deserialize, Serialize};

use super::{DataSource, Request, Snapshots};
use crate::context::matrix_bytes;
use crate::data::fill::blank_fill_values;
use crate::data::film::{INTERVAL, SNAPSHOTS, film_heights};
use crate::data::npy::read_npy;
use crate::data::{Candidates, InputPath, Missing, Table};
use crate::{Error, Result};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Csv {
    path: InputPath,
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fill_values: Option<Vec<f64>>,
}

#[typetag::serde(name = "csv")]
impl DataSource for Csv {
    fn read(&self, candidates: &Candidates, request: &Request) -> Result<Snapshots> {
        let keys = candidates.axes.iter().chain(&candidates.id_name).map(String::as_str);
        let keys: Vec<&str> = keys.collect();
        let own = candidates.table.as_ref().filter(|table| table.path() == &*self.path);
        let opened;
        let table = match own {
            Some(table) => table,
            None => {
                let named = self.columns().iter().map(String::as_str);
                let expected: Vec<&str> = named.chain(keys.iter().copied()).collect();
                opened = Table::open(&self.path, &expected, request.context)?;
                &opened
            }
        };
        let columns = match &self.columns {
            Some(names) => table.columns(names)?,
            None if own.is_some() && table.names().is_empty() => Vec::new(),
            None => table.numeric_columns_without(&[&keys, request.reserved].concat()),
        };
        if columns.is_empty() {
            return Err(table.error("no column holds snapshots; list them under `columns`"));
        }
        let mut values = table.numbers(&columns, Missing::AsNan)?;
        if own.is_none() {
            values = match candidates.rows_in(table)? {
                Some(rows) => values.select(Axis(0), &rows),
                None => in_order(values, table, &columns, candidates.len)?,
            };
        }
        blank_fill_values(
            values.view_mut(),
            self.fill_values.as_deref(),
            &self.path,
            request.context,
        );
        Ok(Snapshots { values, labels: columns.iter().map(|&at| table.name(at)).collect() })
    }

    fn columns(&self) -> &[String] {
        self.columns.as_deref().unwrap_or_default()
    }
}

/// The `values` of a table whose rows are those of the `n` candidates, or of any if `n` is 0.
fn in_order(
    values: Array2<f64>,
    table: &Table,
    columns: &[usize],
    n: usize,
) -> Result<Array2<f64>> {
    if values.nrows() == n || n == 0 {
        return Ok(values);
    }
    // A site with no reading at all leaves an empty row, which must then keep its place.
    let padded = table.keeping_empty_rows().numbers(columns, Missing::AsNan)?;
    if padded.nrows() >= n && padded.slice(s![n.., ..]).iter().all(|value| value.is_nan()) {
        return Ok(padded.slice_move(s![..n, ..]));
    }
    Err(wrong_rows(table.path(), values.nrows(), n))
}

fn wrong_rows(path: &Path, rows: usize, n: usize) -> Error {
    let layout = "it needs a row for each candidate and a column for each snapshot";
    Error::file(path, None, format!("it has {rows} rows, but there are {n} candidates; {layout}"))
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Npy {
    path: InputPath,
    #[serde(skip_serializing_if = "Option::is_none")]
    fill_values: Option<Vec<f64>>,
}

#[typetag::serde(name = "npy")]
impl DataSource for Npy {
    fn read(&self, candidates: &Candidates, request: &Request) -> Result<Snapshots> {
        let mut values = read_npy(&self.path, request.context)?;
        if candidates.len != 0 && values.nrows() != candidates.len {
            return Err(wrong_rows(&self.path, values.nrows(), candidates.len));
        }
        if let Some(((row, column), value)) = values.indexed_iter().find(|(_, x)| x.is_infinite()) {
            let why = format!("row {row} of snapshot {column} is {value}; NaN marks a gap");
            return Err(Error::file(&self.path, None, why));
        }
        blank_fill_values(
            values.view_mut(),
            self.fill_values.as_deref(),
            &self.path,
            request.context,
        );
        let labels = (0..values.ncols()).map(|index| format!("snapshot {index}")).collect();
        Ok(Snapshots { values, labels })
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ThinFilm {}

#[typetag::serde(name = "thin_film")]
impl DataSource for ThinFilm {
    fn read(&self, candidates: &Candidates, request: &Request) -> Result<Snapshots> {
        let points = candidates.points_for("thin_film")?;
        if points.dimensions() != 1 {
            let found = points.dimensions();
            let why = format!("`thin_film` needs candidates in 1 dimension, but they have {found}");
            return Err(Error::Input(why));
        }
        let bytes = matrix_bytes(points.len(), SNAPSHOTS);
        request.context.ensure_memory("`thin_film`", bytes, "use fewer candidates")?;
        let labels = (0..SNAPSHOTS).map(|index| format!("t = {}", index as f64 * INTERVAL));
        Ok(Snapshots { values: film_heights(points.axis(0)), labels: labels.collect() })
    }
}

/// The test function of Zhou (1998): two Gaussian bumps on the diagonal of the unit cube.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Zhou {
    zeta1: f64,
    zeta2: f64,
}

impl Default for Zhou {
    fn default() -> Self {
        Self { zeta1: 1.0 / 3.0, zeta2: 2.0 / 3.0 }
    }
}

#[typetag::serde(name = "zhou")]
impl DataSource for Zhou {
    fn read(&self, candidates: &Candidates, _: &Request) -> Result<Snapshots> {
        let centres = [("zeta1", self.zeta1), ("zeta2", self.zeta2)];
        if let Some((name, zeta)) = centres.into_iter().find(|(_, zeta)| !zeta.is_finite()) {
            return Err(Error::parameter(name, zeta, "a finite number"));
        }
        let points = candidates.points_for("zhou")?.view();
        let log_peak = points.ncols() as f64 * (10.0 / TAU.sqrt()).ln();
        let values = points.map_axis(Axis(1), |x| {
            let squared = |zeta: f64| x.fold(0.0, |sum, x| sum + (10.0 * (x - zeta)).powi(2));
            let bump = |zeta: f64| (log_peak - squared(zeta) / 2.0).exp();
            bump(self.zeta1).midpoint(bump(self.zeta2))
        });
        Ok(Snapshots { values: values.insert_axis(Axis(1)), labels: vec!["Zhou function".into()] })
    }
}
