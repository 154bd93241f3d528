//! Tables whose columns are aligned, so that a cell may be empty or hold spaces.

use std::ops::Range;

use super::number::Cell;
use crate::table::{Missing, Table};

/// How far down the first row of data is looked for.
const MOST_HEADER_LINES: usize = 200;

/// `text` with tabs between its cells and each row on its own line, if its columns are aligned and
/// splitting it at spaces would not do.
pub(super) fn with_tabs(text: &str) -> Option<String> {
    let head = Vec::from_iter(text.lines().take(MOST_HEADER_LINES));
    let has_numbers = |line: &str| is_row(line) && numbers_in(line) >= 2;
    let first = (0..head.len()).find(|&at| {
        has_numbers(head[at]) && head.get(at + 1).is_none_or(|next| numbers_in(next) >= 1)
    })?;
    let rows = || text.lines().skip(first).filter(|line| is_row(line));
    let words = head[first].split_whitespace().count();
    let is_ragged = || rows().any(|row| row.split_whitespace().count() != words);
    let is_ruled = head[..first].iter().any(|line| is_ruler(line));
    let is_padded = || rows().any(|row| row.trim().contains("  "));
    if !(is_ruled || (is_ragged() && is_padded())) || rows().any(|row| row.contains('\t')) {
        return None;
    }

    let mut fields = spans(rows());
    // A ruler that has a stroke above each column says which words belong together.
    if let Some(&ruler) = head[..first].iter().rfind(|line| is_ruler(line)) {
        let (strokes, ruled) = (ruler.split_whitespace().count(), spans(rows().chain([ruler])));
        if strokes > 1 && ruled.len() == strokes {
            fields = ruled;
        }
    }
    // A field that holds two numbers shows that the rows are not aligned after all.
    let is_run_together =
        |cell: &String| numbers_in(cell) > 1 && numbers_in(cell) == cell.split_whitespace().count();
    let mut sample = rows().take(MOST_HEADER_LINES).flat_map(|row| cells(row, &fields));
    if fields.len() < 2 || sample.any(|cell| is_run_together(&cell)) {
        return None;
    }
    let header = (0..first).rev().find(|&at| !head[at].trim().is_empty() && !is_ruler(head[at]));
    let names = header.and_then(|at| names(head[at], &mut fields));
    let line = |(at, line): (usize, &str)| match &names {
        Some(names) if Some(at) == header => names.join("\t"),
        _ if at >= first && is_row(line) => cells(line, &fields).join("\t"),
        _ => String::new(),
    };
    Some(text.lines().enumerate().map(|numbered| line(numbered) + "\n").collect())
}

/// The columns of a list of stations without a header that seem to be its latitude and longitude:
/// the first two that have fractions, if they are neighbours and within range.
pub(super) fn likely_position(table: &Table) -> Option<[usize; 2]> {
    let columns = Some(table.numeric_columns()).filter(|_| table.names().is_empty())?;
    let numbers = table.numbers(&columns, Missing::AsNan).ok()?;
    let mut fractional =
        (0..columns.len()).filter(|&at| numbers.column(at).iter().any(|x| x.fract().abs() > 0.0));
    let pair = [fractional.next()?, fractional.next()?];
    let is_in_range = pair.iter().all(|&at| !numbers.column(at).iter().any(|x| x.abs() > 360.0));
    let [first, second] = pair.map(|at| columns[at]);
    (is_in_range && second == first + 1).then_some([first, second])
}

fn is_row(line: &str) -> bool {
    !line.trim().is_empty() && !line.starts_with('#') && !is_ruler(line)
}

fn is_ruler(line: &str) -> bool {
    (line.contains("---") || line.contains("===")) && line.chars().all(|c| "-=+ ".contains(c))
}

fn numbers_in(line: &str) -> usize {
    line.split_whitespace().filter(|word| Cell::parse(word).is_number()).count()
}

/// The runs of character positions at which any of the `lines` has something.
fn spans<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<Range<usize>> {
    let mut is_used = Vec::new();
    for (at, character) in lines.flat_map(|line| line.chars().enumerate()) {
        is_used.resize(is_used.len().max(at + 1), false);
        is_used[at] |= !character.is_whitespace();
    }
    let used = Vec::from_iter((0..is_used.len()).filter(|&at| is_used[at]));
    used.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[run.len() - 1] + 1).collect()
}

fn cells(line: &str, fields: &[Range<usize>]) -> Vec<String> {
    let characters = Vec::from_iter(line.chars());
    let cell = |field: &Range<usize>| {
        let [start, end] = [field.start, field.end].map(|at| at.min(characters.len()));
        String::from_iter(&characters[start..end]).trim().to_owned()
    };
    fields.iter().map(cell).collect()
}

/// A name from the `header` for each of the `fields`: its words in order if there are as many, or
/// else those that stand above it. A field with none above it is then the rest of the one before.
fn names(header: &str, fields: &mut Vec<Range<usize>>) -> Option<Vec<String>> {
    let header = header.replacen('#', " ", 1);
    let places = spans([&*header].into_iter());
    let words = cells(&header, &places);
    if words.len() == fields.len() {
        return Some(words);
    }
    let mut names = vec![Vec::new(); fields.len()];
    for (word, place) in words.into_iter().zip(places) {
        let overlap = |field: &Range<usize>| {
            field.end.min(place.end) as isize - field.start.max(place.start) as isize
        };
        names[(0..fields.len()).rev().max_by_key(|&at| overlap(&fields[at]))?].push(word);
    }
    // A title stands above a few of them only.
    if 2 * names.iter().filter(|words| !words.is_empty()).count() <= fields.len() {
        return None;
    }
    for at in (1..fields.len()).rev() {
        if names[at].is_empty() && fields[at].start == fields[at - 1].end + 1 {
            fields[at - 1].end = fields.remove(at).end;
            names.remove(at);
        }
    }
    Some(names.into_iter().map(|words| words.join(" ")).collect())
}
