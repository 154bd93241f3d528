//! The candidate sites, and how other files refer to them.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};

use super::names::{Coordinate, listed, quoted};
use super::{MAX_CANDIDATES, MAX_DIMENSIONS, Missing, Request, Table, Texts};
use crate::{Error, Points, Result};

/// The candidate sites, with the names that the user knows them by.
#[derive(Debug, Default)]
pub(crate) struct Candidates {
    pub(crate) len: usize,
    /// Absent for the bare rows of a covariance matrix.
    pub(crate) points: Option<Arc<Points>>,
    /// One name for each axis of `points`.
    pub(crate) axes: Vec<String>,
    /// Which axes are latitude and longitude, if any are.
    pub(crate) lat_lon: Option<[usize; 2]>,
    pub(crate) ids: Option<Arc<Texts>>,
    /// The name of the column of `ids`.
    pub(crate) id_name: Option<String>,
    /// The columns of their table that hold coordinates.
    pub(crate) columns: Vec<String>,
    /// The table that they came from, for its other columns.
    pub(crate) table: Option<Table>,
}

impl Candidates {
    /// Sites with no coordinates.
    pub(crate) fn bare(len: usize) -> Self {
        Self { len, ..Self::default() }
    }

    /// Sites at the rows of `coordinates`. `axes` names its columns, unless it is empty.
    pub(super) fn new(
        mut coordinates: Array2<f64>,
        mut axes: Vec<String>,
        request: &Request,
    ) -> Result<Self> {
        let (len, dimensions) = coordinates.dim();
        ensure_within_limits(len, dimensions)?;
        let on_globe = request.geographic && dimensions == 2;
        if axes.is_empty() {
            axes = default_axes(dimensions, on_globe);
        }
        let named = [Coordinate::Latitude, Coordinate::Longitude].map(|axis| axis.among(&axes));
        if on_globe && (named[0] == Some(1) || named[1] == Some(0)) {
            coordinates.invert_axis(Axis(1));
            axes.reverse();
        }
        let lat_lon = if on_globe { Some([0, 1]) } else { named[0].zip(named[1]).map(Into::into) };
        let points = Some(Arc::new(Points::new(&coordinates)?));
        Ok(Self { len, points, axes, lat_lon, ..Self::default() })
    }

    /// Whether the sites are on the globe and nothing more, whatever the kernel's distance.
    pub(crate) fn is_geographic(&self) -> bool {
        self.lat_lon.is_some() && self.axes.len() == 2
    }

    pub(crate) fn longitude_axis(&self) -> Option<usize> {
        self.lat_lon.map(|[_, longitude]| longitude)
    }

    /// The coordinates, which the pipeline's `key` needs.
    pub(crate) fn points_for(&self, key: &str) -> Result<&Arc<Points>> {
        let why = || format!("`{key}` needs `candidates` with coordinates");
        self.points.as_ref().ok_or_else(|| Error::Input(why()))
    }

    /// The candidates' table, which the pipeline's `key` reads a column of.
    pub(crate) fn table_for(&self, key: &str) -> Result<&Table> {
        let why = || format!("`{key}` names a column, which needs `candidates` of `type: csv`");
        self.table.as_ref().ok_or_else(|| Error::Input(why()))
    }

    /// The row of each of the `wanted` ids, if one has it.
    pub(crate) fn rows_of_ids<'a>(
        &self,
        wanted: impl IntoIterator<Item = &'a str>,
    ) -> Result<Vec<Option<usize>>> {
        let why = "the candidates have no ids; name their column with `id` in `candidates`";
        let ids = self.ids.as_ref().ok_or_else(|| Error::Input(why.to_owned()))?;
        let rows = ids.rows_of(wanted);
        let found: HashMap<_, _> = rows.iter().flatten().map(|&row| (ids.get(row), row)).collect();
        for (row, id) in ids.iter().enumerate() {
            if let Some(first) = found.get(id).filter(|&&first| first != row) {
                let id = quoted(id);
                return Err(Error::Input(format!("rows {first} and {row} both have the id {id}")));
            }
        }
        Ok(rows)
    }

    /// The column of another `table` that has the name of the candidates' ids.
    pub(crate) fn id_column_in(&self, table: &Table) -> Result<Option<usize>> {
        self.id_name.as_ref().map_or(Ok(None), |name| table.find(name))
    }

    /// The columns of another `table` that have the names of the candidates' axes.
    pub(crate) fn axis_columns_in(&self, table: &Table) -> Result<Option<Vec<usize>>> {
        let columns = self.axes.iter().map(|axis| table.find(axis));
        Ok(columns.collect::<Result<Option<Vec<_>>>>()?.filter(|columns| !columns.is_empty()))
    }

    /// The columns of another `table` that hold coordinates, in the order of the candidates' axes:
    /// those in `names`, or else those named as the axes are, or else the only ones that can be.
    pub(crate) fn coordinate_columns_in(
        &self,
        table: &Table,
        names: Option<&[String]>,
    ) -> Result<Vec<usize>> {
        let dimensions = self.axes.len();
        let columns = match (names, self.axis_columns_in(table)?) {
            (Some(names), _) => table.columns(names)?,
            (None, Some(columns)) => return Ok(columns),
            // Names that differ from the candidates' may be those of another coordinate system.
            (None, None) if self.table.as_ref().is_some_and(|own| !own.names().is_empty()) => {
                Some(table.numeric_columns())
                    .filter(|_| table.names().is_empty())
                    .unwrap_or_default()
            }
            (None, None) => table.coordinate_columns().unwrap_or_else(|| table.numeric_columns()),
        };
        if columns.len() != dimensions {
            let axes = listed(self.axes.iter().map(String::as_str));
            return Err(table.error(format!(
                "the table needs the candidates' {dimensions} coordinates, {axes}; give its \
                 columns those names, or list them under `columns`"
            )));
        }
        let names: Vec<String> = columns.iter().map(|&column| table.name(column)).collect();
        Ok(self.order_among(&names).into_iter().map(|at| columns[at]).collect())
    }

    /// Where each of the candidates' axes is among as many `names`: by meaning, or else in order.
    pub(super) fn order_among(&self, names: &[String]) -> Vec<usize> {
        let meaning = |axis: usize| match self.lat_lon {
            Some([latitude, _]) if axis == latitude => Some(Coordinate::Latitude),
            Some([_, longitude]) if axis == longitude => Some(Coordinate::Longitude),
            _ => Coordinate::named(&self.axes[axis]),
        };
        let position = |axis: usize| {
            let same_name = names.iter().position(|name| *name == self.axes[axis]);
            same_name.or_else(|| meaning(axis)?.among(names))
        };
        let by_meaning: Option<Vec<usize>> = (0..self.axes.len()).map(position).collect();
        by_meaning.unwrap_or_else(|| (0..self.axes.len()).collect())
    }

    /// The points in those `columns` of another `table`, in the candidates' longitude convention.
    pub(crate) fn points_in(&self, table: &Table, columns: &[usize]) -> Result<Points> {
        let mut coordinates = table.numbers(columns, Missing::Refuse)?;
        if let (Some([latitude, longitude]), Some(points)) = (self.lat_lon, &self.points) {
            if let Some((row, why)) = impossible_latitude(coordinates.view(), latitude) {
                return Err(table.error_in_row(row, why));
            }
            let (west, east) = points.range(longitude);
            let turns = |x: f64| ((x - west.midpoint(east)) / 360.0).round();
            let wrap = |x: f64| if (west..=east).contains(&x) { x } else { x - 360.0 * turns(x) };
            coordinates.column_mut(longitude).mapv_inplace(wrap);
        }
        Points::new(&coordinates).map_err(|cause| table.error(cause))
    }
}

/// The first row whose latitude is past a pole, and what to say about it.
pub(super) fn impossible_latitude(points: ArrayView2<f64>, axis: usize) -> Option<(usize, String)> {
    let (row, latitude) =
        points.column(axis).into_iter().enumerate().find(|(_, x)| x.abs() > 90.0)?;
    let hint = match latitude.abs() {
        ..=360.0 => "are latitude and longitude swapped?",
        _ => "projected coordinates need `distance: euclidean`, and names such as x and y",
    };
    Some((row, format!("the latitude {latitude} is outside ±90 degrees; {hint}")))
}

pub(super) fn ensure_within_limits(len: usize, dimensions: usize) -> Result<()> {
    let (what, found, limit) = match (len > MAX_CANDIDATES, dimensions > MAX_DIMENSIONS) {
        (_, true) => ("dimensions", dimensions, MAX_DIMENSIONS),
        (true, _) => ("candidates", len, MAX_CANDIDATES),
        _ => return Ok(()),
    };
    let at_least = if found == usize::MAX { "more than " } else { "" };
    Err(Error::Input(format!("there are {at_least}{found} {what}, past the limit of {limit}")))
}

fn default_axes(dimensions: usize, on_globe: bool) -> Vec<String> {
    match dimensions {
        _ if on_globe => vec!["lat".into(), "lon".into()],
        ..=3 => ["x", "y", "z"][..dimensions].iter().map(|&name| name.into()).collect(),
        _ => (1..=dimensions).map(|axis| format!("x{axis}")).collect(),
    }
}
