//! What vector formats have in common: geometries with attributes, as a table or an area.

use super::{Contents, InputFile};
use crate::Result;
use crate::table::{Area, Column, Crs, Positions, Table};
use crate::words::counted;

/// Its outline and its holes, in any order.
pub(super) type Rings = Vec<Vec<[f64; 2]>>;

pub(super) enum Geometry {
    /// Its z is NaN if it has none.
    Point([f64; 3]),
    Polygon(Rings),
    Line,
}

#[derive(Default)]
pub(super) struct Features {
    /// Each has a value for each feature.
    pub(super) attributes: Vec<Column>,
    pub(super) crs: Option<Crs>,
    count: usize,
    /// Each with its feature. A feature without any geometry is a point that is nowhere.
    points: Vec<(usize, [f64; 3])>,
    polygons: Vec<(usize, Rings)>,
    lines: usize,
}

impl Features {
    /// Adds a feature that consists of these `parts`.
    pub(super) fn push(&mut self, mut parts: Vec<Geometry>) {
        parts.retain(|part| !matches!(part, Geometry::Polygon(rings) if rings.is_empty()));
        if parts.is_empty() {
            parts.push(Geometry::Point([f64::NAN; 3]));
        }
        for part in parts {
            match part {
                Geometry::Point(point) => self.points.push((self.count, point)),
                Geometry::Polygon(rings) => self.polygons.push((self.count, rings)),
                Geometry::Line => self.lines += 1,
            }
        }
        self.count += 1;
    }

    pub(super) fn len(&self) -> usize {
        self.count
    }

    /// Whether all positions could be longitudes and latitudes.
    pub(super) fn fit_the_globe(&self) -> bool {
        let corners = self.polygons.iter().flat_map(|(_, rings)| rings.iter().flatten().copied());
        let mut all = corners.chain(self.points.iter().map(|&(_, [x, y, _])| [x, y]));
        // Outlines that are drawn round the whole earth overshoot a little.
        !all.any(|[x, y]| x.abs() > 540.0 || y.abs() > 90.001)
    }

    /// A table of the points, or else the area of the polygons.
    pub(super) fn into_contents(self, file: &InputFile) -> Result<Contents> {
        let has_points = self.points.iter().any(|(_, [x, ..])| !x.is_nan());
        let of = |features: &mut dyn Iterator<Item = usize>| {
            let features = Vec::from_iter(features.map(Some));
            Vec::from_iter(
                self.attributes.iter().map(|column| column.select(features.iter().copied())),
            )
        };
        if has_points && !file.wants_area {
            if let others @ 1.. = self.polygons.len() + self.lines {
                file.warn(format!(
                    "only its points are read, and not its {}",
                    counted(others, "other shape")
                ));
            }
            let mut columns = of(&mut self.points.iter().map(|(feature, _)| *feature));
            let [x, y, z] =
                [0, 1, 2].map(|axis| Vec::from_iter(self.points.iter().map(|(_, at)| at[axis])));
            if z.iter().any(|z| z.abs() > 0.0) && !columns.iter().any(|column| column.name == "z") {
                columns.push(Column::numbers("z", z));
            }
            return Ok(Table::located(
                columns,
                Positions { x: x.into(), y: y.into(), crs: self.crs },
            )?
            .into());
        }
        if self.polygons.is_empty() {
            let wanted =
                if file.wants_area { "Polygon or MultiPolygon" } else { "point or polygon" };
            let advice = if self.lines > 0 {
                ", but lines; buffer them, or put points along them, in a GIS"
            } else {
                ""
            };
            return Err(file.error(format!("it holds no {wanted}{advice}")));
        }
        if let others @ 1.. = self.points.len() + self.lines {
            file.warn(format!("{others} geometries have no area and are ignored"));
        }
        let mut attributes = of(&mut self.polygons.iter().map(|(feature, _)| *feature));
        let (features, polygons): (Vec<usize>, Vec<Rings>) = self.polygons.into_iter().unzip();
        attributes.push(Column::numbers(
            FEATURE_NUMBER,
            features.into_iter().map(|feature| feature as f64),
        ));
        let mut area = Area::new(&polygons)?;
        (area.crs, area.attributes) = (self.crs, attributes);
        Ok(area.into())
    }
}

/// The attribute that every polygon has: the position of its feature in its file.
pub(super) const FEATURE_NUMBER: &str = "feature";
