//! Matching the rows of another file to the candidates.

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::names::quoted;
use super::{Candidates, Table};
use crate::points::PointTree;
use crate::{Points, Result};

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

impl Candidates {
    /// The row of `table` for each candidate: by id if it has their id column, or else by
    /// coordinates if it has those. With neither there is only the order to go by.
    pub(super) fn rows_in(&self, table: &Table) -> Result<Option<Vec<usize>>> {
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
        let (theirs, longitude) = (self.points_in(table, &columns)?, self.longitude_axis());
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
