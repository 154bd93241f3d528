//! Positions that a table gives as text: angles such as `59°2'N`, and points in WKT.

use std::fmt::Display;
use std::sync::Arc;

use ndarray::Array2;

use super::names::Coordinate;
use super::{Cells, Crs, Georeference, Missing, Table, Texts};
use crate::{Error, Result};

impl Table {
    /// The table with its angles as numbers, and with two more columns for any points in WKT.
    pub(crate) fn with_positions(self) -> Self {
        let (mut names, mut numeric, mut parsed) =
            (self.names.clone(), self.numeric.clone(), Vec::new());
        let mut place = self.place.clone();
        let has_coordinates = self.coordinate_columns().is_some();
        for column in (0..self.names.len()).filter(|&column| !self.numeric[column]) {
            let hemispheres = match Coordinate::named(&self.names[column]) {
                Some(Coordinate::Latitude) => Some(['N', 'S']),
                Some(Coordinate::Longitude) => Some(['E', 'W']),
                _ if has_coordinates || names.len() > self.names.len() => continue,
                _ => None,
            };
            // Whoever reads the column meets its error again.
            let Ok(texts) = self.texts(column) else { continue };
            let read =
                |parse: &dyn Fn(&str) -> Option<f64>| Vec::from_iter(texts.iter().map(parse));
            if let Some(letters) = hemispheres {
                let values = read(&|text| parse_angle(text, letters));
                if is_mostly_read(&values) {
                    numeric[column] = true;
                    parsed.push(Parsed { column, source: column, values, expected: "an angle" });
                }
                continue;
            }
            let axes = [0, 1].map(|axis| read(&|text| parse_point(text).map(|point| point[axis])));
            if is_mostly_read(&axes[0]) {
                let is_within =
                    |axis: usize, limit: f64| axes[axis].iter().flatten().all(|x| x.abs() <= limit);
                let crs = texts.iter().find_map(|text| text.strip_prefix("SRID=")?.split_once(';'));
                let crs = crs
                    .filter(|(code, _)| *code != "0")
                    .map(|(code, _)| Crs::of_file(&format!("EPSG:{code}")));
                let is_geographic = crs
                    .as_ref()
                    .map_or(is_within(0, 360.0) && is_within(1, 90.0), Crs::is_geographic);
                let added = if is_geographic { ["lon", "lat"] } else { ["x", "y"] };
                if crs.is_some() {
                    place = Georeference {
                        geometry: Some([names.len(), names.len() + 1]),
                        crs,
                        ..Default::default()
                    };
                }
                for (name, values) in added.into_iter().zip(axes) {
                    parsed.push(Parsed {
                        column: names.len(),
                        source: column,
                        values,
                        expected: "a POINT",
                    });
                    names.push(name.to_owned());
                    numeric.push(true);
                }
            }
        }
        if parsed.is_empty() {
            return self;
        }
        let cells = Arc::new(ParsedCells { given: self.clone(), parsed });
        Self { names, numeric, cells, place, ..self }
    }
}

/// A few cells that cannot be read are then errors of their own.
fn is_mostly_read(values: &[Option<f64>]) -> bool {
    2 * values.iter().flatten().count() > values.len()
}

/// Degrees, with minutes and seconds or without, and with a sign or with one of the `hemispheres`.
fn parse_angle(text: &str, hemispheres: [char; 2]) -> Option<f64> {
    let text = text.to_uppercase().replace(',', ".").replace('−', "-");
    let without = |letter: char| text.strip_suffix(letter).or(text.strip_prefix(letter));
    let (sign, digits) = match hemispheres.map(without) {
        [Some(rest), None] => (1.0, rest),
        [None, Some(rest)] => (-1.0, rest),
        [None, None] => text.strip_prefix('-').map_or((1.0, &*text), |rest| (-1.0, rest)),
        [Some(_), Some(_)] => return None,
    };
    let parts = digits
        .split(['°', 'º', 'D', '\'', '′', '’', '"', '″', '”', ':', ' '])
        .filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts
        .map(|part| part.parse().ok().filter(|x: &f64| (0.0..=360.0).contains(x)))
        .collect::<Option<_>>()?;
    let (_, leading) = parts.split_last().filter(|_| parts.len() <= 3)?;
    let is_valid = leading.iter().all(|part| part.fract() == 0.0)
        && parts[1..].iter().all(|&part| part < 60.0);
    is_valid.then(|| sign * parts.iter().rfold(0.0, |smaller, part| part + smaller / 60.0))
}

/// The x and y of `POINT (x y)`, which may have an SRID before it and a z or m within.
fn parse_point(text: &str) -> Option<[f64; 2]> {
    let (kind, numbers) = text.rsplit(';').next()?.strip_suffix(')')?.split_once('(')?;
    kind.trim_start().get(..5).filter(|word| word.eq_ignore_ascii_case("point"))?;
    let mut numbers = numbers
        .split_whitespace()
        .map(|number| number.parse().ok().filter(|x: &f64| x.is_finite()));
    Some([numbers.next()??, numbers.next()??])
}

/// A column of numbers that were read from the text in a `source` column.
#[derive(Debug)]
struct Parsed {
    column: usize,
    source: usize,
    values: Vec<Option<f64>>,
    expected: &'static str,
}

#[derive(Debug)]
struct ParsedCells {
    given: Table,
    parsed: Vec<Parsed>,
}

impl ParsedCells {
    fn parsed(&self, column: usize) -> Option<&Parsed> {
        self.parsed.iter().find(|parsed| parsed.column == column)
    }

    fn source(&self, column: usize) -> usize {
        self.parsed(column).map_or(column, |parsed| parsed.source)
    }
}

impl Cells for ParsedCells {
    fn numbers(&self, _: &Table, columns: &[usize], missing: Missing) -> Result<Array2<f64>> {
        let plain = Vec::from_iter(columns.iter().copied().filter(|&at| self.parsed(at).is_none()));
        let given = self.given.numbers(&plain, missing)?;
        let (mut numbers, mut next) = (Array2::zeros((given.nrows(), columns.len())), 0);
        for (mut out, &column) in numbers.columns_mut().into_iter().zip(columns) {
            let Some(Parsed { source, values, expected, .. }) = self.parsed(column) else {
                out.assign(&given.column(next));
                next += 1;
                continue;
            };
            let texts = self.given.texts(*source)?;
            for (row, (out, value)) in out.iter_mut().zip(values).enumerate() {
                let gap =
                    (missing == Missing::AsNan && texts.get(row).is_empty()).then_some(f64::NAN);
                let why = || self.given.bad_cell(*source, expected, texts.get(row), false);
                *out = value.or(gap).ok_or_else(|| self.given.error_in_row(row, why()))?;
            }
        }
        Ok(numbers)
    }

    fn texts(&self, column: usize) -> Result<Texts> {
        self.given.texts(self.source(column))
    }

    fn flagged_rows(&self, _: &Table, column: usize) -> Result<Vec<usize>> {
        self.given.flagged_rows(self.source(column))
    }

    fn error_in_row(&self, _: &Table, row: usize, message: &dyn Display) -> Error {
        self.given.error_in_row(row, message)
    }

    fn doubt_about_names(&self) -> Option<&'static str> {
        self.given.cells.doubt_about_names()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn angles_have_their_values_in_every_spelling() {
        for text in [
            "12.51S",
            "S 12,51",
            "-12.51°",
            "12°30'36\"s",
            "12° 30.6′ S",
            "-12:30:36",
            "12d30'36''S",
        ] {
            assert!((parse_angle(text, ['N', 'S']).unwrap() + 12.51).abs() < 1e-12, "{text}");
        }
        assert_eq!(parse_angle("-0°30'", ['E', 'W']), Some(-0.5));
        for text in
            ["", "N", "12E", "-12S", "N12S", "12°60'N", "12.5°30'N", "1 2 3 4", "infN", "north"]
        {
            assert_eq!(parse_angle(text, ['N', 'S']), None, "{text}");
        }
    }

    #[test]
    fn only_points_are_points() {
        for text in ["POINT (3 -4.5)", "point(3 -4.5)", "SRID=4326;POINT Z (3 -4.5 80)"] {
            assert_eq!(parse_point(text), Some([3.0, -4.5]), "{text}");
        }
        for text in
            ["POINT EMPTY", "POINT (3)", "LINESTRING (3 4, 5 6)", "MULTIPOINT (3 4)", "é(1 2)"]
        {
            assert_eq!(parse_point(text), None, "{text}");
        }
    }
}
