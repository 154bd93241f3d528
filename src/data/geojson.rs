//! Points and areas from GeoJSON.

use std::collections::HashMap;
use std::fmt;
use std::path::Path;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::features::{Features, Geometry};
use super::file::Decoded;
use super::{Contents, Format, InputFile};
use crate::table::{Column, Crs};
use crate::{Error, Result};

const MAX_BYTES: u64 = 256_000_000;
/// The memory that parsing takes, for each byte of the file.
const GROWTH: u64 = 20;
/// Features times the names of their properties, which need not be the same in all.
const MAX_CELLS: usize = 200_000_000;

#[derive(Debug)]
pub(super) struct GeoJson;

crate::register_format!(GeoJson);

impl Format for GeoJson {
    fn name(&self) -> &'static str {
        "GeoJSON"
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        // Without its zeros, UTF-16 shows its ASCII.
        let text: String = start
            .iter()
            .filter(|byte| byte.is_ascii_graphic())
            .map(|&byte| char::from(byte))
            .collect();
        let marks = [
            "Feature\"",
            "FeatureCollection\"",
            "GeometryCollection\"",
            "Polygon\"",
            "Point\"",
            "\"features\":",
            "\"coordinates\":[[",
        ];
        text.starts_with('{') && marks.into_iter().any(|mark| text.contains(mark))
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        let Decoded { text, guessed } = file.decoded(MAX_BYTES, GROWTH)?;
        let Document { crs, object } = serde_json::from_str(&text).map_err(|cause| {
            let line = Some(cause.line()).filter(|&line| line > 0);
            let advice = if guessed { "; save it as UTF-8" } else { "" };
            Error::file(file.path, line, format!("this is not valid GeoJSON: {cause}{advice}"))
        })?;
        let mut features = Features::default();
        object.add_to(&mut features, &mut HashMap::new())?;
        let count = features.len();
        features.attributes.iter_mut().for_each(|column| column.pad_to(count));
        // The standard knows only WGS 84, but many files are in whatever their author works in.
        let named = crs["properties"]["name"].as_str().map(Crs::of_file);
        features.crs = named.or_else(|| features.fit_the_globe().then(Crs::wgs84));
        features.into_contents(file)
    }
}

#[derive(Deserialize)]
struct Document {
    #[serde(default)]
    crs: Value,
    #[serde(flatten)]
    object: Object,
}

type Position = Vec<f64>;

#[derive(Deserialize)]
#[serde(tag = "type")]
enum Object {
    FeatureCollection {
        features: Vec<Object>,
    },
    Feature {
        geometry: Option<Box<Object>>,
        properties: Option<Properties>,
        id: Option<Value>,
    },
    GeometryCollection {
        geometries: Vec<Object>,
    },
    MultiPolygon {
        coordinates: Vec<Vec<Vec<Position>>>,
    },
    Polygon {
        coordinates: Vec<Vec<Position>>,
    },
    MultiPoint {
        coordinates: Vec<Position>,
    },
    Point {
        #[serde(default)]
        coordinates: Position,
    },
    #[serde(alias = "MultiLineString")]
    LineString {},
}

impl Object {
    /// `columns` has the position of each attribute by its name.
    fn add_to(self, all: &mut Features, columns: &mut HashMap<String, usize>) -> Result<()> {
        let (row, mut parts) = (all.len(), Vec::new());
        match self {
            Self::FeatureCollection { features } => {
                return features.into_iter().try_for_each(|feature| feature.add_to(all, columns));
            }
            Self::Feature { geometry, properties, id } => {
                geometry
                    .map(|geometry| geometry.split(&mut parts))
                    .transpose()
                    .map_err(in_feature(row))?;
                let properties = properties.map_or(Vec::new(), |properties| properties.0);
                // Many programs only count the features there.
                let id = id.filter(|id| id.is_string() && id.as_str() != Some(&row.to_string()));
                for (name, value) in
                    properties.into_iter().chain(id.map(|id| ("id".to_owned(), id)))
                {
                    let at = *columns.entry(name).or_insert_with_key(|name| {
                        all.attributes.push(Column::numbers(name, []));
                        all.attributes.len() - 1
                    });
                    set(&mut all.attributes[at], row, &value);
                }
                if (row + 1) * columns.len() > MAX_CELLS {
                    return Err(Error::Input(format!(
                        "its features times their properties are past the limit of {MAX_CELLS}"
                    )));
                }
            }
            geometry => geometry.split(&mut parts).map_err(in_feature(row))?,
        }
        all.push(parts);
        Ok(())
    }

    /// Adds its points, lines and polygons to `parts`, or gives a position that is too short.
    fn split(self, parts: &mut Vec<Geometry>) -> Result<(), Position> {
        let point = |position: Position| match position[..] {
            [x, y] => Ok([x, y, f64::NAN]),
            [x, y, z, ..] => Ok([x, y, z]),
            _ => Err(position),
        };
        let polygon = |rings: Vec<Vec<Position>>| {
            let corners = |ring: Vec<Position>| {
                ring.into_iter().map(|at| point(at).map(|[x, y, _]| [x, y])).collect()
            };
            rings.into_iter().map(corners).collect::<Result<_, Position>>().map(Geometry::Polygon)
        };
        match self {
            Self::FeatureCollection { features: inner }
            | Self::GeometryCollection { geometries: inner } => {
                inner.into_iter().try_for_each(|part| part.split(parts))?;
            }
            Self::Feature { geometry, .. } => {
                geometry.into_iter().try_for_each(|part| part.split(parts))?
            }
            Self::MultiPolygon { coordinates } => {
                parts.extend(coordinates.into_iter().map(polygon).collect::<Result<Vec<_>, _>>()?);
            }
            Self::Polygon { coordinates } => parts.push(polygon(coordinates)?),
            Self::MultiPoint { coordinates } => {
                coordinates
                    .into_iter()
                    .try_for_each(|coordinates| Self::Point { coordinates }.split(parts))?;
            }
            Self::Point { coordinates } if coordinates.is_empty() => {}
            Self::Point { coordinates } => parts.push(Geometry::Point(point(coordinates)?)),
            Self::LineString {} => parts.push(Geometry::Line),
        }
        Ok(())
    }
}

fn in_feature(feature: usize) -> impl Fn(Position) -> Error {
    move |position| {
        Error::Input(format!(
            "feature {feature} has the position {position:?}, which lacks a coordinate"
        ))
    }
}

/// Gives `column` its `value` in `row`, unless it has one.
fn set(column: &mut Column, row: usize, value: &Value) {
    column.pad_to(row);
    match value {
        _ if column.len() > row => {}
        Value::Null => {}
        Value::String(text) => column.push_text(text),
        Value::Number(number) => match number.as_i128() {
            Some(integer) => column.push_integer(integer),
            None => column.push_number(number.as_f64().unwrap_or(f64::NAN)),
        },
        other => column.push_text(&other.to_string()),
    }
}

/// A feature's properties, in the order of the file.
struct Properties(Vec<(String, Value)>);

impl<'de> Deserialize<'de> for Properties {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Properties {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of properties")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> Result<Self, A::Error> {
        while let Some(entry) = entries.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }

    /// PHP writes an empty object as a list.
    fn visit_seq<A: serde::de::SeqAccess<'de>>(self, _: A) -> Result<Self, A::Error> {
        Ok(self)
    }
}
