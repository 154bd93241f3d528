//! Numbers as spreadsheets write them.

use crate::words::quoted;

const MISSING: [&str; 11] =
    ["", "na", "n/a", "#n/a", "<na>", "null", "none", "missing", "-", "--", "."];
/// Marks that only ever stand between thousands.
const GROUP_MARKS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    Number(f64),
    /// A number with a decimal comma.
    CommaNumber(f64),
    Missing,
    Text,
}

impl Cell {
    /// Reads trimmed `text`.
    pub(super) fn parse(text: &str) -> Self {
        match text.parse::<f64>() {
            Ok(value) if value.is_nan() => Self::Missing,
            Ok(value) => Self::Number(value),
            Err(_) if MISSING.iter().any(|word| word.eq_ignore_ascii_case(text)) => Self::Missing,
            // As weather buoys write it. In small letters it is a unit.
            Err(_) if text == "MM" => Self::Missing,
            Err(_) => parse_local(text).unwrap_or(Self::Text),
        }
    }

    pub(super) fn is_number(self) -> bool {
        matches!(self, Self::Number(_) | Self::CommaNumber(_))
    }
}

/// Reads a number with a typographic minus, a decimal comma or marks between thousands.
fn parse_local(text: &str) -> Option<Cell> {
    let text = text.replace('−', "-");
    let is_only = |at: &usize| text.matches(&text[*at..=*at]).count() == 1;
    let (whole, rest) = text.split_at(text.rfind(['.', ',']).filter(is_only).unwrap_or(text.len()));
    let is_mark = |c: char| GROUP_MARKS.contains(&c) || c == '.' || c == ',';
    let is_grouped = whole.split(is_mark).skip(1).all(|group| group.len() == 3)
        && whole.split(is_mark).next()?.trim_start_matches(['-', '+']).len() <= 3;
    if rest == "," || (whole.contains(is_mark) && !is_grouped) {
        return None;
    }
    let value = (whole.replace(is_mark, "") + &rest.replace(',', ".")).parse().ok()?;
    Some(if rest.starts_with(',') { Cell::CommaNumber(value) } else { Cell::Number(value) })
}

/// Whether the one `mark` in `text` could as well stand between thousands, as in 1,234.
pub(super) fn could_be_thousands(text: &str, mark: char) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+', '−']).split_once(mark).is_some_and(|(whole, rest)| {
        let starts_a_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
        starts_a_group && rest.len() == 3 && digits(whole) && digits(rest)
    })
}

/// Watches the decimal marks of the numbers that are read, so that none is guessed at.
#[derive(Debug, Default)]
pub(super) struct DecimalMarks {
    point: Sighting,
    comma: Sighting,
}

#[derive(Debug, Default)]
struct Sighting {
    /// The first number with this mark, and its offset in the file.
    first: Option<(usize, String)>,
    /// Whether some number shows that the mark does not stand between thousands.
    is_decimal: bool,
}

impl DecimalMarks {
    pub(super) fn see(&mut self, cell: Cell, text: &str, offset: usize) {
        let (sighting, mark) = match cell {
            Cell::Number(_) => (&mut self.point, '.'),
            Cell::CommaNumber(_) => (&mut self.comma, ','),
            Cell::Missing | Cell::Text => return,
        };
        if !sighting.is_decimal && text.contains(mark) {
            sighting.first.get_or_insert_with(|| (offset, text.to_owned()));
            sighting.is_decimal = !could_be_thousands(text, mark);
        }
    }

    /// The offset of a number that could be read in two ways, and why. `commas_shown` says that
    /// the table has decimal commas somewhere, `commas_usual` that its separator goes with them.
    pub(super) fn doubt(self, commas_shown: bool, commas_usual: bool) -> Option<(usize, String)> {
        let ambiguous = |(offset, text): (usize, String)| {
            let advice = "save the numbers with decimal points and no thousands separators";
            let text = quoted(&text);
            (offset, format!("{text} could hold a decimal or a thousands separator; {advice}"))
        };
        match (self.point.first, self.comma.first) {
            (Some(point), Some(comma)) => {
                let both = format!("{} and {}", quoted(&point.1), quoted(&comma.1));
                let why = format!("the numbers mix points and commas, as in {both}; use one mark");
                Some((point.0.max(comma.0), why))
            }
            (Some(point), None) if commas_shown && !self.point.is_decimal => Some(ambiguous(point)),
            (None, Some(comma)) if !(self.comma.is_decimal || commas_shown || commas_usual) => {
                Some(ambiguous(comma))
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn local_spellings_have_their_values() {
        let cases = [
            ("−1.5", Cell::Number(-1.5)),
            ("1,5e-3", Cell::CommaNumber(0.0015)),
            ("1,234.5", Cell::Number(1234.5)),
            ("-1.234,5", Cell::CommaNumber(-1234.5)),
            ("6\u{a0}400\u{a0}000,25", Cell::CommaNumber(6_400_000.25)),
            ("1,234,567", Cell::Number(1_234_567.0)),
            ("N/A", Cell::Missing),
            ("nan", Cell::Missing),
        ];
        for (text, expected) in cases {
            assert_eq!(Cell::parse(text), expected, "{text}");
        }
        for text in ["1,2,3", "1.2.3", "1,", "5 2", "12 m", "1.5,2", "1234 567", "é,"] {
            assert_eq!(Cell::parse(text), Cell::Text, "{text}");
        }
    }
}
