//! The readings that a kernel is fitted to.

use crate::table::Table;

/// Where a fit finds its readings. Missing ones are left out.
#[derive(Clone, Debug)]
pub struct Observations(pub(super) Source);

#[derive(Clone, Debug)]
pub(super) enum Source {
    Snapshot(usize),
    Table(Box<ObservationTable>),
}

#[derive(Clone, Debug)]
pub(crate) struct ObservationTable {
    pub(crate) table: Table,
    /// Its columns of coordinates, unless they have the sites' names.
    pub(crate) coordinates: Option<Vec<String>>,
    /// The column of readings, unless it is the only other one of numbers.
    pub(crate) value: Option<String>,
    /// Absent if they are to be recognised.
    pub(crate) fill_values: Option<Vec<f64>>,
}

impl Observations {
    /// One of the study's [snapshots](super::Study::with_snapshots), counted from 0.
    pub fn snapshot(index: usize) -> Self {
        Self(Source::Snapshot(index))
    }

    /// A `column` of a `table` that has the sites' coordinate columns. Its rows may be anywhere.
    pub fn in_table(table: Table, column: impl Into<String>) -> Self {
        Self::of(ObservationTable {
            table,
            coordinates: None,
            value: Some(column.into()),
            fill_values: None,
        })
    }

    pub(crate) fn of(table: ObservationTable) -> Self {
        Self(Source::Table(Box::new(table)))
    }
}
