//! Sites and their named columns, in memory, whatever file or array they came from.
//!
//! ```
//! use sensorpick::table::{Column, Sites, Table};
//!
//! let table = Table::new([
//!     Column::texts("station", ["a", "b"]),
//!     Column::numbers("x", [0.0, 3.0]),
//!     Column::numbers("price", [10.0, 25.0]),
//! ])?;
//! let sites = Sites::from_table(table, &["x"], Some("station"))?;
//! assert_eq!((sites.len(), sites.id(1)), (2, Some("b")));
//! # Ok::<(), sensorpick::Error>(())
//! ```

mod area;
mod columns;
mod coordinates;
mod crs;
mod digest;
mod doubts;
mod fill;
mod geography;
mod grid;
mod joined;
mod layout;
mod lookup;
mod matching;
pub(crate) mod names;
mod polygon;
mod positions;
mod rows;
mod sites;
mod snapshots;
mod texts;
mod times;

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::Array2;

pub use area::Area;
pub use columns::Column;
pub(crate) use coordinates::Roles;
pub(crate) use crs::{Crs, Positions, within_half_turn};
pub(crate) use digest::Digest;
pub(crate) use doubts::reach_of;
pub(crate) use fill::{blank_fill_values, blank_usual_fill_values};
pub(crate) use geography::{Georeference, Overlay};
pub(crate) use grid::{GridCells, GridMap, GridWriter};
pub(crate) use layout::{Layout, SeriesColumns};
pub(crate) use matching::{nearest_rows, tight_tolerance};
pub use sites::Sites;
pub(crate) use sites::{MAX_CANDIDATES, ensure_within_limits};
pub(crate) use snapshots::Snapshots;
pub(crate) use texts::{Texts, neutralise};

use crate::words::quoted;
use crate::{Error, Result};

/// Named columns of numbers or text, with a row for each site. Clones are cheap.
///
/// A column is found by its name, but for case and punctuation, or by its position from 0.
#[derive(Clone, Debug)]
pub struct Table {
    origin: Origin,
    /// Empty without a header.
    names: Vec<String>,
    /// For each column, whether it holds numbers.
    numeric: Vec<bool>,
    cells: Arc<dyn Cells>,
    pub(crate) place: Georeference,
}

/// The file that something came from, if it did, for messages about it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin(Option<PathBuf>);

impl Origin {
    pub(crate) fn file(path: &Path) -> Self {
        Self(Some(path.to_owned()))
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        match &self.0 {
            Some(path) => Error::file(path, None, message),
            None => Error::Input(message.to_string()),
        }
    }

    /// The text of a warning.
    pub(crate) fn remark(&self, message: impl Display) -> String {
        self.error(message).to_string()
    }
}

/// What an empty cell, `NA` or `NaN` means in a column of numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Missing {
    Refuse,
    AsNan,
}

/// How a table keeps its cells: as [`Column`]s, or as text that is parsed on demand. Each method
/// gets the `table` itself, for the names and the origin in its errors.
pub(crate) trait Cells: Debug + Send + Sync {
    /// The numbers in `columns`, with a row for each row of the table. None is infinite.
    fn numbers(&self, table: &Table, columns: &[usize], missing: Missing) -> Result<Array2<f64>>;

    /// The text in `column`, without spaces around it.
    fn texts(&self, column: usize) -> Result<Texts>;

    /// The rows whose cell in `column` says yes. An empty cell says no.
    fn flagged_rows(&self, table: &Table, column: usize) -> Result<Vec<usize>>;

    /// An error in a row of data, counted from 0.
    fn error_in_row(&self, table: &Table, row: usize, message: &dyn Display) -> Error {
        table.error(format!("row {row}: {message}"))
    }

    /// The same cells with a row of missing values for each empty one that was skipped, if any can be.
    fn keeping_empty_rows(&self) -> Option<Arc<dyn Cells>> {
        None
    }

    /// Whether their file has no further rows of the same sites, with readings at other times.
    fn has_all_readings(&self) -> bool {
        true
    }

    /// A reason why a name may not be as its author wrote it.
    fn doubt_about_names(&self) -> Option<&'static str> {
        None
    }
}

/// Whether `text` is empty, or one of the words that stand for a missing value.
pub(crate) fn is_missing_word(text: &str) -> bool {
    ["", "NA", "N/A", "#N/A", "<NA>", "NaN", "null"].contains(&text)
}

/// What a column of flags must hold.
pub(crate) const FLAGS: &str = "1 or 0, true or false, yes or no";

/// What a cell of text says, if it is a word for yes or no, or empty.
pub(crate) fn parse_flag(text: &str) -> Option<bool> {
    let is_among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let (yes, no) =
        (is_among(&["true", "yes", "t", "y"]), is_among(&["false", "no", "f", "n", ""]));
    (yes || no).then_some(yes)
}

impl Table {
    /// A table of `cells` under a header of `names`, which is empty if there is none.
    pub(crate) fn of(names: Vec<String>, numeric: Vec<bool>, cells: impl Cells + 'static) -> Self {
        Self {
            origin: Origin::default(),
            names,
            numeric,
            cells: Arc::new(cells),
            place: Georeference::default(),
        }
    }

    /// The same table, as read from the file at `path`.
    pub(crate) fn read_from(self, path: &Path) -> Self {
        Self { origin: Origin::file(path), ..self }
    }

    /// The same table, as made from `other`.
    pub(crate) fn with_origin_of(self, other: &Self) -> Self {
        Self { origin: other.origin.clone(), ..self }
    }

    /// The numbers in the column called `name`, with NaN for each that is missing.
    ///
    /// # Errors
    /// If there is no such column, or a cell holds text or an infinity.
    pub fn column_numbers(&self, name: &str) -> Result<Vec<f64>> {
        Ok(self.numbers(&[self.column(name)?], Missing::AsNan)?.into_iter().collect())
    }

    /// The text in the column called `name`.
    ///
    /// # Errors
    /// If there is no such column, or a row of its file is damaged.
    pub fn column_texts(&self, name: &str) -> Result<Vec<String>> {
        Ok(self.texts(self.column(name)?)?.iter().map(str::to_owned).collect())
    }

    pub(crate) fn origin(&self) -> &Origin {
        &self.origin
    }

    pub(crate) fn is_from(&self, path: &Path) -> bool {
        self.origin.0.as_deref() == Some(path)
    }

    pub(crate) fn has_all_readings(&self) -> bool {
        self.cells.has_all_readings()
    }

    pub(crate) fn row_count(&self) -> Result<usize> {
        Ok(self.numbers(&[], Missing::Refuse)?.nrows())
    }

    pub(crate) fn numbers(&self, columns: &[usize], missing: Missing) -> Result<Array2<f64>> {
        self.cells.numbers(self, columns, missing)
    }

    /// The numbers in the column called `name`, each of which must be what is `expected`.
    pub(crate) fn checked_numbers(
        &self,
        name: &str,
        expected: &str,
        is_valid: impl Fn(f64) -> bool,
    ) -> Result<Vec<f64>> {
        let column = self.column(name)?;
        let (values, _) = self.numbers(&[column], Missing::Refuse)?.into_raw_vec_and_offset();
        let Some(row) = values.iter().position(|&value| !is_valid(value)) else {
            return Ok(values);
        };
        let (name, value) = (quoted(name), values[row]);
        Err(self.error_in_row(row, format!("column {name} must hold {expected}, but has {value}")))
    }

    pub(crate) fn texts(&self, column: usize) -> Result<Texts> {
        self.cells.texts(column)
    }

    pub(crate) fn flagged_rows(&self, column: usize) -> Result<Vec<usize>> {
        self.cells.flagged_rows(self, column)
    }

    /// The same table with each empty row read as missing values, rather than skipped.
    pub(crate) fn keeping_empty_rows(&self) -> Self {
        let cells = self.cells.keeping_empty_rows().unwrap_or_else(|| Arc::clone(&self.cells));
        Self { cells, ..self.clone() }
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        self.origin.error(message)
    }

    /// An error in a row of data, counted from 0. In a file of text it names the line.
    pub(crate) fn error_in_row(&self, row: usize, message: impl Display) -> Error {
        self.cells.error_in_row(self, row, &message)
    }

    /// What to say of a cell in `column` with this `text`, which is not what is `expected`.
    pub(crate) fn bad_cell(
        &self,
        column: usize,
        expected: &str,
        text: &str,
        is_missing: bool,
    ) -> String {
        let found = match text {
            "" => "its cell is empty".into(),
            _ if is_missing => format!("its value is missing ({})", quoted(text)),
            _ => format!("has {}", quoted(text)),
        };
        let is_censored =
            text.strip_prefix(['<', '>']).is_some_and(|rest| rest.trim().parse::<f64>().is_ok());
        let advice = if is_censored {
            ", which looks like a detection limit; put a number in its place, such as half the limit, or \
             empty the cell to leave it out"
        } else {
            ""
        };
        format!("column {} must hold {expected}, but {found}{advice}", quoted(&self.name(column)))
    }
}
