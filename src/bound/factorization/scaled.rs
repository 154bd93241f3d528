//! The factorisation relaxation with a scale for each site, after Chen, Fampa and Lee.
//!
//! Without scales, a region can keep all of its eigenvalues on a small weight, and lose only that
//! weight's logarithm. So a budget or a quota is nearly free. With them, it pays for each eigenvalue.

use super::{Evaluation, MOMENTUM, Tall};
use crate::Result;
use crate::bound::projection::{Link, project};
use crate::bound::{Dual, Polytope, Relaxation, STEP_CUT, STEP_GROWTH, Step};

/// The most that the logarithm of a scale moves in a step: further on, the step's model fails.
const LONGEST_MOVE: f64 = 4.0;

/// The sites enter the moment matrix by their scales. Their weights are their leverages there, which
/// sum to k, so the scales are all that there is to choose.
pub(in crate::bound) struct Scaled<'a> {
    tall: &'a Tall,
    scales: Vec<f64>,
    /// The last change of their logarithms.
    moves: Vec<f64>,
    weights: Vec<f64>,
    step_size: f64,
    last_bound: f64,
}

impl<'a> Scaled<'a> {
    pub(in crate::bound) fn new(tall: &'a Tall, step_size: f64) -> Self {
        let (scales, moves) = (vec![1.0; tall.len()], vec![0.0; tall.len()]);
        Self { tall, weights: scales.clone(), scales, moves, step_size, last_bound: f64::INFINITY }
    }
}

impl Relaxation for Scaled<'_> {
    fn step(&mut self, polytope: &Polytope) -> Result<Option<Step>> {
        // A common factor changes nothing, but for which sites count as negligible.
        let factor = polytope.k as f64 / self.scales.iter().sum::<f64>();
        self.scales.iter_mut().for_each(|scale| *scale = (*scale * factor).max(1e-100));
        let Evaluation { constant, gradient, .. } =
            self.tall.unshifted(&self.scales, polytope.k)?;
        let gains: Vec<f64> = gradient.iter().map(|g| g.max(f64::MIN_POSITIVE).ln()).collect();
        let dual = Dual::sum(constant, &gains, polytope);

        self.step_size *= if dual.bound > self.last_bound { STEP_CUT } else { STEP_GROWTH };
        let momentum = if dual.bound > self.last_bound { 0.0 } else { MOMENTUM };
        self.last_bound = dual.bound;
        let leverages = self.scales.iter().zip(&gains).map(|(scale, gain)| scale.ln() + gain);
        let leverages: Vec<f64> = leverages.collect();
        let towards_gain = |step_size: f64| {
            let levels = leverages.iter().zip(&gains).map(|(x, gain)| x + step_size * gain);
            let point = project(&Vec::from_iter(levels), Link::Capped, polytope);
            Vec::from_iter(point.into_iter().map(|u| Link::Capped.weight(u)))
        };
        for (site, wanted) in towards_gain(self.step_size).into_iter().enumerate() {
            let change = wanted.ln() - leverages[site] + momentum * self.moves[site];
            self.moves[site] = change.clamp(-LONGEST_MOVE, LONGEST_MOVE);
            self.scales[site] *= self.moves[site].exp();
        }
        // The leverages need not be feasible. The value is an estimate at the nearest that are.
        self.weights = towards_gain(0.0);
        let value = constant + self.weights.iter().zip(&gains).map(|(x, g)| x * g).sum::<f64>();
        Ok(Some(Step { dual, value }))
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }
}
