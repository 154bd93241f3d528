//! Which sensor each line of a table of readings is from.

use std::collections::HashMap;

use super::Sensor;
use crate::study::Network;
use crate::study::network::latitude_first;
use crate::study::setup::Setup;
use crate::table::{Table, Texts, nearest_rows, reach_of, tight_tolerance};
use crate::words::{listed, quoted};
use crate::{Context, Distance, Points, Result};

/// What a table says about the site of each of its lines.
pub(super) struct Labels {
    /// The columns that say it.
    pub(super) columns: Vec<usize>,
    /// With the candidates' order of axes.
    pub(super) points: Option<Points>,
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
    pub(super) fn read(table: &Table, setup: &Setup, context: &Context) -> Result<Self> {
        let (candidates, network) = (&setup.sites, &setup.network);
        let (row, id) = match (table.find("row")?, &candidates.ids) {
            (row, Some(_)) => (row, candidates.id_column_in(table)?.or(table.id_column())),
            // Where the candidates have no ids, their rows stand in for them.
            (None, None) => (table.find("id")?, None),
            (row, None) => (row, None),
        };
        let axes = candidates.axis_columns_in(table)?;
        // A projected run lists its sensors in latitude and longitude as well.
        let twins = table.coordinate_columns().filter(|_| candidates.crs.is_some());
        let points = axes.as_ref().map(|axes| candidates.points_in(table, axes, context));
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
        let mut labels = Self {
            columns: axes.into_iter().chain(twins).flatten().chain(row).chain(id).collect(),
            rows: row.map(|column| table.texts(column)).transpose()?,
            ids: ids.map(|ids| by_id(ids, network)),
            places: points
                .as_ref()
                .map(|points| by_place(latitude_first(points, candidates), setup)),
            points,
        };
        // Ids that are not the candidates' rows are those of another network.
        let is_stand_in = row.is_some() && row != table.find("row")?;
        let mut lines = 0..labels.points.as_ref().map_or(0, Points::len);
        if is_stand_in && lines.any(|line| labels.sensor(line, setup).is_err()) {
            labels.rows = None;
        }
        Ok(labels)
    }

    /// The sensor of a line, by its id, its row or its coordinates, none of which may contradict
    /// another.
    pub(super) fn sensor(&self, line: usize, setup: &Setup) -> Result<Sensor, String> {
        let row = self.rows.as_ref().map(|rows| rows.get(line)).filter(|text| !text.is_empty());
        let id = self.ids.as_ref().map(|ids| (ids.keys.get(line), ids.sensors[line]));
        let place =
            self.places.as_ref().map(|places| (places.keys.point(line), places.sensors[line]));
        let (network, n) = (&setup.network, setup.problem.len());
        let number = row.and_then(|text| text.trim_end_matches(".0").parse().ok());
        let parsed = number.map(|row| network.numbering.candidates(&[row])).transpose();
        let parsed =
            parsed.map_err(|cause| cause.to_string())?.map(|rows| rows[0]).filter(|&row| row < n);

        let named = match (id.filter(|(text, _)| !text.is_empty()), row, &place) {
            (Some((text, _)), ..) if parsed.is_some_and(|row| has_id(network, row, text)) => {
                parsed.map(Sensor::Candidate)
            }
            (Some((_, Some(sensor))), ..) => Some(sensor),
            (Some(_), None, Some((_, Some(_)))) | (None, None, _) => None,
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
                let reason = match setup.problem.covariance().kernel() {
                    Some(_) => "it is far from all of them; is it in other units?",
                    None => "a `covariance` says nothing about other places",
                };
                Err(format!("no candidate or existing sensor is at {point:?}, and {reason}"))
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
    // A kernel can take a reading anywhere, so there is no need to be generous.
    let has_kernel = setup.problem.covariance().kernel().is_some();
    let tolerance = network
        .points
        .as_deref()
        .filter(|_| has_kernel)
        .map(|points| tight_tolerance(points, longitude));
    let find = |known: Option<&Points>| {
        known.map_or(vec![None; points.len()], |known| {
            nearest_rows(&points, known, longitude, tolerance)
        })
    };
    let (off_list, rows) =
        (find(network.existing_points.as_ref()), find(network.points.as_deref()));
    // A reading far outside the candidates' box is likelier to be in other units than to be meant.
    let reach = network.points.as_deref().filter(|_| has_kernel).map(reach_of);
    let is_reachable = |point: &[f64]| reach.as_ref().is_some_and(|is_near| is_near(point));
    let mut first_lines = HashMap::new();
    let sensor = |line: usize| {
        let point = points.point(line);
        let apart =
            |sensor: &Sensor| Distance::Euclidean.between(&position(network, *sensor), &point);
        let known = [off_list[line].map(Sensor::OffList), rows[line].map(Sensor::Candidate)];
        // At a tie, a sensor that is there is likelier to have given the reading.
        known.into_iter().flatten().min_by(|a, b| apart(a).total_cmp(&apart(b))).or_else(|| {
            let key = Vec::from_iter(point.iter().map(|x| (x + 0.0).to_bits()));
            is_reachable(&point).then(|| Sensor::Elsewhere(*first_lines.entry(key).or_insert(line)))
        })
    };
    Lookup { sensors: (0..points.len()).map(sensor).collect(), keys: points }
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
        Sensor::Elsewhere(_) => return Vec::new(),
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
