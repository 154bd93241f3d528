//! The sensors that a pipeline says are already in place.

use std::collections::{HashMap, HashSet};

use super::constraints::{listed_rows, read_noise, read_points};
use super::keys::{ExistingKeys, Keys};
use crate::data::{Candidates, Texts};
use crate::{Context, Error, Noise, Points, Result};

/// Existing sensors, on the list of candidates and off it.
pub(super) struct Existing {
    pub(super) rows: Vec<usize>,
    pub(super) off_list: Option<OffList>,
}

/// Existing sensors from a table of their own.
pub(super) struct OffList {
    pub(super) points: Points,
    pub(super) ids: Option<Texts>,
    /// Absent if it is the one that all candidates share.
    pub(super) noise: Option<Noise>,
}

impl Existing {
    /// `noise` is that of the candidates.
    pub(super) fn read(
        own: &ExistingKeys,
        keys: &Keys,
        candidates: &Candidates,
        noise: &Noise,
        context: &Context,
    ) -> Result<Self> {
        let mut rows = listed_rows(&own.rows, &own.ids, &own.column, candidates)?;
        let mut off_list = OffList::read(own, keys, candidates, context)?;
        if own.noise_std.is_none() {
            let sites = candidates.points.as_deref().zip(off_list);
            off_list =
                sites.and_then(|(at, table)| table.move_onto(at, candidates, noise, &mut rows));
        }
        Ok(Self { rows, off_list })
    }
}

impl OffList {
    fn read(
        own: &ExistingKeys,
        keys: &Keys,
        candidates: &Candidates,
        context: &Context,
    ) -> Result<Option<Self>> {
        let Some(path) = &own.path else {
            if own.columns.is_some() || own.noise_std.is_some() {
                let why = "`columns` and `noise_std` in `existing` go with a `path`";
                return Err(Error::Input(why.to_owned()));
            }
            return Ok(None);
        };
        let (table, points) = read_points(path, own.columns.as_deref(), candidates, context)?;
        let ids = candidates.id_column_in(&table)?.map(|column| table.texts(column)).transpose()?;
        let inherited = keys.noise_column().map(|_| &keys.noise_std);
        let noise = own.noise_std.as_ref().or(inherited);
        let noise = noise.map(|keys| read_noise(keys, || Ok(&table))).transpose()?;
        Ok(Some(Self { points, ids, noise }))
    }

    /// Moves to `rows` each sensor that has a candidate's place, id and noise, so that this site
    /// is not chosen again and its true values count. Returns the others, if there are any.
    fn move_onto(
        self,
        sites: &Points,
        candidates: &Candidates,
        noise: &Noise,
        rows: &mut Vec<usize>,
    ) -> Option<Self> {
        // Adding zero gives -0.0 the bits of 0.0.
        let key = |x: f64| (x + 0.0).to_bits();
        // A longitude from the other convention has been rounded, so latitudes are looked up.
        let (key_axis, longitude) =
            candidates.lat_lon.map_or((0, None), |[lat, lon]| (lat, Some(lon)));
        let is_level =
            |axis: usize, gap: f64| gap == 0.0 || (Some(axis) == longitude && gap.abs() < 1e-9);
        let mut waiting = HashMap::<u64, Vec<usize>>::new();
        for (sensor, &x) in self.points.axis(key_axis).iter().enumerate() {
            waiting.entry(key(x)).or_default().push(sensor);
        }
        let is_same = |sensor: usize, row: usize| {
            let ids = self.ids.as_ref().zip(candidates.ids.as_ref());
            (0..sites.dimensions())
                .all(|axis| is_level(axis, self.points.axis(axis)[sensor] - sites.axis(axis)[row]))
                && ids.is_none_or(|(own, listed)| own.get(sensor) == listed.get(row))
                && self.noise.as_ref().is_none_or(|own| own.std(sensor) == noise.std(row))
        };
        let taken: HashSet<usize> = rows.iter().copied().collect();
        for (row, &x) in
            sites.axis(key_axis).iter().enumerate().filter(|(row, _)| !taken.contains(row))
        {
            if let Some(sensors) = waiting.get_mut(&key(x))
                && let Some(at) = sensors.iter().position(|&sensor| is_same(sensor, row))
            {
                sensors.remove(at);
                rows.push(row);
            }
        }
        let mut left: Vec<usize> = waiting.into_values().flatten().collect();
        left.sort_unstable();
        (!left.is_empty()).then(|| Self {
            points: self.points.select(&left),
            ids: self.ids.map(|ids| left.iter().map(|&sensor| ids.get(sensor)).collect()),
            noise: self.noise.map(|noise| noise.select(&left)),
        })
    }
}
