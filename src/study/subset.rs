//! Naming some of the sites.

use std::collections::HashSet;

use crate::table::Sites;
use crate::words::{quoted, suggestion};
use crate::{Error, Result};

/// Some of a study's sites: by row, by id, or by a column of flags.
#[derive(Clone, Debug, Default)]
pub struct Subset {
    pub(crate) rows: Vec<usize>,
    pub(crate) ids: Vec<String>,
    pub(crate) columns: Vec<String>,
}

impl Subset {
    /// The sites in these rows, counted from 0.
    pub fn rows(rows: impl IntoIterator<Item = usize>) -> Self {
        Self { rows: rows.into_iter().collect(), ..Self::default() }
    }

    /// The sites with these ids.
    pub fn ids(ids: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { ids: ids.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// The sites whose cell in `column` is 1, true or yes.
    pub fn flagged(column: impl Into<String>) -> Self {
        Self { columns: vec![column.into()], ..Self::default() }
    }

    pub(super) fn add(&mut self, others: Self) {
        self.rows.extend(others.rows);
        self.ids.extend(others.ids);
        self.columns.extend(others.columns);
    }

    /// Their distinct rows, in the order in which they are named.
    pub(super) fn rows_among(&self, sites: &Sites) -> Result<Vec<usize>> {
        let mut rows = sites.numbering.candidates(&self.rows)?;
        if let Some(row) = rows.iter().find(|&&row| row >= sites.len()) {
            let expected = format!("below the number of candidates, {}", sites.len());
            return Err(Error::parameter("rows", row, expected));
        }
        if !self.ids.is_empty() {
            let found = sites.rows_of_ids(self.ids.iter().map(|id| id.trim()))?;
            for (id, row) in self.ids.iter().zip(found) {
                rows.push(row.ok_or_else(|| unknown_id(id, sites))?);
            }
        }
        for column in &self.columns {
            let table = sites.table_for("column")?;
            rows.extend(table.flagged_rows(table.column(column)?)?);
        }
        let mut seen = HashSet::new();
        rows.retain(|&row| seen.insert(row));
        Ok(rows)
    }
}

fn unknown_id(id: &str, sites: &Sites) -> Error {
    /// Comparing with more would delay the message.
    const MOST_COMPARED: usize = 100_000;
    let known = sites.ids.iter().flat_map(|ids| ids.iter()).take(MOST_COMPARED);
    let (nearest, id) = (suggestion(id, known), quoted(id));
    Error::Input(format!("no candidate has the id {id}: {nearest}Ids are compared as text"))
}
