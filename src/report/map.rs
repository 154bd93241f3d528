//! A value at every site as a chart: a curve, a map or a projection, whichever suits the sites.

use std::borrow::Cow;
use std::collections::HashSet;

use plotters::style::{RGBColor, WHITE};

use super::chart::colour::{self, GREY};
use super::chart::{Axis, Chart, ColourScale, Heat, Mark, Point, Raster, Shape, envelope};
use super::coast;
use super::numbers::extent;
use crate::Points;
use crate::study::Network;

/// Up to this many scattered sites are drawn one by one, and more as an image.
const MOST_DISCS: usize = 1500;
/// The most pixels along an image's side.
const MOST_PIXELS: usize = 520;
/// Past this, an even sample of the sensors is drawn.
const MOST_PINS: usize = 4000;

/// Where the sites lie on a chart.
pub(super) struct Map<'a> {
    sites: &'a Network,
    /// The axes of the sites' points that run across and up.
    axes: (usize, usize),
    across: Cow<'a, [f64]>,
    x: Axis,
    /// Absent where the sites lie along a line, and values run up instead.
    plane: Option<Plane<'a>>,
}

struct Plane<'a> {
    up: &'a [f64],
    y: Axis,
    aspect: f64,
    paint: Paint,
    coasts: Vec<Vec<Point>>,
}

enum Paint {
    Discs,
    /// An image of so many columns and rows, in which each value reaches `spread` cells.
    Cells {
        size: (usize, usize),
        spread: usize,
    },
}

impl<'a> Map<'a> {
    /// The main view of `n` sites.
    pub(super) fn new(sites: &'a Network, n: usize) -> Self {
        let line = |across: Cow<'a, [f64]>, x| Self { sites, axes: (0, 0), across, x, plane: None };
        match sites.points.as_deref() {
            None => {
                let x = Axis::whole("row", [0.0, (n - 1) as f64]).padded(0.02);
                line((0..n).map(|row| row as f64).collect(), x)
            }
            Some(points) if points.dimensions() == 1 => {
                let x = Axis::linear(&sites.axes[0], reach(sites, points.axis(0), 0)).padded(0.015);
                line(points.axis(0).into(), x)
            }
            Some(points) => {
                Self::plane(sites, points, if sites.geographic { (1, 0) } else { (0, 1) })
            }
        }
    }

    /// The view along two of the axes of `points`.
    pub(super) fn plane(sites: &'a Network, points: &'a Points, axes: (usize, usize)) -> Self {
        let (mut across, up) = (Cow::from(points.axis(axes.0)), points.axis(axes.1));
        let (x, y) = if sites.geographic {
            let west = western_edge(&across);
            across = across.iter().map(|&longitude| east_of(west, longitude)).collect();
            let longitudes =
                reach(sites, &across, axes.0).map(|longitude| east_of(west, longitude));
            (Axis::longitude(longitudes), Axis::latitude(reach(sites, up, axes.1)))
        } else {
            let axis =
                |values, axis: usize| Axis::linear(&sites.axes[axis], reach(sites, values, axis));
            (axis(&across, axes.0), axis(up, axes.1))
        };
        let is_projection = points.dimensions() > 2;
        let lattice = Lattice::find(&across, &x).zip(Lattice::find(up, &y));
        let lattice = lattice.filter(|(a, b)| a.cells * b.cells <= 12 * up.len());
        let (x, y) = match &lattice {
            Some((columns, rows)) => (columns.axis.clone(), rows.axis.clone()),
            None if up.len() <= MOST_DISCS => (x.padded(0.04), y.padded(0.04)),
            None => (x, y),
        };
        let squeeze = if sites.geographic { y.at(0.5).to_radians().cos().max(0.2) } else { 1.0 };
        let true_aspect = y.length() / (x.length() * squeeze);
        let aspect = if is_projection { 0.85 } else { true_aspect.clamp(0.35, 1.6) };
        let coasts = if sites.geographic { coast::lines_within(&x, &y) } else { Vec::new() };
        let mut plane = Plane { up, y, aspect, paint: Paint::Discs, coasts };
        if let Some((columns, rows)) = lattice {
            plane.paint = Paint::Cells { size: (columns.pixels(), rows.pixels()), spread: 0 };
        } else if up.len() > MOST_DISCS {
            plane.paint = plane.scattered(&across, &x, is_projection);
        }
        Self { sites, axes, across, x, plane: Some(plane) }
    }

    /// Whether values are shown by colour rather than by height.
    pub(super) fn is_plane(&self) -> bool {
        self.plane.is_some()
    }

    /// What a reader must know about this view, to follow a caption.
    pub(super) fn note(&self) -> &'static str {
        match &self.sites.points {
            Some(points) if points.dimensions() > 2 => {
                " The sites are projected onto two axes; where several share a cell, it shows \
                 their mean."
            }
            Some(_) => "",
            None => " The sites have no coordinates, so they stand in the order of their rows.",
        }
    }

    /// The least and the greatest of `values` as this view shows them. A projection shows means,
    /// whose range can be far narrower.
    pub(super) fn range(&self, values: &[f64]) -> [f64; 2] {
        let is_projection = self.sites.axes.len() > 2;
        let shown = match self
            .plane
            .as_ref()
            .filter(|_| is_projection)
            .map(|plane| self.heat(plane, values))
        {
            Some(Heat::Image(Raster(means))) => extent(means),
            _ => extent(values.iter().copied()),
        };
        shown.map_or([f64::NAN; 2], Into::into)
    }

    /// A chart of one value for each site, over the range of `scale`.
    pub(super) fn chart(&self, values: &[f64], scale: ColourScale) -> Chart {
        let Some(plane) = &self.plane else {
            let chart = Chart::new(self.x.clone(), scale.axis.padded(0.06));
            return chart.with("", colour::series(0), self.curve(values));
        };
        let chart = Chart::new(self.x.clone(), plane.y.clone());
        let heat = Some((self.heat(plane, values), scale));
        Chart { aspect: plane.aspect, heat, outlines: plane.coasts.clone(), ..chart }
    }

    /// The values of sites that lie along a line. Rows have no neighbours, so few are not joined.
    pub(super) fn curve(&self, values: &[f64]) -> Shape {
        let points = envelope(self.across.iter().copied().zip(values.iter().copied()), &self.x);
        if values.len() == 1 || (self.sites.points.is_none() && values.len() <= MOST_DISCS) {
            Shape::Marks(points, Mark::Circle)
        } else {
            Shape::Line(points)
        }
    }

    /// Marks the excluded sites.
    pub(super) fn with_exclusions(&self, chart: Chart, values: &[f64]) -> Chart {
        let sites = self.positions(&self.sites.excluded_rows, values, MOST_DISCS);
        with_some(chart, "excluded site", GREY, sites, |sites| Shape::Marks(sites, Mark::Diamond))
    }

    /// Marks the existing sensors, and the new ones at `rows`.
    pub(super) fn with_sensors(&self, chart: Chart, rows: &[usize], values: &[f64]) -> Chart {
        let mut existing = self.positions(&self.sites.existing_rows, values, MOST_PINS);
        if let Some(points) = &self.sites.existing_points {
            existing.extend(sample(points.len(), MOST_PINS).map(|row| {
                let across = points.axis(self.axes.0)[row];
                let up = if self.is_plane() { points.axis(self.axes.1)[row] } else { chart.y.low };
                (if self.sites.geographic { east_of(self.x.low, across) } else { across }, up)
            }));
        }
        let new = self.positions(rows, values, MOST_PINS);
        let label = match (new.len() < rows.len(), existing.is_empty()) {
            (true, _) => "a sample of the sensors",
            (false, true) => "sensor",
            (false, false) => "new sensor",
        };
        let fill = if self.is_plane() { WHITE } else { colour::series(4) };
        let squares = |points| Shape::Pins(points, Mark::Square);
        let chart = with_some(chart, "existing sensor", colour::series(1), existing, squares);
        with_some(chart, label, fill, new, |points| Shape::Pins(points, Mark::Circle))
    }

    fn heat(&self, plane: &Plane<'_>, values: &[f64]) -> Heat {
        let samples = (0..values.len()).map(|row| (self.position(row, values), values[row]));
        match plane.paint {
            Paint::Discs => Heat::Discs(samples.collect()),
            Paint::Cells { size, spread } => {
                Heat::Image(Raster::of_means(samples, (&self.x, &plane.y), size).spread(spread))
            }
        }
    }

    fn positions(&self, rows: &[usize], values: &[f64], most: usize) -> Vec<Point> {
        sample(rows.len(), most).map(|index| self.position(rows[index], values)).collect()
    }

    fn position(&self, row: usize, values: &[f64]) -> Point {
        (self.across[row], self.plane.as_ref().map_or(values, |plane| plane.up)[row])
    }
}

impl Plane<'_> {
    /// An image of many sites that are on no lattice.
    fn scattered(&self, across: &[f64], x: &Axis, is_projection: bool) -> Paint {
        let n = across.len() as f64;
        let cells = |count: f64| {
            let columns =
                (count / self.aspect).sqrt().min(MOST_PIXELS as f64 / self.aspect.max(1.0));
            (columns.ceil() as usize, (columns * self.aspect).ceil() as usize)
        };
        // Cells that hold several sites each show how much of the frame the sites cover.
        let coarse = cells(n / 8.0);
        if is_projection {
            return Paint::Cells { size: cells((n / 16.0).min(1e4)), spread: 0 };
        }
        let samples = across.iter().zip(self.up).map(|(&x, &y)| ((x, y), 0.0));
        let Raster(occupied) = Raster::of_means(samples, (x, &self.y), coarse);
        let covered = occupied.iter().filter(|cell| !cell.is_nan()).count() as f64;
        let size = cells(f64::INFINITY);
        let spacing = (covered / n).sqrt() * size.0 as f64 / coarse.0 as f64;
        Paint::Cells { size, spread: (1.6 * spacing).ceil() as usize }
    }
}

/// Evenly spaced coordinates, each in the middle of a cell of `axis`.
struct Lattice {
    axis: Axis,
    cells: usize,
}

impl Lattice {
    /// The lattice that `values` lie on, if they do, widened to cover `axis`.
    fn find(values: &[f64], axis: &Axis) -> Option<Self> {
        const MOST_CELLS: usize = 20_000;
        let mut distinct = HashSet::new();
        for value in values {
            if distinct.insert((value + 0.0).to_bits()) && distinct.len() > MOST_CELLS {
                return None;
            }
        }
        let mut distinct: Vec<f64> = distinct.into_iter().map(f64::from_bits).collect();
        distinct.sort_by(f64::total_cmp);
        let least_gap = distinct.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min)?;
        let (first, span) = (distinct[0], distinct[distinct.len() - 1] - distinct[0]);
        let step = span / (span / least_gap).round();
        let steps = |value: f64| (value - first) / step;
        let is_even =
            distinct.iter().all(|&value| (steps(value) - steps(value).round()).abs() < 0.1);

        let (low, high) = (steps(axis.low).round() - 0.5, steps(axis.high).round() + 0.5);
        let mut axis = axis.clone();
        (axis.low, axis.high) = (first + low * step, first + high * step);
        (is_even && high - low <= MOST_CELLS as f64)
            .then_some(Self { axis, cells: (high - low) as usize })
    }

    fn pixels(&self) -> usize {
        self.cells / self.cells.div_ceil(MOST_PIXELS)
    }
}

/// `values`, and the coordinates along `axis` of the existing sensors off the list.
fn reach<'a>(sites: &'a Network, values: &'a [f64], axis: usize) -> impl Iterator<Item = f64> + 'a {
    let existing = sites.existing_points.iter().flat_map(move |points| points.axis(axis));
    values.iter().chain(existing).copied()
}

/// Where to cut the globe: in the widest stretch that has no site, so that a region across the
/// date line or the prime meridian stays whole. Without one, where the file cuts it.
fn western_edge(longitudes: &[f64]) -> f64 {
    let mut has_site = [false; 360];
    for longitude in longitudes {
        has_site[longitude.rem_euclid(360.0) as usize % 360] = true;
    }
    let gap_from =
        |start: usize| (0..360).take_while(|step| !has_site[(start + step) % 360]).count();
    let (gap, start) = (0..360).map(|start| (gap_from(start), start)).max().unwrap_or_default();
    if gap >= 30 {
        (start + gap / 2) as f64 - 360.0
    } else if longitudes.iter().any(|&longitude| longitude > 180.0) {
        0.0
    } else {
        -180.0
    }
}

/// `longitude` within the 360 degrees that start at `west`.
fn east_of(west: f64, longitude: f64) -> f64 {
    longitude - 360.0 * ((longitude - west) / 360.0).floor()
}

/// At most `most` of the indices below `len`, evenly spread.
pub(super) fn sample(len: usize, most: usize) -> impl Iterator<Item = usize> {
    (0..len).step_by(len.div_ceil(most).max(1))
}

/// Adds a layer unless it is empty, so that the legend names only what is there.
fn with_some(
    chart: Chart,
    label: &str,
    colour: RGBColor,
    points: Vec<Point>,
    shape: impl Fn(Vec<Point>) -> Shape,
) -> Chart {
    if points.is_empty() { chart } else { chart.with(label, colour, shape(points)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_region_across_either_seam_stays_whole() {
        for [west, east] in [[170.0, -175.0], [350.0, 5.0], [-10.0, 5.0]] {
            let edge = western_edge(&[west, east]);
            assert_eq!(east_of(edge, east) - east_of(edge, west), 15.0);
        }
    }

    #[test]
    fn a_lattice_with_holes_is_found_and_uneven_points_are_not_one() {
        let find = |values: &[f64]| Lattice::find(values, &Axis::linear("", values.to_vec()));
        let lattice = find(&[40.0, 0.0, 120.0, 40.0]).unwrap();
        assert_eq!((lattice.cells, lattice.axis.low, lattice.axis.high), (4, -20.0, 140.0));
        assert!(find(&[0.0, 1.0, 2.5, 4.0]).is_none());
        assert!(find(&[3.0, 3.0]).is_none());
    }
}
