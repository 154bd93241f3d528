//! Climbing a likelihood by Fisher scoring, within a trust region and a family's limits.

use ndarray::{Array1, Axis};
use rayon::prelude::*;

use super::family::Family;
use super::likelihood::{Likelihood, Slope};
use crate::gp::simplex::clamped;
use crate::{Error, Result, linalg};

/// A search that only has to find the right peak stops once a step promises less than this.
pub(super) const ROUGH: f64 = 1e-2;
pub(super) const FINE: f64 = 1e-7;
const MOST_STEPS: usize = 100;
/// No step changes the logarithm of a parameter by more.
const WIDEST_REGION: f64 = 2.0;

/// A point of a family, and its log likelihood.
#[derive(Clone)]
pub(super) struct Peak {
    pub(super) point: Vec<f64>,
    pub(super) value: f64,
}

impl Likelihood<'_> {
    /// Minus infinity where there is no likelihood.
    pub(super) fn value_at(&self, family: &Family, point: &[f64]) -> Result<f64> {
        self.context.checkpoint("fitting", 0, 1)?;
        let value = family.at(point)?.map(|hypothesis| self.value(&hypothesis));
        Ok(unless_refused(value.transpose())?.unwrap_or(f64::NEG_INFINITY))
    }

    fn slope_at(&self, family: &Family, point: &[f64]) -> Result<Option<Slope>> {
        self.context.checkpoint("fitting", 0, 1)?;
        let Some((at, directions)) = family.at(point)?.zip(family.directions(point)?) else {
            return Ok(None);
        };
        unless_refused(self.slope(&at, &directions))
    }

    /// The highest of the peaks above `starts`, of which there is at least one.
    pub(super) fn highest_peak(&self, family: &Family, starts: Vec<Vec<f64>>) -> Result<Peak> {
        let climbs = starts.into_par_iter().map(|start| self.climb(family, start, ROUGH));
        let peaks = climbs.collect::<Result<Vec<_>>>()?.into_iter();
        Ok(peaks.min_by(|a, b| b.value.total_cmp(&a.value)).expect("there is a start"))
    }

    /// The peak above `start`, to within about `tolerance`. It is never lower than the start.
    pub(super) fn climb(&self, family: &Family, start: Vec<f64>, tolerance: f64) -> Result<Peak> {
        let limits = family.limits();
        let (mut point, mut radius) = (clamped(&start, &limits), 1.0);
        let Some(mut slope) = self.slope_at(family, &point)? else {
            return Ok(Peak { point, value: f64::NEG_INFINITY });
        };
        for _ in 0..MOST_STEPS {
            let step = step_within(radius, &slope, &point, &limits);
            let promised = step.dot(&(&slope.gradient - slope.information.dot(&step) / 2.0));
            if promised < tolerance {
                break;
            }
            let trial = clamped(&(&step + &ndarray::aview1(&point)).to_vec(), &limits);
            let next = self.slope_at(family, &trial)?.filter(|next| next.value > slope.value);
            radius = match next.as_ref().map(|next| (next.value - slope.value) / promised) {
                Some(0.25..) => WIDEST_REGION.min(2.0 * radius),
                Some(_) => longest(&step) / 2.0,
                None => longest(&step) / 4.0,
            };
            if let Some(next) = next {
                (point, slope) = (trial, next);
            }
        }
        Ok(Peak { point, value: slope.value })
    }
}

/// A kernel may refuse some of a family's values.
fn unless_refused<T>(result: Result<Option<T>>) -> Result<Option<T>> {
    match result {
        Err(Error::Parameter { .. }) => Ok(None),
        result => result,
    }
}

/// Newton's step, damped until it is within `radius`. Unknowns that press on a limit stay there.
fn step_within(radius: f64, slope: &Slope, point: &[f64], limits: &[[f64; 2]]) -> Array1<f64> {
    let is_free = |&axis: &usize| {
        if slope.gradient[axis] > 0.0 {
            point[axis] < limits[axis][1]
        } else {
            point[axis] > limits[axis][0]
        }
    };
    let free: Vec<usize> = (0..point.len()).filter(is_free).collect();
    let information = slope.information.select(Axis(0), &free).select(Axis(1), &free);
    let damped = |damping: f64| {
        let mut matrix = linalg::column_major(information.view());
        matrix.diag_mut().mapv_inplace(|entry| entry + damping);
        let (lower, mut step) = (linalg::cholesky(matrix)?, slope.gradient.select(Axis(0), &free));
        linalg::solve_lower(lower.view(), step.view_mut().insert_axis(Axis(1)));
        linalg::solve_lower_transposed(lower.view(), step.view_mut().insert_axis(Axis(1)));
        Some(step).filter(|step| longest(step) <= radius)
    };
    let dampings = std::iter::successors(Some(1e-10_f64), |damping| Some(2.0 * damping));
    let found = dampings.take_while(|damping| damping.is_finite()).find_map(damped);
    let mut step = Array1::zeros(point.len());
    free.iter().zip(found.iter().flatten()).for_each(|(&axis, &change)| step[axis] = change);
    step
}

fn longest(step: &Array1<f64>) -> f64 {
    step.fold(0.0, |most, change| most.max(change.abs()))
}
