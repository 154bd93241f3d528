//! Searching for a good design: greedy selection, swaps, annealing and restarts, each written once
//! for any objective and every constraint.
//!
//! They know an objective only as a [`Scorer`], of which there are two. `determinant` scores every
//! swap of D-optimality in one pass. `local` serves all other objectives, whose swaps cost too much
//! for that, by trying a few promising sites for each sensor.

mod anneal;
mod cost_penalty;
mod descent;
mod determinant;
mod local;
mod restarts;
mod sampler;
mod scorer;
mod swap_rule;

pub(crate) use cost_penalty::{best_design, find_price};
pub(crate) use descent::Descent;
pub(crate) use restarts::restart;
pub(crate) use sampler::Sampler;
pub(crate) use scorer::{Breadth, Scored, Scorer, posterior_work};

use crate::objective::Form;
use crate::{Context, Problem, Result};

/// The scorer of designs of up to `k` new sensors, by the problem's objective.
pub(crate) fn scorer<'a>(
    problem: &'a Problem,
    k: usize,
    context: &Context,
) -> Result<Box<dyn Scorer + 'a>> {
    Ok(match problem.objective().form() {
        Form::Determinant => Box::new(determinant::Determinant::new(problem, k, context)),
        _ => Box::new(local::LocalSearch::new(problem, k, context)?),
    })
}

/// An estimate of the peak bytes of swaps among designs of `k` sensors.
pub(crate) fn memory(problem: &Problem, k: usize, context: &Context) -> u64 {
    match problem.objective().form() {
        Form::Determinant => determinant::memory(problem, k, context),
        _ => local::memory(problem, k, context),
    }
}
