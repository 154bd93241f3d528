//! Some of a table's rows, as a table.

use std::fmt::Display;

use ndarray::{Array2, Axis};

use super::{Cells, Missing, Table, Texts, is_missing_word};
use crate::words::counted;
use crate::{Error, Result};

impl Table {
    /// The table of these ascending `rows` alone. Its errors still point at the lines of the whole.
    pub(crate) fn with_rows(&self, rows: Vec<usize>) -> Self {
        self.reduced(Rows { whole: self.clone(), rows, has_all_readings: self.has_all_readings() })
    }

    /// [`with_rows`](Self::with_rows), where the others are the same sites again at other times.
    pub(crate) fn with_first_rows(&self, rows: Vec<usize>) -> Self {
        self.reduced(Rows { whole: self.clone(), rows, has_all_readings: false })
    }

    /// The rows that have a value in each of `columns`.
    pub(crate) fn complete_rows(&self, columns: &[usize]) -> Result<Vec<usize>> {
        let (numeric, textual): (Vec<usize>, Vec<usize>) =
            columns.iter().partition(|&&column| self.is_numeric(column));
        let numbers = self.numbers(&numeric, Missing::AsNan)?;
        let texts: Vec<Texts> =
            textual.into_iter().map(|column| self.texts(column)).collect::<Result<_>>()?;
        let is_complete = |&row: &usize| {
            !numbers.row(row).iter().any(|x| x.is_nan())
                && !texts.iter().any(|of| is_missing_word(of.get(row)))
        };
        Ok((0..numbers.nrows()).filter(is_complete).collect())
    }

    /// The rows that have a position in `columns` and a warning about the others, if there are others.
    pub(crate) fn placed_rows(&self, columns: &[usize]) -> Result<Option<(Vec<usize>, String)>> {
        let (kept, all) = (self.complete_rows(columns)?, self.row_count()?);
        if kept.is_empty() {
            return Err(self.error("no row has a position"));
        }
        let first = (0..all).find(|&row| kept.get(row) != Some(&row));
        Ok(first.map(|first| {
            let skipped = counted(all - kept.len(), "row");
            let loss = self.error_in_row(
                first,
                format!("skipped {skipped} without a position, from this one on"),
            );
            (kept, loss.to_string())
        }))
    }

    fn reduced(&self, cells: Rows) -> Self {
        let mut place = self.place.clone();
        place.grid = place.grid.map(|grid| grid.select(&cells.rows));
        Self { cells: std::sync::Arc::new(cells), place, ..self.clone() }
    }
}

#[derive(Debug)]
struct Rows {
    whole: Table,
    rows: Vec<usize>,
    has_all_readings: bool,
}

impl Cells for Rows {
    fn numbers(&self, _: &Table, columns: &[usize], missing: Missing) -> Result<Array2<f64>> {
        // What is missing in the other rows does not matter.
        let numbers = self.whole.numbers(columns, Missing::AsNan)?.select(Axis(0), &self.rows);
        match numbers.indexed_iter().find(|(_, x)| missing == Missing::Refuse && x.is_nan()) {
            Some(((at, column), _)) => {
                let (row, column) = (self.rows[at], columns[column]);
                let text = self.whole.texts(column)?;
                Err(self.whole.error_in_row(
                    row,
                    self.whole.bad_cell(column, "a finite number", text.get(row), true),
                ))
            }
            None => Ok(numbers.as_standard_layout().into_owned()),
        }
    }

    fn texts(&self, column: usize) -> Result<Texts> {
        let all = self.whole.texts(column)?;
        Ok(self.rows.iter().map(|&row| all.get(row)).collect())
    }

    fn flagged_rows(&self, _: &Table, column: usize) -> Result<Vec<usize>> {
        let flagged = self.whole.flagged_rows(column)?;
        Ok(flagged.iter().filter_map(|row| self.rows.binary_search(row).ok()).collect())
    }

    fn has_all_readings(&self) -> bool {
        self.has_all_readings
    }

    fn error_in_row(&self, _: &Table, row: usize, message: &dyn Display) -> Error {
        self.whole.error_in_row(self.rows[row], message)
    }
}
