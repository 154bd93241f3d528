//! Numbers as people read them.

pub(crate) use crate::words::{compact, count, counted, significant};

/// A score, whose differences matter more than its ratios.
pub(super) fn score(value: f64) -> String {
    if value.abs() >= 1.0 { format!("{value:.3}") } else { significant(value, 4) }
}

/// A positive bound to `digits` significant digits, rounded up so that it stays a bound.
pub(crate) fn at_most(value: f64, digits: usize) -> String {
    if value <= 0.0 {
        return "0".to_owned();
    }
    let unit = 10_f64.powi(value.log10().floor() as i32 + 1 - digits as i32);
    significant((value / unit - 1e-9).ceil() * unit, digits)
}

/// A share as a percentage, rounded down so that it stays a lower bound.
pub(super) fn at_least_percent(share: f64) -> String {
    format!("{:.2}%", (share * 1e4).floor() / 1e2)
}

/// `values` with the same number of decimals, as few as show them to within `resolution`.
pub(super) fn in_line(values: &[f64], resolution: f64) -> Vec<String> {
    const MOST_DECIMALS: i32 = 9;
    let is_enough = |&decimals: &i32| {
        let unit = 10_f64.powi(-decimals);
        values.iter().all(|value| (value - (value / unit).round() * unit).abs() <= resolution)
    };
    let decimals = (0..=MOST_DECIMALS).find(is_enough);
    let text = |&value: &f64| match decimals {
        Some(decimals) if value.abs() < 1e15 => format!("{value:.*}", decimals as usize),
        _ => compact(value, 9),
    };
    values.iter().map(text).collect()
}

/// The shortest text that reads back as exactly `value`.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// The least and the greatest of the finite `values`, if there are any.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_round_up() {
        assert_eq!(at_most(0.020_01, 2), "0.021");
        assert_eq!(at_most(0.02, 2), "0.020");
        assert_eq!(at_most(9.91, 2), "10");
    }

    #[test]
    fn a_column_shares_its_decimals() {
        assert_eq!(in_line(&[5.5, -70.0], 1e-4), ["5.5", "-70.0"]);
        assert_eq!(in_line(&[1.0 / 3.0, 2.0], 1e-3), ["0.333", "2.000"]);
        assert_eq!(in_line(&[1.5e-20], 1e-26), ["1.5e-20"]);
    }
}
