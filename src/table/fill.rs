//! Numbers that stand for a missing reading, in files that cannot say so.

use std::collections::HashSet;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::Origin;
use crate::Context;

const USUAL: [f64; 9] =
    [-999.0, -999.9, -999.99, -9999.0, -9999.9, -99_999.0, -999_999.0, -32_767.0, -32_768.0];
/// Anything this large is a fill value, such as 1e20 or NetCDF's 9.97e36.
const HUGE: f64 = 9.9e19;
const FEWEST_LEVELS: usize = 8;

/// Replaces the `stated` fill values by NaN. If none are stated, it takes the usual ones, and others
/// that look made up, where they lie far outside the other readings. It says so.
pub(crate) fn blank_fill_values(
    mut values: ArrayViewMut2<f64>,
    stated: Option<&[f64]>,
    origin: &Origin,
    context: &Context,
) {
    if let Some(stated) = stated {
        values.mapv_inplace(|x| if is_among(x, stated) { f64::NAN } else { x });
        return;
    }
    let mut fills = Vec::from_iter(blank_usual_fill_values(values.view_mut()));
    while let Some(fill) = stray_fill_value(values.view()) {
        values.mapv_inplace(|x| if x == fill { f64::NAN } else { x });
        fills.push(fill);
    }
    for fill in fills {
        context.warn(origin.remark(format_args!(
            "took {fill:?} as a fill value, not a reading; `fill_values: []` keeps it"
        )));
    }
}

/// Replaces only the usual fill values, where they lie far outside the others, and returns the first.
pub(crate) fn blank_usual_fill_values(mut values: ArrayViewMut2<f64>) -> Option<f64> {
    let is_usual = |x: f64| x.abs() >= HUGE || (x < -998.0 && is_among(x, &USUAL));
    let readings = values.iter().filter(|&&x| !is_usual(x));
    let (least, most) = extremes(readings.copied());
    let is_far = |x: f64| x < 2.0 * least.min(0.0) && x > -HUGE || x.abs() > 1e6 * most.max(-least);
    let mut example = None;
    for value in values.iter_mut().filter(|x| !least.is_nan() && is_usual(**x) && is_far(**x)) {
        example.get_or_insert(std::mem::replace(value, f64::NAN));
    }
    example
}

/// The file may have been in single precision.
fn is_among(x: f64, fills: &[f64]) -> bool {
    fills.iter().any(|&fill| x == fill || x == f64::from(fill as f32))
}

/// The least or the greatest of the `values`, if it looks made up and lies far outside the others.
fn stray_fill_value(values: ArrayView2<f64>) -> Option<f64> {
    let (least, most) = extremes(values.iter().copied());
    let candidates =
        [least, most].map(|x| needed_gap(x, values.iter().filter(|&&other| other == x).count()));
    if candidates.iter().all(Option::is_none) {
        return None;
    }
    // A fill value at the other end must not widen the range that this one is measured against.
    let suspects = [(least, candidates[0]), (most, candidates[1])];
    let is_reading = |x: &f64| {
        !x.is_nan() && suspects.iter().all(|(suspect, gap)| gap.is_none() || x != suspect)
    };
    let readings = || values.iter().copied().filter(is_reading);
    let mut distinct = HashSet::new();
    // A few levels, such as the codes of classes, have no range to speak of.
    readings().find(|x| distinct.insert(x.to_bits()) && distinct.len() >= FEWEST_LEVELS)?;
    let (low, high) = extremes(readings());
    let is_far = |&(x, gap): &(f64, Option<f64>)| {
        gap.is_some_and(|gap| (x - x.clamp(low, high)).abs() > gap * (high - low))
    };
    suspects.into_iter().find(is_far).map(|(fill, _)| fill)
}

/// How many times the readings' range a value that comes `count` times must be outside it, if it is
/// one that people fill gaps with: all nines, one other digit over and over, or round.
fn needed_gap(value: f64, count: usize) -> Option<f64> {
    // Seven digits, since the file may have been in single precision.
    let text = format!("{:.6e}", value.abs());
    let digits = text.split('e').next()?.replace('.', "");
    let digits = digits.trim_end_matches('0');
    let first =
        digits.chars().next().filter(|first| first.is_ascii_digit() && value.abs() >= 90.0)?;
    if digits.chars().any(|digit| digit != first) {
        return None;
    }
    match (first, digits.len(), count) {
        ('9', 3.., _) | ('9', 2, 2..) => Some(5.0),
        (_, 1 | 3.., 2..) => Some(20.0),
        _ => None,
    }
}

fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::NAN, f64::NAN), |(least, most), x| (least.min(x), most.max(x)))
}
