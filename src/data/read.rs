//! Reading a file whose format is not stated.

use std::path::Path;

use super::delimited::DelimitedText;
use super::format::{Format, InputFile, Kind};
use super::geojson::GeoJson;
use crate::table::{Area, Table};
use crate::{Context, Result};

impl InputFile<'_> {
    /// The format that recognises the file, or else delimited text, which has no mark of its own.
    pub(crate) fn format(&self) -> Result<&'static dyn Format> {
        Ok(self.recognised()?.unwrap_or(&DelimitedText))
    }
}

/// Reads a table from a file of any registered format, or from delimited text.
///
/// # Errors
/// If the file is unreadable or damaged, or holds no table.
pub fn read_table(path: impl AsRef<Path>, context: &Context) -> Result<Table> {
    open_table(path.as_ref(), &[], context)
}

/// [`read_table`], for a table that is likely to have columns with the `expected` names.
pub(crate) fn open_table(path: &Path, expected: &[&str], context: &Context) -> Result<Table> {
    let file = InputFile { path, expected, context };
    match file.read_as(file.format()?)? {
        Kind::Table(table) => Ok(table),
        Kind::Array(array) => Ok(Table::of_array(array.view()).read_from(path)),
        other => Err(other.unexpected(path, "a table")),
    }
}

/// Reads an area from a file of any registered format, or from GeoJSON.
///
/// # Errors
/// If the file is unreadable or damaged, or holds no area.
pub fn read_area(path: impl AsRef<Path>, context: &Context) -> Result<Area> {
    let file = InputFile { path: path.as_ref(), expected: &[], context };
    match file.read_as(file.recognised()?.unwrap_or(&GeoJson))? {
        Kind::Area(area) => Ok(area),
        other => Err(other.unexpected(file.path, "an area")),
    }
}
