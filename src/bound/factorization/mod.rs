//! The factorisation relaxation of log det(t I + W\[S,S\]), after Nikolov (2015) and Li and Xie.
//!
//! With W = Φ Φᵀ, weights x give the moment matrix Σ xⱼ φⱼ φⱼᵀ, whose spectrum gives the dual. It is
//! tightest where k is a small share of the sites.

mod dense;
mod leading;
mod patches;
mod scaled;
mod tall;

pub(super) use dense::Dense;
pub(super) use patches::GREATEST_SHARE;
pub(super) use scaled::Scaled;
pub(super) use tall::Tall;

use super::projection::{Link, project};
use super::{Dual, Polytope, Relaxation, STEP_CUT, STEP_GROWTH, Step};
use crate::Result;

/// The share of the last step that the next one repeats.
const MOMENTUM: f64 = 0.5;

/// A way to hold W and t.
pub(super) trait Moments {
    /// The relaxation for `k` sensors at `weights`, unless rounding error drowns it.
    fn evaluate(&self, weights: &[f64], k: usize) -> Result<Option<Evaluation>>;
}

/// Every design scores at most `constant` + k ln((`base` + the sum of its `gradient`) / k).
pub(super) struct Evaluation {
    /// The relaxed score.
    value: f64,
    constant: f64,
    base: f64,
    gradient: Vec<f64>,
}

/// Mirror ascent on the weights: x ← x gᵖ for the gradient g, with momentum and a step size p that
/// adapts.
pub(super) struct Factorization<M> {
    moments: M,
    weights: Vec<f64>,
    previous: Vec<f64>,
    /// The relaxed score at `weights`, and the direction in which their logarithms move from there.
    value: f64,
    direction: Vec<f64>,
    step_size: f64,
}

impl<M: Moments> Factorization<M> {
    /// It starts from the feasible weights nearest to the positive `weights`.
    pub(super) fn new(moments: M, weights: Vec<f64>, step_size: f64) -> Self {
        let (previous, direction) = (weights.clone(), vec![0.0; weights.len()]);
        Self { moments, weights, previous, value: f64::NEG_INFINITY, direction, step_size }
    }
}

impl<M: Moments> Relaxation for Factorization<M> {
    fn step(&mut self, polytope: &Polytope) -> Result<Option<Step>> {
        let level = |((x, before), direction): ((&f64, &f64), &f64)| {
            x.ln() + MOMENTUM * (x / before).ln() + self.step_size * direction
        };
        let levels: Vec<f64> =
            self.weights.iter().zip(&self.previous).zip(&self.direction).map(level).collect();
        let mut weights = project(&levels, Link::Capped, polytope);
        weights.iter_mut().for_each(|x| *x = Link::Capped.weight(*x));
        let Some(trial) = self.moments.evaluate(&weights, polytope.k)? else { return Ok(None) };
        let dual = Dual::log_mean(trial.constant, trial.base, &trial.gradient, polytope);

        if trial.value < self.value {
            self.previous.clone_from(&self.weights);
            self.step_size *= STEP_CUT;
            return Ok(Some(Step { dual, value: self.value }));
        }
        self.direction = direction(trial.gradient, &weights, &dual);
        if self.value.is_finite() {
            self.step_size *= STEP_GROWTH;
        } else {
            self.weights.clone_from(&weights);
        }
        self.previous = std::mem::replace(&mut self.weights, weights);
        self.value = trial.value;
        Ok(Some(Step { dual, value: self.value }))
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }
}

/// The logarithm of the `gradient` suits any scale. But a binding budget balances gain against cost
/// linearly, and so must the step, or it would settle at the wrong weights.
fn direction(mut gradient: Vec<f64>, weights: &[f64], dual: &Dual) -> Vec<f64> {
    let weighted: f64 = gradient.iter().zip(weights).map(|(g, x)| g * x).sum();
    let mean = weighted / weights.iter().sum::<f64>();
    let is_linear = dual.is_held_by_the_budget() && mean > 0.0;
    for g in &mut gradient {
        *g = if is_linear { *g / mean } else { g.max(1e-300).ln() };
    }
    gradient
}

/// The spectrum of t I + the moment matrix, with its tail spread evenly over the last of k places.
struct Levelled {
    /// The eigenvalues that stay as they are.
    leading: Vec<f64>,
    /// What the other places get.
    level: f64,
    k: usize,
    shift: f64,
}

impl Levelled {
    /// Keeps the fewest eigenvalues at which the level covers the next. `unseen` is the part of the
    /// trace that `descending` leaves out.
    fn new(descending: &[f64], unseen: f64, shift: f64, k: usize) -> Self {
        let mut tails = vec![unseen; descending.len() + 1];
        for index in (0..descending.len()).rev() {
            tails[index] = tails[index + 1] + descending[index];
        }
        let level = |kept: usize| tails[kept] / (k - kept) as f64;
        let last = descending.len().min(k - 1);
        let kept = (0..last).find(|&kept| level(kept) >= descending[kept]).unwrap_or(last);
        let leading = descending[..kept].iter().map(|value| value + shift).collect();
        Self { leading, level: level(kept) + shift, k, shift }
    }

    /// By how much the dual matrix is below 1 / level along each leading eigenvector.
    fn discounts(&self) -> impl Iterator<Item = f64> {
        self.leading.iter().map(|value| (1.0 / self.level - 1.0 / value).max(0.0))
    }

    fn with_gradient(&self, gradient: Vec<f64>) -> Evaluation {
        let sum = |f: fn(f64) -> f64| {
            let flattened = (self.k - self.leading.len()) as f64;
            self.leading.iter().map(|&value| f(value)).sum::<f64>() + flattened * f(self.level)
        };
        let value = sum(f64::ln);
        Evaluation { value, constant: value, base: self.shift * sum(f64::recip), gradient }
    }
}
