//! How many sensors it takes to bring the standard deviation down to a stated one.
//!
//! Each number tried costs a whole selection, so few are tried. The standard deviation falls roughly
//! as a power of k, and a secant on logarithmic axes lands close to the answer.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::spreading::Choice;
use super::{CurvePoint, UntilStdResult};
use crate::objective::{Measure, VarianceSummary};
use crate::{Context, Design, Error, Problem, Result, Selector};

/// Until one is enough, each k is at most this many times the last. That limits an overshoot's cost.
const MOST_GROWTH: usize = 3;
/// It also grows by at least one in this many, lest a flattening curve be crept along.
const LEAST_GROWTH: usize = 20;
/// One step in this many bisects, which bounds their number on any curve.
const STEPS_PER_BISECTION: usize = 3;

/// The design of the fewest sensors found to reach `wanted`, or else the one that comes closest.
pub(super) fn fewest_sensors(
    selector: &dyn Selector,
    choice: &Choice,
    (wanted, sizes): (f64, RangeInclusive<usize>),
    context: &Context,
) -> Result<(Design, UntilStdResult)> {
    let (mut curve, mut designs) = (Curve::new(wanted, sizes), BTreeMap::new());
    while let Some(k) = curve.next_size() {
        // The warnings of a design that is not kept would only mislead.
        let trial = context.holding_warnings();
        match choice.place(selector, &[k], &trial).map(|mut designs| designs.remove(0)) {
            Ok(design) => {
                curve.stds.insert(k, std_left(choice.problem, &design.indices, context)?);
                designs.insert(k, (design, trial.warnings()));
            }
            // With no noise, there are only so many independent readings.
            Err(Error::Singular { .. }) if !designs.is_empty() => curve.give_up_from(k),
            Err(error) => return Err(error),
        }
    }
    let (k, result) = curve.result();
    let (design, warnings) = designs.remove(&k).expect("each point of the curve has a design");
    warnings.into_iter().for_each(|warning| context.warn(warning));
    Ok((design, result))
}

/// The standard deviation that `until_std` is about, with new sensors at `rows`.
pub(super) fn std_left(problem: &Problem, rows: &[usize], context: &Context) -> Result<f64> {
    let variance = match problem.objective().measure() {
        Measure::Variance => problem.value(rows, context)?,
        _ => VarianceSummary::at_targets(problem, rows, context)?.mean,
    };
    Ok(variance.max(0.0).sqrt())
}

/// The standard deviation at each k that has been tried.
struct Curve {
    wanted: f64,
    sizes: RangeInclusive<usize>,
    stds: BTreeMap<usize, f64>,
}

impl Curve {
    fn new(wanted: f64, sizes: RangeInclusive<usize>) -> Self {
        Self { wanted, sizes, stds: BTreeMap::new() }
    }

    fn give_up_from(&mut self, k: usize) {
        self.sizes = *self.sizes.start()..=k - 1;
    }

    fn fewest_that_suffice(&self) -> Option<usize> {
        self.stds.iter().find(|(_, std)| **std <= self.wanted).map(|(&k, _)| k)
    }

    /// Nothing once a k suffices and k - 1 does not, or the largest does not.
    fn next_size(&self) -> Option<usize> {
        if self.stds.is_empty() {
            return Some(*self.sizes.start());
        }
        let enough = self.fewest_that_suffice();
        let mut too_few = self.stds.range(..enough.unwrap_or(usize::MAX)).map(|(&k, _)| k);
        let (low, most) = (too_few.next_back()?, *self.sizes.end());
        let next = match enough {
            Some(high) if high == low + 1 => return None,
            Some(high) if self.stds.len().is_multiple_of(STEPS_PER_BISECTION) => low.midpoint(high),
            Some(high) => self.secant(low, high).clamp(low + 1, high - 1),
            None => {
                let guess = too_few.next_back().map_or(usize::MAX, |lower| self.secant(lower, low));
                guess.clamp(low + 1 + low / LEAST_GROWTH, MOST_GROWTH * low)
            }
        };
        (low < most).then_some(next.min(most))
    }

    /// Where the power law through the points at `a` and a greater `b` reaches what is wanted.
    fn secant(&self, a: usize, b: usize) -> usize {
        let fall = (self.stds[&a] / self.stds[&b]).ln();
        let share = (self.stds[&a] / self.wanted).ln() / fall;
        let k = a as f64 * (b as f64 / a as f64).powf(share);
        if fall > 0.0 { k.ceil() as usize } else { usize::MAX }
    }

    /// The k that is the answer. Under a budget, the most sensors need not come closest.
    fn result(&self) -> (usize, UntilStdResult) {
        let closest = self.stds.iter().rev().min_by(|a, b| a.1.total_cmp(b.1)).map(|(&k, _)| k);
        let k =
            self.fewest_that_suffice().or(closest).expect("the fewest sensors are always tried");
        let result = UntilStdResult {
            wanted: self.wanted,
            std: self.stds[&k],
            reached: self.stds[&k] <= self.wanted,
            curve: self.stds.iter().map(|(&k, &std)| CurvePoint { k, std }).collect(),
        };
        (k, result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_first_k_of_any_falling_curve_in_few_steps() {
        let shapes: [fn(f64) -> f64; 5] = [
            |k| k.powf(-0.5),
            |k| (-k / 40.0).exp(),
            |k| 0.3 + 0.7 / k,
            |k| if k < 137.0 { 1.0 } else { 0.0 },
            |k| 1.0 - k / 1001.0,
        ];
        for (index, shape) in shapes.into_iter().enumerate() {
            for (wanted, fewest) in [(2.0, 1), (0.9, 7), (0.5, 1), (0.302, 1), (0.05, 3), (1e-9, 1)]
            {
                let mut curve = Curve::new(wanted, fewest..=1000);
                while let Some(k) = curve.next_size() {
                    assert!(
                        curve.stds.insert(k, shape(k as f64)).is_none() && curve.sizes.contains(&k)
                    );
                }
                let first = (fewest..=1000).find(|&k| shape(k as f64) <= wanted);
                let (k, result) = curve.result();
                assert_eq!((k, result.reached), (first.unwrap_or(1000), first.is_some()));
                assert!(
                    result.curve.len() <= 30,
                    "shape {index}, {wanted}: {}",
                    result.curve.len()
                );
            }
        }
    }
}
