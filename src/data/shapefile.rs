//! Points and areas from ESRI Shapefiles: shapes in .shp, attributes in .dbf and their system in .prj.

use std::io::Cursor;
use std::path::Path;

use shapefile::dbase::encoding::{DynEncoding, EncodingRs};
use shapefile::dbase::{FieldValue, ReaderBuilder, Unicode};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::content::Content;
use super::features::{Features, Geometry};
use super::file::guarded;
use super::{Contents, Format, InputFile};
use crate::Result;
use crate::table::Column;

/// The memory that reading takes, for each byte of a file.
const GROWTH: u64 = 8;

#[derive(Debug)]
struct Shapefile;

crate::register_format!(Shapefile);

impl Format for Shapefile {
    fn name(&self) -> &'static str {
        "Shapefile"
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        start.starts_with(&9994_u32.to_be_bytes()) && start.len() >= 100
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        let companion = |extension| file.unpacked.companion(extension, file.context);
        if file.unpacked.name.extension().is_some_and(|end| end.eq_ignore_ascii_case("shx")) {
            return Err(file.error("this is the index of a Shapefile; give its .shp file"));
        }
        let bytes = |content: &Content| content.bytes(GROWTH, file.context).map(Cursor::new);
        let (shapes, index) =
            (bytes(file.content())?, companion("shx")?.as_ref().map(bytes).transpose()?);
        // An edited file may hold shapes that only its index shows to be gone.
        let shapes = guarded(file.path, "a Shapefile", || match index {
            Some(index) => ShapeReader::with_shx(shapes, index)?.read(),
            None => ShapeReader::new(shapes)?.read(),
        })?;
        let mut features = Features::default();
        shapes.iter().for_each(|shape| features.push(parts(shape)));
        features.crs = file.companion_crs()?;
        match companion("dbf")? {
            Some(table) => features.attributes = attributes(&table, file)?,
            None => file.warn("there is no .dbf file beside it, so it has no attributes"),
        }
        match features.attributes.first().map(Column::len) {
            Some(rows) if rows != features.len() => Err(file.error(format!(
                "it has {} shapes, but its .dbf file has {rows} rows; save it again in a GIS",
                features.len()
            ))),
            _ => features.into_contents(file),
        }
    }
}

fn parts(shape: &Shape) -> Vec<Geometry> {
    fn flat(point: &impl HasXY) -> Geometry {
        Geometry::Point([point.x(), point.y(), f64::NAN])
    }
    fn polygon<P: HasXY>(rings: &[PolygonRing<P>]) -> Vec<Geometry> {
        let corners =
            |ring: &PolygonRing<P>| ring.points().iter().map(|at| [at.x(), at.y()]).collect();
        vec![Geometry::Polygon(rings.iter().map(corners).collect())]
    }
    let raised = |point: &shapefile::PointZ| Geometry::Point([point.x, point.y, point.z]);
    match shape {
        Shape::NullShape => Vec::new(),
        Shape::Point(point) => vec![flat(point)],
        Shape::PointM(point) => vec![flat(point)],
        Shape::PointZ(point) => vec![raised(point)],
        Shape::Multipoint(all) => all.points().iter().map(flat).collect(),
        Shape::MultipointM(all) => all.points().iter().map(flat).collect(),
        Shape::MultipointZ(all) => all.points().iter().map(raised).collect(),
        Shape::Polygon(shape) => polygon(shape.rings()),
        Shape::PolygonM(shape) => polygon(shape.rings()),
        Shape::PolygonZ(shape) => polygon(shape.rings()),
        Shape::Polyline(_) | Shape::PolylineM(_) | Shape::PolylineZ(_) | Shape::Multipatch(_) => {
            vec![Geometry::Line]
        }
    }
}

/// The columns of a dBASE `table`, in the encoding that the .cpg file names, or else in UTF-8 or
/// Windows-1252.
fn attributes(table: &Content, file: &InputFile) -> Result<Vec<Column>> {
    let bytes = table.bytes(GROWTH, file.context)?;
    let read = |encoding: DynEncoding| {
        guarded(&table.path, "a dBASE table", || {
            let mut reader =
                ReaderBuilder::new().with_encoding(encoding).build(Cursor::new(&bytes))?;
            let mut columns = Vec::from_iter(
                reader.fields().iter().map(|field| Column::numbers(field.name(), [])),
            );
            for record in reader.iter_records() {
                let record = record?;
                for column in &mut columns {
                    push(column, record.get(&column.name));
                }
            }
            Ok::<_, shapefile::dbase::Error>(columns)
        })
    };
    match file.companion_text("cpg")?.and_then(|name| DynEncoding::from_name(name.trim())) {
        Some(encoding) => read(encoding),
        None => read(Unicode.into()).or_else(|_| {
            let columns = read(EncodingRs::from(encoding_rs::WINDOWS_1252).into())?;
            file.warn("its text is not UTF-8 and no .cpg file says what it is, so it was read as Windows-1252");
            Ok(columns)
        }),
    }
}

fn push(column: &mut Column, value: Option<&FieldValue>) {
    let day = |date: &shapefile::dbase::Date| {
        format!("{:04}-{:02}-{:02}", date.year(), date.month(), date.day())
    };
    match value {
        Some(FieldValue::Character(Some(text)) | FieldValue::Memo(text)) => column.push_text(text),
        Some(
            &(FieldValue::Numeric(Some(number))
            | FieldValue::Currency(number)
            | FieldValue::Double(number)),
        ) => column.push_number(number),
        Some(&FieldValue::Float(Some(number))) => column.push_number(number.into()),
        Some(&FieldValue::Integer(integer)) => column.push_integer(integer.into()),
        Some(FieldValue::Logical(Some(flag))) => column.push_text(&flag.to_string()),
        Some(FieldValue::Date(Some(date))) => column.push_text(&day(date)),
        Some(FieldValue::DateTime(moment)) => {
            let time = moment.time();
            column.push_text(&format!(
                "{} {:02}:{:02}:{:02}",
                day(&moment.date()),
                time.hours(),
                time.minutes(),
                time.seconds()
            ));
        }
        _ => column.push_number(f64::NAN),
    }
}
