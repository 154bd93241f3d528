//! From a path to what its file holds, whatever its format and its packing.

use std::path::{Path, PathBuf};

use super::content::Content;
use super::delimited::DelimitedText;
use super::format::{Format, InputFile, Kind, recognised};
use super::geojson::GeoJson;
use super::held::{Form, Held};
use super::npy::Npy;
use super::packed::Unpacked;
use super::study_area::cells_in;
use crate::table::{Area, Sites, Table};
use crate::words::quoted;
use crate::{Context, Error, Result};

/// A file to read, and what is known of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Input<'a> {
    /// It may end in `#` and the name of a part.
    pub(crate) path: &'a Path,
    /// The sheet, layer, band or array to read.
    pub(crate) part: Option<&'a str>,
    /// Names that its columns are likely to have.
    pub(crate) expected: &'a [&'a str],
    pub(crate) wants_area: bool,
    pub(crate) context: &'a Context,
}

impl<'a> Input<'a> {
    pub(crate) fn at(path: &'a Path, context: &'a Context) -> Self {
        Self { path, part: None, expected: &[], wants_area: false, context }
    }

    /// Its format, which is recognised unless it is `stated`, and what it holds.
    pub(crate) fn read(
        &self,
        stated: Option<&'static dyn Format>,
    ) -> Result<(&'static dyn Format, Kind)> {
        match Held::at(self.path, self.context) {
            Some(Form::Table(table)) => {
                return Ok((
                    &DelimitedText,
                    Kind::Table(table.clone().read_from(self.path).with_positions()),
                ));
            }
            Some(Form::Array(array)) => return Ok((&Npy, Kind::Array(array.clone()))),
            Some(Form::File(_)) | None => {}
        }
        let (path, suffix) = split_part(self.path);
        let mut part = self.part.or(suffix);
        let (unpacked, found) = unpack(&path, &mut part, self.context)?;
        let is_text = |format: &dyn Format| format.name() == DelimitedText.name();
        if let Some(found) = found.filter(|_| stated.is_some_and(is_text)) {
            let why = format!(
                "its format is {}, not CSV; use `type: {}`",
                found.name(),
                found.source_type()
            );
            return Err(Error::file(&path, None, why));
        }
        // Delimited text has no mark of its own, and that of GeoJSON may come late.
        let is_json = self.wants_area && unpacked.content.start()?.contains(&b'{');
        let format = stated.or(found).unwrap_or(if is_json { &GeoJson } else { &DelimitedText });
        if let Some(part) = part.filter(|_| !format.has_parts()) {
            let why =
                format!("a {} file has no sheets or layers, so no {}", format.name(), quoted(part));
            return Err(Error::file(&path, None, why));
        }
        let Self { expected, wants_area, context, .. } = *self;
        let file =
            InputFile { path: &path, unpacked: &unpacked, part, expected, wants_area, context };
        let contents = format.read(&file).map_err(|error| match error {
            Error::Input(why) => file.error(why),
            other => other,
        })?;
        let name = named_part(self.path, self.part);
        Ok((
            format,
            match contents.0 {
                Kind::Table(table) => Kind::Table(table.read_from(&name).with_positions()),
                Kind::Area(area) => Kind::Area(area.read_from(&name)),
                other => other,
            },
        ))
    }

    /// Whether it has sheets or layers to choose from, and its path chooses none.
    #[cfg(feature = "cli")]
    pub(crate) fn has_sheets(&self) -> bool {
        let found = unpack(self.path, &mut None, self.context);
        found.is_ok_and(|(_, format)| format.is_some_and(Format::has_parts))
            && !matches!(self.read(None), Ok((_, Kind::Grid(_))))
    }

    pub(crate) fn table(&self) -> Result<Table> {
        self.table_in(self.read(None)?.1)
    }

    /// A [`table`](Self::table) of places to map, for which an area will do.
    pub(crate) fn places(&self) -> Result<Table> {
        match self.read(None)?.1 {
            Kind::Area(area) => self.table_of(&cells_in(&area, None, None, self.context)?),
            other => self.table_in(other),
        }
    }

    fn table_in(&self, contents: Kind) -> Result<Table> {
        match contents {
            Kind::Table(table) => Ok(table),
            Kind::Array(array) => Ok(Table::of_array(array.view()).read_from(self.path)),
            Kind::Grid(grid) => self.table_of(&grid.cells(None, false)?),
            Kind::Area(_) => Err(contents.unexpected(self.path, "a table")),
        }
    }

    fn table_of(&self, cells: &Sites) -> Result<Table> {
        Ok(cells.to_table(self.expected, self.context)?.read_from(self.path))
    }
}

/// The file's content, out of any packing that no format claims, and the format that recognises it.
fn unpack(
    path: &Path,
    part: &mut Option<&str>,
    context: &Context,
) -> Result<(Unpacked, Option<&'static dyn Format>)> {
    let plain = Unpacked::plain(Content::open(path, context)?);
    if let found @ Some(_) = recognised(&plain)? {
        return Ok((plain, found));
    }
    match Unpacked::of(&plain.content, part, context)? {
        Some(inner) => recognised(&inner).map(|found| (inner, found)),
        None => Ok((plain, None)),
    }
}

/// What messages call a `part` of the file at `path`.
pub(super) fn named_part(path: &Path, part: Option<&str>) -> PathBuf {
    part.map_or(path.to_owned(), |part| format!("{}#{part}", path.display()).into())
}

/// The file and the part in `FILE#PART`, unless all of that is the name of a file.
pub(crate) fn split_part(path: &Path) -> (PathBuf, Option<&str>) {
    let text = path.to_str().filter(|_| !path.exists()).unwrap_or_default();
    let mut splits =
        text.rmatch_indices('#').map(|(at, _)| (Path::new(&text[..at]), &text[at + 1..]));
    match splits.find(|(file, _)| file.is_file()) {
        Some((file, part)) => (file.to_owned(), Some(part)),
        None => (path.to_owned(), None),
    }
}

/// Reads a table from a file of any registered format, or from delimited text. A sheet or a layer
/// is chosen as in `wells.xlsx#2024`.
///
/// # Errors
/// If the file is unreadable or damaged, or holds no table.
pub fn read_table(path: impl AsRef<Path>, context: &Context) -> Result<Table> {
    Input::at(path.as_ref(), context).table()
}

/// Reads an area from a file of any registered format, or from GeoJSON.
///
/// # Errors
/// If the file is unreadable or damaged, or holds no area.
pub fn read_area(path: impl AsRef<Path>, context: &Context) -> Result<Area> {
    match (Input { wants_area: true, ..Input::at(path.as_ref(), context) }).read(None)?.1 {
        Kind::Area(area) => Ok(area),
        other => Err(other.unexpected(path.as_ref(), "an area")),
    }
}
