//! Readings, matched to the sensors that gave them.

mod labels;

use std::collections::{BTreeMap, BTreeSet};

use ndarray::{Array2, ArrayView1, ArrayView2};

use super::setup::Setup;
use crate::covariance::Places;
use crate::table::names::OWN_COLUMNS;
use crate::table::{Column, Layout, Missing, SeriesColumns, Snapshots, Table, blank_fill_values};
use crate::words::{counted, listed, quoted};
use crate::{Context, Error, Noise, Result};
use labels::Labels;

/// What the sensors read, at one time or at several. NaN, or an empty cell, is a missing reading.
#[derive(Clone, Debug)]
pub struct Readings(Source);

#[derive(Clone, Debug)]
enum Source {
    InOrder { rows: Vec<usize>, snapshots: Vec<Vec<f64>> },
    Table { table: Table, columns: Vec<String> },
}

impl Readings {
    /// One of `values` for each existing sensor, and then for a new one at each of `rows`. Existing
    /// sensors at candidates come before those off the list.
    pub fn new(
        rows: impl IntoIterator<Item = usize>,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        Self(Source::InOrder {
            rows: rows.into_iter().collect(),
            snapshots: vec![values.into_iter().collect()],
        })
    }

    /// The same with a snapshot in each row of `values`, and the existing sensors as they were stated.
    pub(crate) fn as_stated(
        rows: &[usize],
        values: ArrayView2<f64>,
        existing_order: &[usize],
    ) -> Self {
        // A wrong number of readings is refused when they are matched.
        let stated = |at: usize| {
            existing_order.get(at).copied().filter(|&at| at < values.ncols()).unwrap_or(at)
        };
        let reordered = |snapshot: ArrayView1<f64>| {
            (0..snapshot.len()).map(|at| snapshot[stated(at)]).collect()
        };
        Self(Source::InOrder {
            rows: rows.to_vec(),
            snapshots: values.rows().into_iter().map(reordered).collect(),
        })
    }

    /// A `column` of a `table` that has the id, the `row` or the coordinates of each reading's site,
    /// which may be anywhere. Without a name, it is the only column that can hold readings.
    ///
    /// There are several snapshots if those columns are a series, such as `day1` and `day2`, or if
    /// sites come again under another `date`.
    pub fn in_table(table: Table, column: Option<&str>) -> Self {
        Self::in_columns(table, column)
    }

    /// [`in_table`](Self::in_table), with a snapshot in each of `columns`.
    pub fn in_columns(table: Table, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(Source::Table { table, columns: columns.into_iter().map(Into::into).collect() })
    }

    pub(super) fn matched(&self, setup: &Setup, context: &Context) -> Result<Matched> {
        match &self.0 {
            Source::InOrder { rows, snapshots } => {
                let matched = |(at, values): (usize, &Vec<f64>)| {
                    let label =
                        if snapshots.len() > 1 { format!("snapshot {at}") } else { String::new() };
                    Ok(Snapshot { label, readings: in_order(rows, values, setup, context)? })
                };
                Ok(Matched {
                    snapshots: snapshots.iter().enumerate().map(matched).collect::<Result<_>>()?,
                    elsewhere: None,
                })
            }
            Source::Table { table, columns } => match as_wide(table, setup, context)? {
                Some(wide) if columns.is_empty() => {
                    from_table(&wide, &wide.names()[1..], setup, context)
                }
                wide => from_table(wide.as_ref().unwrap_or(table), columns, setup, context),
            },
        }
    }
}

/// Where a reading was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sensor {
    /// The candidate in this row.
    Candidate(usize),
    /// This one of the existing sensors off the list.
    OffList(usize),
    /// The place in this line of the readings' table, which is the first that has it.
    Elsewhere(usize),
}

/// One or more snapshots, none of them empty.
pub(super) struct Matched {
    pub(super) snapshots: Vec<Snapshot>,
    pub(super) elsewhere: Option<Elsewhere>,
}

pub(super) struct Snapshot {
    pub(super) label: String,
    /// On the model's scale.
    pub(super) readings: BTreeMap<Sensor, f64>,
}

/// The sensors that are known only by the readings' table.
pub(super) struct Elsewhere {
    /// Ascending.
    pub(super) lines: Vec<usize>,
    pub(super) places: Places,
    /// Absent if it is the one that all candidates share.
    pub(super) noise: Option<Noise>,
}

fn in_order(
    rows: &[usize],
    values: &[f64],
    setup: &Setup,
    context: &Context,
) -> Result<BTreeMap<Sensor, f64>> {
    let (problem, listed) = (&setup.problem, &setup.network.existing_rows);
    let rows = &problem.numbering.candidates(rows)?;
    problem.ensure_rows(rows)?;
    let existing = setup.existing_count();
    if values.len() != existing + rows.len() {
        let (found, new) = (values.len(), rows.len());
        return Err(Error::Input(format!(
            "there are {found} readings for {existing} existing sensors and {new} new ones"
        )));
    }
    if let Some(at) = values.iter().position(|&value| !setup.transform.accepts(value)) {
        return Err(Error::Input(format!("reading {at}: {}", setup.transform.refusal(values[at]))));
    }
    let at_candidate = |&row: &usize| Sensor::Candidate(row);
    let sensors =
        listed.iter().map(at_candidate).chain((0..existing - listed.len()).map(Sensor::OffList));
    let mut readings = BTreeMap::new();
    for (sensor, &value) in sensors.chain(rows.iter().map(at_candidate)).zip(values) {
        let earlier = readings.insert(sensor, setup.transform.apply(value));
        if let (Some(_), Sensor::Candidate(row)) = (earlier, sensor) {
            return Err(Error::Input(format!("row {row} has two readings")));
        }
    }
    readings.retain(|_, value| !value.is_nan());
    match values.len() - readings.len() {
        _ if readings.is_empty() => return Err(Error::Input("there is no reading".to_owned())),
        0 => {}
        missing => context.warn(left_out(missing, values.len())),
    }
    Ok(readings)
}

/// A `table` that has a column for each site, as one with a row for each that it has readings of.
fn as_wide(table: &Table, setup: &Setup, context: &Context) -> Result<Option<Table>> {
    let (sites, stated) = (&setup.sites, SeriesColumns::default());
    let (Some(ids), Ok(layout @ Layout::Transposed { .. })) =
        (&sites.ids, Layout::of(table, sites, stated))
    else {
        return Ok(None);
    };
    let Some(Snapshots { values, labels }) =
        layout.snapshots(table, sites, (stated, None), context)?
    else {
        return Ok(None);
    };
    let rows =
        Vec::from_iter((0..sites.len()).filter(|&row| values.row(row).iter().any(|x| !x.is_nan())));
    let column = |(at, label)| Column::numbers(label, rows.iter().map(|&row| values[[row, at]]));
    let ids = Column::texts("id", rows.iter().map(|&row| ids.get(row)));
    let wide = Table::new([ids].into_iter().chain(labels.into_iter().enumerate().map(column)));
    wide.map(|wide| Some(wide.with_origin_of(table)))
        .map_err(|_| table.error("there is no reading"))
}

fn left_out(missing: usize, all: usize) -> String {
    format!("{missing} of the {all} readings are missing and left out")
}

fn from_table(
    table: &Table,
    names: &[String],
    setup: &Setup,
    context: &Context,
) -> Result<Matched> {
    let labels = Labels::read(table, setup, context)?;
    let mut taken = labels.columns.clone();
    taken.extend(
        setup.model_columns().into_iter().filter_map(|name| table.find(name).ok().flatten()),
    );
    let columns =
        if names.is_empty() { likely_readings(table, &taken)? } else { table.columns(names)? };
    let mut values = table.numbers(&columns, Missing::AsNan)?;
    blank_fill_values(values.view_mut(), None, table.origin(), context);
    if let Some(((line, at), &value)) =
        values.indexed_iter().find(|(_, x)| !setup.transform.accepts(**x))
    {
        let why = format!(
            "column {}: {}",
            quoted(&table.name(columns[at])),
            setup.transform.refusal(value)
        );
        return Err(table.error_in_row(line, why));
    }
    match values.iter().filter(|value| value.is_nan()).count() {
        0 => {}
        missing if missing == values.len() => {
            return Err(
                table.error(format!("column {} has no reading", quoted(&table.name(columns[0]))))
            );
        }
        missing => context.warn(table.origin().remark(left_out(missing, values.len()))),
    }

    let is_read = |&line: &usize| values.row(line).iter().any(|value| !value.is_nan());
    let sensor =
        |line| Ok((line, labels.sensor(line, setup).map_err(|why| table.error_in_row(line, why))?));
    let lines: Vec<(usize, Sensor)> =
        (0..values.nrows()).filter(is_read).map(sensor).collect::<Result<_>>()?;
    let sheet = Sheet { table, columns: &columns, values, lines: &lines };
    let mut snapshots =
        match (sheet.snapshots(None), table.time_column(&[&taken[..], &columns].concat())) {
            (Err(_), Some(time)) => sheet.snapshots(Some(time))?,
            (Ok(together), Some(time)) => {
                if let Some(times) = table.times(time).ok().filter(|times| times.labels.len() > 1) {
                    context.warn(table.origin().remark(format!(
                        "{} has {} values, but no site comes again, so all readings make one map",
                        quoted(&table.name(time)),
                        times.labels.len()
                    )));
                }
                together
            }
            (at_one_time, None) => at_one_time?,
        };
    let empty = Vec::from_iter(snapshots.extract_if(.., |snapshot| snapshot.readings.is_empty()));
    if !empty.is_empty() {
        let empty = listed(empty.iter().map(|snapshot| snapshot.label.as_str()));
        context.warn(format!("snapshots with no reading at all are left out: {empty}"));
    }
    for value in snapshots.iter_mut().flat_map(|snapshot| snapshot.readings.values_mut()) {
        *value = setup.transform.apply(*value);
    }
    Ok(Matched { snapshots, elsewhere: elsewhere(table, &labels, &lines, setup, context)? })
}

/// The `values` in some `columns` of a table, and the sensor of each line that has one.
struct Sheet<'a> {
    table: &'a Table,
    columns: &'a [usize],
    values: Array2<f64>,
    lines: &'a [(usize, Sensor)],
}

impl Sheet<'_> {
    /// One for each column, and for each entry of the column of `time`, if there is one.
    fn snapshots(&self, time: Option<usize>) -> Result<Vec<Snapshot>> {
        let times = time.map(|column| self.table.times(column)).transpose()?;
        let names = self.columns.iter().map(|&column| self.table.name(column));
        let labels: Vec<String> = match &times {
            None => names.collect(),
            Some(times) if self.columns.len() == 1 => times.labels.clone(),
            Some(times) => names
                .flat_map(|name| times.labels.iter().map(move |at| format!("{name}_{at}")))
                .collect(),
        };
        let for_each_column = labels.len() / self.columns.len();
        let mut snapshots = Vec::from_iter(
            labels.into_iter().map(|label| Snapshot { label, readings: BTreeMap::new() }),
        );
        for &(line, sensor) in self.lines {
            let when = times.as_ref().map_or(0, |times| times.of_rows[line]);
            for (at, &value) in
                self.values.row(line).indexed_iter().filter(|(_, value)| !value.is_nan())
            {
                // A site that several designs share stands in sensors.csv several times.
                let earlier = snapshots[at * for_each_column + when].readings.insert(sensor, value);
                if let Some(earlier) = earlier.filter(|&earlier| earlier != value) {
                    let why =
                        format!("this site reads {value} here, but {earlier} in an earlier line");
                    return Err(self.table.error_in_row(line, why));
                }
            }
        }
        Ok(snapshots)
    }
}

/// Those sensors of the `lines` that are neither candidates nor existing ones, if there are any.
fn elsewhere(
    table: &Table,
    labels: &Labels,
    lines: &[(usize, Sensor)],
    setup: &Setup,
    context: &Context,
) -> Result<Option<Elsewhere>> {
    let first_line = |(_, sensor): &(usize, Sensor)| {
        if let Sensor::Elsewhere(line) = sensor { Some(*line) } else { None }
    };
    let lines = Vec::from_iter(BTreeSet::from_iter(lines.iter().filter_map(first_line)));
    let Some(points) = labels.points.as_ref().filter(|_| !lines.is_empty()) else {
        return Ok(None);
    };
    let places = setup.placer(context).rows(points, table, &lines)?;
    setup.problem.covariance().ensure_defined_at(&places, "readings")?;
    let noise = Some(setup.noise_in(table, "readings")?).filter(|noise| noise.uniform().is_none());
    context.warn(table.origin().remark(format!(
        "it has {} that no candidate or existing sensor is at, such as {:?}; their readings are \
         taken where it says",
        counted(lines.len(), "place"),
        points.point(lines[0])
    )));
    Ok(Some(Elsewhere { noise: noise.map(|noise| noise.select(&lines)), lines, places }))
}

/// The one column, or the series of them, that is left when those that are `taken` are set aside.
fn likely_readings(table: &Table, taken: &[usize]) -> Result<Vec<usize>> {
    let is_ours =
        |column: usize| OWN_COLUMNS[..5].contains(&table.name(column).to_lowercase().as_str());
    let is_free = |column: &usize| !taken.contains(column) && !is_ours(*column);
    let mut others: Vec<usize> =
        (usize::from(table.has_index())..table.width()).filter(is_free).collect();
    if others.len() > 1 && others.iter().any(|&column| table.is_numeric(column)) {
        others.retain(|&column| table.is_numeric(column));
    }
    if let Some(time) = table.time_column(taken).filter(|_| others.len() > 1) {
        // `t` may be a temperature.
        others.retain(|&column| column != time || table.name(time).len() == 1);
    }
    let names: Vec<String> = others.iter().map(|&column| table.name(column)).collect();
    match others[..] {
        [] => Err(table.error("there is no column of readings; add one")),
        [_] => Ok(others),
        _ if table.is_series(&others) => Ok(others),
        _ => Err(table.error(format!(
            "the readings may be in any of {}; name one with `values`",
            listed(names.iter().map(String::as_str))
        ))),
    }
}
