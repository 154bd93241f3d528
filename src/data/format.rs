//! The registry of file formats.

use std::fmt::{Debug, Display};
use std::path::Path;
use std::sync::Arc;

use ndarray::Array2;

use super::content::Content;
use super::file::{Decoded, decode_from};
use super::packed::Unpacked;
use crate::table::{Area, Crs, Overlay, Sites, Snapshots, Table};
use crate::words::{listed, quoted};
use crate::{Context, Error, Result};

const MAX_COMPANION_BYTES: u64 = 1_000_000;
pub(super) const MAX_TEXT_BYTES: u64 = 16_000_000_000;

/// A kind of file: how to recognise it, and how to read it.
///
/// Once it is [registered](crate::register_format), such a file serves wherever a table or an area
/// is asked for, and its columns work as costs, groups, noise and weights.
///
/// ```
/// use std::path::Path;
///
/// use sensorpick::data::{Contents, Format, InputFile};
/// use sensorpick::table::{Column, Table};
///
/// /// The line `TRANSECT`, and then a position on each line.
/// #[derive(Debug)]
/// struct Transect;
///
/// sensorpick::register_format!(Transect);
///
/// impl Format for Transect {
///     fn name(&self) -> &'static str {
///         "transect"
///     }
///
///     fn recognises(&self, _: &Path, start: &[u8]) -> bool {
///         start.starts_with(b"TRANSECT")
///     }
///
///     fn read(&self, file: &InputFile) -> sensorpick::Result<Contents> {
///         let text = file.text()?;
///         Ok(Table::new([Column::texts("x", text.lines().skip(1))])?.into())
///     }
/// }
/// ```
pub trait Format: Debug + Sync {
    /// What messages call it.
    fn name(&self) -> &'static str;

    /// Whether the file at `path`, which opens with up to 1,024 bytes of `start`, is of this
    /// format. Go by the content where possible, since people name their files freely.
    fn recognises(&self, path: &Path, start: &[u8]) -> bool;

    /// What the file holds.
    ///
    /// # Errors
    /// One that names the cause and the value, best as an [`Error::file`] with its line. An
    /// [`Error::Input`] gets the file's name from the caller.
    fn read(&self, file: &InputFile) -> Result<Contents>;

    /// Whether a file has parts to choose from, such as sheets, layers or bands.
    #[doc(hidden)]
    fn has_parts(&self) -> bool {
        false
    }

    /// The `type` under which `select` names such a file in the pipeline that it saves.
    #[doc(hidden)]
    fn source_type(&self) -> &'static str {
        "file"
    }
}

/// Adds a [`Format`](crate::data::Format) to those that files are recognised as. The argument is a
/// constant, such as a unit struct.
#[macro_export]
macro_rules! register_format {
    ($format:expr) => {
        $crate::data::submit! { $crate::data::Registration(&$format) }
    };
}

/// An entry of the registry. Only [`register_format`](crate::register_format) makes one.
#[derive(Debug)]
pub struct Registration(pub &'static dyn Format);

inventory::collect!(Registration);

/// A file that a [`Format`] is asked to read.
#[derive(Clone, Copy, Debug)]
pub struct InputFile<'a> {
    pub(super) path: &'a Path,
    pub(super) unpacked: &'a Unpacked,
    /// The sheet, layer, band or array that is asked for.
    pub(super) part: Option<&'a str>,
    /// Names that its columns are likely to have, which help to tell a header from a title.
    pub(super) expected: &'a [&'a str],
    /// Whether its polygons are wanted, should it have points too.
    pub(super) wants_area: bool,
    pub(super) context: &'a Context,
}

impl InputFile<'_> {
    /// Where the file is. That may be a pipe or an archive, which [`bytes`](Self::bytes) and
    /// [`text`](Self::text) see through.
    pub fn path(&self) -> &Path {
        self.path
    }

    /// For warnings, progress and the memory limit.
    pub fn context(&self) -> &Context {
        self.context
    }

    /// The file's bytes.
    ///
    /// # Errors
    /// If the file is unreadable, or too large for the memory limit.
    pub fn bytes(&self) -> Result<Vec<u8>> {
        Ok(self.content().bytes(2, self.context)?.into())
    }

    /// The file's text, from UTF-8, UTF-16 or else Windows-1252, with `\n` ending every line.
    ///
    /// # Errors
    /// If the file is unreadable, binary, or too large for the memory limit.
    pub fn text(&self) -> Result<String> {
        Ok(self.decoded(MAX_TEXT_BYTES, 2)?.text)
    }

    pub(super) fn content(&self) -> &Content {
        &self.unpacked.content
    }

    /// Its text of at most `limit` bytes, for a reader that needs `growth` times as much memory.
    pub(super) fn decoded(&self, limit: u64, growth: u64) -> Result<Decoded> {
        let content = self.content();
        content.ensure_room(limit, growth, self.context)?;
        decode_from(content.reader()?, (self.path, content.size), limit)
    }

    /// The text of the small file beside it that has this `extension`, if there is one.
    pub(super) fn companion_text(&self, extension: &str) -> Result<Option<String>> {
        let Some(content) = self.unpacked.companion(extension, self.context)? else {
            return Ok(None);
        };
        let decoded =
            decode_from(content.reader()?, (&content.path, content.size), MAX_COMPANION_BYTES)?;
        Ok(Some(decoded.text).filter(|text| !text.trim().is_empty()))
    }

    /// The coordinate system in the .prj file beside it.
    pub(super) fn companion_crs(&self) -> Result<Option<Crs>> {
        Ok(self.companion_text("prj")?.map(|text| Crs::of_file(&text)))
    }

    /// Which of its parts, which are called `names`, is asked for, if one is. They count from 1.
    pub(super) fn chosen(&self, what: &str, names: &[String]) -> Result<Option<usize>> {
        let Some(wanted) = self.part else { return Ok(None) };
        let number = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < names.len());
        let exact = names.iter().position(|name| name == wanted);
        let alike = || names.iter().position(|name| name.to_lowercase() == wanted.to_lowercase());
        let all = listed(names.iter().map(String::as_str));
        let why = || self.error(format!("there is no {what} {}; it has {all}", quoted(wanted)));
        exact.or_else(alike).or_else(number).map(Some).ok_or_else(why)
    }

    pub(super) fn error(&self, message: impl Display) -> Error {
        Error::file(self.path, None, message)
    }

    pub(super) fn warn(&self, message: impl Display) {
        self.context.warn(self.error(message).to_string());
    }
}

/// The format that recognises a file, if one does.
pub(super) fn recognised(file: &Unpacked) -> Result<Option<&'static dyn Format>> {
    let (start, mut claims) = (file.content.start()?, registered());
    claims.retain(|format| format.recognises(&file.name, &start));
    if claims.len() > 1 {
        let names = listed(claims.iter().map(|format| format.name()));
        let why = format!("the formats {names} each recognise it; link only one of them");
        return Err(Error::file(&file.content.path, None, why));
    }
    Ok(claims.pop())
}

/// In the order of their names, which unlike that of linking is the same in every build.
fn registered() -> Vec<&'static dyn Format> {
    let mut formats =
        Vec::from_iter(inventory::iter::<Registration>.into_iter().map(|entry| entry.0));
    formats.sort_by_key(|format| format.name().to_lowercase());
    formats
}

#[cfg(feature = "cli")]
pub(crate) fn format_names() -> Vec<String> {
    registered().into_iter().map(|format| format.name().to_owned()).collect()
}

/// What a file holds. Convert a [`Table`] or an [`Area`] into it.
#[derive(Debug)]
pub struct Contents(pub(super) Kind);

#[derive(Debug)]
pub(crate) enum Kind {
    Table(Table),
    Area(Area),
    /// Numbers without names.
    Array(Array2<f64>),
    Grid(Arc<dyn Grid>),
}

/// Named variables on cells in space, each read when it is asked for.
pub(crate) trait Grid: Overlay {
    /// The variable that is meant where none is named. There is none if they are bands that go together.
    fn default_variable(&self) -> Result<Option<String>>;

    /// The cells that have a value in some snapshot, in file order. As a `mask`, zero is no value.
    fn cells(self: Arc<Self>, variable: Option<&str>, mask: bool) -> Result<Sites>;

    /// The variable's values in the cell that lies within `tolerance` of each of the `sites`.
    fn snapshots(
        &self,
        variable: Option<&str>,
        tolerance: Option<f64>,
        sites: &Sites,
    ) -> Result<Snapshots>;

    /// Whether its file says which values are missing, so that none need be guessed.
    fn states_fill_values(&self) -> bool;
}

impl From<Table> for Contents {
    fn from(table: Table) -> Self {
        Self(Kind::Table(table))
    }
}

impl From<Area> for Contents {
    fn from(area: Area) -> Self {
        Self(Kind::Area(area))
    }
}

impl Kind {
    /// The error for a file at `path` that holds this in place of what is `expected`.
    pub(super) fn unexpected(&self, path: &Path, expected: &str) -> Error {
        let found = match self {
            Self::Table(_) => "a table",
            Self::Area(_) => "an area",
            Self::Array(_) => "an array",
            Self::Grid(_) => "variables on a grid",
        };
        Error::file(path, None, format!("it should hold {expected}, but holds {found}"))
    }
}
