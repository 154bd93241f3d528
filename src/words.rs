//! Names and numbers as messages show them.

use serde_json::Value;

/// "did you mean `x`? " for the nearest of `known`, or nothing if none is near.
pub(crate) fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let typed: String = typed.to_lowercase().chars().take(64).collect();
    let likeness = |name: &str| {
        let name: String = name.to_lowercase().chars().take(64).collect();
        let edits = strsim::normalized_damerau_levenshtein(&typed, &name);
        let is_part =
            name.len().min(typed.len()) > 2 && (name.contains(&typed) || typed.contains(&name));
        if is_part { 0.5 + edits / 2.0 } else { edits }
    };
    let scored = known.into_iter().map(|name| (likeness(name), name));
    let nearest = scored.filter(|(score, _)| *score >= 0.5).min_by(|a, b| b.0.total_cmp(&a.0));
    nearest.map(|(_, name)| format!("did you mean `{name}`? ")).unwrap_or_default()
}

/// The first few of `names`, for a message.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 24;
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(SHOWN).map(quoted).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Text from a file, short and safe enough for a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let printable =
        |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    let shown: String = text.chars().take(SHOWN).map(printable).collect();
    format!("`{shown}{}`", if text.chars().nth(SHOWN).is_some() { "…" } else { "" })
}

/// `value` to `digits` significant digits, for a message.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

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

/// A part of a pipeline on one line, as in `matern (nu 1.5, length_scale 300)`.
pub(crate) fn describe(value: &Value) -> String {
    match value {
        Value::Object(entries) => {
            let keys = entries.iter().filter(|(key, value)| *key != "type" && !value.is_null());
            let keys: Vec<_> =
                keys.map(|(key, value)| format!("{key} {}", describe(value))).collect();
            match entries.get("type") {
                Some(name) if keys.is_empty() => describe(name),
                Some(name) => format!("{} ({})", describe(name), keys.join(", ")),
                None => keys.join(", "),
            }
        }
        Value::Array(items) => {
            format!("[{}]", items.iter().map(describe).collect::<Vec<_>>().join(", "))
        }
        Value::String(text) => text.clone(),
        other => other.as_f64().map_or(other.to_string(), |number| compact(number, 5)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_near_names_are_suggested() {
        let known = ["signal_std", "length_scale", "nu"];
        assert_eq!(suggestion("lenghtscale", known), "did you mean `length_scale`? ");
        assert_eq!(suggestion("signal", known), "did you mean `signal_std`? ");
        assert_eq!(suggestion("colour", known), "");
    }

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
    fn thousands_are_set_apart() {
        assert_eq!([999, 1000, 10_002_003].map(count), ["999", "1,000", "10,002,003"]);
    }
}
