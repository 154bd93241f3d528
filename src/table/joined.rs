//! A table with further columns beside its own.

use std::fmt::Display;
use std::sync::Arc;

use ndarray::{Array2, Axis};

use super::{Cells, Missing, Table, Texts};
use crate::{Error, Result};

impl Table {
    /// The table with the columns of `more`, which has as many rows, and whose names go before its own.
    pub(crate) fn joined(&self, more: Self) -> Self {
        let own_name = |column: usize| match self.names.get(column) {
            Some(name) if more.names.contains(name) => format!("{name}_attribute"),
            Some(name) => name.clone(),
            None => column.to_string(),
        };
        let names = (0..self.width()).map(own_name).chain(more.names.clone()).collect();
        let numeric = [&self.numeric[..], &more.numeric].concat();
        Self { names, numeric, cells: Arc::new(Joined([self.clone(), more])), ..self.clone() }
    }
}

#[derive(Debug)]
struct Joined([Table; 2]);

impl Joined {
    /// The table that has `column`, and its position there.
    fn part(&self, column: usize) -> (&Table, usize) {
        let [own, more] = &self.0;
        column.checked_sub(own.width()).map_or((own, column), |column| (more, column))
    }
}

impl Cells for Joined {
    fn numbers(&self, _: &Table, columns: &[usize], missing: Missing) -> Result<Array2<f64>> {
        let [own, more] = &self.0;
        // A table of text is scanned once for all of its columns.
        let (left, right): (Vec<usize>, Vec<usize>) =
            (0..columns.len()).partition(|&at| columns[at] < own.width());
        let read = |table: &Table, asked: &[usize]| {
            table
                .numbers(&Vec::from_iter(asked.iter().map(|&at| self.part(columns[at]).1)), missing)
        };
        let both = ndarray::concatenate![Axis(1), read(own, &left)?, read(more, &right)?];
        let (found, mut order) = ([left, right].concat(), Vec::from_iter(0..columns.len()));
        order.sort_by_key(|&at| found[at]);
        Ok(both.select(Axis(1), &order).as_standard_layout().into_owned())
    }

    fn texts(&self, column: usize) -> Result<Texts> {
        let (table, column) = self.part(column);
        table.texts(column)
    }

    fn flagged_rows(&self, _: &Table, column: usize) -> Result<Vec<usize>> {
        let (table, column) = self.part(column);
        table.flagged_rows(column)
    }

    fn error_in_row(&self, _: &Table, row: usize, message: &dyn Display) -> Error {
        self.0[0].error_in_row(row, message)
    }

    fn has_all_readings(&self) -> bool {
        self.0[0].has_all_readings()
    }
}
