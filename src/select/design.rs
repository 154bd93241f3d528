//! Running a selector, and checking and scoring what it returns.

use std::time::Instant;

use super::Selector;
use crate::bound::tree::PROOF_TOLERANCE;
use crate::covariance::JITTER;
use crate::engine::{Cholesky, factor_memory};
use crate::objective::Form;
use crate::{Context, Error, Problem, Result};

/// A feasible design, with its exact score.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Design {
    /// The rows of the new sensors among the candidates.
    pub indices: Vec<usize>,
    /// The [score](Problem::score) of the existing and the new sensors together.
    pub d_optimality: f64,
    /// The value of the problem's [objective](Problem::objective).
    pub objective: f64,
    /// The time that selection took, without scoring. Work that a sweep shares counts towards its
    /// first design.
    pub seconds: f64,
    /// What the selector proved of all other designs, if it proves anything.
    pub proof: Option<Proof>,
}

/// What a search proved of every feasible design of one size.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proof {
    /// None has a higher D-optimality, rounding error included.
    pub upper_bound: f64,
    /// The nodes of branch and bound that it took.
    pub nodes: usize,
}

impl Proof {
    /// A proof of `upper_bound` that took this many `nodes`.
    pub fn new(upper_bound: f64, nodes: usize) -> Self {
        Self { upper_bound, nodes }
    }

    pub(crate) fn shows_optimal(&self, d_optimality: f64) -> bool {
        self.upper_bound - d_optimality <= PROOF_TOLERANCE
    }
}

impl Design {
    /// The expected information gain in nats, which is half of the D-optimality.
    pub fn information_gain(&self) -> f64 {
        self.d_optimality / 2.0
    }

    /// Whether it is proved that no feasible design's D-optimality is higher by more than 1e-6.
    pub fn is_proved_optimal(&self) -> bool {
        self.proof.is_some_and(|proof| proof.shows_optimal(self.d_optimality))
    }
}

/// Places `k` new sensors with `selector`, checks that they are distinct and feasible, and scores
/// them from the exact covariance.
///
/// # Errors
/// If `k` or the selector's parameters are invalid, no feasible design is found, the memory limit
/// would be passed, or the selector returns an invalid design.
pub fn place(
    selector: &dyn Selector,
    problem: &Problem,
    k: usize,
    context: &Context,
) -> Result<Design> {
    Ok(place_each(selector, problem, &[k], context)?.remove(0))
}

/// [`place`] for each of `ks`, sharing work where the selector can.
///
/// # Errors
/// Those of [`place`].
pub fn place_each(
    selector: &dyn Selector,
    problem: &Problem,
    ks: &[usize],
    context: &Context,
) -> Result<Vec<Design>> {
    context.checkpoint("selecting", 0, ks.len())?;
    problem.covariance().warn_if_invalid_on_the_globe(context)?;
    let mut clock = Instant::now();
    preflight(selector, problem, ks, context)?;
    // From inside the pool, the many small parallel steps need no hand-over between threads.
    rayon::scope(|_| {
        let mut sweep = selector.sweep_with_proofs(problem, ks, context);
        let mut designs = Vec::with_capacity(ks.len());
        for &k in ks {
            let (indices, proof) = sweep.next().transpose()?.unwrap_or_default();
            let seconds = clock.elapsed().as_secs_f64();
            ensure_valid(selector, problem, k, &indices)?;
            let d_optimality = problem.score(&indices)?;
            ensure_consistent(selector, proof, d_optimality)?;
            warn_if_past_rank(problem, &indices, context)?;
            let objective = match problem.objective().form() {
                Form::Determinant => d_optimality,
                _ => problem.value(&indices, context)?,
            };
            designs.push(Design { indices, d_optimality, objective, seconds, proof });
            clock = Instant::now();
        }
        Ok(designs)
    })
}

/// Makes the checks that need no selection, and returns an estimate of the peak bytes.
pub(crate) fn preflight(
    selector: &dyn Selector,
    problem: &Problem,
    ks: &[usize],
    context: &Context,
) -> Result<u64> {
    problem.objective().validate(problem)?;
    for &k in ks {
        problem.rules().witness(k)?;
        problem.ensure_enough_for_trend(k)?;
        selector.validate(problem, k)?;
    }
    let (name, n, k) = (selector.label(), problem.len(), super::largest(ks));
    let scoring = factor_memory(k + problem.existing_count(), k + problem.existing_count());
    let bytes = selector.memory(problem, ks, context).max(scoring).saturating_add(problem.memory());
    let advice = if selector.adapts_to_memory_limit() {
        "raise the limit, or use fewer candidates or sensors"
    } else {
        "use `auto`, which works on a shortlist and streams over the other candidates"
    };
    context.ensure_memory(&format!("`{name}` with n = {n} and k = {k}"), bytes, advice)?;
    Ok(bytes)
}

pub(super) fn ensure_valid(
    selector: &dyn Selector,
    problem: &Problem,
    k: usize,
    rows: &[usize],
) -> Result<()> {
    let fault = match problem.check(rows) {
        _ if rows.len() != k => format!("it has {} sensors, but k is {k}", rows.len()),
        Err(Error::Design(fault)) => fault,
        checked => return checked,
    };
    Err(Error::Design(format!("from `{}`, {fault}", selector.label())))
}

/// A bound below the selector's own design is no proof.
fn ensure_consistent(selector: &dyn Selector, proof: Option<Proof>, score: f64) -> Result<()> {
    match proof.map(|proof| proof.upper_bound) {
        Some(bound) if !bound.is_finite() || bound < score => Err(Error::Design(format!(
            "from `{}`, it scores {score}, but comes with an upper bound of {bound}",
            selector.label()
        ))),
        _ => Ok(()),
    }
}

fn warn_if_past_rank(problem: &Problem, rows: &[usize], context: &Context) -> Result<()> {
    let (sensors, k) = (problem.whitened().restricted(rows), rows.len());
    let factor = Cholesky::greedy(&sensors, k, context)?;
    if factor.pivots.len() == k || factor.indefinite {
        return Ok(());
    }
    context.warn(format!(
        "k = {k} is past the numerical rank of the sensors' covariance: the last of them only \
         average out noise"
    ));
    if sensors.diagonal().iter().any(|variance| JITTER * variance > problem.nugget()) {
        context.warn(
            "`noise_std` is below a millionth of the signal, so past the numerical rank the \
             score is dominated by rounding error",
        );
    }
    Ok(())
}
