//! Upper bounds on D-optimality, and the search that closes the gap to them. `docs/certificate.md`
//! derives both.
//!
//! A [`Relaxation`] lets sensors be fractional. Each of its steps gives a [`Dual`]: a function that
//! is linear in the design and above the score of every one. Its maximum over the [`Polytope`] of
//! feasible designs is a bound, however far the relaxation is from solved. The [`Certificate`] is
//! the least such bound for the whole problem, and the [`tree`] splits the problem until every part's
//! bound is below the best design's score.

mod certificate;
mod dual;
mod factorization;
mod linx;
mod polytope;
mod projection;
pub(crate) mod tree;

pub(crate) use certificate::Certificate;
use dual::Dual;
use polytope::Polytope;

use crate::{Context, Problem, Result};

/// A relaxation's step size grows while steps succeed, and halves on a failure.
const STEP_GROWTH: f64 = 1.1;
const STEP_CUT: f64 = 0.5;

/// A concave function of fractional designs that agrees with the score on whole ones.
trait Relaxation {
    /// Evaluates the next weights, which at first are the starting ones. It gives nothing where
    /// rounding error leaves nothing to be proved.
    fn step(&mut self, polytope: &Polytope) -> Result<Option<Step>>;

    /// Each site's share of a sensor, after the steps so far.
    fn weights(&self) -> &[f64];
}

struct Step {
    dual: Dual,
    /// About the least that further steps could bring the bound down to. It only steers the work.
    value: f64,
}

/// A bound on the whole score, from one on what `k` new sensors add to it.
fn with_existing(problem: &Problem, k: usize, added: f64) -> f64 {
    let existing = problem.existing_score();
    existing + added + 1e-12 * (existing.abs() + added.abs() + k as f64)
}

/// Three quarters of what the problem leaves of the memory limit, since the caller needs some room too.
fn available_memory(problem: &Problem, context: &Context) -> u64 {
    context.memory_limit().unwrap_or(u64::MAX).saturating_sub(problem.memory()) / 4 * 3
}

/// How far rounding can move an eigenvalue of a design's covariance, as a share of the prior
/// variance: each entry is off by at most a rounding for each of the `steps` of elimination.
fn rounding_share(problem: &Problem, k: usize, steps: usize) -> f64 {
    (k * (steps + problem.existing_count() + k + 8)) as f64 * f64::EPSILON
}

/// The most that a computed eigenvalue of an `n` x `n` matrix is off by.
fn eigenvalue_error(n: usize, largest: f64) -> f64 {
    8.0 * n as f64 * f64::EPSILON * largest.abs()
}
