//! The one reader of delimited text, for every slot that takes a CSV file.
//!
//! A table keeps its text and parses a column when it is asked for, so that memory grows with
//! what is used and no cell gets an allocation of its own.

mod columns;
mod layout;
mod number;
mod records;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use ndarray::Array2;

use self::layout::{Layout, find_separator};
use self::number::{Cell, DecimalMarks};
use self::records::{Record, Records, unpad};
use super::Texts;
use super::file::{self, Decoded, line_at};
use super::names::quoted;
use crate::{Context, Error, Result};

const MAX_BYTES: u64 = 16_000_000_000;
const MAX_COLUMNS: usize = 100_000;

/// A file of delimited text.
#[derive(Debug)]
pub(crate) struct Table {
    path: PathBuf,
    text: String,
    /// Whether the encoding was a guess.
    guessed: bool,
    layout: Layout,
    context: Context,
}

/// What an empty cell, `NA` or `NaN` means in a column of numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Missing {
    Refuse,
    AsNan,
}

impl Table {
    /// Reads the file at `path`. The `expected` column names help to tell its header from a title.
    pub(crate) fn open(path: &Path, expected: &[&str], context: &Context) -> Result<Self> {
        let size = path.metadata().map_or(0, |metadata| metadata.len());
        let task = format!("reading {}", path.display());
        context.ensure_memory(&task, size.saturating_mul(2), "an NPY file needs less")?;
        Self::parse(path, file::read_text(path, MAX_BYTES)?, expected, context)
    }

    fn parse(path: &Path, decoded: Decoded, expected: &[&str], context: &Context) -> Result<Self> {
        let Decoded { mut text, guessed } = decoded;
        ensure_narrow(&text).map_err(|(line, why)| Error::file(path, Some(line), why))?;
        let separator = find_separator(&text, expected);
        if let Cow::Owned(unpadded) = unpad(&text, separator) {
            text = unpadded;
        }
        let layout = Layout::new(&text, separator, expected);
        let table = Self { path: path.to_owned(), text, guessed, layout, context: context.clone() };
        let padding = |c: char| c.is_whitespace() || c == char::from(separator);
        if table.width() == 0 || table.text[table.layout.start..].chars().all(padding) {
            return Err(table.error("the table has no rows of data"));
        }
        if let Some(offset) = table.layout.doubtful_header {
            table.warn(offset, "this line mixes text and numbers, and was taken as the header");
        }
        Ok(table)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The numbers in `columns`, with a row for each row of the table.
    pub(crate) fn numbers(&self, columns: &[usize], missing: Missing) -> Result<Array2<f64>> {
        let most = line_at(&self.text, self.text.len()).saturating_mul(columns.len());
        let task = format!("reading {}", self.path.display());
        self.context.ensure_memory(&task, 8 * most as u64, "read fewer columns")?;
        let mut values = Vec::with_capacity(most.min(self.text.len()));
        let mut marks = DecimalMarks::default();
        let rows = self.scan(|record| {
            for &column in columns {
                let text = record.cell(column);
                let cell = Cell::parse(text);
                marks.see(cell, text, record.offset);
                values.push(match cell {
                    Cell::Number(value) | Cell::CommaNumber(value) if value.is_finite() => value,
                    Cell::Missing if missing == Missing::AsNan => f64::NAN,
                    _ => return Err(self.bad_cell(record, column, "a finite number")),
                });
            }
            Ok(())
        })?;
        match marks.doubt(self.layout.has_decimal_commas, self.layout.separator == b';') {
            Some((offset, why)) => Err(self.error_at(offset, why)),
            None => Ok(Array2::from_shape_vec((rows, columns.len()), values)
                .expect("each row adds one value for each column")),
        }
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

    /// The text in `column`, as it stands but for spaces around it.
    pub(crate) fn texts(&self, column: usize) -> Result<Texts> {
        let mut texts = Texts::default();
        let mut is_doubtful = self.guessed;
        self.scan(|record| {
            let text = record.cell(column);
            if is_doubtful && !text.is_ascii() {
                is_doubtful = false;
                let guess = format!("read as Windows-1252, which gives {}", quoted(text));
                let advice = "if that is wrong, save the file as UTF-8";
                self.warn(
                    record.offset,
                    format!("the text is not UTF-8 and was {guess}; {advice}"),
                );
            }
            texts.push(text);
            Ok(())
        })?;
        Ok(texts)
    }

    /// The rows whose cell in `column` says yes. An empty cell says no.
    pub(crate) fn flagged_rows(&self, column: usize) -> Result<Vec<usize>> {
        let (mut rows, mut row) = (Vec::new(), 0);
        self.scan(|record| {
            let text = record.cell(column);
            let is_among =
                |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
            match Cell::parse(text) {
                Cell::Number(1.0) | Cell::CommaNumber(1.0) => rows.push(row),
                Cell::Number(0.0) | Cell::CommaNumber(0.0) => {}
                _ if is_among(&["true", "yes", "t", "y"]) => rows.push(row),
                _ if is_among(&["false", "no", "f", "n", ""]) => {}
                _ => return Err(self.bad_cell(record, column, "1 or 0, true or false, yes or no")),
            }
            row += 1;
            Ok(())
        })?;
        Ok(rows)
    }

    /// The same table with each empty row read as missing values, rather than skipped.
    pub(crate) fn keeping_empty_rows(&self) -> Self {
        let (head, body) = self.text.split_at(self.layout.start);
        let separator = char::from(self.layout.separator);
        let is_empty = |line: &str| line.chars().all(|c| c == separator || c == ' ' || c == '"');
        let lines = body.lines().flat_map(|line| [if is_empty(line) { "NA" } else { line }, "\n"]);
        Self {
            path: self.path.clone(),
            text: std::iter::once(head).chain(lines).collect(),
            guessed: self.guessed,
            layout: self.layout.clone(),
            context: self.context.clone(),
        }
    }

    /// Visits each row of data, and counts them.
    fn scan(&self, mut visit: impl FnMut(Record) -> Result<()>) -> Result<usize> {
        let mut records = Records::new(&self.text, self.layout.start, self.layout.separator);
        let (mut rows, mut total) = (0, None);
        while let Some(record) = records.advance() {
            if record.has_open_quote() {
                return Err(self.error_at(record.offset, "a quote opens here and never closes"));
            }
            let width = record.width();
            if width == 0 || self.is_comment(record) {
                continue;
            }
            if width > self.width() || (width < self.width() && self.layout.separator == b' ') {
                return Err(self.ragged(record));
            }
            visit(record)?;
            total = record.cell(0).eq_ignore_ascii_case("total").then_some(record.offset);
            rows += 1;
            if rows % (1 << 18) == 0 {
                self.context.checkpoint("reading a table", record.offset, self.text.len())?;
            }
        }
        if let Some(offset) = total {
            return Err(self.error_at(offset, "the last row holds totals, not data; delete it"));
        }
        Ok(rows)
    }

    /// An id may start with `#` too, but then its row has the table's numbers.
    fn is_comment(&self, record: Record) -> bool {
        let first = record.cell(0);
        if !first.starts_with('#') {
            return false;
        }
        let is_cell_error =
            first == "#N/A" || (first.ends_with(['!', '?']) && !first.contains(' '));
        let has_number = record.cells().any(|text| Cell::parse(text).is_number());
        record.raw.starts_with("# ") || !(is_cell_error || has_number)
    }

    fn ragged(&self, record: Record) -> Error {
        let (found, expected) = (record.width(), self.width());
        let hint = match self.layout.separator {
            b',' => "a decimal comma, or a comma in text, needs quotes around its cell",
            b' ' => "between spaces, write NA for an empty cell and quote text with spaces",
            _ => "text that holds the separator needs quotes around it",
        };
        let why =
            format!("the row has {found} cells, but the table has {expected} columns; {hint}");
        self.error_at(record.offset, why)
    }

    fn bad_cell(&self, record: Record, column: usize, expected: &str) -> Error {
        let (name, text) = (quoted(&self.name(column)), record.cell(column));
        let found = match Cell::parse(text) {
            _ if text.is_empty() => "its cell is empty".into(),
            Cell::Missing => format!("its value is missing ({})", quoted(text)),
            _ => format!("has {}", quoted(text)),
        };
        self.error_at(record.offset, format!("column {name} must hold {expected}, but {found}"))
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        Error::file(&self.path, None, message)
    }

    /// An error at the line of a row of data, counted from 0.
    pub(crate) fn error_in_row(&self, row: usize, message: impl Display) -> Error {
        let mut rows = 0..;
        let found = self.scan(|record| match rows.next() == Some(row) {
            true => Err(self.error_at(record.offset, &message)),
            false => Ok(()),
        });
        found.err().unwrap_or_else(|| self.error(message))
    }

    fn error_at(&self, offset: usize, message: impl Display) -> Error {
        Error::file(&self.path, Some(line_at(&self.text, offset)), message)
    }

    fn warn(&self, offset: usize, message: impl Display) {
        self.context.warn(self.error_at(offset, message).to_string());
    }
}

/// Refuses a first few lines so wide that looking at their cells would take long.
fn ensure_narrow(text: &str) -> Result<(), (usize, String)> {
    const MAX_LINE_BYTES: usize = 40 * MAX_COLUMNS;
    let is_wide = |line: &str| {
        let marked = [',', ';', '\t', '|'].map(|separator| line.split(separator).count());
        let mut cells = marked.into_iter().chain([line.split_whitespace().count()]);
        line.len() > MAX_LINE_BYTES || cells.any(|count| count > MAX_COLUMNS)
    };
    match layout::sample(text).lines().position(is_wide) {
        Some(at) => Err((at + 1, format!("the line is past the limit of {MAX_COLUMNS} columns"))),
        None => Ok(()),
    }
}
