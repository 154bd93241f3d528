//! Finding the sites in a table: which columns are their coordinates, and which their ids.

use std::collections::HashSet;
use std::sync::Arc;

use ndarray::Array2;

use super::names::Coordinate;
use super::sites::{AxisNames, ensure_within_limits};
use super::{Missing, Sites, Table};
use crate::problem::Numbering;
use crate::words::{listed, quoted};
use crate::{Error, Result};

/// What is known of the columns of a table of sites.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Roles<'a> {
    /// Without them, the coordinates are found by their names, or are all the free numbers.
    pub(crate) coordinates: Option<&'a [String]>,
    pub(crate) id: Option<&'a str>,
    /// Columns in other use, which are no default coordinates.
    pub(crate) reserved: &'a [&'a str],
    /// Whether a table of ids alone will do, as it does for a covariance matrix.
    pub(crate) coordinates_optional: bool,
    /// Whether x and y go before latitude and longitude, as they do in a projected system.
    pub(crate) prefers_projected: bool,
    /// Whether a row without a position is skipped.
    pub(crate) skips_missing: bool,
}

impl Sites {
    /// The rows of `table`, at the `coordinates` in those columns and with the ids in the column
    /// `id`. A covariance matrix needs no coordinates.
    ///
    /// # Errors
    /// If a column is not there, or a coordinate is missing or no number.
    pub fn from_table(table: Table, coordinates: &[&str], id: Option<&str>) -> Result<Self> {
        let names: Vec<String> = coordinates.iter().map(|&name| name.to_owned()).collect();
        let roles =
            Roles { coordinates: Some(&names), id, coordinates_optional: true, ..Roles::default() };
        Self::found_in(table, roles)
    }

    pub(crate) fn found_in(mut table: Table, roles: Roles) -> Result<Self> {
        let id = roles.id.map(|name| table.column(name)).transpose()?;
        let (columns, is_doubtful) = coordinate_columns(&table, id, roles)?;
        let names: Vec<String> = columns.iter().map(|&column| table.name(column)).collect();
        let (mut numbering, mut loss) = (Numbering::default(), None);
        if roles.skips_missing
            && let Some((kept, warning)) = table.placed_rows(&columns)?
        {
            (numbering, loss) = (numbering.keeping(&kept, table.row_count()?), Some(warning));
            table = table.with_rows(kept);
        }
        let sites = if columns.is_empty() {
            Self::without_coordinates(table.row_count()?)
        } else {
            Self::at(table.coordinates(&columns)?.view()).map_err(|cause| table.error(cause))?
        };
        let mut sites = Self { numbering, doubts: Vec::from_iter(loss), ..sites };
        if !table.names().is_empty() && table.place.bare_axes == 0 {
            sites = sites.named(names.clone(), AxisNames::Header);
        }
        if is_doubtful {
            let names = listed(names.iter().map(String::as_str));
            let doubt = format!("took {names} as coordinates; `columns` chooses others");
            sites.doubts.push(table.origin().remark(doubt));
        }
        let (is_order_stated, sites) =
            (roles.coordinates.is_some(), sites.georeferenced_by(&table, &columns));
        Self { columns: names, is_order_stated, table: Some(table), ..sites }.with_ids(id)
    }

    /// Takes as ids the column that is named like them, or else the first of text that is not
    /// `reserved`, if its entries are all different.
    pub(crate) fn with_likely_ids(self, reserved: &[&str]) -> Result<Self> {
        let Some(table) = &self.table else { return Ok(self) };
        let is_free = |&column: &usize| {
            !reserved.iter().any(|name| table.column(name).is_ok_and(|at| at == column))
        };
        let first_text =
            (0..table.width()).filter(is_free).find(|&column| !table.is_numeric(column));
        for column in table.id_column().into_iter().chain(first_text) {
            let (texts, mut seen) = (table.texts(column)?, HashSet::new());
            if texts.iter().all(|text| !text.is_empty() && seen.insert(text)) {
                return self.with_ids(Some(column));
            }
        }
        Ok(self)
    }

    /// Refuses coordinates that were taken for want of named ones, if their table has more text than ids.
    /// Numbers alone may be a simulation's inputs, but these are likelier to be measurements.
    pub(crate) fn ensure_plain_numbers(&self, reserved: &[&str]) -> Result<()> {
        let is_guessed =
            |table: &&Table| !self.is_order_stated && table.coordinate_columns().is_none();
        let (Some(table), [first, second, ..]) =
            (self.table.as_ref().filter(is_guessed), &self.columns[..])
        else {
            return Ok(());
        };
        let taken = reserved.iter().copied().chain(self.id_name.as_deref());
        let taken = Vec::from_iter(
            taken.filter_map(|name| table.column(name).ok()).chain(table.id_column()),
        );
        let is_free_text = |column: usize| !table.is_numeric(column) && !taken.contains(&column);
        if table.names().is_empty()
            || !(usize::from(table.has_index())..table.width()).any(is_free_text)
        {
            return Ok(());
        }
        let all = listed(table.names().iter().map(String::as_str));
        Err(table.error(format!(
            "none of its columns is named like a coordinate: they are {all}; say which are, as in --columns {first},{second}"
        )))
    }

    fn with_ids(self, column: Option<usize>) -> Result<Self> {
        let Some((table, column)) = self.table.as_ref().zip(column) else { return Ok(self) };
        let (ids, id_name) = (Arc::new(table.texts(column)?), table.name(column));
        Ok(Self { ids: Some(ids), id_name: Some(id_name), ..self })
    }
}

impl Table {
    /// The numbers in the `columns` of the sites' coordinates, none of which may be missing.
    fn coordinates(&self, columns: &[usize]) -> Result<Array2<f64>> {
        self.numbers(columns, Missing::Refuse).map_err(|error| match error {
            Error::File { path, line, message }
                if self.numbers(columns, Missing::AsNan).is_ok() =>
            {
                Error::file(
                    &path,
                    line,
                    format!("{message}; `skip_missing: true` skips rows without a position"),
                )
            }
            other => other,
        })
    }

    fn projected_columns(&self) -> Option<Vec<usize>> {
        let [x, y] = [0, 1].map(|axis| Coordinate::Cartesian(axis).among(self.names()));
        x.zip(y).filter(|_| self.place.geometry.is_none()).map(|(x, y)| vec![x, y])
    }
}

/// The columns of the coordinates, and whether that choice is in doubt.
fn coordinate_columns(
    table: &Table,
    id: Option<usize>,
    roles: Roles,
) -> Result<(Vec<usize>, bool)> {
    let projected = table.projected_columns().filter(|_| roles.prefers_projected);
    let (columns, is_doubtful) = match (roles.coordinates, projected.or(table.coordinate_columns()))
    {
        (Some(names), _) => (table.columns(names)?, false),
        (None, Some(found)) if table.place.geometry.is_some() => (found, table.names().is_empty()),
        (None, Some(named)) => free_axes(table, named, id, roles.reserved),
        (None, None) if roles.coordinates_optional => (Vec::new(), false),
        (None, None) => {
            let mut columns = table.numeric_columns_without(roles.reserved);
            columns.retain(|&column| Some(column) != id);
            let is_counted = drop_running_number(table, &mut columns)?;
            let is_doubtful = is_counted || (columns.len() > 1 && !table.names().is_empty());
            (columns, is_doubtful)
        }
    };
    if columns.is_empty() && !roles.coordinates_optional {
        return Err(table.error("no column holds coordinates; list them under `columns`"));
    }
    ensure_within_limits(0, columns.len()).map_err(|cause| table.error(cause))?;
    let repeat = (1..columns.len()).find(|&at| columns[..at].contains(&columns[at]));
    match repeat.map(|at| quoted(&table.name(columns[at]))) {
        Some(name) => Err(table.error(format!("`columns` lists {name} twice"))),
        None => Ok((columns, is_doubtful)),
    }
}

/// Leaves out the first of three or more `columns` if it only counts the rows, and says whether it did.
fn drop_running_number(table: &Table, columns: &mut Vec<usize>) -> Result<bool> {
    /// Fewer rows may count up by chance.
    const FEWEST_ROWS: usize = 5;
    if columns.len() < 3 {
        return Ok(false);
    }
    let first = table.numbers(&columns[..1], Missing::Refuse)?;
    let mut steps = first.iter().zip(first.iter().skip(1));
    let counts = first.len() >= FEWEST_ROWS
        && steps.all(|(this, next)| this.fract() == 0.0 && next - this == 1.0);
    if counts {
        columns.remove(0);
    }
    Ok(counts)
}

/// The columns `named` as coordinates, without a y or z that is `reserved` for something else, such
/// as the readings; and whether that choice is in doubt.
fn free_axes(
    table: &Table,
    named: Vec<usize>,
    id: Option<usize>,
    reserved: &[&str],
) -> (Vec<usize>, bool) {
    if Coordinate::Cartesian(0).among(table.names()) != Some(named[0]) {
        return (named, false);
    }
    let free = table.numeric_columns_without(reserved);
    let is_reserved = |column: usize| table.is_numeric(column) && !free.contains(&column);
    let axes: Vec<usize> =
        named.iter().copied().filter(|&at| at == named[0] || !is_reserved(at)).collect();
    // Many further columns are snapshots, but one or two may be axes under other names.
    let spare = free.iter().filter(|&&at| !axes.contains(&at) && Some(at) != id).count();
    let is_doubtful = axes.len() < named.len() || (axes.len() == 1 && (1..=2).contains(&spare));
    (axes, is_doubtful)
}
