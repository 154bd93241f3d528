//! Areas from GeoJSON.

use std::path::Path;

use serde::Deserialize;

use super::file::{Decoded, read_text};
use super::{Contents, Format, InputFile};
use crate::table::Area;
use crate::{Error, Result};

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

#[derive(Debug)]
pub(super) struct GeoJson;

crate::register_format!(GeoJson);

impl Format for GeoJson {
    fn name(&self) -> &'static str {
        "GeoJSON"
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        let text = String::from_utf8_lossy(start);
        let names = |kind: &str| text.contains(&format!("{kind}\""));
        text.trim_start_matches('\u{feff}').trim_start().starts_with('{')
            && ["Feature", "FeatureCollection", "GeometryCollection", "Polygon"]
                .into_iter()
                .any(names)
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        let (path, context) = (file.path(), file.context());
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
        let corners = |(index, rings): (usize, Vec<Ring>)| {
            let corner = |position: Vec<f64>| match position[..] {
                [x, y, ..] => Ok([x, y]),
                _ => Err(Error::Input(format!(
                    "polygon {index} has the position {position:?}, which lacks a coordinate"
                ))),
            };
            rings.into_iter().map(|ring| ring.into_iter().map(corner).collect()).collect()
        };
        let polygons: Result<Vec<_>> = polygons.into_iter().enumerate().map(corners).collect();
        let area = polygons.and_then(|polygons| Area::new(&polygons));
        Ok(area.map_err(|cause| Error::file(path, None, cause))?.into())
    }
}
