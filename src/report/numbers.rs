//! Numbers as people read them.

/// `value` to `digits` significant digits, with an exponent only where it is very large or small.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.abs().to_string();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    // The exponent after rounding, so that 9.9996 becomes 10.0 and not 10.00.
    let exponent = scientific.rsplit('e').next().and_then(|text| text.parse::<i32>().ok());
    match exponent {
        Some(exponent @ -4..=6) => {
            format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
        }
        _ => scientific,
    }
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

/// As [`significant`], without trailing zeros.
pub(crate) fn compact(value: f64, digits: usize) -> String {
    let text = significant(value, digits);
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    if mantissa.contains('.') {
        format!("{}{exponent}", mantissa.trim_end_matches('0').trim_end_matches('.'))
    } else {
        text
    }
}

/// The shortest text that reads back as exactly `value`.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A count with its thousands set apart.
pub(crate) fn count(value: usize) -> String {
    match value {
        0..1000 => value.to_string(),
        _ => format!("{},{:03}", count(value / 1000), value % 1000),
    }
}

/// A count and its noun, in the singular or the plural.
pub(crate) fn counted(value: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(value), if value == 1 { "" } else { "s" })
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
    fn digits_are_counted_after_rounding() {
        assert_eq!(significant(9.9996, 3), "10.0");
        assert_eq!(significant(-0.001_234_5, 3), "-0.00123");
        assert_eq!(significant(12_345.6, 3), "12346");
        assert_eq!(significant(4.2e-9, 3), "4.20e-9");
        assert_eq!(compact(4.2e-10, 3), "4.2e-10");
        assert_eq!(compact(100.0, 5), "100");
    }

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

    #[test]
    fn thousands_are_set_apart() {
        assert_eq!([999, 1000, 10_002_003].map(count), ["999", "1,000", "10,002,003"]);
    }
}
