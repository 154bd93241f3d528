//! What a trend asks of a design.

use super::Problem;
use crate::covariance::Kriging;
use crate::words::{counted, listed, quoted};
use crate::{Error, Result};

impl Problem {
    pub(crate) fn has_trend(&self) -> bool {
        self.prior.trend().is_some()
    }

    /// The fewest new sensors that, with the existing ones, are as many as the trend's terms.
    pub(crate) fn fewest_for_trend(&self) -> usize {
        self.prior.term_count().saturating_sub(self.existing_count())
    }

    pub(crate) fn ensure_enough_for_trend(&self, k: usize) -> Result<()> {
        let Some(trend) = self.prior.trend().filter(|_| k < self.fewest_for_trend()) else {
            return Ok(());
        };
        let names = &trend.terms.names;
        let existing = match self.existing_count() {
            0 => String::new(),
            count => format!(" beside {}", counted(count, "existing sensor")),
        };
        Err(Error::Input(format!(
            "too few sensors: the `trend` has {} ({}) and needs a sensor for each, but `k` is \
             {k}{existing}",
            counted(names.len(), "term"),
            listed(names.iter().map(String::as_str))
        )))
    }

    /// A term of the trend whose coefficient the existing sensors and new ones at `rows` leave open.
    pub(crate) fn undetermined_term(&self, rows: &[usize]) -> Result<Option<&str>> {
        if !self.has_trend() {
            return Ok(None);
        }
        Ok(self.prior.undetermined_term(&self.all_sensors(rows)?.0))
    }

    /// By how much the determinant that selectors see overstates the score of `rows`.
    pub(crate) fn folding_error(&self, rows: &[usize]) -> Result<f64> {
        if !self.has_trend() {
            return Ok(0.0);
        }
        let folded = Kriging::new(&self.whitened, self.whitened.sites(rows), self.nugget())?;
        Ok((self.existing_score() + folded.log_det() - self.score(rows)?).max(0.0))
    }
}

/// The error for some `sensors` that cannot estimate the coefficient of `term`.
pub(crate) fn undetermined(sensors: &str, term: &str) -> Error {
    Error::Input(format!(
        "{sensors} cannot tell the term {} of the `trend` from the others: there are too few, or \
         none is in that category, or that covariate does not vary among them",
        quoted(term)
    ))
}
