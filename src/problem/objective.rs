//! What makes one design better than another.

use std::fmt::Debug;

use super::Problem;
use crate::{Context, Result};

/// The quantity that a design is chosen for.
///
/// Only [`value`](Self::value) is required. Register an implementation with `#[typetag::serde]`, and
/// a pipeline can name it as its `objective`. `greedy`, `exchange` and `auto` then pursue it under
/// every constraint, and the random baseline and the report go by it.
///
/// ```
/// use sensorpick::{Context, Objective, Problem, Result, gp::Posterior};
///
/// /// The mean width of the intervals, which is less swayed by a few wide ones than the variance.
/// #[derive(Debug, serde::Serialize, serde::Deserialize)]
/// struct MeanStd {}
///
/// #[typetag::serde(name = "mean_std")]
/// impl Objective for MeanStd {
///     fn value(&self, problem: &Problem, rows: &[usize], context: &Context) -> Result<f64> {
///         let stds = Posterior::new(problem, rows, context)?.std()?;
///         Ok(stds.iter().sum::<f64>() / stds.len() as f64)
///     }
/// }
/// ```
#[typetag::serde(tag = "type")]
pub trait Objective: Debug + Send + Sync {
    /// The value of the existing sensors together with new ones at `rows`. It must be finite for any
    /// distinct rows, or none, and must not depend on their order.
    ///
    /// # Errors
    /// If the value is undefined, or the work is cancelled. A search passes over a design whose
    /// error is [`Singular`](crate::Error::Singular) or [`Indefinite`](crate::Error::Indefinite).
    fn value(&self, problem: &Problem, rows: &[usize], context: &Context) -> Result<f64>;

    /// What kind of quantity the value is, and so which way is better.
    fn measure(&self) -> Measure {
        Measure::Loss
    }

    /// By how much a further sensor at each of `candidates` would better the value of `rows`. Override
    /// it where that is faster than a [`value`](Self::value) for each: nearly all of a search's time
    /// goes here. No candidate is among the rows.
    ///
    /// # Errors
    /// Those of `value`.
    fn gains(
        &self,
        _problem: &Problem,
        _rows: &[usize],
        _candidates: &[usize],
        _context: &Context,
    ) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// By how much the value would worsen without each of `rows` in turn.
    ///
    /// # Errors
    /// Those of [`value`](Self::value).
    fn losses_if_removed(
        &self,
        problem: &Problem,
        rows: &[usize],
        context: &Context,
    ) -> Result<Vec<f64>> {
        let score = |rows: &[usize]| Ok(self.measure().score(self.value(problem, rows, context)?));
        let whole = score(rows)?;
        let without = |at: usize| [&rows[..at], &rows[at + 1..]].concat();
        (0..rows.len()).map(|at| score(&without(at)).map(|rest: f64| whole - rest)).collect()
    }

    /// Whether the value depends on the problem's [targets](Problem::targets). A run warns of targets
    /// that go unheeded.
    fn uses_targets(&self) -> bool {
        false
    }

    /// Checks the parameters, and that the objective applies to `problem`, before any work starts.
    ///
    /// # Errors
    /// One that names the parameter at fault, or what the problem lacks.
    fn validate(&self, _problem: &Problem) -> Result<()> {
        Ok(())
    }

    /// Which of the search's own formulas gives its gains.
    #[doc(hidden)]
    fn form(&self) -> Form {
        Form::Other
    }
}

impl<O: Objective + 'static> From<O> for Box<dyn Objective> {
    fn from(objective: O) -> Self {
        Box::new(objective)
    }
}

/// What kind of quantity an [`Objective`]'s value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// Higher is better.
    Score,
    /// Lower is better.
    Loss,
    /// Lower is better, and its root is a standard deviation in the field's own units.
    Variance,
}

impl Measure {
    /// `value` on a scale where higher is better.
    pub fn score(self, value: f64) -> f64 {
        if self == Self::Score { value } else { -value }
    }
}

/// The objectives whose gains the search computes by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Determinant,
    MeanVariance,
    MaxVariance,
    Other,
}
