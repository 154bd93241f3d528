//! What may be wrong with coordinates that were read without a fault.

use std::collections::HashMap;

use super::Sites;
use super::digest::hash_of_place;
use super::names::Coordinate;
use crate::Points;
use crate::words::{counted, listed, rounded};

impl Sites {
    /// Warnings about the sites of a table.
    pub(super) fn doubts_about_places(&self) -> Vec<String> {
        let Some(points) = self.points() else { return Vec::new() };
        [repeats(points), self.null_island(points)].into_iter().flatten().collect()
    }

    /// A position of 0, 0 that lies apart from the others stands for an unknown one.
    fn null_island(&self, points: &Points) -> Option<String> {
        let is_zero = |&row: &usize| (0..2).all(|axis| points.axis(axis)[row] == 0.0);
        let is_placed =
            self.axes.len() == 2 && self.axes.iter().all(|axis| Coordinate::named(axis).is_some());
        let row = (0..points.len()).filter(|_| is_placed).find(is_zero)?;
        let others = points.select(&Vec::from_iter((0..points.len()).filter(|row| !is_zero(row))));
        let is_apart = others.len() >= 3 && diameters_outside(&others, &[0.0, 0.0]) > 1.0;
        is_apart.then(|| format!(
            "row {row} is at 0, 0, far from the other sites; if that stands for an unknown position, delete the row"
        ))
    }

    /// A hint that plain x and y seem to be longitude and latitude: fractions, within those ranges,
    /// that do not start near zero as a local system does.
    pub(crate) fn hint_of_degrees(&self) -> Option<String> {
        let [x, y] = [0, 1].map(|axis| Coordinate::Cartesian(axis).among(&self.axes));
        let (points, x, y) =
            (self.points().filter(|_| self.axes.len() == 2 && self.crs.is_none())?, x?, y?);
        let ((west, east), (south, north)) = (points.range(x), points.range(y));
        let is_in_range = west >= -180.0 && east <= 180.0 && south >= -90.0 && north <= 90.0;
        let is_off_origin = (south > north - south || -north > north - south) && south.abs() > 5.0;
        let has_fractions = points.axis(y).iter().any(|value| (value * 10.0).fract().abs() > 1e-6);
        (is_in_range && is_off_origin && has_fractions).then(|| format!(
            "{} look like degrees, but are taken as plain numbers; for longitude and latitude, use \
             `distance: chordal`",
            listed(self.axes.iter().map(String::as_str))
        ))
    }

    /// A warning if `others` are all so far from these sites that they can hardly be in their units.
    pub(crate) fn doubt_about_units(&self, others: &Points) -> Option<String> {
        let points = self.points().filter(|points| points.len() >= 3 && !others.is_empty())?;
        let is_near = reach_of(points);
        let is_far = |row| !is_near(&others.point(row));
        let shown = |point: Vec<f64>| Vec::from_iter(point.into_iter().map(|x| rounded(x, 7)));
        (0..others.len()).all(is_far).then(|| format!(
            "its points, such as {:?}, are all far from the candidates, such as {:?}; are they in the \
             same units and coordinate system? `crs` says which the candidates are in",
            shown(others.point(0)),
            shown(points.point(0))
        ))
    }
}

/// Whether a point is near enough to the box around `points` to be in their units.
pub(crate) fn reach_of(points: &Points) -> impl Fn(&[f64]) -> bool + use<> {
    const DIAMETERS: f64 = 10.0;
    let ranges = ranges(points);
    move |point| outside(&ranges, point) <= DIAMETERS
}

fn repeats(points: &Points) -> Option<String> {
    /// Longer lists are grids that a program wrote, and a table of them would take too much room.
    const MOST_CHECKED: usize = 1_000_000;
    if points.len() > MOST_CHECKED {
        return None;
    }
    let mut repeats = first_at_each_place(points).zip(0..).filter(|(first, row)| first != row);
    let (first, row) = repeats.next()?;
    Some(format!(
        "sites repeat: {} at the place of an earlier one, as row {row} is at that of row {first}; if \
         another column, such as a depth, tells them apart, list it under `columns`",
        counted(1 + repeats.count(), "row")
    ))
}

/// For each point, the first row that is at its place.
pub(super) fn first_at_each_place(points: &Points) -> impl Iterator<Item = usize> {
    let mut firsts = HashMap::with_capacity(points.len());
    (0..points.len()).map(move |row| {
        let first = *firsts.entry(hash_of_place(points, row)).or_insert(row);
        if first == row || points.point(first) == points.point(row) { first } else { row }
    })
}

fn ranges(points: &Points) -> Vec<(f64, f64)> {
    (0..points.dimensions()).map(|axis| points.range(axis)).collect()
}

fn diameters_outside(points: &Points, point: &[f64]) -> f64 {
    outside(&ranges(points), point)
}

/// How far `point` is from a box, in diagonals of that box. It is 0 for a box without any.
fn outside(ranges: &[(f64, f64)], point: &[f64]) -> f64 {
    let diagonal = ranges.iter().map(|(low, high)| high - low).fold(0.0, f64::hypot);
    let beyond = ranges.iter().zip(point).map(|(&(low, high), x)| x - x.clamp(low, high));
    if diagonal > 0.0 { beyond.fold(0.0, f64::hypot) / diagonal } else { 0.0 }
}
