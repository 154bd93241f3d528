//! Working out a table's separator, header and first row from its first lines.

use super::number::{Cell, could_be_thousands};
use super::records::{Record, Records, unpad};
use crate::table::names::{Coordinate, id_among, simplify, without_unit};

/// In order of preference, where several read a table equally well.
const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
const SAMPLE_LINES: usize = 400;
const SAMPLE_BYTES: usize = 1 << 18;
const UNITS: [&str; 9] = ["m", "km", "cm", "mm", "ft", "deg", "degrees", "degreesnorth", "utc"];

/// Where a table's parts are.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) separator: u8,
    /// The offset of the first row of data.
    pub(super) start: usize,
    /// Absent without a header.
    pub(super) names: Option<Vec<String>>,
    /// For each column, whether it holds numbers.
    pub(super) numeric: Vec<bool>,
    pub(super) has_decimal_commas: bool,
    /// The offset of a header that could as well be a damaged row of data.
    pub(super) doubtful_header: Option<usize>,
}

/// The start of `text`: all leading comments, and enough lines after them to judge by.
pub(super) fn sample(text: &str) -> &str {
    let start = after_comments(text);
    let mut end = start;
    for (count, line) in text[start..].split_inclusive('\n').enumerate() {
        if count >= SAMPLE_LINES || (count >= 8 && end - start > SAMPLE_BYTES) {
            break;
        }
        end += line.len();
    }
    &text[..end]
}

/// The offset past the comments, blank lines and Excel's `sep=` line that open `text`.
fn after_comments(text: &str) -> usize {
    let is_comment = |line: &&str| {
        let line = line.trim();
        let is_marked = ["#", "%", "//", "sep="].iter().any(|mark| line.starts_with(mark));
        line.is_empty() || (is_marked && !line.starts_with("#N/A"))
    };
    text.split_inclusive('\n').take_while(is_comment).map(str::len).sum()
}

/// The separator that explains most of the first lines of `text`.
pub(super) fn find_separator(text: &str, expected: &[&str]) -> u8 {
    let merit = |&separator: &u8| {
        let text = unpad(sample(text), separator);
        Sample::new(&text, separator).merit(expected)
    };
    // The spaces within a point in WKT would split it into what look like columns of numbers.
    let has_bare_point = ["POINT (", "POINT(", "POINT Z (", "POINT M (", "POINT ZM ("]
        .iter()
        .any(|start| sample(text).contains(start) && !sample(text).contains(&format!("\"{start}")));
    let possible = SEPARATORS.into_iter().filter(|&separator| separator != b' ' || !has_bare_point);
    possible.rev().max_by_key(merit).unwrap_or(b',')
}

impl Layout {
    /// `expected` are names that the header is likely to hold.
    pub(super) fn new(text: &str, separator: u8, expected: &[&str]) -> Self {
        Sample::new(sample(text), separator).layout(expected)
    }
}

struct Row {
    offset: usize,
    is_quoted: bool,
    /// Without the empty ones at the end.
    texts: Vec<String>,
    cells: Vec<Cell>,
}

impl Row {
    fn new(record: Record) -> Self {
        let texts: Vec<String> = record.cells().take(record.width()).map(String::from).collect();
        let cells = texts.iter().map(|text| Cell::parse(text)).collect();
        Self { offset: record.offset, is_quoted: record.raw.starts_with('"'), texts, cells }
    }

    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| cell.is_number()).count()
    }

    fn is_units(&self) -> bool {
        let is_unit =
            |text: &String| text.starts_with(['(', '[']) || UNITS.contains(&&*simplify(text));
        // USGS RDB gives each column's width and type there, as in `16s`.
        let is_format = |text: &String| {
            text.strip_suffix(['s', 'n', 'd']).is_some_and(|width| width.parse::<u16>().is_ok())
        };
        self.numbers() == 0 && (self.texts.iter().any(is_unit) || self.texts.iter().all(is_format))
    }

    /// How many of the cells are names that were expected, or that headers often hold.
    fn familiarity(&self, expected: &[&str]) -> usize {
        // A small whole number among the expected names may be a column's position.
        let is_position = |name: &str| name.parse().is_ok_and(|at: usize| at < self.texts.len());
        let expected = expected.iter().filter(|name| !is_position(name));
        let expected: std::collections::HashSet<_> = expected.map(|n| n.to_lowercase()).collect();
        let is_familiar = |text: &&String| {
            expected.contains(without_unit(text).to_lowercase().trim())
                || Coordinate::plainly_named(text).is_some()
        };
        self.texts.iter().filter(is_familiar).count() + usize::from(id_among(&self.texts).is_some())
    }
}

/// The first rows of a table, split by one separator.
struct Sample<'a> {
    text: &'a str,
    separator: u8,
    /// Without the empty ones.
    rows: Vec<Row>,
    /// The usual number of cells in a row of data.
    width: usize,
    numeric: Vec<bool>,
}

impl<'a> Sample<'a> {
    fn new(text: &'a str, separator: u8) -> Self {
        let mut records = Records::new(text, after_comments(text), separator);
        let rows = std::iter::from_fn(|| records.advance().map(Row::new));
        let rows: Vec<Row> = rows.filter(|row| !row.texts.is_empty()).collect();
        // Titles come first, so the later rows show what data looks like.
        let mut body: Vec<&Row> = rows.iter().filter(|row| row.numbers() > 0).collect();
        if body.is_empty() {
            body = rows.iter().collect();
        }
        body.drain(..body.len() / 3);
        body.sort_by_key(|row| row.cells.len());
        let width = body.get(body.len() / 2).map_or(0, |row| row.cells.len());
        let is_numeric = |column: usize| {
            let cells = || body.iter().filter_map(|row| row.cells.get(column));
            let numbers = cells().filter(|cell| cell.is_number()).count();
            numbers >= cells().filter(|&&cell| cell == Cell::Text).count()
        };
        let widest = body.last().map_or(0, |row| row.cells.len());
        let numeric = (0..widest).map(is_numeric).collect();
        Self { text, separator, rows, width, numeric }
    }

    fn is_data(&self, row: &Row) -> bool {
        let mut cells = row.cells.iter().zip(&self.numeric);
        row.numbers() > 0
            && (row.cells.len() >= self.width || row.cells[0] != Cell::Text)
            && !cells.any(|(&cell, &numeric)| numeric && cell == Cell::Text)
    }

    fn first_data(&self) -> usize {
        self.rows.iter().position(|row| self.is_data(row)).unwrap_or(self.rows.len())
    }

    /// The row that names the columns, and whether that is certain.
    fn header(&self, expected: &[&str]) -> Option<(usize, bool)> {
        let first_data = self.first_data();
        let rows = || self.rows.iter().enumerate();
        let named = |(at, row): (usize, &Row)| {
            let (familiarity, width) = (row.familiarity(expected), row.texts.len());
            let is_wide = 2 * width > self.width || familiarity >= width.max(2);
            (is_wide && (at < first_data || self.stands_apart(at))).then_some((familiarity, at))
        };
        // Names may be numbers, such as years, so the first row that looks like data counts too.
        let familiar = rows().take(first_data + 1).filter_map(named).max();
        if let Some((1.., at)) = familiar {
            return Some((at, true));
        }
        let above = || rows().take(first_data);
        let is_wordy = |row: &Row| row.cells.contains(&Cell::Text);
        let wide = above().find(|(_, row)| row.texts.len() >= self.width && is_wordy(row));
        let short = || above().rfind(|(_, row)| self.lacks_index_name(row));
        let found = wide.or_else(short).map(|(at, row)| (at, row.numbers() == 0));
        found.or_else(|| self.labels_a_frame(first_data).then_some((first_data, true)))
    }

    /// Whether no word of this row comes again just below it.
    fn stands_apart(&self, at: usize) -> bool {
        let Some([row, next]) = self.rows.get(at..at + 2) else { return false };
        let mut pairs = row.cells.iter().zip(row.texts.iter().zip(&next.texts));
        !pairs.any(|(&cell, (above, below))| cell == Cell::Text && above == below)
    }

    /// Whether the first column, from row `from` on, counts the rows.
    fn counts_rows(&self, from: usize) -> bool {
        let counts_from = |first: usize| {
            let mut rows = self.rows.iter().skip(from).zip(first..);
            rows.all(|(row, count)| row.cells[0] == Cell::Number(count as f64))
        };
        counts_from(0) || counts_from(1)
    }

    /// Whether this is pandas' header of numbers, whose first cell is empty above the index.
    fn labels_a_frame(&self, at: usize) -> bool {
        let Some([row, next]) = self.rows.get(at..at + 2) else { return false };
        let has_index = self.counts_rows(at + 1) || row.texts.get(1) == next.texts.first();
        row.texts[0].is_empty() && !next.texts[0].is_empty() && (has_index || !self.numeric[0])
    }

    /// Whether `header` is R's, which has no cell above the names of the rows.
    fn lacks_index_name(&self, header: &Row) -> bool {
        let first_data = self.first_data();
        header.texts.len() + 1 == self.width
            && header.numbers() == 0
            && self.rows.get(first_data).is_some_and(|row| {
                row.is_quoted || (self.separator != b',' && self.counts_rows(first_data))
            })
    }

    /// The names in the last leading comment, where NumPy and others put them, or in the one before a
    /// comment of units.
    fn commented_names(&self) -> Option<Vec<String>> {
        let as_header = |comment: &str| {
            let comment = unpad(comment.trim_start().strip_prefix(['#', '%'])?, self.separator);
            let row = Records::new(&comment, 0, self.separator).advance().map(Row::new)?;
            (row.texts.len() == self.width && row.numbers() == 0).then_some(row)
        };
        let mut comments = self.text[..after_comments(self.text)].trim_end().lines().rev();
        let last = as_header(comments.next()?)?;
        let is_units = last.is_units() && last.familiarity(&[]) == 0;
        let row = comments.next().filter(|_| is_units).and_then(as_header).unwrap_or(last);
        // A comment may set its names apart by commas, whatever the rows do.
        Some(row.texts.iter().map(|name| name.trim_end_matches([',', ';']).to_owned()).collect())
    }

    fn layout(&self, expected: &[&str]) -> Layout {
        let header = self.header(expected);
        let (names, first) = match header {
            Some((at, _)) => {
                let row = &self.rows[at];
                let index_name = self.lacks_index_name(row).then(String::new);
                let has_units = self.rows.get(at + 1).is_some_and(Row::is_units)
                    && self.numeric.contains(&true);
                let names = index_name.into_iter().chain(row.texts.iter().cloned()).collect();
                (Some(names), at + usize::from(has_units) + 1)
            }
            None => {
                let is_title = |row: &&Row| row.cells[0] == Cell::Text && !self.is_data(row);
                (self.commented_names(), self.rows.iter().take_while(is_title).count())
            }
        };
        let mut numeric = self.numeric.clone();
        numeric.resize(names.as_ref().map_or(numeric.len(), Vec::len), true);
        let mut cells = self.rows[first..].iter().flat_map(|row| {
            row.cells.iter().zip(&row.texts).zip(&numeric).filter(|(_, numeric)| **numeric)
        });
        let has_decimal_commas = cells.any(|((cell, text), _)| {
            matches!(cell, Cell::CommaNumber(_)) && !could_be_thousands(text, ',')
        });
        Layout {
            separator: self.separator,
            start: self.start_of(first),
            names,
            numeric,
            has_decimal_commas,
            doubtful_header: header.filter(|(_, sure)| !sure).map(|(at, _)| self.rows[at].offset),
        }
    }

    /// The offset of row `first`, or of the empty lines just before it.
    fn start_of(&self, first: usize) -> usize {
        let offset = self.rows.get(first).map_or(self.text.len(), |row| row.offset);
        let padding = ['\n', ' ', char::from(self.separator)];
        let filled = self.text[..offset].trim_end_matches(padding).len();
        let line_end = self.text[filled..offset].find('\n').filter(|_| filled > 0);
        line_end.map_or(offset, |end| filled + end + 1)
    }

    /// How well the separator reads these rows. Greater is better.
    fn merit(&self, expected: &[&str]) -> (usize, bool, bool, usize) {
        let layout = self.layout(expected);
        let width = layout.numeric.len();
        let data = || self.rows.iter().filter(|row| row.offset >= layout.start);
        let is_unsplit = |name: &String| width == 1 && name.contains([',', ';', '\t']);
        let is_named = layout.names.is_some_and(|names| !names.iter().any(is_unsplit));
        // Spaces mark no empty cells, so a row that they split must be full.
        let least = if self.separator == b' ' { width } else { 1 };
        let fits = |row: &&Row| row.numbers() > 0 && (least..=width).contains(&row.cells.len());
        let explained = data().filter(fits).count() + 2 * usize::from(is_named);
        let all_numbers = data().all(|row| !row.cells.contains(&Cell::Text));
        let is_marked = self.separator != b' ' && width > 1;
        (explained, all_numbers, is_marked, data().map(Row::numbers).sum())
    }
}
