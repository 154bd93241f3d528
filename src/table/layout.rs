//! The three ways in which a table holds the readings of many sites at many times.

use std::collections::{HashMap, HashSet};

use ndarray::Array2;

use super::doubts::first_at_each_place;
use super::{
    Column, Missing, Roles, Sites, Snapshots, Table, Texts, blank_fill_values, nearest_rows,
};
use crate::context::matrix_bytes;
use crate::words::{counted, listed, quoted};
use crate::{Context, Result};

/// What a user has said of such a table.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SeriesColumns<'a> {
    pub(crate) time: Option<&'a str>,
    pub(crate) value: Option<&'a str>,
    /// Columns in other use, which hold no readings.
    pub(crate) reserved: &'a [&'a str],
}

#[derive(Debug)]
pub(crate) enum Layout {
    /// A row for each site, and a column for each time.
    Wide,
    /// A row for each time, and a column for each site, under its id.
    Transposed { time: Option<usize> },
    /// A row for each reading. Without a column of ids, coordinates tell the sites apart.
    Long { time: usize, id: Option<usize> },
}

impl Layout {
    /// That of a `table` of readings at the `sites`, of which there are none if it is to list them.
    pub(crate) fn of(table: &Table, sites: &Sites, stated: SeriesColumns) -> Result<Self> {
        let id = sites.id_column_in(table)?.or(table.id_column());
        let axes = sites.axis_columns_in(table)?.or(table.coordinate_columns());
        let taken = Vec::from_iter(axes.iter().flatten().copied().chain(id));
        let time =
            stated.time.map(|name| table.column(name)).transpose()?.or(table.time_column(&taken));
        let is_stated = stated.time.is_some() || stated.value.is_some();
        if id.is_none() && stated.value.is_none() && axes.is_none() {
            let names = table.names().iter().map(String::as_str);
            let known =
                sites.ids.as_ref().map(|ids| ids.rows_of(names).into_iter().flatten().count());
            // A column that only has the name of times may have gaps.
            let times = time.and_then(|time| table.times(time).ok());
            let has_one_row_each =
                times.is_some_and(|times| times.labels.len() == times.of_rows.len());
            if known.is_some_and(|known| 2 * known > table.width())
                || (sites.is_empty() && has_one_row_each)
            {
                return Ok(Self::Transposed { time: time.or((!table.is_numeric(0)).then_some(0)) });
            }
        }
        let is_text = |column: &usize| !table.is_numeric(*column) && Some(*column) != time;
        let id = id.or((0..table.width()).find(is_text).filter(|_| axes.is_none()));
        match time {
            Some(time) if is_stated || has_repeats(&keys(table, id, axes.as_deref())?) => {
                Ok(Self::Long { time, id })
            }
            None if is_stated => Err(table.error(
                "a table with one column of readings needs one of times; name it with `time`",
            )),
            _ => Ok(Self::Wide),
        }
    }

    /// The sites that the `table` has readings of, with whatever ids and coordinates it gives.
    pub(crate) fn sites(&self, table: &Table, reserved: &[&str]) -> Result<Sites> {
        let roles = Roles { reserved, coordinates_optional: true, ..Roles::default() };
        match *self {
            Self::Wide => Sites::found_in(table.clone(), roles)?.with_likely_ids(reserved),
            Self::Transposed { time } => {
                let names = site_columns(table, time).into_iter().map(|column| table.name(column));
                Sites::from_table(Table::new([Column::texts("id", names)])?, &[], Some("id"))
            }
            Self::Long { id, .. } => {
                let (keys, mut seen) =
                    (keys(table, id, table.coordinate_columns().as_deref())?, HashSet::new());
                let firsts = (0..keys.len()).filter(|&row| seen.insert(keys.get(row))).collect();
                let id = id.map(|column| table.name(column));
                Sites::found_in(table.with_first_rows(firsts), Roles { id: id.as_deref(), ..roles })
            }
        }
    }

    /// The readings at the `sites`, unless the layout is the wide one.
    pub(crate) fn snapshots(
        &self,
        table: &Table,
        sites: &Sites,
        (stated, fill_values): (SeriesColumns, Option<&[f64]>),
        context: &Context,
    ) -> Result<Option<Snapshots>> {
        let mut snapshots = match *self {
            Self::Wide => return Ok(None),
            Self::Transposed { time } => transposed(table, time, sites, context)?,
            Self::Long { time, id } => long(table, (time, id), stated, sites, context)?,
        };
        blank_fill_values(snapshots.values.view_mut(), fill_values, table.origin(), context);
        Ok(Some(snapshots))
    }
}

impl Sites {
    /// The first row at each place.
    pub(crate) fn first_rows(&self) -> Vec<usize> {
        let Some(points) = self.points() else { return (0..self.len).collect() };
        first_at_each_place(points)
            .zip(0..)
            .filter(|(first, row)| first == row)
            .map(|(row, _)| row)
            .collect()
    }

    /// The column of times, if most rows of their table are the same sites again at other times.
    pub(crate) fn repeating_time(&self, reserved: &[&str]) -> Option<String> {
        let (table, points) = self.table.as_ref().zip(self.points())?;
        let named = self.columns.iter().map(String::as_str).chain(reserved.iter().copied());
        let time =
            table.time_column(&Vec::from_iter(named.filter_map(|name| table.column(name).ok())))?;
        let (firsts, times) =
            (Vec::from_iter(first_at_each_place(points)), table.times(time).ok()?);
        let mut seen = HashSet::new();
        let has_each_once = firsts.iter().zip(times.of_rows).all(|visit| seen.insert(visit));
        (has_each_once && 3 * self.first_rows().len() <= 2 * self.len).then(|| table.name(time))
    }
}

/// For each row, a text that is the same in those of one site.
fn keys(table: &Table, id: Option<usize>, axes: Option<&[usize]>) -> Result<Texts> {
    if let Some(column) = id {
        return table.texts(column);
    }
    let mut keys = Texts::default();
    if let Some(axes) = axes {
        let coordinates = table.numbers(axes, Missing::AsNan)?;
        coordinates
            .rows()
            .into_iter()
            .for_each(|point| keys.push(&format!("{:?}", point.to_vec())));
    }
    Ok(keys)
}

fn has_repeats(keys: &Texts) -> bool {
    let mut seen = HashSet::new();
    !keys.iter().all(|key| seen.insert(key))
}

fn site_columns(table: &Table, time: Option<usize>) -> Vec<usize> {
    (usize::from(table.has_index())..table.width()).filter(|&column| Some(column) != time).collect()
}

fn transposed(
    table: &Table,
    time: Option<usize>,
    sites: &Sites,
    context: &Context,
) -> Result<Snapshots> {
    let all = site_columns(table, time);
    let names: Texts = all.iter().map(|&column| table.names()[column].as_str()).collect();
    let rows = sites.rows_of_ids(names.iter())?;
    warn_of_strangers(
        table,
        (0..all.len()).filter(|&at| rows[at].is_none()).map(|at| names.get(at)),
        context,
    );
    let (columns, rows): (Vec<usize>, Vec<usize>) =
        all.into_iter().zip(rows).filter_map(|(column, row)| Some((column, row?))).unzip();
    let mut seen = HashSet::new();
    if let Some(at) = rows.iter().position(|&row| !seen.insert(row)) {
        return Err(
            table.error(format!("two columns are called {}", quoted(&table.name(columns[at]))))
        );
    }
    let readings = table.numbers(&columns, Missing::AsNan)?;
    let count = readings.nrows();
    let (labels, of_rows) = match time.map(|column| table.times(column)).transpose()? {
        Some(times) if times.labels.len() == count => (times.labels, times.of_rows),
        _ => ((0..count).map(|at| format!("snapshot {at}")).collect(), (0..count).collect()),
    };
    let mut values = empty_snapshots(sites.len(), count, context)?;
    readings
        .indexed_iter()
        .for_each(|((line, at), &value)| values[[rows[at], of_rows[line]]] = value);
    Ok(Snapshots { values, labels })
}

fn long(
    table: &Table,
    (time, id): (usize, Option<usize>),
    stated: SeriesColumns,
    sites: &Sites,
    context: &Context,
) -> Result<Snapshots> {
    let axes = sites.axis_columns_in(table)?;
    let id = id.filter(|_| sites.ids.is_some());
    let names = keys(table, id, axes.as_deref())?;
    let rows = match (id, axes.as_ref().zip(sites.points())) {
        (Some(_), _) => sites.rows_of_ids(names.iter())?,
        (None, Some((axes, known))) => nearest_rows(
            &sites.points_in(table, axes, context)?,
            known,
            sites.longitude_axis(),
            None,
        ),
        (None, None) => {
            let why = "nothing matches its rows to the candidates: it needs their coordinates, or they need an `id`";
            return Err(table.error(why));
        }
    };
    if rows.iter().all(Option::is_none) {
        return Err(table.error(format!(
            "none of its sites, such as {}, is a candidate",
            quoted(names.get(0))
        )));
    }
    warn_of_strangers(
        table,
        (0..rows.len()).filter(|&line| rows[line].is_none()).map(|line| names.get(line)),
        context,
    );

    let taken = Vec::from_iter(
        axes.or(table.coordinate_columns()).into_iter().flatten().chain(id).chain([time]),
    );
    let value = match stated.value {
        Some(name) => table.column(name)?,
        None => only_value_column(table, &taken, stated.reserved, &names)?,
    };
    let (times, readings) = (table.times(time)?, table.numbers(&[value], Missing::AsNan)?);
    let mut values = empty_snapshots(sites.len(), times.labels.len(), context)?;
    for (line, (row, &reading)) in rows.into_iter().zip(&readings).enumerate() {
        let (Some(row), at) = (row.filter(|_| !reading.is_nan()), times.of_rows[line]) else {
            continue;
        };
        let earlier = std::mem::replace(&mut values[[row, at]], reading);
        if !earlier.is_nan() && earlier != reading {
            return Err(table.error_in_row(line, format!(
                "{} reads {reading} at {} here, but {earlier} in an earlier line; each site needs one \
                 reading for each {}",
                quoted(names.get(line)),
                quoted(&times.labels[at]),
                quoted(&table.name(time))
            )));
        }
    }
    Ok(Snapshots { values, labels: times.labels })
}

/// The only column of numbers that is free, and changes in time as an altitude does not.
fn only_value_column(
    table: &Table,
    taken: &[usize],
    reserved: &[&str],
    sites: &Texts,
) -> Result<usize> {
    let mut free = table.numeric_columns_without(reserved);
    free.retain(|column| !taken.contains(column));
    let numbers = table.numbers(&free, Missing::AsNan)?;
    let changes = |&at: &usize| {
        let mut first = HashMap::new();
        let mut each = sites.iter().zip(numbers.column(at));
        free.len() == 1
            || each.any(|(site, x)| *first.entry(site).or_insert(x.to_bits()) != x.to_bits())
    };
    let changing: Vec<usize> = (0..free.len()).filter(changes).map(|at| free[at]).collect();
    let names: Vec<String> = changing.iter().map(|&column| table.name(column)).collect();
    match changing[..] {
        [only] => Ok(only),
        [] => Err(table.error("no column holds readings; name one with `value`")),
        _ => Err(table.error(format!(
            "the readings may be in any of {}; name one with `value`",
            listed(names.iter().map(String::as_str))
        ))),
    }
}

fn empty_snapshots(n: usize, count: usize, context: &Context) -> Result<Array2<f64>> {
    let task = format!("holding {} of {}", counted(count, "snapshot"), counted(n, "site"));
    context.ensure_memory(&task, matrix_bytes(n, count), "give all sites the same times")?;
    Ok(Array2::from_elem((n, count), f64::NAN))
}

fn warn_of_strangers<'a>(table: &Table, names: impl Iterator<Item = &'a str>, context: &Context) {
    let mut seen = HashSet::new();
    let names: Vec<&str> = names.filter(|&name| seen.insert(name)).collect();
    if !names.is_empty() {
        let loss =
            format!("these are no candidates, and their readings are left out: {}", listed(names));
        context.warn(table.origin().remark(loss));
    }
}
