//! A NetCDF file's variables, as sites and as snapshots at sites.

use std::path::PathBuf;

use ndarray::{Array2, Axis};

use super::field::{Field, only_field};
use crate::context::matrix_bytes;
use crate::data::format::Grid;
use crate::table::names::Coordinate;
use crate::table::{Sites, Snapshots, nearest_rows};
use crate::words::{listed, quoted};
use crate::{Context, Error, Points, Result};

#[derive(Debug)]
pub(super) struct Variables {
    pub(super) path: PathBuf,
    pub(super) context: Context,
}

impl Grid for Variables {
    fn only_variable(&self) -> Result<String> {
        only_field(&self.path, &self.context)
    }

    fn cells(&self, variable: &str, mask: bool) -> Result<Sites> {
        let Self { path, context } = self;
        let invalid = |why: String| Error::file(path, None, why);
        let field = Field::open(path, variable, false, context)?;
        let mut is_present = vec![false; field.cells.nrows()];
        let (mut zeros, mut ones, mut others) = (0_usize, 0_usize, 0_usize);
        field.read(|_, values| {
            for (is_present, &value) in is_present.iter_mut().zip(values) {
                zeros += usize::from(value == 0.0);
                ones += usize::from(value == 1.0);
                others += usize::from(value != 0.0 && value != 1.0 && !value.is_nan());
                *is_present |= !(value.is_nan() || (mask && value == 0.0));
            }
        })?;
        if !mask && zeros > 0 && ones > 0 && others == 0 {
            let advice = "its zeros are candidates too, unless you give --mask, or `mask: true`";
            context.warn(
                invalid(format!("{} holds only 0 and 1; {advice}", quoted(variable))).to_string(),
            );
        }
        let rows: Vec<usize> = (0..is_present.len()).filter(|&cell| is_present[cell]).collect();
        if rows.is_empty() {
            let what = if mask { "missing or zero" } else { "missing" };
            return Err(invalid(format!("every cell of {} is {what}", quoted(variable))));
        }
        if let Some(cell) = rows.iter().find(|&&cell| !field.is_located(cell)) {
            return Err(invalid(format!("cell {cell} of {} has no coordinates", quoted(variable))));
        }
        Sites::of_grid(field.cells.select(Axis(0), &rows).view(), field.axes)
            .map_err(|cause| invalid(cause.to_string()))
    }

    fn snapshots(
        &self,
        variable: &str,
        tolerance: Option<f64>,
        candidates: &Sites,
    ) -> Result<Snapshots> {
        let Self { path, context } = self;
        let is_cartesian = candidates.lat_lon.is_none() && candidates.axes.len() == 2;
        let field = Field::open(path, variable, is_cartesian, context)?;
        let cells = cells_of(candidates, &field, tolerance);
        let cells = cells.map_err(|cause| Error::file(path, None, cause))?;
        let (task, shape) =
            (format!("reading {}", path.display()), (cells.len(), field.snapshots()));
        let advice = "use fewer snapshots or candidates";
        context.ensure_memory(&task, matrix_bytes(shape.0, shape.1), advice)?;
        let mut values = Array2::zeros(shape);
        field.read(|snapshot, all| {
            values
                .column_mut(snapshot)
                .iter_mut()
                .zip(&cells)
                .for_each(|(x, &cell)| *x = all[cell]);
        })?;
        Ok(Snapshots { values, labels: field.labels() })
    }
}

fn cells_of(candidates: &Sites, field: &Field, tolerance: Option<f64>) -> Result<Vec<usize>> {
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
