//! Tables from Parquet, and points and areas from GeoParquet.

use std::path::Path;

use chrono::{DateTime, NaiveTime, Utc};
use parquet::basic::LogicalType;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::Value;

use super::content::ensure_memory;
use super::features::Features;
use super::file::guarded;
use super::packed::ensure_modest;
use super::{Contents, Format, InputFile, wkb};
use crate::Result;
use crate::context::matrix_bytes;
use crate::table::{Column, Crs, MAX_CANDIDATES, Table};

const NAME: &str = "Parquet";
/// Rows times columns. A run of equal values takes next to no room in the file.
const MAX_CELLS: u64 = 1_000_000_000;

#[derive(Debug)]
struct Parquet;

crate::register_format!(Parquet);

impl Format for Parquet {
    fn name(&self) -> &'static str {
        NAME
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        // The next byte opens the header of a page, which tells it from a column called PAR1.
        matches!(start, [b'P', b'A', b'R', b'1', 0x15, ..])
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        let bytes = file.content().bytes(2, file.context)?;
        let reader = guarded(file.path, NAME, || SerializedFileReader::new(bytes))?;
        let about = reader.metadata().file_metadata();
        let mut names =
            Vec::from_iter(about.schema().get_fields().iter().map(|field| field.name().to_owned()));
        ensure_within_limits(&reader, names.len(), file)?;

        let geo = about.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "geo");
        let geo: Value = geo
            .and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok())
            .unwrap_or_default();
        let shapes = names.iter().position(|name| geo["primary_column"] == **name);
        let mut features = Features::default();
        features.crs = shapes.and_then(|at| crs_in(&geo["columns"][names.remove(at)]));
        features.attributes = names.iter().map(|name| Column::numbers(name, [])).collect();

        // The reader gives such times as bare numbers.
        let in_nanoseconds = Vec::from_iter(about.schema().get_fields().iter().map(|field| {
            matches!(field.get_basic_info().logical_type_ref(), Some(LogicalType::Timestamp { .. }))
        }));
        let mut rows = guarded(file.path, NAME, || reader.get_row_iter(None))?;
        while let Some(row) = guarded(file.path, NAME, || rows.next().transpose())? {
            let (mut columns, mut parts) = (features.attributes.iter_mut(), Ok(Vec::new()));
            for (at, (_, field)) in row.get_column_iter().enumerate() {
                match (Some(at) == shapes, field) {
                    (true, Field::Bytes(shape)) => parts = wkb::parse(shape.data()),
                    (true, Field::Null) => {}
                    (true, _) => {
                        parts = Err("is not in WKB; save it with that encoding".to_owned())
                    }
                    (false, &Field::Long(time)) if in_nanoseconds[at] => {
                        columns.next().into_iter().for_each(|column| {
                            push(column, &Field::TimestampMicros(time.div_euclid(1000)))
                        });
                    }
                    (false, _) => columns.next().into_iter().for_each(|column| push(column, field)),
                }
            }
            features.push(
                parts.map_err(|why| file.error(format!("feature {} {why}", features.len())))?,
            );
            if features.len() % (1 << 16) == 0 {
                file.context.checkpoint(
                    "reading Parquet",
                    features.len(),
                    about.num_rows() as usize,
                )?;
            }
        }
        // pandas keeps an index without a name here, which in CSV is the unnamed first column.
        if let Some(at) = names.iter().position(|name| name == "__index_level_0__") {
            features.attributes[at].name.clear();
            features.attributes[..=at].rotate_right(1);
        }
        match shapes {
            Some(_) => features.into_contents(file),
            None => Ok(Table::new(features.attributes)?.into()),
        }
    }
}

fn ensure_within_limits(reader: &dyn FileReader, columns: usize, file: &InputFile) -> Result<()> {
    let groups = reader.metadata().row_groups();
    let rows = groups.iter().map(|group| group.num_rows() as u64).fold(0, u64::saturating_add);
    if rows > MAX_CANDIDATES as u64 || rows.saturating_mul(columns as u64) > MAX_CELLS {
        return Err(file.error(format!(
            "it has {rows} rows of {columns} columns, past the limit of {MAX_CANDIDATES} rows or {MAX_CELLS} cells"
        )));
    }
    let unpacked =
        groups.iter().map(|group| group.total_byte_size() as u64).fold(0, u64::saturating_add);
    ensure_modest(file.path, file.content().size, unpacked)?;
    ensure_memory(file.path, matrix_bytes(rows as usize, 2 * columns + 4) + unpacked, file.context)
}

/// The system of a column of shapes, which is WGS 84 unless it says otherwise.
fn crs_in(column: &Value) -> Option<Crs> {
    match column.get("crs") {
        None => Some(Crs::wgs84()),
        Some(Value::Null) => None,
        Some(Value::String(text)) => Some(Crs::of_file(text)),
        Some(crs) if crs["id"]["authority"] == "EPSG" => {
            Some(Crs::of_file(&format!("EPSG:{}", crs["id"]["code"])))
        }
        Some(crs) => Some(Crs::of_file(&crs.to_string())),
    }
}

fn push(column: &mut Column, field: &Field) {
    let moment = |moment: Option<DateTime<Utc>>| match moment.map(|moment| moment.naive_utc()) {
        Some(moment) if moment.time() == NaiveTime::MIN => moment.date().to_string(),
        moment => moment.map(|moment| moment.to_string()).unwrap_or_default(),
    };
    match *field {
        Field::Null | Field::Group(_) | Field::ListInternal(_) | Field::MapInternal(_) => {
            column.push_number(f64::NAN)
        }
        Field::Double(number) => column.push_number(number),
        Field::Float(number) => column.push_number(number.into()),
        Field::Float16(number) => column.push_number(number.into()),
        Field::Long(integer) => column.push_integer(integer.into()),
        Field::ULong(integer) => column.push_integer(integer.into()),
        Field::Int(integer) => column.push_integer(integer.into()),
        Field::Str(ref text) => column.push_text(text),
        Field::Bytes(ref bytes) => column.push_text(bytes.as_utf8().unwrap_or_default()),
        Field::Date(days) => {
            column.push_text(&moment(DateTime::from_timestamp(i64::from(days) * 86_400, 0)))
        }
        Field::TimestampMillis(time) => {
            column.push_text(&moment(DateTime::from_timestamp_millis(time)))
        }
        Field::TimestampMicros(time) => {
            column.push_text(&moment(DateTime::from_timestamp_micros(time)))
        }
        _ => {
            let text = field.to_string();
            match text.parse() {
                Ok(number) => column.push_number(number),
                Err(_) => column.push_text(&text),
            }
        }
    }
}
