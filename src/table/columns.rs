//! Tables that are built from columns of values.

use ndarray::{Array2, ArrayView2};

use super::{Cells, FLAGS, Missing, Table, Texts, is_missing_word, parse_flag};
use crate::words::quoted;
use crate::{Error, Points, Result};

/// A name, and a value for each row of a [`Table`].
#[derive(Clone, Debug)]
pub struct Column {
    pub(crate) name: String,
    pub(super) values: Values,
}

#[derive(Clone, Debug)]
pub(super) enum Values {
    Numbers(Vec<f64>),
    Texts(Texts),
}

impl Column {
    /// A column of numbers. NaN is a missing value.
    pub fn numbers(name: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        Self { name: name.into(), values: Values::Numbers(values.into_iter().collect()) }
    }

    /// A column of text, such as ids or the names of groups. Empty text is a missing value.
    pub fn texts(
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let mut texts = Texts::default();
        values.into_iter().for_each(|text| texts.push(text.as_ref().trim()));
        Self { name: name.into(), values: Values::Texts(texts) }
    }
}

impl Column {
    /// The values in these `rows`, and a missing one for each that is absent.
    pub(crate) fn select(&self, rows: impl Iterator<Item = Option<usize>>) -> Self {
        match &self.values {
            Values::Numbers(numbers) => {
                Self::numbers(&self.name, rows.map(|row| row.map_or(f64::NAN, |row| numbers[row])))
            }
            Values::Texts(texts) => {
                Self::texts(&self.name, rows.map(|row| row.map_or("", |row| texts.get(row))))
            }
        }
    }

    pub(crate) fn is_text(&self) -> bool {
        matches!(self.values, Values::Texts(_))
    }

    /// Adds a number, or a missing value if it is NaN.
    pub(crate) fn push_number(&mut self, number: f64) {
        match &mut self.values {
            Values::Numbers(numbers) => numbers.push(number),
            Values::Texts(texts) => texts.push(&text_of(number)),
        }
    }

    /// Adds a whole number, as text if a float would lose digits of it, as of a long id.
    pub(crate) fn push_integer(&mut self, integer: i128) {
        match integer.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS {
            true => self.push_number(integer as f64),
            false => self.push_text(&integer.to_string()),
        }
    }

    /// Adds a text, which makes it a column of text unless it is empty.
    pub(crate) fn push_text(&mut self, text: &str) {
        match &mut self.values {
            Values::Texts(texts) => texts.push(text.trim()),
            Values::Numbers(numbers) if text.is_empty() => numbers.push(f64::NAN),
            Values::Numbers(numbers) => {
                let earlier = numbers.iter().map(|&number| text_of(number));
                *self = Self::texts(&self.name, earlier.chain([text.to_owned()]));
            }
        }
    }

    /// Adds missing values until it has `len`.
    pub(crate) fn pad_to(&mut self, len: usize) {
        (self.values.len()..len).for_each(|_| self.push_number(f64::NAN));
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }
}

impl Values {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Texts(texts) => texts.len(),
        }
    }

    /// The number in `row`, which is NaN if it is missing, or nothing if the cell holds words.
    fn number(&self, row: usize) -> Option<f64> {
        match self {
            Self::Numbers(numbers) => Some(numbers[row]),
            Self::Texts(texts) if is_missing_word(texts.get(row)) => Some(f64::NAN),
            Self::Texts(texts) => texts.get(row).parse().ok(),
        }
    }

    fn text(&self, row: usize) -> String {
        match self {
            Self::Numbers(numbers) => text_of(numbers[row]),
            Self::Texts(texts) => texts.get(row).to_owned(),
        }
    }
}

fn text_of(number: f64) -> String {
    // Adding zero turns -0 into 0, so that both are one label.
    if number.is_nan() { String::new() } else { (number + 0.0).to_string() }
}

impl Table {
    /// The table with these `columns`.
    ///
    /// # Errors
    /// If there is no column or no row, or the columns differ in length.
    pub fn new(columns: impl IntoIterator<Item = Column>) -> Result<Self> {
        let (names, values): (Vec<String>, Vec<Values>) =
            columns.into_iter().map(|Column { name, values }| (name, values)).unzip();
        let rows = values.first().map_or(0, Values::len);
        if let Some(odd) = values.iter().position(|column| column.len() != rows) {
            let (name, found, first) = (quoted(&names[odd]), values[odd].len(), quoted(&names[0]));
            let why = format!("column {name} has {found} values, but column {first} has {rows}");
            return Err(Error::Input(why));
        }
        if rows == 0 {
            return Err(Error::Input("the table has no rows of data".to_owned()));
        }
        Ok(Self::of_values(names, values))
    }

    /// The columns of `array`, known by their positions alone.
    pub(crate) fn of_array(array: ArrayView2<f64>) -> Self {
        let columns = array.columns().into_iter().map(|column| Values::Numbers(column.to_vec()));
        Self::of_values(Vec::new(), columns.collect())
    }

    fn of_values(names: Vec<String>, values: Vec<Values>) -> Self {
        let numeric = values.iter().map(|column| matches!(column, Values::Numbers(_))).collect();
        Self::of(names, numeric, Columns(values))
    }
}

/// A table without names, whose columns are the axes of the points.
impl From<&Points> for Table {
    fn from(points: &Points) -> Self {
        Self::of_array(points.view())
    }
}

/// One or more columns of one length.
#[derive(Debug)]
struct Columns(Vec<Values>);

impl Columns {
    fn bad_cell(&self, table: &Table, (row, column): (usize, usize), expected: &str) -> Error {
        let values = &self.0[column];
        let is_missing = values.number(row).is_some_and(f64::is_nan);
        table.error_in_row(row, table.bad_cell(column, expected, &values.text(row), is_missing))
    }
}

impl Cells for Columns {
    fn numbers(&self, table: &Table, columns: &[usize], missing: Missing) -> Result<Array2<f64>> {
        let is_usable = |x: &f64| x.is_finite() || (x.is_nan() && missing == Missing::AsNan);
        let mut numbers = Array2::zeros((self.0[0].len(), columns.len()));
        for ((row, at), number) in numbers.indexed_iter_mut() {
            let refuse = || self.bad_cell(table, (row, columns[at]), "a finite number");
            *number = self.0[columns[at]].number(row).filter(is_usable).ok_or_else(refuse)?;
        }
        Ok(numbers)
    }

    fn texts(&self, column: usize) -> Result<Texts> {
        let (values, mut texts) = (&self.0[column], Texts::default());
        (0..values.len()).for_each(|row| texts.push(&values.text(row)));
        Ok(texts)
    }

    fn flagged_rows(&self, table: &Table, column: usize) -> Result<Vec<usize>> {
        let (values, mut rows) = (&self.0[column], Vec::new());
        for row in 0..values.len() {
            let flag = match values.number(row) {
                Some(1.0) => Some(true),
                Some(0.0) => Some(false),
                _ => parse_flag(&values.text(row)),
            };
            if flag.ok_or_else(|| self.bad_cell(table, (row, column), FLAGS))? {
                rows.push(row);
            }
        }
        Ok(rows)
    }
}
