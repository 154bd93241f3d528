//! CF's ragged arrays: the series of all stations, one after another or mixed, along one dimension.

use netcdf_reader::NcDimension;

use super::packing::text_attribute;
use super::source::{Source, Variable};
use crate::Result;
use crate::words::quoted;

/// On a variable that has each station's number of readings, it names the dimension of those.
const COUNTS: &str = "sample_dimension";
/// On a variable that has each reading's station, it names the dimension of those.
const INDEX: &str = "instance_dimension";

#[derive(Debug)]
pub(super) struct Ragged {
    /// The station and the snapshot of each reading. One without a time has none.
    pub(super) places: Vec<Option<(usize, usize)>>,
    pub(super) snapshots: usize,
}

/// Whether a variable only says how others are laid out.
pub(super) fn is_layout(variable: &Variable) -> bool {
    [COUNTS, INDEX].iter().any(|name| variable.attribute(name).is_some())
}

pub(super) fn is_time(variable: &Variable) -> bool {
    variable.name == "time" || text_attribute(variable, "units").contains(" since ")
}

/// If `variable` is ragged, the variable that says how, and the dimension of its stations.
pub(super) fn layout_of<'a>(
    variable: &Variable,
    source: &'a Source,
) -> Option<(&'a Variable, &'a NcDimension)> {
    let [readings] = &variable.dimensions[..] else { return None };
    source.nearest_first(variable).into_iter().find_map(|other| match &other.dimensions[..] {
        [stations] if text_attribute(other, COUNTS) == readings.name => Some((other, stations)),
        [own] if own == readings => {
            let (name, mut all) = (
                text_attribute(other, INDEX),
                source.variables.iter().flat_map(|any| &any.dimensions),
            );
            Some((other, all.find(|dimension| dimension.name == name)?))
        }
        _ => None,
    })
}

impl Ragged {
    /// Readings of one time are a snapshot. Without times, so are the first of each station, and so on.
    pub(super) fn of(
        variable: &Variable,
        (layout, stations): (&Variable, &NcDimension),
        source: &Source,
    ) -> Result<Self> {
        let (numbers, length) = (source.read_whole(layout)?, variable.dimensions[0].size as usize);
        let (is_counts, stations) = (layout.attribute(COUNTS).is_some(), stations.size as usize);
        let fits = match is_counts {
            true => numbers.iter().all(|&count| count >= 0.0) && numbers.sum() <= length as f64,
            false => numbers
                .iter()
                .all(|&index| index.is_nan() || (0.0..stations as f64).contains(&index)),
        };
        if !fits {
            let why = format!(
                "does not fit the {length} readings of {} at {stations} stations",
                quoted(&variable.path)
            );
            return Err(source.invalid(layout, why));
        }
        let repeated =
            |(station, &count): (usize, &f64)| std::iter::repeat_n(Some(station), count as usize);
        let station_of: Vec<Option<usize>> = match is_counts {
            true => numbers.iter().enumerate().flat_map(repeated).collect(),
            false => {
                numbers.iter().map(|&index| (!index.is_nan()).then_some(index as usize)).collect()
            }
        };
        let is_own_time =
            |other: &&Variable| is_time(other) && other.dimensions == variable.dimensions;
        let times: Vec<f64> = match source.nearest_first(variable).into_iter().find(is_own_time) {
            Some(time) => source.read_whole(time)?.into_iter().collect(),
            None => positions_in_series(&station_of),
        };
        let mut distinct = Vec::from_iter(times.iter().copied().filter(|time| !time.is_nan()));
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        let snapshot =
            |time: f64| (!time.is_nan()).then(|| distinct.partition_point(|&other| other < time));
        let places =
            station_of.into_iter().zip(times).map(|(station, time)| station.zip(snapshot(time)));
        Ok(Self { places: places.collect(), snapshots: distinct.len() })
    }
}

/// How many readings its station has had before each reading.
fn positions_in_series(station_of: &[Option<usize>]) -> Vec<f64> {
    let mut seen = std::collections::HashMap::new();
    station_of
        .iter()
        .map(|station| *seen.entry(station).and_modify(|count| *count += 1.0).or_insert(0.0))
        .collect()
}
