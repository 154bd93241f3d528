//! What makes a design good: the [`Objective`] trait and the built-in objectives.

mod d_optimality;
mod targets;
mod variance;

pub use d_optimality::DOptimality;
pub(crate) use targets::{TargetSet, VarianceSummary};
pub use variance::{MaxVariance, MeanVariance};

pub(crate) use crate::problem::Form;
pub use crate::problem::{Measure, Objective};
use crate::{Context, Error, Problem, Result};

impl Problem {
    /// What a design is chosen for.
    pub fn objective(&self) -> &dyn Objective {
        self.objective.as_deref().unwrap_or(&DOptimality {})
    }

    /// The objective's value for new sensors at `rows`, which is known to be finite.
    pub(crate) fn value(&self, rows: &[usize], context: &Context) -> Result<f64> {
        match self.objective().value(self, rows, context)? {
            value if value.is_finite() => Ok(value),
            value => Err(Error::plugin(format!(
                "the objective `{}` gives a design of {} sensors the value {value}",
                self.objective().typetag_name(),
                rows.len()
            ))),
        }
    }

    /// What the objective loses without each of `rows`, which is known to be finite.
    pub(crate) fn losses_if_removed(&self, rows: &[usize], context: &Context) -> Result<Vec<f64>> {
        self.one_each("losses", rows, self.objective().losses_if_removed(self, rows, context)?)
    }

    /// The objective's `values`, if they are one finite number for each of `rows`.
    pub(crate) fn one_each(
        &self,
        what: &str,
        rows: &[usize],
        values: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let fault = match values.iter().zip(rows).find(|(value, _)| !value.is_finite()) {
            _ if values.len() != rows.len() => format!("{} for {} rows", values.len(), rows.len()),
            Some((value, row)) => format!("{value} for row {row}"),
            None => return Ok(values),
        };
        let name = self.objective().typetag_name();
        Err(Error::plugin(format!(
            "the objective `{name}` must give finite {what}, one for each row, but gives {fault}"
        )))
    }
}
