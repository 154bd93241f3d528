//! Working on a subset of the candidates.

use std::borrow::Cow;

use crate::{Problem, Result};

/// A problem among some of its candidates, and the way back to the original rows.
pub(super) struct Subproblem<'a> {
    pub(super) problem: Cow<'a, Problem>,
    rows: Option<Vec<usize>>,
}

impl<'a> Subproblem<'a> {
    /// The sites where a new sensor may go, so that the others do not shape an approximation.
    pub(super) fn open_sites(problem: &'a Problem, ks: &[usize]) -> Result<Self> {
        // Found on the whole problem first, so that an error gives its figures.
        ks.iter().try_for_each(|&k| problem.rules().witness(k).map(drop))?;
        if problem.rules().open_rows().count() == problem.len() {
            return Ok(Self { problem: Cow::Borrowed(problem), rows: None });
        }
        Ok(Self::among(problem, problem.rules().open_rows().collect()))
    }

    /// The problem among the ascending `rows`.
    pub(super) fn among(problem: &Problem, rows: Vec<usize>) -> Self {
        Self { problem: Cow::Owned(problem.restricted(&rows)), rows: Some(rows) }
    }

    /// The rows of the whole problem that `design` stands for.
    pub(super) fn original(&self, design: Vec<usize>) -> Vec<usize> {
        match &self.rows {
            Some(rows) => design.into_iter().map(|row| rows[row]).collect(),
            None => design,
        }
    }
}
