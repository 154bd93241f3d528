//! A NetCDF file's variables, as sites, as snapshots at sites, and as overlays.

use std::sync::Arc;

use ndarray::{Array2, Axis, aview1};

use super::field::{Field, only_field};
use super::source::Source;
use crate::context::matrix_bytes;
use crate::data::format::Grid;
use crate::data::presence::Presence;
use crate::table::names::Coordinate;
use crate::table::{
    Column, Crs, GridCells, Overlay, Positions, Sites, Snapshots, nearest_rows, within_half_turn,
};
use crate::words::{listed, quoted};
use crate::{Context, Error, Points, Result};

#[derive(Debug)]
pub(super) struct Variables {
    pub(super) source: Arc<Source>,
    /// The one that is named in `FILE#VARIABLE`.
    pub(super) chosen: Option<String>,
}

impl Variables {
    /// The variable, with the coordinates that suit places in this `system`, or else in x and y.
    fn field(&self, variable: Option<&str>, system: Option<&Crs>) -> Result<Field> {
        let name = variable
            .or(self.chosen.as_deref())
            .map_or_else(|| only_field(&self.source), |name| Ok(name.to_owned()))?;
        let field =
            Field::open(&self.source, &name, system.is_none_or(|crs| !crs.is_geographic()))?;
        // Its x and y may be in any system, but its latitudes can be met from a known one.
        let is_unknown = system.is_some() && !field.is_geographic() && field.crs().is_none();
        if is_unknown { Field::open(&self.source, &name, false) } else { Ok(field) }
    }

    /// That for sites that are not known to be in a plane.
    fn geographic_field(&self, variable: Option<&str>) -> Result<Field> {
        self.field(variable, Some(&Crs::wgs84()))
    }

    /// A row for each of the `cells`, and a column for each snapshot.
    fn values_in(&self, field: &Field, cells: &[Option<usize>]) -> Result<Array2<f64>> {
        let (task, shape) =
            (format!("reading {}", self.source.path.display()), (cells.len(), field.snapshots()));
        self.source.context.ensure_memory(
            &task,
            matrix_bytes(shape.0, shape.1),
            "use fewer snapshots or candidates",
        )?;
        let mut wanted = Vec::from_iter(
            cells.iter().enumerate().filter_map(|(row, cell)| Some(((*cell)?, row))),
        );
        wanted.sort_unstable();
        let mut values = Array2::from_elem(shape, f64::NAN);
        field.read(|snapshot, first, run| {
            let [start, end] = [first, first + run.len()]
                .map(|limit| wanted.partition_point(|&(cell, _)| cell < limit));
            wanted[start..end]
                .iter()
                .for_each(|&(cell, row)| values[[row, snapshot]] = run[cell - first]);
        })?;
        Ok(values)
    }
}

/// A place has the value of the nearest cell, unless it is beyond the grid.
impl Overlay for Variables {
    fn has(&self, name: &str) -> bool {
        self.source.find(name).is_ok()
    }

    fn sample(&self, name: &str, positions: &Positions, context: &Context) -> Result<Column> {
        let field = self.field(Some(name), positions.crs.as_ref())?;
        if field.snapshots() != 1 || field.coordinates.len() != 2 {
            let (axes, count) = (field.axes().join(", "), field.snapshots());
            let why = format!(
                "must be one map to serve as a column, but has {count} snapshots over {axes}"
            );
            return Err(self.source.invalid(&field.variable, why));
        }
        let cells = field.cells()?;
        let places = in_own_system(positions, &field, context)?;
        let found = nearest_cells(&places, &cells, &field.axes(), Some(reach(&field, &cells)))?;
        Ok(Column::numbers(name, self.values_in(&field, &found)?))
    }
}

impl Grid for Variables {
    fn default_variable(&self) -> Result<Option<String>> {
        self.chosen.clone().map_or_else(|| only_field(&self.source), Ok).map(Some)
    }

    fn cells(self: Arc<Self>, variable: Option<&str>, mask: bool) -> Result<Sites> {
        let (field, source) = (self.geographic_field(variable)?, &self.source);
        let (all, name) = (field.cells()?, quoted(&field.variable.path));
        let mut presence = Presence::new(all.nrows(), mask);
        field.read(|_, first, values| presence.see(first, values))?;
        let cells = presence.cells(&name, &source.path, &source.context)?;
        if let Some(cell) = cells.iter().find(|&&cell| !all.row(cell).sum().is_finite()) {
            return Err(source.error(format!("cell {cell} of {name} has no coordinates")));
        }
        let mut sites = Sites::of_grid(all.select(Axis(0), &cells).view(), field.axes())
            .map_err(|cause| source.error(cause))?;
        sites.crs = field.crs();
        sites.grid = Some(GridCells { writer: Arc::new(field), cells: cells.into() });
        sites.overlays.push(self);
        Ok(sites)
    }

    fn snapshots(
        &self,
        variable: Option<&str>,
        tolerance: Option<f64>,
        sites: &Sites,
    ) -> Result<Snapshots> {
        let field = match sites.axes.len() {
            2 => self.field(variable, sites.system().as_ref())?,
            _ => self.geographic_field(variable)?,
        };
        let cells = cells_of(sites, &field, tolerance).map_err(|error| match error {
            Error::Input(why) => self.source.error(why),
            other => other,
        })?;
        Ok(Snapshots { values: self.values_in(&field, &cells)?, labels: field.labels() })
    }

    fn states_fill_values(&self) -> bool {
        true
    }
}

/// The cell of each candidate, which must have one.
fn cells_of(
    candidates: &Sites,
    field: &Field,
    tolerance: Option<f64>,
) -> Result<Vec<Option<usize>>> {
    let (points, mut axes, mut cells) =
        (candidates.points_for("data")?, field.axes(), field.cells()?);
    if points.dimensions() != axes.len() {
        let [ours, theirs] =
            [&candidates.axes, &axes].map(|axes| listed(axes.iter().map(|a| &**a)));
        return Err(Error::Input(format!(
            "its cells have the coordinates {theirs}, but the candidates {ours}"
        )));
    }
    // Bare latitudes and longitudes on both sides are on one datum.
    let is_stated = candidates.crs.is_some() || field.crs().is_some();
    let found = if is_stated && axes.len() == 2 {
        let places =
            in_own_system(&candidates.positions_for("data")?, field, &field.source.context)?;
        nearest_cells(&places, &cells, &axes, tolerance)?
    } else {
        let order = candidates.order_among(&axes);
        (cells, axes) =
            (cells.select(Axis(1), &order), order.iter().map(|&at| axes[at].clone()).collect());
        nearest_cells(&points.view().to_owned(), &cells, &axes, tolerance)?
    };
    match found.iter().position(Option::is_none) {
        None => Ok(found),
        Some(row) => Err(Error::Input(format!(
            "no cell lies at candidate {row}, {:?}; for sites between cells, set `tolerance` in \
             `data` to the farthest that the nearest cell may be",
            points.point(row)
        ))),
    }
}

/// The `positions` as coordinates of a `field` in two dimensions.
fn in_own_system(positions: &Positions, field: &Field, context: &Context) -> Result<Array2<f64>> {
    let system = field.crs().or_else(|| field.is_geographic().then(Crs::wgs84));
    let Positions { x, y, .. } = positions.in_system(system.as_ref(), context)?;
    let [first, second] = if field.is_geographic() { [&y, &x] } else { [&x, &y] };
    Ok(ndarray::stack![Axis(1), aview1(first), aview1(second)])
}

/// For each of the `places`, the nearest of the `cells` within `tolerance`. Either may have rows of NaN.
fn nearest_cells(
    places: &Array2<f64>,
    cells: &Array2<f64>,
    axes: &[String],
    tolerance: Option<f64>,
) -> Result<Vec<Option<usize>>> {
    let located = |all: &Array2<f64>| {
        Vec::from_iter((0..all.nrows()).filter(|&row| all.row(row).sum().is_finite()))
    };
    let (own, known, mut found) = (located(places), located(cells), vec![None; places.nrows()]);
    if !own.is_empty() {
        let (places, cells) = (
            Points::new(&places.select(Axis(0), &own))?,
            Points::new(&cells.select(Axis(0), &known))?,
        );
        let nearest = nearest_rows(&places, &cells, Coordinate::Longitude.among(axes), tolerance);
        own.into_iter().zip(nearest).for_each(|(row, at)| found[row] = at.map(|at| known[at]));
    }
    Ok(found)
}

/// How far a place in a cell can be from its centre: half the usual diagonal, with room for uneven grids.
fn reach(field: &Field, cells: &Array2<f64>) -> f64 {
    let usual_step = |stride: usize| {
        let gap = |cell: usize, axis: usize| cells[[cell, axis]] - cells[[cell - stride, axis]];
        let wrapped = |gap: f64| if field.is_geographic() { within_half_turn(gap) } else { gap };
        let sampled = (stride..cells.nrows()).step_by((cells.nrows() / 1000) | 1);
        let mut steps = Vec::from_iter(
            sampled
                .map(|cell| gap(cell, 0).hypot(wrapped(gap(cell, 1))))
                .filter(|step| step.is_finite()),
        );
        steps.sort_unstable_by(f64::total_cmp);
        steps.get(steps.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
    };
    match &field.space[..] {
        [_, columns] => 0.6 * usual_step(1).hypot(usual_step(columns.size as usize)),
        // Stations stand for their own places only.
        _ => 1e-6 * cells.fold(0.0, |most: f64, x| most.max(x.abs())),
    }
}
