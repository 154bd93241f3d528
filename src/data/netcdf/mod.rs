//! NetCDF 3 and 4 files.

mod axes;
mod field;
mod packing;

use std::path::Path;

use ndarray::{Array2, Axis};
use netcdf_reader::NcVariable;

use self::field::Field;
#[cfg(feature = "cli")]
pub(crate) use self::field::only_field;
use super::names::{Coordinate, listed, quoted};
use super::{Candidates, Request, Snapshots, nearest_rows};
use crate::context::matrix_bytes;
use crate::{Error, Points, Result};

/// The cells that have a value in some snapshot, in file order. As a `mask`, zero is no value.
pub(super) fn read_cells(
    path: &Path,
    variable: &str,
    mask: bool,
    request: &Request,
) -> Result<Candidates> {
    let invalid = |why: String| Error::file(path, None, why);
    let field = Field::open(path, variable, false, request.context)?;
    let mut is_present = vec![false; field.cells.nrows()];
    field.read(|_, values| {
        for (is_present, &value) in is_present.iter_mut().zip(values) {
            *is_present |= !(value.is_nan() || (mask && value == 0.0));
        }
    })?;
    let rows: Vec<usize> = (0..is_present.len()).filter(|&cell| is_present[cell]).collect();
    if rows.is_empty() {
        let what = if mask { "missing or zero" } else { "missing" };
        return Err(invalid(format!("every cell of {} is {what}", quoted(variable))));
    }
    if let Some(cell) = rows.iter().find(|&&cell| !field.is_located(cell)) {
        return Err(invalid(format!("cell {cell} of {} has no coordinates", quoted(variable))));
    }
    Candidates::new(field.cells.select(Axis(0), &rows), field.axes, request)
        .map_err(|cause| invalid(cause.to_string()))
}

/// The variable's values in the cell that lies within `tolerance` of each candidate.
pub(super) fn read_snapshots(
    path: &Path,
    variable: &str,
    tolerance: Option<f64>,
    candidates: &Candidates,
    request: &Request,
) -> Result<Snapshots> {
    let is_cartesian = candidates.lat_lon.is_none() && candidates.axes.len() == 2;
    let field = Field::open(path, variable, is_cartesian, request.context)?;
    let cells = cells_of(candidates, &field, tolerance);
    let cells = cells.map_err(|cause| Error::file(path, None, cause))?;
    let (task, shape) = (format!("reading {}", path.display()), (cells.len(), field.snapshots()));
    let advice = "use fewer snapshots or candidates";
    request.context.ensure_memory(&task, matrix_bytes(shape.0, shape.1), advice)?;
    let mut values = Array2::zeros(shape);
    field.read(|snapshot, all| {
        values.column_mut(snapshot).iter_mut().zip(&cells).for_each(|(x, &cell)| *x = all[cell]);
    })?;
    Ok(Snapshots { values, labels: field.labels() })
}

fn cells_of(candidates: &Candidates, field: &Field, tolerance: Option<f64>) -> Result<Vec<usize>> {
    let points = candidates.points_for("data")?;
    if points.dimensions() != field.axes.len() {
        let [ours, theirs] =
            [&candidates.axes, &field.axes].map(|axes| listed(axes.iter().map(|a| &**a)));
        let why = format!("its cells have the coordinates {theirs}, but the candidates {ours}");
        return Err(Error::Input(why));
    }
    let order = candidates.order_among(&field.axes);
    let longitude = Coordinate::Longitude.among(&field.axes);
    let longitude = order.iter().position(|&axis| Some(axis) == longitude);
    let located: Vec<usize> = (0..field.cells.nrows()).filter(|&at| field.is_located(at)).collect();
    let cells = Points::new(&field.cells.select(Axis(0), &located).select(Axis(1), &order))?;
    let found = nearest_rows(points, &cells, longitude, tolerance).into_iter().enumerate();
    let unmatched = |row: usize| {
        Error::Input(format!(
            "no cell lies at candidate {row}, {:?}; for sites between cells, set `tolerance` in \
             `data` to the farthest that the nearest cell may be",
            points.point(row)
        ))
    };
    found.map(|(row, cell)| cell.map(|at| located[at]).ok_or_else(|| unmatched(row))).collect()
}

/// An attribute's text, which is empty if there is none.
fn text_attribute(variable: &NcVariable, name: &str) -> String {
    let text = variable.attribute(name).and_then(|attribute| attribute.value.as_string());
    text.unwrap_or_default().trim_matches(['\0', ' ']).to_owned()
}
