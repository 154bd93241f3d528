//! An upper bound on the score of every design. `docs/certificate.md` derives it.

use crate::bound::Certificate;
use crate::{Context, Problem, Result};

/// A number that no feasible design of `k` new sensors scores above, rounding error included.
///
/// It uses the existing sensors, the closed sites, the quotas and the budget. It holds under a
/// spacing too, but gains nothing from it. If the covariance turns out not to be positive
/// semidefinite there is no bound, and a warning says why.
///
/// ```
/// use sensorpick::{Context, Covariance, Problem, evaluate::upper_bound, ndarray::array};
///
/// let problem = Problem::new(Covariance::from_matrix(array![[3.0, 1.0], [1.0, 1.0]])?, 1.0)?;
/// let bound = upper_bound(&problem, 1, &Context::default())?.expect("a valid covariance");
/// assert!(bound >= f64::ln(4.0) && bound < f64::ln(4.001));
/// # Ok::<(), sensorpick::Error>(())
/// ```
///
/// # Errors
/// If no feasible design is found, or the work is cancelled.
pub fn upper_bound(problem: &Problem, k: usize, context: &Context) -> Result<Option<f64>> {
    Ok(Certificate::new(problem, k, context)?.map(|certificate| certificate.upper_bound))
}
