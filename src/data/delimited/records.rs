//! Splitting text into records of cells.

use std::borrow::Cow;

use csv::{Reader, ReaderBuilder, StringRecord};

/// The records of a text, with the offset at which each starts.
pub(super) struct Records<'a> {
    text: &'a str,
    start: usize,
    reader: Reader<&'a [u8]>,
    record: StringRecord,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, start: usize, separator: u8) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(separator);
        let reader = builder.from_reader(&text.as_bytes()[start..]);
        Self { text, start, reader, record: StringRecord::new() }
    }

    /// The next record, or `None` at the end.
    pub(super) fn advance(&mut self) -> Option<Record<'_>> {
        let from = self.start + self.reader.position().byte() as usize;
        // Valid UTF-8 in memory, with any number of cells allowed, leaves no way to fail.
        self.reader.read_record(&mut self.record).ok().filter(|&more| more)?;
        let to = self.start + self.reader.position().byte() as usize;
        let raw = self.text[from..to].trim_start_matches('\n');
        Some(Record { offset: to - raw.len(), raw, cells: &self.record })
    }
}

/// One row of a table.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub(super) offset: usize,
    pub(super) raw: &'a str,
    cells: &'a StringRecord,
}

impl<'a> Record<'a> {
    /// The trimmed cell in `column`, which is empty past the record's end.
    pub(super) fn cell(self, column: usize) -> &'a str {
        self.cells.get(column).unwrap_or_default().trim()
    }

    pub(super) fn cells(self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().map(str::trim)
    }

    /// The number of cells, without empty ones at the end.
    pub(super) fn width(self) -> usize {
        let last = (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty());
        last.map_or(0, |last| last + 1)
    }

    /// Whether a quote that is never closed has swallowed the lines after it.
    pub(super) fn has_open_quote(self) -> bool {
        self.cells.as_slice().contains('\n')
            && self.raw.trim_end().contains('\n')
            && self.raw.matches('"').count() % 2 == 1
    }
}

/// Removes the padding before cells, which would hide their quotes, or count as more cells where
/// spaces are the separator. Lines keep their numbers.
pub(super) fn unpad(text: &str, separator: u8) -> Cow<'_, str> {
    let separator = char::from(separator);
    if separator != ' ' && !text.contains(" \"") {
        return text.into();
    }
    let mut unpadded = String::with_capacity(text.len());
    let (mut at_start, mut is_quoted, mut in_quotes) = (true, false, false);
    for c in text.chars() {
        let c = if c == '\t' && separator == ' ' && !in_quotes { ' ' } else { c };
        if at_start && c == ' ' {
            continue;
        }
        if at_start {
            is_quoted = c == '"';
        }
        in_quotes ^= is_quoted && c == '"';
        at_start = !in_quotes && (c == separator || c == '\n');
        unpadded.push(c);
    }
    unpadded.into()
}
