//! Areas from GeoJSON, and which points lie in them.

use std::path::Path;

use rayon::prelude::*;
use serde::Deserialize;

use super::file::{Decoded, read_text};
use crate::{Context, Error, Result};

const MAX_BYTES: u64 = 256_000_000;

type Ring = Vec<Vec<f64>>;

#[derive(Deserialize)]
#[serde(tag = "type")]
enum Object {
    FeatureCollection {
        features: Vec<Object>,
    },
    Feature {
        geometry: Option<Box<Object>>,
    },
    GeometryCollection {
        geometries: Vec<Object>,
    },
    MultiPolygon {
        coordinates: Vec<Vec<Ring>>,
    },
    Polygon {
        coordinates: Vec<Ring>,
    },
    #[serde(alias = "MultiPoint", alias = "LineString", alias = "MultiLineString")]
    Point {},
}

impl Object {
    /// Moves the polygons to `polygons`, and counts the geometries that have no area.
    fn collect(self, polygons: &mut Vec<Vec<Ring>>) -> usize {
        match self {
            Self::FeatureCollection { features: parts }
            | Self::GeometryCollection { geometries: parts } => {
                return parts.into_iter().map(|part| part.collect(polygons)).sum();
            }
            Self::Feature { geometry } => return geometry.map_or(1, |part| part.collect(polygons)),
            Self::Point {} => return 1,
            Self::MultiPolygon { coordinates } => polygons.extend(coordinates),
            Self::Polygon { coordinates } => polygons.push(coordinates),
        }
        0
    }
}

/// The union of some polygons, with their edges and without their holes.
pub(crate) struct Area {
    polygons: Vec<Polygon>,
}

impl Area {
    pub(crate) fn read(path: &Path, context: &Context) -> Result<Self> {
        let Decoded { text, guessed } = read_text(path, MAX_BYTES)?;
        let object: Object = serde_json::from_str(&text).map_err(|cause| {
            let line = Some(cause.line()).filter(|&line| line > 0);
            let advice = if guessed { "; save it as UTF-8" } else { "" };
            Error::file(path, line, format!("this is not valid GeoJSON: {cause}{advice}"))
        })?;
        let mut polygons = Vec::new();
        let without_area = object.collect(&mut polygons);
        polygons.retain(|rings| !rings.is_empty());
        if polygons.is_empty() {
            return Err(Error::file(path, None, "it holds no Polygon or MultiPolygon"));
        }
        if without_area > 0 {
            let path = path.display();
            context.warn(format!("{path}: {without_area} geometries have no area and are ignored"));
        }
        let polygons = polygons.iter().enumerate().map(|(index, rings)| {
            Polygon::new(rings)
                .map_err(|why| Error::file(path, None, format!("polygon {index} {why}")))
        });
        Ok(Self { polygons: polygons.collect::<Result<_>>()? })
    }

    /// The rows of the points inside. If `x` is a longitude, it matches in any convention.
    pub(crate) fn rows_inside(&self, x: &[f64], y: &[f64], is_longitude: bool) -> Vec<usize> {
        let turns: &[f64] = if is_longitude { &[0.0, -360.0, 360.0] } else { &[0.0] };
        let contains = |x: f64, y: f64| self.polygons.iter().any(|polygon| polygon.contains(x, y));
        let is_inside = |&row: &usize| turns.iter().any(|turn| contains(x[row] + turn, y[row]));
        (0..x.len()).into_par_iter().filter(is_inside).collect()
    }

    /// Whether an edge goes the long way round the globe, which its author may not have meant.
    pub(crate) fn has_long_edge(&self) -> bool {
        let mut edges = self.polygons.iter().flat_map(|polygon| polygon.bands.iter().flatten());
        edges.any(|[from, to]| (from[0] - to[0]).abs() > 180.0 && (from[0] - to[0]).abs() < 360.0)
    }
}

/// The edges of a polygon's rings, filed by height so that a point meets only a few.
struct Polygon {
    bottom: f64,
    top: f64,
    bands: Vec<Vec<[[f64; 2]; 2]>>,
}

impl Polygon {
    fn new(rings: &[Ring]) -> Result<Self, String> {
        let mut edges = Vec::new();
        for ring in rings {
            if let Some(position) = ring.iter().find(|position| position.len() < 2) {
                return Err(format!("has the position {position:?}, which lacks a coordinate"));
            }
            if ring.len() < 3 {
                return Err(format!("has a ring of {} positions, which is too few", ring.len()));
            }
            let corners = || ring.iter().map(|position| [position[0], position[1]]);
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
