//! Delimited text: CSV and its many relatives.
//!
//! A table keeps its text and parses a column when it is asked for, so that memory grows with
//! what is used and no cell gets an allocation of its own.

mod fixed_width;
mod gslib;
mod layout;
mod number;
mod records;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::Array2;

use self::layout::{Layout, find_separator};
use self::number::{Cell, DecimalMarks};
use self::records::{Record, Records, unpad};
use super::file::{Decoded, line_at};
use super::format::MAX_TEXT_BYTES;
use super::{Contents, Format, InputFile, foreign};
use crate::table::{Cells, FLAGS, Missing, Table, Texts, parse_flag};
use crate::words::quoted;
use crate::{Context, Error, Result};

const MAX_COLUMNS: usize = 100_000;

#[derive(Debug)]
pub(super) struct DelimitedText;

crate::register_format!(DelimitedText);

impl Format for DelimitedText {
    fn name(&self) -> &'static str {
        "CSV"
    }

    /// It has no mark of its own, and is what a table is read as when no format claims it.
    fn recognises(&self, _: &Path, _: &[u8]) -> bool {
        false
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        let Decoded { text, guessed } = file.decoded(MAX_TEXT_BYTES, 2)?;
        if let Some(what) = foreign::text(&text) {
            return Err(file.error(format!("the file is {what}")));
        }
        ensure_narrow(&text, file)?;
        let is_gslib = Layout::of_gslib(&text).is_some();
        let separator = if is_gslib { b' ' } else { find_separator(&text, file.expected) };
        let is_unsplit = || Layout::new(&text, separator, file.expected).numeric.len() == 1;
        let may_be_aligned = !is_gslib && (separator == b' ' || is_unsplit());
        if let Some(text) = may_be_aligned.then(|| fixed_width::with_tabs(&text)).flatten() {
            let mut table = TextCells::new(Decoded { text, guessed }, b'\t', file)?.into_table();
            table.place.geometry = fixed_width::likely_position(&table);
            return Ok(table.into());
        }
        Ok(TextCells::new(Decoded { text, guessed }, separator, file)?.into_table().into())
    }

    fn source_type(&self) -> &'static str {
        "csv"
    }
}

/// The table in `text`, whose cells have tabs between them, as if that were the `file`'s own.
#[cfg(feature = "excel")]
pub(super) fn table_of_tabs(text: String, file: &InputFile) -> Result<Table> {
    ensure_narrow(&text, file)?;
    Ok(TextCells::new(Decoded { text, guessed: false }, b'\t', file)?.into_table())
}

/// The cells of a table, as the text of their file.
#[derive(Debug)]
struct TextCells {
    path: PathBuf,
    text: String,
    /// Whether the encoding was a guess.
    guessed: bool,
    layout: Layout,
    context: Context,
}

impl Cells for TextCells {
    fn numbers(&self, table: &Table, columns: &[usize], missing: Missing) -> Result<Array2<f64>> {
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
                    _ => return Err(self.bad_cell(table, record, column, "a finite number")),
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

    fn texts(&self, column: usize) -> Result<Texts> {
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

    fn flagged_rows(&self, table: &Table, column: usize) -> Result<Vec<usize>> {
        let (mut rows, mut row) = (Vec::new(), 0);
        self.scan(|record| {
            let flag = match Cell::parse(record.cell(column)) {
                Cell::Number(1.0) | Cell::CommaNumber(1.0) => Some(true),
                Cell::Number(0.0) | Cell::CommaNumber(0.0) => Some(false),
                _ => parse_flag(record.cell(column)),
            };
            if flag.ok_or_else(|| self.bad_cell(table, record, column, FLAGS))? {
                rows.push(row);
            }
            row += 1;
            Ok(())
        })?;
        Ok(rows)
    }

    fn error_in_row(&self, table: &Table, row: usize, message: &dyn Display) -> Error {
        let mut rows = 0..;
        let found = self.scan(|record| match rows.next() == Some(row) {
            true => Err(self.error_at(record.offset, message)),
            false => Ok(()),
        });
        found.err().unwrap_or_else(|| table.error(message))
    }

    fn keeping_empty_rows(&self) -> Option<Arc<dyn Cells>> {
        let (head, body) = self.text.split_at(self.layout.start);
        let separator = char::from(self.layout.separator);
        let is_empty = |line: &str| line.chars().all(|c| c == separator || c == ' ' || c == '"');
        let lines = body.lines().flat_map(|line| [if is_empty(line) { "NA" } else { line }, "\n"]);
        Some(Arc::new(Self {
            path: self.path.clone(),
            text: std::iter::once(head).chain(lines).collect(),
            guessed: self.guessed,
            layout: self.layout.clone(),
            context: self.context.clone(),
        }))
    }

    fn doubt_about_names(&self) -> Option<&'static str> {
        self.guessed.then_some("The file is not in UTF-8; save it as that")
    }
}

impl TextCells {
    fn new(
        Decoded { mut text, guessed }: Decoded,
        separator: u8,
        file: &InputFile,
    ) -> Result<Self> {
        let (path, is_gslib) = (file.path, separator == b' ' && Layout::of_gslib(&text).is_some());
        if let Cow::Owned(unpadded) = unpad(&text, separator) {
            text = unpadded;
        }
        let layout = Layout::of_gslib(&text).filter(|_| is_gslib);
        let layout = layout.unwrap_or_else(|| Layout::new(&text, separator, file.expected));
        let cells =
            Self { path: path.to_owned(), text, guessed, layout, context: file.context.clone() };
        let padding = |c: char| c.is_whitespace() || c == char::from(separator);
        if cells.width() == 0 || cells.text[cells.layout.start..].chars().all(padding) {
            return Err(Error::file(path, None, "the table has no rows of data"));
        }
        if let Some(offset) = cells.layout.doubtful_header {
            cells.warn(offset, "this line mixes text and numbers, and was taken as the header");
        }
        Ok(cells)
    }

    fn into_table(self) -> Table {
        Table::of(self.layout.names.clone().unwrap_or_default(), self.layout.numeric.clone(), self)
    }

    fn width(&self) -> usize {
        self.layout.numeric.len()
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
        // `# 12` is a number as people write it. A row that is commented out has no number there.
        let is_numbered = !self.layout.numeric[0]
            && record.width() == self.width()
            && first[1..].trim().parse::<u64>().is_ok();
        (record.raw.starts_with("# ") && !is_numbered) || !(is_cell_error || has_number)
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

    fn bad_cell(&self, table: &Table, record: Record, column: usize, expected: &str) -> Error {
        let text = record.cell(column);
        let why = table.bad_cell(column, expected, text, Cell::parse(text) == Cell::Missing);
        self.error_at(record.offset, why)
    }

    fn error_at(&self, offset: usize, message: impl Display) -> Error {
        Error::file(&self.path, Some(line_at(&self.text, offset)), message)
    }

    fn warn(&self, offset: usize, message: impl Display) {
        self.context.warn(self.error_at(offset, message).to_string());
    }
}

/// Refuses a first few lines so wide that looking at their cells would take long.
fn ensure_narrow(text: &str, file: &InputFile) -> Result<()> {
    const MAX_LINE_BYTES: usize = 40 * MAX_COLUMNS;
    let is_wide = |line: &str| {
        let marked = [',', ';', '\t', '|'].map(|separator| line.split(separator).count());
        let mut cells = marked.into_iter().chain([line.split_whitespace().count()]);
        line.len() > MAX_LINE_BYTES || cells.any(|count| count > MAX_COLUMNS)
    };
    match layout::sample(text).lines().position(is_wide) {
        Some(at) => Err(Error::file(
            file.path,
            Some(at + 1),
            format!("the line is past the limit of {MAX_COLUMNS} columns"),
        )),
        None => Ok(()),
    }
}
