//! Minimising without derivatives, by the method of Nelder and Mead.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;

use crate::{Error, Result};

/// A search that starts from a simplex of side `step`, and ends once the costs at its corners differ
/// by `tolerance`, or after so many iterations for each parameter.
#[derive(Clone, Copy)]
pub(super) struct Simplex {
    pub(super) step: f64,
    pub(super) tolerance: f64,
    pub(super) iterations: u64,
}

impl Simplex {
    /// The best point and its cost. `cost` is only asked for points within the `limits`.
    pub(super) fn minimize(
        self,
        start: Vec<f64>,
        limits: &[[f64; 2]],
        cost: impl Fn(&[f64]) -> Result<f64>,
    ) -> Result<(Vec<f64>, f64)> {
        let mut simplex = vec![start.clone(); start.len() + 1];
        simplex[1..].iter_mut().enumerate().for_each(|(axis, corner)| corner[axis] -= self.step);
        let run = || {
            let solver = NelderMead::new(simplex).with_sd_tolerance(self.tolerance)?;
            Executor::new(Bounded { limits, cost }, solver)
                .configure(|state| state.max_iters(self.iterations * start.len() as u64))
                .run()
        };
        let state = run().map_err(|error| Error::Numerical(error.to_string()))?.state;
        Ok((state.get_best_param().unwrap_or(&start).clone(), state.get_best_cost()))
    }
}

/// The nearest point that is within the `limits`.
pub(super) fn clamped(point: &[f64], limits: &[[f64; 2]]) -> Vec<f64> {
    point.iter().zip(limits).map(|(x, &[low, high])| x.clamp(low, high)).collect()
}

struct Bounded<'a, F> {
    limits: &'a [[f64; 2]],
    cost: F,
}

impl<F: Fn(&[f64]) -> Result<f64>> CostFunction for Bounded<'_, F> {
    type Param = Vec<f64>;
    type Output = f64;

    /// It never fails, because the solver panics on errors. One that lasts, such as cancellation,
    /// flattens the cost, which ends the search, and is met again when the result is evaluated.
    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let within = clamped(point, self.limits);
        let penalty: f64 = point.iter().zip(&within).map(|(x, near)| (x - near) * (x - near)).sum();
        Ok((self.cost)(&within).map_or(f64::INFINITY, |cost| penalty + cost).min(1e100))
    }
}
