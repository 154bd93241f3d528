//! One column of a trend: numbers, or categories.

use std::collections::BTreeSet;

use crate::table::{Missing, Table, blank_usual_fill_values, is_missing_word};
use crate::words::{listed, quoted};
use crate::{Context, Result};

#[derive(Debug)]
pub(super) struct Covariate {
    pub(super) name: String,
    /// The categories, in order. Absent for numbers.
    levels: Option<Vec<String>>,
    /// At each candidate: its number, or the position of its category.
    pub(super) values: Vec<f64>,
}

impl Covariate {
    /// The column `name` of the candidates' `table`, which may give up to `most_terms`.
    pub(super) fn new(
        table: &Table,
        name: &str,
        (is_category, most_terms): (bool, usize),
        context: &Context,
    ) -> Result<Self> {
        let column = table.column(name)?;
        let levels = (is_category || !table.is_numeric(column)).then(|| labels(table, column));
        let levels = levels
            .transpose()?
            .map(|all| Vec::from_iter(BTreeSet::from_iter(all.into_iter().flatten())));
        if let Some(count) = levels.as_ref().map(Vec::len).filter(|&count| count > most_terms) {
            return Err(table.error(format!(
                "the covariate {} is taken as categories and has {count}, past the limit of \
                 {most_terms}; if it should hold numbers, one of its cells holds text",
                quoted(name)
            )));
        }
        let mut covariate = Self { name: name.to_owned(), levels, values: Vec::new() };
        covariate.values =
            covariate.read(table, column, &Vec::from_iter(0..table.row_count()?), context)?;
        if let Some(row) = covariate.values.iter().position(|value| value.is_nan()) {
            let why =
                format!("the covariate {} is missing, and every candidate needs it", quoted(name));
            return Err(table.error_in_row(row, why));
        }
        let first = covariate.values[0];
        if covariate.values.iter().all(|&value| value == first) {
            let value =
                covariate.levels.as_ref().map_or(first.to_string(), |levels| quoted(&levels[0]));
            return Err(table.error(format!(
                "the covariate {} is constant, {value} at every candidate; leave it out, since a \
                 `trend` has a constant already",
                quoted(name)
            )));
        }
        Ok(covariate)
    }

    /// Its values in these `rows` of a `column` of any table, with NaN for each that is missing.
    pub(super) fn read(
        &self,
        table: &Table,
        column: usize,
        rows: &[usize],
        context: &Context,
    ) -> Result<Vec<f64>> {
        let Some(levels) = &self.levels else {
            let mut numbers = table.numbers(&[column], Missing::AsNan)?;
            // A covariate may well stop at a round number, as a distance that is capped does.
            if let Some(fill) = blank_usual_fill_values(numbers.view_mut()) {
                let name = quoted(&self.name);
                context.warn(
                    table
                        .origin()
                        .remark(format!("took {fill:?} in the covariate {name} as missing")),
                );
            }
            return Ok(rows.iter().map(|&row| numbers[[row, 0]]).collect());
        };
        let labels = labels(table, column)?;
        let position = |&row: &usize| {
            let Some(label) = &labels[row] else { return Ok(f64::NAN) };
            levels.binary_search(label).map(|at| at as f64).map_err(|_| {
                let (label, known) = (quoted(label), listed(levels.iter().map(String::as_str)));
                let name = quoted(&self.name);
                let why =
                    format!("no candidate has the category {label} of {name}; they have {known}");
                table.error_in_row(row, why)
            })
        };
        rows.iter().map(position).collect()
    }

    /// The first category has no term, and the others are measured from it.
    pub(super) fn term_names(&self) -> Vec<String> {
        match &self.levels {
            Some(levels) => {
                levels[1..].iter().map(|level| format!("{} = {level}", self.name)).collect()
            }
            None => vec![self.name.clone()],
        }
    }

    /// Its terms at sites that have these `values`.
    pub(super) fn terms(&self, values: &[f64]) -> Vec<Vec<f64>> {
        let is_level =
            |level: usize| values.iter().map(|&at| f64::from(at == level as f64)).collect();
        match &self.levels {
            Some(levels) => (1..levels.len()).map(is_level).collect(),
            None => vec![values.to_vec()],
        }
    }
}

/// The category in each row, if it has one. A program that saved the table may have turned 1 into 1.0.
fn labels(table: &Table, column: usize) -> Result<Vec<Option<String>>> {
    let label = |text: &str| {
        let whole = text.strip_suffix(".0").filter(|digits| digits.parse::<i64>().is_ok());
        (!is_missing_word(text)).then(|| whole.unwrap_or(text).to_owned())
    };
    Ok(table.texts(column)?.iter().map(label).collect())
}
