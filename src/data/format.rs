//! The registry of file formats.

use std::fmt::Debug;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use ndarray::Array2;

use super::file::{Decoded, read_text};
use crate::table::{Area, Sites, Snapshots, Table};
use crate::words::listed;
use crate::{Context, Error, Result};

/// How much of a file a format is recognised by.
const START_BYTES: u64 = 1024;
const MAX_TEXT_BYTES: u64 = 16_000_000_000;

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
    pub(crate) path: &'a Path,
    /// Names that its columns are likely to have, which help to tell a header from a title.
    pub(crate) expected: &'a [&'a str],
    pub(crate) context: &'a Context,
}

impl InputFile<'_> {
    /// Where the file is.
    pub fn path(&self) -> &Path {
        self.path
    }

    /// For warnings, progress and the memory limit.
    pub fn context(&self) -> &Context {
        self.context
    }

    /// The file's text, from UTF-8, UTF-16 or else Windows-1252, with `\n` ending every line.
    ///
    /// # Errors
    /// If the file is unreadable, binary, or too large for the memory limit.
    pub fn text(&self) -> Result<String> {
        Ok(self.decoded()?.text)
    }

    pub(super) fn decoded(&self) -> Result<Decoded> {
        let size = self.path.metadata().map_or(0, |metadata| metadata.len());
        let task = format!("reading {}", self.path.display());
        self.context.ensure_memory(&task, size.saturating_mul(2), "an NPY file needs less")?;
        read_text(self.path, MAX_TEXT_BYTES)
    }

    /// The format that recognises the file, if one does.
    pub(super) fn recognised(&self) -> Result<Option<&'static dyn Format>> {
        // A look into a pipe would use up its start.
        if !self.path.is_file() {
            return Ok(None);
        }
        // If the file cannot be read, its reader says why.
        let mut start = Vec::new();
        File::open(self.path).and_then(|file| file.take(START_BYTES).read_to_end(&mut start)).ok();
        let mut claims = registered();
        claims.retain(|format| format.recognises(self.path, &start));
        if claims.len() > 1 {
            let names = listed(claims.iter().map(|format| format.name()));
            let why = format!("the formats {names} each recognise it; link only one of them");
            return Err(Error::file(self.path, None, why));
        }
        Ok(claims.pop())
    }

    /// What `format` reads from the file, with the file's name for later messages.
    pub(crate) fn read_as(&self, format: &dyn Format) -> Result<Kind> {
        let contents = format.read(self).map_err(|error| match error {
            Error::Input(why) => Error::file(self.path, None, why),
            other => other,
        })?;
        Ok(match contents.0 {
            Kind::Table(table) => Kind::Table(table.read_from(self.path).with_positions()),
            Kind::Area(area) => Kind::Area(area.read_from(self.path)),
            other => other,
        })
    }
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
    Grid(Box<dyn Grid>),
}

/// Named variables on cells in space, each read when it is asked for.
pub(crate) trait Grid: Debug + Send + Sync {
    /// The name of the only variable that has cells in space and is no coordinate itself.
    fn only_variable(&self) -> Result<String>;

    /// The cells that have a value in some snapshot, in file order. As a `mask`, zero is no value.
    fn cells(&self, variable: &str, mask: bool) -> Result<Sites>;

    /// The variable's values in the cell that lies within `tolerance` of each of the `sites`.
    fn snapshots(&self, variable: &str, tolerance: Option<f64>, sites: &Sites)
    -> Result<Snapshots>;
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
