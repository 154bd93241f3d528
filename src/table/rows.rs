//! Some of a table's rows, as a table.

use std::fmt::Display;

use ndarray::{Array2, Axis};

use super::{Cells, Missing, Table, Texts};
use crate::{Error, Result};

impl Table {
    /// The table of these ascending `rows` alone. Its errors still point at the lines of the whole.
    pub(crate) fn with_rows(&self, rows: Vec<usize>) -> Self {
        Self { cells: std::sync::Arc::new(Rows { whole: self.clone(), rows }), ..self.clone() }
    }
}

#[derive(Debug)]
struct Rows {
    whole: Table,
    rows: Vec<usize>,
}

impl Cells for Rows {
    fn numbers(&self, _: &Table, columns: &[usize], missing: Missing) -> Result<Array2<f64>> {
        Ok(self.whole.numbers(columns, missing)?.select(Axis(0), &self.rows))
    }

    fn texts(&self, column: usize) -> Result<Texts> {
        let all = self.whole.texts(column)?;
        Ok(self.rows.iter().map(|&row| all.get(row)).collect())
    }

    fn flagged_rows(&self, _: &Table, column: usize) -> Result<Vec<usize>> {
        let flagged = self.whole.flagged_rows(column)?;
        Ok(flagged.iter().filter_map(|row| self.rows.binary_search(row).ok()).collect())
    }

    fn is_whole(&self) -> bool {
        false
    }

    fn error_in_row(&self, _: &Table, row: usize, message: &dyn Display) -> Error {
        self.whole.error_in_row(self.rows[row], message)
    }
}
