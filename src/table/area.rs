//! Areas, and which sites lie in them.

use std::path::Path;

use rayon::prelude::*;

use super::names::Coordinate;
use super::{Origin, Sites};
use crate::points::PointTree;
use crate::{Context, Error, Points, Result};

/// The union of some polygons, with their edges and without their holes.
#[derive(Clone, Debug)]
pub struct Area {
    origin: Origin,
    polygons: Vec<Polygon>,
}

impl Area {
    /// The area of these `polygons`. Each is a list of rings, its outline and any holes, whose
    /// corners are \[x, y\] or \[longitude, latitude\].
    ///
    /// # Errors
    /// If a polygon has no ring, a ring has fewer than three corners, or one is not finite.
    pub fn new(polygons: &[Vec<Vec<[f64; 2]>>]) -> Result<Self> {
        let polygons = polygons.iter().enumerate().map(|(index, rings)| {
            Polygon::new(rings).map_err(|why| Error::Input(format!("polygon {index} {why}")))
        });
        Ok(Self { origin: Origin::default(), polygons: polygons.collect::<Result<_>>()? })
    }

    /// The same area, as read from the file at `path`.
    pub(crate) fn read_from(self, path: &Path) -> Self {
        Self { origin: Origin::file(path), ..self }
    }

    /// The rows of the `sites` inside, with a warning if that may not be what was meant.
    pub(crate) fn rows_of(&self, sites: &Sites, context: &Context) -> Result<Vec<usize>> {
        let points = sites.points_for("polygon")?;
        if points.dimensions() < 2 {
            return Err(Error::Input(
                "`polygon` needs candidates in 2 dimensions, not 1".to_owned(),
            ));
        }
        let [y, x] = [1, 0].map(|axis| Coordinate::Cartesian(axis).among(&sites.axes));
        let [y, x] = sites.lat_lon.or(y.zip(x).map(Into::into)).unwrap_or([1, 0]);
        let is_geographic = sites.lat_lon.is_some();
        let rows = self.rows_inside(points.axis(x), points.axis(y), is_geographic);
        if is_geographic && self.has_long_edge() {
            context.warn(self.origin.remark(
                "an edge spans over 180° of longitude, and was not taken the short way round; to \
                 cross the date line, go on past 180 or cut the polygon there",
            ));
        }
        if rows.is_empty() {
            let [x, y] = [x, y].map(|axis| &sites.axes[axis]);
            let doubt = format!("no candidate lies in its polygons, read as [{x}, {y}]");
            context.warn(self.origin.remark(doubt));
        }
        Ok(rows)
    }

    /// The rows of the points inside. If `x` is a longitude, it matches in any convention.
    fn rows_inside(&self, x: &[f64], y: &[f64], is_longitude: bool) -> Vec<usize> {
        /// Up to this many polygons, trying each at every point is as quick as building a tree.
        const FEW: usize = 32;
        let turns: &[f64] = if is_longitude { &[0.0, -360.0, 360.0] } else { &[0.0] };
        let contains = |polygon: &Polygon, row: usize, turn: f64| {
            // A turn leaves rounding error, which would take a point off the edge that it is on.
            let rounded = || ((x[row] + turn) * 1e9).round() / 1e9;
            polygon.contains(x[row] + turn, y[row])
                || (turn != 0.0 && polygon.contains(rounded(), y[row]))
        };
        if self.polygons.len() <= FEW {
            let is_inside = |&row: &usize| {
                turns.iter().any(|&turn| self.polygons.iter().any(|it| contains(it, row, turn)))
            };
            return (0..x.len()).into_par_iter().filter(is_inside).collect();
        }
        let plane = ndarray::stack![ndarray::Axis(1), x, y];
        let tree = PointTree::new(&Points::new(&plane).expect("these are coordinates of sites"));
        let rows_in = |polygon: &Polygon| {
            let (mut rows, ([x, y], radius)) = (Vec::new(), polygon.circle());
            for &turn in turns {
                tree.within(&[x - turn, y], radius, |row, _| {
                    rows.extend(contains(polygon, row, turn).then_some(row))
                });
            }
            rows
        };
        let mut rows: Vec<usize> = self.polygons.par_iter().flat_map_iter(rows_in).collect();
        rows.par_sort_unstable();
        rows.dedup();
        rows
    }

    /// Whether an edge goes the long way round the globe, which its author may not have meant.
    fn has_long_edge(&self) -> bool {
        let mut edges = self.polygons.iter().flat_map(|polygon| polygon.bands.iter().flatten());
        edges.any(|[from, to]| (from[0] - to[0]).abs() > 180.0 && (from[0] - to[0]).abs() < 360.0)
    }
}

/// The edges of a polygon's rings, filed by height so that a point meets only a few.
#[derive(Clone, Debug)]
struct Polygon {
    bottom: f64,
    top: f64,
    bands: Vec<Vec<[[f64; 2]; 2]>>,
}

impl Polygon {
    fn new(rings: &[Vec<[f64; 2]>]) -> Result<Self, String> {
        if rings.is_empty() {
            return Err("has no ring".to_owned());
        }
        let mut edges = Vec::new();
        for ring in rings {
            if let Some(position) = ring.iter().find(|[x, y]| !(x.is_finite() && y.is_finite())) {
                return Err(format!("has the position {position:?}, which is not finite"));
            }
            if ring.len() < 3 {
                return Err(format!("has a ring of {} positions, which is too few", ring.len()));
            }
            let corners = || ring.iter().copied();
            edges.extend(corners().zip(corners().cycle().skip(1)).map(<[_; 2]>::from));
        }
        let heights = || edges.iter().map(|[from, _]| from[1]);
        let mut polygon = Self {
            bottom: heights().fold(f64::INFINITY, f64::min),
            top: heights().fold(f64::NEG_INFINITY, f64::max),
            bands: vec![Vec::new(); edges.len().isqrt().min(256)],
        };
        for edge @ [from, to] in edges {
            for band in polygon.band(from[1].min(to[1]))..=polygon.band(from[1].max(to[1])) {
                polygon.bands[band].push(edge);
            }
        }
        Ok(polygon)
    }

    /// The centre and the radius of a circle that holds it, with room for rounding.
    fn circle(&self) -> ([f64; 2], f64) {
        let xs = self.bands.iter().flatten().map(|[from, _]| from[0]);
        let (left, right) =
            (xs.clone().fold(f64::INFINITY, f64::min), xs.fold(f64::NEG_INFINITY, f64::max));
        let centre = [left.midpoint(right), self.bottom.midpoint(self.top)];
        (
            centre,
            (right - left).hypot(self.top - self.bottom) / 2.0
                + 1e-9 * (1.0 + centre[0].abs() + centre[1].abs()),
        )
    }

    fn band(&self, y: f64) -> usize {
        let share = (y - self.bottom) / (self.top - self.bottom);
        ((share * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    /// The even-odd rule, on a ray towards greater x.
    fn contains(&self, x: f64, y: f64) -> bool {
        if y < self.bottom || y > self.top {
            return false;
        }
        let mut inside = false;
        for &[[x0, y0], [x1, y1]] in &self.bands[self.band(y)] {
            let side = (x1 - x0) * (y - y0) - (x - x0) * (y1 - y0);
            if side == 0.0 && (x - x0) * (x - x1) <= 0.0 && (y - y0) * (y - y1) <= 0.0 {
                return true;
            }
            inside ^= (y0 > y) != (y1 > y) && (side > 0.0) == (y1 > y0);
        }
        inside
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_polygons_and_many_hold_the_points_of_their_squares() {
        let (x, y): (Vec<f64>, Vec<f64>) =
            (0..900).map(|at| (f64::from(at / 30) + 330.0, f64::from(at % 30))).unzip();
        for count in [5, 80] {
            let corners = Vec::from_iter(
                (0..count).map(|at| [f64::from(at / 9 * 3) - 30.0, f64::from(at % 9 * 3)]),
            );
            let square = |&[x, y]: &[f64; 2]| {
                vec![vec![[x, y], [x + 1.0, y], [x + 1.0, y + 1.0], [x, y + 1.0]]]
            };
            let area = Area::new(&Vec::from_iter(corners.iter().map(square))).unwrap();
            let is_held = |&row: &usize| {
                let is_near = |at: f64, corner: f64| (0.0..=1.0).contains(&(at - corner));
                corners
                    .iter()
                    .any(|corner| is_near(x[row] - 360.0, corner[0]) && is_near(y[row], corner[1]))
            };
            assert_eq!(area.rows_inside(&x, &y, true), Vec::from_iter((0..900).filter(is_held)));
        }
    }
}
