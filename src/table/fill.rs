//! Numbers that stand for a missing reading, in files that cannot say so.

use ndarray::ArrayViewMut2;

use super::Origin;
use crate::Context;

const USUAL: [f64; 9] =
    [-999.0, -999.9, -999.99, -9999.0, -9999.9, -99_999.0, -999_999.0, -32_767.0, -32_768.0];
/// Anything this large is a fill value, such as 1e20 or NetCDF's 9.97e36.
const HUGE: f64 = 9.9e19;

/// Replaces the `stated` fill values by NaN. If none are stated, it takes the usual ones that lie
/// far outside the other readings, and says so.
pub(crate) fn blank_fill_values(
    mut values: ArrayViewMut2<f64>,
    stated: Option<&[f64]>,
    origin: &Origin,
    context: &Context,
) {
    // The file may have been in single precision.
    let is_among =
        |x: f64, fills: &[f64]| fills.iter().any(|&f| x == f || x == f64::from(f as f32));
    if let Some(stated) = stated {
        values.mapv_inplace(|x| if is_among(x, stated) { f64::NAN } else { x });
        return;
    }
    let is_usual = |x: f64| x.abs() >= HUGE || (x < -998.0 && is_among(x, &USUAL));
    let readings = values.iter().filter(|&&x| !is_usual(x));
    let (least, most) = readings.fold((f64::NAN, f64::NAN), |(a, b), &x| (a.min(x), b.max(x)));
    let is_far = |x: f64| x < 2.0 * least.min(0.0) && x > -HUGE || x.abs() > 1e6 * most.max(-least);
    let mut example = None;
    for value in values.iter_mut().filter(|x| !least.is_nan() && is_usual(**x) && is_far(**x)) {
        example.get_or_insert(std::mem::replace(value, f64::NAN));
    }
    if let Some(fill) = example {
        context.warn(origin.remark(format_args!(
            "took {fill:?} as a fill value, not a reading; `fill_values: []` keeps it"
        )));
    }
}
