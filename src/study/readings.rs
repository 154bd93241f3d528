//! Readings, matched to the sensors that gave them.

use std::collections::BTreeMap;

use super::Network;
use super::network::latitude_first;
use super::setup::Setup;
use crate::table::names::{OWN_COLUMNS, coordinate_header};
use crate::table::{Missing, Table, Texts, blank_fill_values, nearest_rows};
use crate::words::{listed, quoted};
use crate::{Context, Error, Points, Result};

/// What the sensors read. NaN, or an empty cell, is a missing reading.
#[derive(Clone, Debug)]
pub struct Readings(Source);

#[derive(Clone, Debug)]
enum Source {
    InOrder { rows: Vec<usize>, values: Vec<f64> },
    Table { table: Table, column: Option<String> },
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
            values: values.into_iter().collect(),
        })
    }

    /// A `column` of a `table` that has the id, the `row` or the coordinates of each reading's site.
    /// Without a name, it is the only column that can hold readings.
    pub fn in_table(table: Table, column: Option<&str>) -> Self {
        Self(Source::Table { table, column: column.map(str::to_owned) })
    }

    /// The reading of each sensor that has one.
    pub(super) fn by_sensor(
        &self,
        setup: &Setup,
        context: &Context,
    ) -> Result<BTreeMap<Sensor, f64>> {
        match &self.0 {
            Source::InOrder { rows, values } => in_order(rows, values, setup, context),
            Source::Table { table, column } => from_table(table, column.as_deref(), setup, context),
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
}

fn in_order(
    rows: &[usize],
    values: &[f64],
    setup: &Setup,
    context: &Context,
) -> Result<BTreeMap<Sensor, f64>> {
    let (problem, listed) = (&setup.problem, setup.problem.existing_rows());
    problem.ensure_rows(rows)?;
    let existing = problem.existing_count();
    if values.len() != existing + rows.len() {
        let (found, new) = (values.len(), rows.len());
        return Err(Error::Input(format!(
            "there are {found} readings for {existing} existing sensors and {new} new ones"
        )));
    }
    let at_candidate = |&row: &usize| Sensor::Candidate(row);
    let sensors =
        listed.iter().map(at_candidate).chain((0..existing - listed.len()).map(Sensor::OffList));
    let mut readings = BTreeMap::new();
    for (sensor, &value) in sensors.chain(rows.iter().map(at_candidate)).zip(values) {
        if let (Some(_), Sensor::Candidate(row)) = (readings.insert(sensor, value), sensor) {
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

fn left_out(missing: usize, all: usize) -> String {
    format!("{missing} of the {all} readings are missing and left out")
}

fn from_table(
    table: &Table,
    column: Option<&str>,
    setup: &Setup,
    context: &Context,
) -> Result<BTreeMap<Sensor, f64>> {
    let labels = Labels::read(table, setup)?;
    let column =
        column.map_or_else(|| only_readings(table, &labels.columns), |name| table.column(name))?;
    let mut values = table.numbers(&[column], Missing::AsNan)?;
    blank_fill_values(values.view_mut(), None, table.origin(), context);

    let mut readings = BTreeMap::new();
    for (line, &value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
        let sensor = labels.sensor(line, setup).map_err(|why| table.error_in_row(line, why))?;
        // A site that several designs share stands in sensors.csv several times.
        if let Some(earlier) = readings.insert(sensor, value).filter(|&earlier| earlier != value) {
            let why = format!("this site reads {value} here, but {earlier} in an earlier line");
            return Err(table.error_in_row(line, why));
        }
    }
    match values.iter().filter(|value| value.is_nan()).count() {
        0 => {}
        _ if readings.is_empty() => {
            return Err(
                table.error(format!("column {} has no reading", quoted(&table.name(column))))
            );
        }
        missing => context.warn(table.origin().remark(left_out(missing, values.len()))),
    }
    Ok(readings)
}

/// The one column that is left when those that say where a sensor is are set aside.
fn only_readings(table: &Table, taken: &[usize]) -> Result<usize> {
    let is_ours =
        |column: usize| OWN_COLUMNS[..5].contains(&table.name(column).to_lowercase().as_str());
    let is_free = |column: &usize| !taken.contains(column) && !is_ours(*column);
    let mut others: Vec<usize> =
        (usize::from(table.has_index())..table.width()).filter(is_free).collect();
    if others.len() > 1 && others.iter().any(|&column| table.is_numeric(column)) {
        others.retain(|&column| table.is_numeric(column));
    }
    let names: Vec<String> = others.iter().map(|&column| table.name(column)).collect();
    match others[..] {
        [only] => Ok(only),
        [] => Err(table.error("there is no column of readings; add one")),
        _ => Err(table.error(format!(
            "the readings may be in any of {}; name one with `values`",
            listed(names.iter().map(String::as_str))
        ))),
    }
}

/// What a table says about the site of each of its lines.
struct Labels {
    /// The columns that say it.
    columns: Vec<usize>,
    rows: Option<Texts>,
    ids: Option<Lookup<Texts>>,
    places: Option<Lookup<Points>>,
}

/// A key for each line, and the sensor that has that key.
struct Lookup<Keys> {
    keys: Keys,
    sensors: Vec<Option<Sensor>>,
}

impl Labels {
    fn read(table: &Table, setup: &Setup) -> Result<Self> {
        let (candidates, network) = (&setup.sites, &setup.network);
        let (row, id) = match (table.find("row")?, &candidates.ids) {
            (row, Some(_)) => (row, candidates.id_column_in(table)?.or(table.id_column())),
            // Where the candidates have no ids, their rows stand in for them.
            (None, None) => (table.find("id")?, None),
            (row, None) => (row, None),
        };
        let axes = candidates.axes.iter().map(|axis| table.find(&coordinate_header(axis)));
        let axes = axes.collect::<Result<Option<Vec<usize>>>>()?.filter(|axes| !axes.is_empty());
        let points = axes.as_ref().map(|axes| candidates.points_in(table, axes));
        let points = match (points, row.or(id)) {
            // Lines that have a row or an id may leave their coordinates empty.
            (Some(points), Some(_)) => points.ok(),
            (None, None) => {
                let axes = listed(candidates.axes.iter().map(String::as_str));
                let or_axes =
                    if axes.is_empty() { axes } else { format!(", or the columns {axes}") };
                return Err(table.error(format!(
                    "nothing says where the readings were taken; give a column `row` or `id`{or_axes}"
                )));
            }
            (points, _) => points.transpose()?,
        };
        let ids = id.map(|column| table.texts(column)).transpose()?;
        if let (Some(ids), None) = (&ids, row) {
            // Without rows, an id that two candidates share cannot be told apart.
            candidates.rows_of_ids(ids.iter()).map_err(|cause| table.error(cause))?;
        }
        Ok(Self {
            columns: axes.into_iter().flatten().chain(row).chain(id).collect(),
            rows: row.map(|column| table.texts(column)).transpose()?,
            ids: ids.map(|ids| by_id(ids, network)),
            places: points.map(|points| by_place(latitude_first(&points, candidates), setup)),
        })
    }

    /// The sensor of a line, by its id, its row or its coordinates, none of which may contradict
    /// another.
    fn sensor(&self, line: usize, setup: &Setup) -> Result<Sensor, String> {
        let row = self.rows.as_ref().map(|rows| rows.get(line)).filter(|text| !text.is_empty());
        let id = self.ids.as_ref().map(|ids| (ids.keys.get(line), ids.sensors[line]));
        let place =
            self.places.as_ref().map(|places| (places.keys.point(line), places.sensors[line]));
        let (network, n) = (&setup.network, setup.problem.len());
        let parsed =
            row.and_then(|text| text.trim_end_matches(".0").parse().ok()).filter(|&row| row < n);

        let named = match (id.filter(|(text, _)| !text.is_empty()), row, &place) {
            (Some((text, _)), ..) if parsed.is_some_and(|row| has_id(network, row, text)) => {
                parsed.map(Sensor::Candidate)
            }
            (Some((_, Some(sensor))), ..) => Some(sensor),
            (Some(_), None, Some((_, Some(Sensor::OffList(_))))) | (None, None, _) => None,
            (Some((text, None)), ..) => return Err(format!("no site has the id {}", quoted(text))),
            (None, Some(text), _) => {
                let why = || format!("a row must be from 0 to {}, but is {}", n - 1, quoted(text));
                Some(Sensor::Candidate(parsed.ok_or_else(why)?))
            }
        };
        match (named, place) {
            (Some(sensor), Some((point, nearest))) if !is_at(network, sensor, &point, nearest) => {
                Err(format!(
                    "the site with this row or id is at {:?}, not at {point:?}",
                    position(network, sensor)
                ))
            }
            (Some(sensor), _) | (None, Some((_, Some(sensor)))) => Ok(sensor),
            (None, Some((point, None))) => {
                Err(format!("no candidate or existing sensor is at {point:?}"))
            }
            (None, None) => Err("this line has no row, id or coordinates".to_owned()),
        }
    }
}

fn by_id(ids: Texts, network: &Network) -> Lookup<Texts> {
    let find = |known: Option<&Texts>| {
        known.map_or(vec![None; ids.len()], |known| known.rows_of(ids.iter()))
    };
    let sensors = off_list_first(find(network.existing_ids.as_ref()), find(network.ids.as_deref()));
    Lookup { keys: ids, sensors }
}

fn by_place(points: Points, setup: &Setup) -> Lookup<Points> {
    let network = &setup.network;
    let longitude = if network.geographic { Some(1) } else { setup.sites.longitude_axis() };
    let find = |known: Option<&Points>| {
        known
            .map_or(vec![None; points.len()], |known| nearest_rows(&points, known, longitude, None))
    };
    let sensors =
        off_list_first(find(network.existing_points.as_ref()), find(network.points.as_deref()));
    Lookup { keys: points, sensors }
}

/// A sensor that is there is likelier to have given a reading than a candidate of the same key.
fn off_list_first(off_list: Vec<Option<usize>>, rows: Vec<Option<usize>>) -> Vec<Option<Sensor>> {
    let either = |(off_list, row): (Option<_>, Option<_>)| {
        off_list.map(Sensor::OffList).or(row.map(Sensor::Candidate))
    };
    off_list.into_iter().zip(rows).map(either).collect()
}

/// Whether `text` is the id in `row`, as we wrote it or as a spreadsheet saves a number: 007 as 7.
fn has_id(network: &Network, row: usize, text: &str) -> bool {
    let Some(id) = network.ids.as_ref().map(|ids| ids.get(row)) else { return false };
    text == id
        || text.strip_prefix('\'') == Some(id)
        || id.parse().is_ok_and(|number: f64| text.parse() == Ok(number))
}

fn position(network: &Network, sensor: Sensor) -> Vec<f64> {
    let (points, row) = match sensor {
        Sensor::Candidate(row) => (network.points.as_deref(), row),
        Sensor::OffList(row) => (network.existing_points.as_ref(), row),
    };
    points.map(|points| points.point(row)).unwrap_or_default()
}

/// Whether `sensor` is at `point`, but for the digits that a spreadsheet may have dropped. `nearest`
/// is a site that is known to be there.
fn is_at(network: &Network, sensor: Sensor, point: &[f64], nearest: Option<Sensor>) -> bool {
    const SHARE_OF_EXTENT: f64 = 0.01;
    let own = position(network, sensor);
    let is_close = |axis: usize| {
        let (low, high) = network.points.as_ref().map_or((0.0, 0.0), |points| points.range(axis));
        (own[axis] - point[axis]).abs() <= SHARE_OF_EXTENT * (high - low)
    };
    nearest.is_some_and(|nearest| position(network, nearest) == own) || (0..own.len()).all(is_close)
}
