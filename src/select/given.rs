//! A design that the user already has.

use serde::{Deserialize, Serialize};

use super::Selector;
use super::design::ensure_valid;
use crate::{Context, Problem, Result};

/// Returns fixed rows, so that a design can be scored, compared, or improved by exchange.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Given {
    rows: Vec<usize>,
}

impl Given {
    /// The design with sensors at `rows`. There must be k of them, and they must be feasible.
    pub fn new(rows: impl IntoIterator<Item = usize>) -> Self {
        Self { rows: rows.into_iter().collect() }
    }
}

#[typetag::serde(name = "given")]
impl Selector for Given {
    fn select(&self, problem: &Problem, k: usize, _context: &Context) -> Result<Vec<usize>> {
        self.validate(problem, k).and_then(|()| problem.numbering.candidates(&self.rows))
    }

    fn validate(&self, problem: &Problem, k: usize) -> Result<()> {
        ensure_valid(self, problem, k, &problem.numbering.candidates(&self.rows)?)
    }
}
