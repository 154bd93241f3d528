//! Points, areas and tables from GeoPackage.

use std::path::Path;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, MAIN_DB, OpenFlags, OptionalExtension};

use super::content::MAX_HELD_BYTES;
use super::features::{Features, Geometry};
use super::{Contents, Format, InputFile, wkb};
use crate::table::{Column, Crs, Table};
use crate::words::listed;
use crate::{Error, Result};

/// The names of a key that only counts the features.
const COUNTERS: [&str; 3] = ["fid", "ogc_fid", "objectid"];

#[derive(Debug)]
struct GeoPackage;

crate::register_format!(GeoPackage);

impl Format for GeoPackage {
    fn name(&self) -> &'static str {
        "GeoPackage"
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        start.starts_with(b"SQLite format 3\0") && start.get(68..70) == Some(b"GP")
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        file.content().ensure_room(MAX_HELD_BYTES, 6, file.context)?;
        let database = connect(file).map_err(damaged)?;
        let layers = layers(&database).map_err(damaged)?;
        let Layer { name, geometry, definition } = choose(layers, file)?;
        let query = format!("SELECT * FROM \"{}\" ORDER BY rowid", name.replace('"', "\"\""));
        let mut query = database.prepare(&query).map_err(damaged)?;
        let names = Vec::from_iter(query.column_names().map(str::to_owned));
        let shapes = names.iter().position(|name| {
            Some(name.to_lowercase()) == geometry.as_ref().map(|it| it.to_lowercase())
        });
        let is_attribute =
            |&at: &usize| Some(at) != shapes && !COUNTERS.contains(&&*names[at].to_lowercase());
        let columns = Vec::from_iter((0..names.len()).filter(is_attribute));

        let mut features = Features::default();
        features.crs = definition.map(|text| Crs::of_file(&text));
        features.attributes = columns.iter().map(|&at| Column::numbers(&names[at], [])).collect();
        let mut rows = query.raw_query();
        while let Some(row) = rows.next().map_err(damaged)? {
            for (column, &at) in features.attributes.iter_mut().zip(&columns) {
                match row.get_ref(at).map_err(damaged)? {
                    ValueRef::Integer(integer) => column.push_integer(integer.into()),
                    ValueRef::Real(number) => column.push_number(number),
                    ValueRef::Text(text) => column.push_text(&String::from_utf8_lossy(text)),
                    ValueRef::Null | ValueRef::Blob(_) => column.push_number(f64::NAN),
                }
            }
            let parts = match shapes.map(|at| row.get_ref(at)).transpose().map_err(damaged)? {
                Some(ValueRef::Blob(blob)) => parse(blob),
                _ => Ok(Vec::new()),
            };
            features.push(
                parts.map_err(|why| file.error(format!("feature {} {why}", features.len())))?,
            );
        }
        match shapes {
            Some(_) => features.into_contents(file),
            None => Ok(Table::new(features.attributes)?.into()),
        }
    }

    fn has_parts(&self) -> bool {
        true
    }
}

struct Layer {
    name: String,
    /// The column of its shapes, unless it is a plain table.
    geometry: Option<String>,
    /// That of its coordinate system, if it states one.
    definition: Option<String>,
}

fn damaged(cause: rusqlite::Error) -> Error {
    Error::Input(format!("cannot read it as GeoPackage: {cause}"))
}

fn connect(file: &InputFile) -> rusqlite::Result<Connection> {
    let Some(bytes) = &file.content().held else {
        return Connection::open_with_flags(file.path, OpenFlags::SQLITE_OPEN_READ_ONLY);
    };
    // A database in memory cannot have the log that these two bytes may ask for.
    let mut bytes = bytes.to_vec();
    bytes[18..20].fill(1);
    let mut database = Connection::open_in_memory()?;
    database.deserialize_read_exact(MAIN_DB, &bytes[..], bytes.len(), true)?;
    Ok(database)
}

/// Its stored layers of features or attributes. A view is a program, which might never end.
fn layers(database: &Connection) -> rusqlite::Result<Vec<Layer>> {
    let is_stored = |name: &str| {
        let query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?1 COLLATE NOCASE";
        database.query_row(query, [name], |_| Ok(())).optional().map(|found| found.is_some())
    };
    for name in ["gpkg_contents", "gpkg_geometry_columns", "gpkg_spatial_ref_sys"] {
        if !is_stored(name)? {
            return Ok(Vec::new());
        }
    }
    let mut query = database.prepare(
        "SELECT contents.table_name, column_name,
                CASE WHEN upper(organization) = 'EPSG' THEN 'EPSG:' || organization_coordsys_id
                     WHEN definition <> 'undefined' AND definition NOT LIKE 'LOCAL_CS%' THEN definition END
         FROM gpkg_contents AS contents
         LEFT JOIN gpkg_geometry_columns AS shapes USING (table_name)
         LEFT JOIN gpkg_spatial_ref_sys AS systems ON systems.srs_id = shapes.srs_id
         WHERE data_type IN ('features', 'attributes') AND contents.table_name <> 'layer_styles'",
    )?;
    let all = query.query_map([], |row| {
        Ok(Layer { name: row.get(0)?, geometry: row.get(1)?, definition: row.get(2)? })
    })?;
    let mut layers: Vec<Layer> = all.collect::<Result<_, _>>()?;
    layers.retain(|layer| is_stored(&layer.name).unwrap_or(false));
    Ok(layers)
}

fn choose(mut layers: Vec<Layer>, file: &InputFile) -> Result<Layer> {
    let names = Vec::from_iter(layers.iter().map(|layer| layer.name.clone()));
    match (file.chosen("layer", &names)?, &names[..]) {
        (Some(at), _) => Ok(layers.swap_remove(at)),
        (None, [_]) => Ok(layers.remove(0)),
        (None, []) => Err(file.error("it holds no layer of features; convert a raster in it to GeoTIFF, as `gdal_translate` does")),
        (None, [first, ..]) => {
            let all = listed(names.iter().map(String::as_str));
            Err(file.error(format!("it has the layers {all}; choose one, as in FILE#{first}")))
        }
    }
}

/// A geometry is a header, whose flags give the size of its bounding box, and then WKB.
fn parse(blob: &[u8]) -> Result<Vec<Geometry>, String> {
    let start = match blob {
        [b'G', b'P', _, flags, ..] => [8, 40, 56, 56, 72].get(usize::from(flags >> 1 & 7)),
        _ => None,
    };
    wkb::parse(start.and_then(|&start| blob.get(start..)).ok_or("has a damaged geometry")?)
}
