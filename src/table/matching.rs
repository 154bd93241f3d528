//! Matching the rows of another table to the sites.

use std::sync::Arc;

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::names::{Coordinate, coordinate_header};
use super::sites::{AxisNames, impossible_latitude};
use super::{Missing, Sites, Table};
use crate::points::PointTree;
use crate::words::{listed, quoted};
use crate::{Context, Points, Result};

/// How far coordinates may differ, for their size: a few roundings to single precision.
const ROUNDING: f64 = 1e-6;
/// How far coordinates in the same order may differ, for their extent, as when saved with few digits.
const COARSE_ROUNDING: f64 = 1e-3;

/// For each of the `wanted` points, the nearest of `known` within `tolerance`, which defaults to
/// rounding error. The `longitude` axis is periodic.
pub(crate) fn nearest_rows(
    wanted: &Points,
    known: &Points,
    longitude: Option<usize>,
    tolerance: Option<f64>,
) -> Vec<Option<usize>> {
    let radius = tolerance.unwrap_or_else(|| ROUNDING * magnitude(known.view(), longitude));
    if wanted.len() == known.len() && agree(wanted, known, longitude, 0.0) {
        return (0..wanted.len()).map(Some).collect();
    }
    let tree = PointTree::new(known);
    let nearest = |row: usize| {
        let (mut place, mut best) = (wanted.point(row), None);
        let mut search = |place: &[f64]| {
            tree.within(place, radius, |row, squared| {
                best = best.filter(|&best| best < (squared, row)).or(Some((squared, row)));
            });
        };
        search(&place);
        for (axis, turn) in longitude.into_iter().flat_map(|at| [(at, -360.0), (at, 360.0)]) {
            place[axis] = wanted.axis(axis)[row] + turn;
            search(&place);
        }
        best.map(|(_, row)| row)
    };
    (0..wanted.len()).into_par_iter().map(nearest).collect()
}

/// The default, unless that is much of the extent of the `points`, as 40 m on the globe are of a field.
/// It is never below a single rounding.
pub(crate) fn tight_tolerance(points: &Points, longitude: Option<usize>) -> f64 {
    /// A shift by this share of the extent does not show on a map.
    const UNSEEN: f64 = 1e-4;
    let ranges = (0..points.dimensions()).map(|axis| points.range(axis));
    let extent = ranges.fold(0.0, |most: f64, (low, high)| most.max(high - low));
    let (usual, least) = (
        ROUNDING * magnitude(points.view(), longitude),
        f64::from(f32::EPSILON) * magnitude(points.view(), None),
    );
    usual.min(UNSEEN * extent).max(least)
}

fn magnitude(points: ArrayView2<f64>, longitude: Option<usize>) -> f64 {
    points.fold(if longitude.is_some() { 360.0 } else { 0.0 }, |most: f64, x| most.max(x.abs()))
}

/// Whether two sets of as many points agree, row by row, to within `share` of each axis' extent.
fn agree(these: &Points, those: &Points, longitude: Option<usize>, share: f64) -> bool {
    (0..these.dimensions()).all(|axis| {
        let (low, high) = these.range(axis);
        let turns = |gap: f64| if longitude == Some(axis) { (gap / 360.0).round() } else { 0.0 };
        let mut gaps = these.axis(axis).iter().zip(those.axis(axis)).map(|(x, y)| x - y);
        gaps.all(|gap| (gap - 360.0 * turns(gap)).abs() <= share * (high - low))
    })
}

impl Sites {
    /// The column of another `table` that has the name of the candidates' ids.
    pub(crate) fn id_column_in(&self, table: &Table) -> Result<Option<usize>> {
        self.id_name.as_ref().map_or(Ok(None), |name| table.find(name))
    }

    /// The columns of another `table` that stand for the candidates' axes: its geometry, or those of
    /// their names, or else any coordinates that can be brought into their system.
    pub(crate) fn axis_columns_in(&self, table: &Table) -> Result<Option<Vec<usize>>> {
        if table.place.bare_axes > 0 {
            return Ok(table
                .coordinate_columns()
                .filter(|columns| columns.len() == self.axes.len()));
        }
        let named = |axis: &String| match table.find_axis(&coordinate_header(axis))? {
            None => table.find_axis(axis),
            as_we_write_it => Ok(as_we_write_it),
        };
        let mut columns: Vec<Option<usize>> = self.axes.iter().map(named).collect::<Result<_>>()?;
        let is_unnamed = self.crs.is_some() && columns.contains(&None);
        let others = match table.coordinate_columns().filter(|_| is_unnamed).as_deref() {
            Some(&[lat, lon])
                if Coordinate::named(&table.name(lat)) == Some(Coordinate::Latitude) =>
            {
                Some([lon, lat])
            }
            Some(&[x, y, ..]) => Some([x, y]),
            _ => None,
        };
        let geometry = table.place.geometry.filter(|_| !table.names().is_empty());
        if let Some(([x, y], found)) = self.map_axes().zip(geometry.or(others)) {
            [columns[x], columns[y]] = found.map(Some);
        }
        Ok(columns.into_iter().collect::<Option<Vec<_>>>().filter(|columns| !columns.is_empty()))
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
            (None, None) if self.axis_names == AxisNames::Header => Some(table.numeric_columns())
                .filter(|_| table.names().is_empty())
                .unwrap_or_default(),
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
    pub(crate) fn order_among(&self, names: &[String]) -> Vec<usize> {
        let meaning = |axis: usize| match self.lat_lon {
            Some([latitude, _]) if axis == latitude => Some(Coordinate::Latitude),
            Some([_, longitude]) if axis == longitude => Some(Coordinate::Longitude),
            _ => Coordinate::named(&self.axes[axis]),
        };
        let position = |axis: usize| {
            let same_name = names.iter().position(|name| *name == self.axes[axis]);
            let in_other_system =
                || meaning(axis)?.counterpart().filter(|_| self.crs.is_some())?.among(names);
            same_name.or_else(|| meaning(axis)?.among(names)).or_else(in_other_system)
        };
        let by_meaning: Option<Vec<usize>> = (0..self.axes.len()).map(position).collect();
        by_meaning.unwrap_or_else(|| (0..self.axes.len()).collect())
    }

    /// The points in those `columns` of another `table`, in the candidates' system and longitude
    /// convention.
    pub(crate) fn points_in(
        &self,
        table: &Table,
        columns: &[usize],
        context: &Context,
    ) -> Result<Points> {
        let mut coordinates = table.numbers(columns, Missing::Refuse)?;
        self.bring_in(&mut coordinates, (table, columns), context)?;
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

    /// The points of another `table`, in the columns called `names` or else found by their own.
    pub(crate) fn locate(
        &self,
        table: &Table,
        names: Option<&[String]>,
        context: &Context,
    ) -> Result<Points> {
        self.points_in(table, &self.coordinate_columns_in(table, names)?, context)
    }

    /// The rows of another `table` as sites in the same space, with their ids if they have any.
    pub(crate) fn others_in(&self, table: &Table, context: &Context) -> Result<Self> {
        self.points_for("at")?;
        let others = Self::new(self.locate(table, None, context)?);
        let ids = self.id_column_in(table)?.or(table.id_column()).map(|column| table.texts(column));
        Ok(Self {
            axes: self.axes.clone(),
            lat_lon: self.lat_lon,
            crs: self.crs.clone(),
            grid: table.place.grid.clone(),
            ids: ids.transpose()?.map(Arc::new),
            ..others
        })
    }

    /// The row of `table` for each candidate: by id if it has their id column, or else by
    /// coordinates if it has those. With neither there is only the order to go by.
    pub(super) fn rows_in(&self, table: &Table, context: &Context) -> Result<Option<Vec<usize>>> {
        if let (Some(ids), Some(column)) = (&self.ids, self.id_column_in(table)?) {
            let theirs = table.texts(column)?;
            if **ids == theirs {
                return Ok(None);
            }
            let mut rows = vec![None; self.len];
            for (row, site) in self.rows_of_ids(theirs.iter())?.into_iter().enumerate() {
                if site.is_some_and(|site| rows[site].replace(row).is_some()) {
                    let id = quoted(theirs.get(row));
                    return Err(table.error_in_row(row, format!("the id {id} comes twice")));
                }
            }
            let describe = |site: usize| format!("the id {}", quoted(ids.get(site)));
            return self.all_found(rows, table, theirs.len(), describe);
        }
        let (Some(points), Some(columns)) = (&self.points, self.axis_columns_in(table)?) else {
            return Ok(None);
        };
        if self.skips_missing
            && let Some((placed, _)) = table.placed_rows(&columns)?
        {
            let rows = self.rows_in(&table.with_rows(placed.clone()), context)?;
            return Ok(Some(
                rows.map(|rows| rows.iter().map(|&row| placed[row]).collect()).unwrap_or(placed),
            ));
        }
        let (theirs, longitude) =
            (self.points_in(table, &columns, context)?, self.longitude_axis());
        let rows = nearest_rows(points, &theirs, longitude, None);
        let is_rounded =
            || theirs.len() == self.len && agree(points, &theirs, longitude, COARSE_ROUNDING);
        if rows.contains(&None) && is_rounded() {
            return Ok(None);
        }
        let describe = |site: usize| format!("the coordinates {:?}", points.point(site));
        self.all_found(rows, table, theirs.len(), describe)
    }

    fn all_found(
        &self,
        rows: Vec<Option<usize>>,
        table: &Table,
        table_rows: usize,
        describe: impl Fn(usize) -> String,
    ) -> Result<Option<Vec<usize>>> {
        match rows.iter().position(Option::is_none) {
            None => Ok(rows.into_iter().collect()),
            Some(site) => Err(table.error(format!(
                "none of its {table_rows} rows has {} of candidate {site}; each of the {} \
                 candidates needs a row, with NA where it has no reading",
                describe(site),
                self.len
            ))),
        }
    }
}
