//! Areas, and which sites lie in them.

use std::path::Path;

use ndarray::Array2;
use rayon::prelude::*;

use super::names::simplify;
use super::polygon::Polygon;
use super::{Column, Crs, Origin, Overlay, Positions, Sites};
use crate::points::PointTree;
use crate::words::quoted;
use crate::{Context, Error, Points, Result};

/// The union of some polygons, with their edges and without their holes.
#[derive(Clone, Debug)]
pub struct Area {
    origin: Origin,
    polygons: Vec<Polygon>,
    /// Absent if it is in that of the sites.
    pub(crate) crs: Option<Crs>,
    /// Each has a value for each polygon.
    pub(crate) attributes: Vec<Column>,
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
        let polygons = polygons.collect::<Result<_>>()?;
        Ok(Self { origin: Origin::default(), polygons, crs: None, attributes: Vec::new() })
    }

    /// The same area, as read from the file at `path`.
    pub(crate) fn read_from(self, path: &Path) -> Self {
        Self { origin: Origin::file(path), ..self }
    }

    fn attribute(&self, name: &str) -> Option<&Column> {
        let exact = self.attributes.iter().find(|column| column.name == name);
        exact.or_else(|| {
            self.attributes.iter().find(|column| simplify(&column.name) == simplify(name))
        })
    }

    /// The rows of the `sites` inside, with a warning if that may not be what was meant.
    pub(crate) fn rows_of(&self, sites: &Sites, context: &Context) -> Result<Vec<usize>> {
        let polygons = self.polygons_at(&sites.positions_for("polygon")?, context)?;
        let rows = Vec::from_iter((0..sites.len()).filter(|&row| polygons[row].is_some()));
        if rows.is_empty() {
            let doubt = format!("no candidate lies in its polygons; {}", sites.whereabouts());
            context.warn(self.origin.remark(doubt));
        }
        Ok(rows)
    }

    /// For each of the `positions`, the first polygon that holds it.
    pub(crate) fn polygons_at(
        &self,
        positions: &Positions,
        context: &Context,
    ) -> Result<Vec<Option<usize>>> {
        // Edges are straight in the area's own system, so it is the positions that move.
        let own = positions
            .in_system(self.crs.as_ref(), context)
            .map_err(|cause| self.origin.error(cause))?;
        let is_geographic = positions.crs.is_some() && own.are_geographic();
        if is_geographic && self.has_long_edge() {
            context.warn(self.origin.remark(
                "an edge spans over 180° of longitude, and was not taken the short way round; to \
                 cross the date line, go on past 180 or cut the polygon there",
            ));
        }
        Ok(self.holders(&own.x, &own.y, is_geographic))
    }

    /// Points along its edges, close enough together to bound it in another system too.
    pub(crate) fn outline(&self) -> Positions<'static> {
        const POINTS: usize = 10_000;
        let edges = self.polygons.iter().flat_map(Polygon::edges);
        let steps = POINTS.div_ceil(edges.clone().count().max(1));
        let along = |&[from, to]: &[[f64; 2]; 2]| {
            (0..steps).map(move |step| {
                let at =
                    |axis: usize| from[axis] + (to[axis] - from[axis]) * step as f64 / steps as f64;
                (at(0), at(1))
            })
        };
        let (x, y): (Vec<f64>, Vec<f64>) = edges.flat_map(along).unzip();
        Positions { x: x.into(), y: y.into(), crs: self.crs.clone() }
    }

    /// The first polygon that holds each point. If `x` is a longitude, it matches in any convention.
    fn holders(&self, x: &[f64], y: &[f64], is_longitude: bool) -> Vec<Option<usize>> {
        /// Up to this many polygons, trying each at every point is as quick as building a tree.
        const FEW: usize = 32;
        let turns: &[f64] = if is_longitude { &[0.0, -360.0, 360.0] } else { &[0.0] };
        let contains = |polygon: &Polygon, row: usize, turn: f64| {
            // A turn leaves rounding error, which would take a point off the edge that it is on.
            let rounded = || ((x[row] + turn) * 1e9).round() / 1e9;
            polygon.contains(x[row] + turn, y[row])
                || (turn != 0.0 && polygon.contains(rounded(), y[row]))
        };
        let known = Vec::from_iter((0..x.len()).filter(|&row| !x[row].is_nan()));
        let plane = || {
            Points::new(&Array2::from_shape_fn((known.len(), 2), |(at, axis)| {
                [x, y][axis][known[at]]
            }))
        };
        let Some(Ok(plane)) = (self.polygons.len() > FEW).then(plane) else {
            let holder = |row: usize| {
                self.polygons
                    .iter()
                    .position(|it| turns.iter().any(|&turn| contains(it, row, turn)))
            };
            return (0..x.len()).into_par_iter().map(holder).collect();
        };
        let tree = PointTree::new(&plane);
        let rows_in = |polygon: &Polygon| {
            let (mut rows, ([x, y], radius)) = (Vec::new(), polygon.circle());
            for &turn in turns {
                tree.within(&[x - turn, y], radius, |at, _| {
                    rows.extend(contains(polygon, known[at], turn).then_some(known[at]))
                });
            }
            rows
        };
        let held: Vec<Vec<usize>> = self.polygons.par_iter().map(rows_in).collect();
        let mut holders = vec![None; x.len()];
        for (polygon, rows) in held.iter().enumerate().rev() {
            rows.iter().for_each(|&row| holders[row] = Some(polygon));
        }
        holders
    }

    /// Whether an edge goes the long way round the globe, which its author may not have meant.
    fn has_long_edge(&self) -> bool {
        let mut edges = self.polygons.iter().flat_map(Polygon::edges);
        edges.any(|[from, to]| (from[0] - to[0]).abs() > 180.0 && (from[0] - to[0]).abs() < 360.0)
    }
}

/// A place has the attributes of the first polygon that holds it.
impl Overlay for Area {
    fn has(&self, name: &str) -> bool {
        self.attribute(name).is_some()
    }

    fn sample(&self, name: &str, positions: &Positions, context: &Context) -> Result<Column> {
        let attribute = self
            .attribute(name)
            .ok_or_else(|| self.origin.error(format!("it has no attribute {}", quoted(name))))?;
        Ok(attribute.select(self.polygons_at(positions, context)?.into_iter()))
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
            let holder = |row: usize| {
                let is_near = |at: f64, corner: f64| (0.0..=1.0).contains(&(at - corner));
                corners.iter().position(|corner| {
                    is_near(x[row] - 360.0, corner[0]) && is_near(y[row], corner[1])
                })
            };
            assert_eq!(area.holders(&x, &y, true), Vec::from_iter((0..900).map(holder)));
        }
    }
}
