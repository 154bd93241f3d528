//! The rows that users know the candidates by, where some rows of their table are none.

use std::sync::Arc;

use crate::{Error, Result};

/// The row of its table that each candidate is in. By default every row is a candidate.
#[derive(Clone, Debug, Default)]
pub(crate) struct Numbering(Option<Arc<Kept>>);

#[derive(Debug)]
struct Kept {
    /// Ascending.
    rows: Vec<usize>,
    table_rows: usize,
}

impl Numbering {
    /// That of only the ascending `kept` among `n` candidates.
    pub(crate) fn keeping(&self, kept: &[usize], n: usize) -> Self {
        let table_rows = self.0.as_ref().map_or(n, |earlier| earlier.table_rows);
        Self(Some(Arc::new(Kept { rows: self.rows(kept), table_rows })))
    }

    pub(crate) fn row(&self, candidate: usize) -> usize {
        self.0.as_ref().map_or(candidate, |kept| kept.rows[candidate])
    }

    pub(crate) fn rows(&self, candidates: &[usize]) -> Vec<usize> {
        candidates.iter().map(|&candidate| self.row(candidate)).collect()
    }

    /// The candidates in these `rows`. Where none was left out, the caller checks their range.
    pub(crate) fn candidates(&self, rows: &[usize]) -> Result<Vec<usize>> {
        let Some(kept) = &self.0 else { return Ok(rows.to_vec()) };
        let candidate = |row: &usize| {
            kept.rows.binary_search(row).map_err(|_| {
                let why = if *row < kept.table_rows { "was left out" } else { "is past the last" };
                Error::Input(format!("row {row} {why} of the candidates"))
            })
        };
        rows.iter().map(candidate).collect()
    }

    /// The candidates' rows, if some were left out of a table of `count` rows.
    pub(crate) fn rows_among(&self, count: usize) -> Option<&[usize]> {
        self.0.as_ref().filter(|kept| kept.table_rows == count).map(|kept| &kept.rows[..])
    }
}
