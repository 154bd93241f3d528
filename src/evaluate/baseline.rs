//! The scores of random designs.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use crate::search::Sampler;
use crate::{Context, Error, Problem, Result};

/// Designs in one task, which share a random stream and, under constraints, a chain of swaps.
const BATCH: usize = 100;

/// The [objective](Problem::objective)'s values for `count` random designs of `k` new sensors, each of
/// which meets the constraints.
///
/// With no noise, designs whose score is minus infinity are left out, with a warning.
///
/// # Errors
/// If no feasible design is found, the covariance is indefinite, or the work is cancelled.
pub fn random_scores(
    problem: &Problem,
    k: usize,
    count: usize,
    context: &Context,
) -> Result<Vec<f64>> {
    let (sampler, random) = (Sampler::new(problem, k)?, context.random("random designs"));
    let quiet = context.muted();
    let done = AtomicUsize::new(0);
    let score = |design: Vec<usize>| {
        context.checkpoint("random designs", done.fetch_add(1, Relaxed) + 1, count)?;
        if problem.undetermined_term(&design)?.is_some() {
            return Ok(None);
        }
        match problem.value(&design, &quiet) {
            Err(Error::Singular { .. }) => Ok(None),
            score => score.map(Some),
        }
    };
    let batch = |index: usize| -> Result<Vec<f64>> {
        let designs =
            sampler.draws(random.fork(index as u64)).take(BATCH.min(count - index * BATCH));
        designs.filter_map(|design| score(design).transpose()).collect()
    };
    let batches: Vec<_> =
        (0..count.div_ceil(BATCH)).into_par_iter().map(batch).collect::<Result<_>>()?;
    let scores = batches.concat();
    if scores.len() < count {
        let fault =
            if problem.has_trend() { "cannot estimate the `trend`" } else { "are singular" };
        context.warn(format!(
            "{} of the {count} random designs for k = {k} {fault}, and are left out",
            count - scores.len()
        ));
    }
    Ok(scores)
}
