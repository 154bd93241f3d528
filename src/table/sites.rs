//! Sites, with the names and the columns that the user knows them by.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{ArrayView2, Axis};

use super::names::Coordinate;
use super::{Crs, GridCells, Origin, Overlay, Table, Texts};
use crate::problem::Numbering;
use crate::words::{listed, quoted};
use crate::{Context, Error, Points, Result};

pub(crate) const MAX_CANDIDATES: usize = 100_000_000;
const MAX_DIMENSIONS: usize = 1000;

/// The candidate sites of a [`Study`](crate::Study): their coordinates, their ids, and columns such
/// as costs and groups. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Sites {
    pub(crate) len: usize,
    /// Absent for the bare rows of a covariance matrix.
    pub(crate) points: Option<Arc<Points>>,
    /// One name for each axis of `points`.
    pub(crate) axes: Vec<String>,
    pub(super) axis_names: AxisNames,
    /// Which axes are latitude and longitude, if any are.
    pub(crate) lat_lon: Option<[usize; 2]>,
    pub(crate) ids: Option<Arc<Texts>>,
    /// The name of the column of `ids`.
    pub(crate) id_name: Option<String>,
    /// The columns of their table that hold coordinates, in the order that they were asked for.
    pub(crate) columns: Vec<String>,
    /// Whether the user listed them, so that their order means something.
    pub(super) is_order_stated: bool,
    pub(crate) table: Option<Table>,
    /// Warnings about what was guessed in reading their table.
    pub(crate) doubts: Vec<String>,
    /// The coordinate system that their file or their user states.
    pub(crate) crs: Option<Crs>,
    pub(crate) grid: Option<GridCells>,
    /// The distance between the cells that fill a study area, if that is what they are.
    pub(crate) spacing: Option<f64>,
    /// The maps that give columns at any place, in the order in which they are asked.
    pub(crate) overlays: Vec<Arc<dyn Overlay>>,
    pub(crate) numbering: Numbering,
    /// Whether a row without a position is skipped, in any table of theirs or of observations.
    pub(crate) skips_missing: bool,
}

/// Where the names of the axes come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum AxisNames {
    /// They have none of their own, and are called x, y and so on.
    Default,
    Header,
    /// The coordinate variables of a grid, whose names are not the user's choice.
    Variables,
}

impl Sites {
    /// Sites at `points`, with no ids and no columns.
    pub fn new(points: impl Into<Arc<Points>>) -> Self {
        let points = points.into();
        let (len, axes) = (points.len(), default_axes(points.dimensions()));
        Self { axes, points: Some(points), ..Self::without_coordinates(len) }
    }

    /// `len` sites that are known by their rows alone, as those of a covariance matrix are.
    pub fn without_coordinates(len: usize) -> Self {
        Self {
            len,
            points: None,
            axes: Vec::new(),
            axis_names: AxisNames::Default,
            lat_lon: None,
            ids: None,
            id_name: None,
            columns: Vec::new(),
            is_order_stated: false,
            table: None,
            doubts: Vec::new(),
            crs: None,
            grid: None,
            spacing: None,
            overlays: Vec::new(),
            numbering: Numbering::default(),
            skips_missing: false,
        }
    }

    /// Gives the sites the columns of `table`, in place of any that they had.
    ///
    /// # Errors
    /// Unless it has a row for each site.
    pub fn with_columns(self, table: Table) -> Result<Self> {
        match table.row_count()? {
            rows if rows == self.len => Ok(Self { table: Some(table), ..self }),
            rows => Err(table.error(format!("there are {rows} rows for {} sites", self.len))),
        }
    }

    /// The number of sites.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no sites.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The coordinates, if the sites have any.
    pub fn points(&self) -> Option<&Points> {
        self.points.as_deref()
    }

    /// The id of the site in `row`, if there is such a site and it has one.
    pub fn id(&self, row: usize) -> Option<&str> {
        self.ids.as_ref().filter(|_| row < self.len).map(|ids| ids.get(row))
    }

    /// Sites at the rows of `coordinates`, within the limits on their size.
    pub(crate) fn at(coordinates: ArrayView2<f64>) -> Result<Self> {
        ensure_within_limits(coordinates.nrows(), coordinates.ncols())?;
        Ok(Self::new(Points::new(coordinates)?))
    }

    /// The cells of a grid, whose coordinate variables mean these `axes`.
    pub(crate) fn of_grid(coordinates: ArrayView2<f64>, axes: Vec<String>) -> Result<Self> {
        Ok(Self::at(coordinates)?.named(axes, AxisNames::Variables))
    }

    /// Only those in these ascending `rows`. Unless they are cells of a grid, they keep their numbers.
    pub(crate) fn with_rows(self, rows: Vec<usize>) -> Self {
        let ids =
            self.ids.as_ref().map(|ids| Arc::new(rows.iter().map(|&row| ids.get(row)).collect()));
        let numbering = match self.is_gridded() {
            true => Numbering::default(),
            false => self.numbering.keeping(&rows, self.len),
        };
        Self {
            len: rows.len(),
            points: self.points.as_ref().map(|points| Arc::new(points.select(&rows))),
            grid: self.grid.as_ref().map(|grid| grid.select(&rows)),
            table: self.table.as_ref().map(|table| table.with_rows(rows)),
            ids,
            numbering,
            ..self
        }
    }

    /// Whether they are cells of a raster, a variable or a study area, and no list that a user made.
    pub(crate) fn is_gridded(&self) -> bool {
        self.grid.is_some() || self.spacing.is_some() || self.axis_names == AxisNames::Variables
    }

    /// Whether one that lacks a needed value is left out. Most grids have cells that some map lacks.
    pub(crate) fn drops_incomplete(&self) -> bool {
        self.skips_missing || self.is_gridded()
    }

    pub(crate) fn origin(&self) -> Origin {
        self.table.as_ref().map(|table| table.origin().clone()).unwrap_or_default()
    }

    pub(crate) fn error_in_row(&self, row: usize, why: impl std::fmt::Display) -> Error {
        match &self.table {
            Some(table) => table.error_in_row(row, why),
            None => Error::Input(format!("row {row}: {why}")),
        }
    }

    pub(super) fn named(self, axes: Vec<String>, axis_names: AxisNames) -> Self {
        let [lat, lon] =
            [Coordinate::Latitude, Coordinate::Longitude].map(|axis| axis.among(&axes));
        Self { lat_lon: lat.zip(lon).map(Into::into), axes, axis_names, ..self }
    }

    /// The sites as a kernel takes them: latitude first if it is `on_globe`. It warns of all that
    /// is doubtful in their coordinates. A second call changes nothing.
    pub(crate) fn oriented(mut self, on_globe: bool, context: &Context) -> Result<Self> {
        self.doubts.iter().for_each(|doubt| context.warn(doubt));
        if on_globe && self.axes.len() == 2 {
            if let Some(crs) = self.crs.as_ref().filter(|_| self.lat_lon.is_none()) {
                return Err(self.origin().error(format!(
                    "a distance on the globe needs latitudes and longitudes, but the candidates are in \
                     {crs}; use `distance: euclidean`"
                )));
            }
            self.put_latitude_first()?;
        }
        let origin = self.origin();
        if self.table.is_some() && !self.is_gridded() {
            self.doubts_about_places()
                .into_iter()
                .for_each(|doubt| context.warn(origin.remark(doubt)));
        }
        if on_globe && self.table.is_some() && Coordinate::Cartesian(0).among(&self.axes) == Some(0)
        {
            let axes = listed(self.axes.iter().map(String::as_str));
            let advice = "list `columns` the other way round if that is wrong";
            context.warn(origin.remark(format!("took {axes} as latitude, longitude; {advice}")));
        }
        let located = self.points.as_ref().zip(self.lat_lon);
        if let Some((row, why)) =
            located.and_then(|(at, [lat, _])| impossible_latitude(at.view(), lat))
        {
            // A kernel on the globe checks these itself.
            if on_globe && self.table.is_none() {
                return Ok(self);
            }
            let error = self.error_in_row(row, why);
            if on_globe {
                return Err(error);
            }
            context.warn(format!("{error} (the coordinates are taken as plain numbers)"));
            (self.lat_lon, self.crs) = (None, None);
        }
        Ok(self)
    }

    fn put_latitude_first(&mut self) -> Result<()> {
        if self.axis_names == AxisNames::Default {
            self.axes = vec!["lat".into(), "lon".into()];
        }
        // In a GIS x is the longitude, unless the values rule that out.
        let is_latitude = |points: &Arc<Points>| points.axis(1).iter().all(|y| y.abs() <= 90.0);
        let is_x_first =
            Coordinate::Cartesian(0).among(&self.axes) == Some(0) && !self.is_order_stated;
        let is_reversed = (is_x_first && self.points.as_ref().is_some_and(is_latitude))
            || Coordinate::Latitude.among(&self.axes) == Some(1)
            || Coordinate::Longitude.among(&self.axes) == Some(0);
        if let Some(points) = self.points.as_mut().filter(|_| is_reversed) {
            let mut coordinates = points.view();
            coordinates.invert_axis(Axis(1));
            *points = Arc::new(Points::new(coordinates)?);
            self.axes.reverse();
        }
        self.lat_lon = Some([0, 1]);
        Ok(())
    }

    /// Whether the sites are on the globe and nothing more, whatever the kernel's distance.
    pub(crate) fn is_geographic(&self) -> bool {
        self.lat_lon.is_some() && self.axes.len() == 2
    }

    pub(crate) fn longitude_axis(&self) -> Option<usize> {
        self.lat_lon.map(|[_, longitude]| longitude)
    }

    /// The coordinates, which the setting `key` needs.
    pub(crate) fn points_for(&self, key: &str) -> Result<&Arc<Points>> {
        let why = || format!("`{key}` needs `candidates` with coordinates");
        self.points.as_ref().ok_or_else(|| Error::Input(why()))
    }

    /// The sites' table, which the setting `key` reads a column of.
    pub(crate) fn table_for(&self, key: &str) -> Result<&Table> {
        let why = || format!("`{key}` names a column, which needs `candidates` from a table");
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

pub(crate) fn ensure_within_limits(len: usize, dimensions: usize) -> Result<()> {
    let (what, found, limit) = match (len > MAX_CANDIDATES, dimensions > MAX_DIMENSIONS) {
        (_, true) => ("dimensions", dimensions, MAX_DIMENSIONS),
        (true, _) => ("candidates", len, MAX_CANDIDATES),
        _ => return Ok(()),
    };
    let at_least = if found == usize::MAX { "more than " } else { "" };
    Err(Error::Input(format!("there are {at_least}{found} {what}, past the limit of {limit}")))
}

fn default_axes(dimensions: usize) -> Vec<String> {
    match dimensions {
        ..=3 => ["x", "y", "z"][..dimensions].iter().map(|&name| name.into()).collect(),
        _ => (1..=dimensions).map(|axis| format!("x{axis}")).collect(),
    }
}
