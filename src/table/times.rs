//! Columns of dates, and columns that are named after them.

use std::collections::HashMap;

use super::Table;
use super::names::{simplify, without_unit};
use crate::Result;
use crate::words::quoted;

/// The names of a column of times, from the likeliest on.
const TIME_NAMES: [&str; 16] = [
    "datetime",
    "timestamp",
    "date",
    "time",
    "datetimeutc",
    "dateutc",
    "datelocal",
    "validtime",
    "datum",
    "snapshot",
    "step",
    "t",
    "day",
    "week",
    "month",
    "year",
];

/// The distinct entries of a column of times.
#[derive(Debug)]
pub(crate) struct Times {
    /// Ascending if they are numbers or start with a year, and else in the order of the table.
    pub(crate) labels: Vec<String>,
    /// For each row of the table, the position of its label.
    pub(crate) of_rows: Vec<usize>,
}

impl Table {
    /// The column that is named like times or else holds dates, but for those that are `taken`.
    pub(crate) fn time_column(&self, taken: &[usize]) -> Option<usize> {
        let names: Vec<String> =
            self.names().iter().map(|name| simplify(without_unit(name))).collect();
        let called =
            |time: &&str| (0..names.len()).find(|at| names[*at] == *time && !taken.contains(at));
        let holds_dates = |&column: &usize| {
            let is_free_text = !self.is_numeric(column) && !taken.contains(&column);
            is_free_text && self.texts(column).is_ok_and(|texts| texts.iter().all(is_date))
        };
        TIME_NAMES.iter().find_map(called).or_else(|| (0..self.width()).find(holds_dates))
    }

    pub(crate) fn times(&self, column: usize) -> Result<Times> {
        let texts = self.texts(column)?;
        if let Some(row) = texts.iter().position(str::is_empty) {
            let why = format!(
                "column {} must hold a time, but its cell is empty",
                quoted(&self.name(column))
            );
            return Err(self.error_in_row(row, why));
        }
        let mut positions = HashMap::new();
        let mut labels =
            Vec::from_iter(texts.iter().filter(|&text| positions.insert(text, 0).is_none()));
        if let Some(keys) = labels
            .iter()
            .map(|&label| Some((label, sort_key(label)?)))
            .collect::<Option<HashMap<_, _>>>()
        {
            labels.sort_by(|a, b| keys[a].partial_cmp(&keys[b]).expect("the keys are finite"));
        }
        positions.extend(labels.iter().copied().zip(0..));
        let of_rows = texts.iter().map(|text| positions[text]).collect();
        Ok(Times { labels: labels.into_iter().map(str::to_owned).collect(), of_rows })
    }

    /// Whether a `column` has a number in its name, as `2024-01-31` and `day12` do.
    pub(crate) fn is_numbered(&self, column: usize) -> bool {
        without_unit(&self.name(column)).contains(|c: char| c.is_ascii_digit())
    }

    /// Whether these `columns` are numbered, and their names differ in nothing else.
    pub(crate) fn is_series(&self, columns: &[usize]) -> bool {
        let stem = |column: usize| self.name(column).replace(|c: char| c.is_ascii_digit(), "");
        columns.iter().all(|&column| self.is_numbered(column) && stem(column) == stem(columns[0]))
    }
}

/// Whether `text` starts as 2024-01, 2024-01-31 or 31/01/2024 do.
fn is_date(text: &str) -> bool {
    let day = text.split([' ', 'T']).next().unwrap_or(text);
    let digits =
        |part: &str| if part.bytes().all(|byte| byte.is_ascii_digit()) { part.len() } else { 0 };
    let lengths: Vec<usize> = day.split(['-', '/', '.']).map(digits).collect();
    matches!(lengths[..], [4, 2] | [4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 4])
}

/// A number, or the numbers in a date that starts with its year.
fn sort_key(label: &str) -> Option<Vec<f64>> {
    if let Some(number) = label.parse().ok().filter(|number: &f64| number.is_finite()) {
        return Some(vec![number]);
    }
    let groups = label.split(|c: char| !c.is_ascii_digit()).filter(|group| !group.is_empty());
    let has_year_first = groups.clone().next().is_some_and(|first| first.len() >= 4);
    groups.map(|group| group.parse().ok()).collect::<Option<_>>().filter(|_| has_year_first)
}
