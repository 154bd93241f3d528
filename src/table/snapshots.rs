//! Known values of the field at every site.

use ndarray::{Array2, Axis, s};

use super::{Missing, Origin, Sites, Table, blank_fill_values};
use crate::{Context, Error, Result};

/// True values of the field.
#[derive(Clone, Debug)]
pub(crate) struct Snapshots {
    /// A row for each candidate and a column for each snapshot. NaN is a missing reading.
    pub(crate) values: Array2<f64>,
    pub(crate) labels: Vec<String>,
}

impl Snapshots {
    /// The columns of `values`, which must have a row for each of the `sites`, if there are any.
    pub(crate) fn of_array(values: Array2<f64>, sites: &Sites, origin: &Origin) -> Result<Self> {
        let (values, n) = (without_skipped(values, sites), sites.len());
        if n != 0 && values.nrows() != n {
            return Err(wrong_rows(origin, values.nrows(), n));
        }
        if let Some(((row, column), value)) = values.indexed_iter().find(|(_, x)| x.is_infinite()) {
            let why = format!("row {row} of snapshot {column} is {value}; NaN marks a gap");
            return Err(origin.error(why));
        }
        let labels = (0..values.ncols()).map(|index| format!("snapshot {index}")).collect();
        Ok(Self { values, labels })
    }

    /// Those `columns` of `table`. Unless it is the sites' own, its rows are matched to the
    /// `other_sites`.
    pub(crate) fn of_columns(
        table: &Table,
        columns: &[usize],
        other_sites: Option<&Sites>,
        fill_values: Option<&[f64]>,
        context: &Context,
    ) -> Result<Self> {
        let mut values = table.numbers(columns, Missing::AsNan)?;
        if let Some(sites) = other_sites {
            values = match sites.rows_in(table, context)? {
                Some(rows) => values.select(Axis(0), &rows),
                None => in_order(without_skipped(values, sites), table, columns, sites.len())?,
            };
        }
        blank_fill_values(values.view_mut(), fill_values, table.origin(), context);
        Ok(Self { values, labels: columns.iter().map(|&at| table.name(at)).collect() })
    }
}

/// Drops the rows that the `sites` left out, if `values` has one for each row of their table.
fn without_skipped(values: Array2<f64>, sites: &Sites) -> Array2<f64> {
    match sites.numbering.rows_among(values.nrows()) {
        Some(rows) => values.select(Axis(0), rows),
        None => values,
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
    Err(wrong_rows(table.origin(), values.nrows(), n))
}

fn wrong_rows(origin: &Origin, rows: usize, n: usize) -> Error {
    let layout = "it needs a row for each candidate and a column for each snapshot, or a column under \
                  each candidate's exact id";
    origin.error(format!("it has {rows} rows, but there are {n} candidates; {layout}"))
}
