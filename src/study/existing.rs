//! The sensors that are already in place.

use std::collections::{HashMap, HashSet};

use super::regressors::Placer;
use super::{Model, NoiseSource, Subset};
use crate::covariance::Places;
use crate::table::{Table, Texts};
use crate::{Noise, Points, Result};

/// A table of existing sensors, which need not be at candidates.
#[derive(Clone, Debug)]
pub(crate) struct ExistingTable {
    pub(crate) table: Table,
    /// Its columns of coordinates, unless they have the sites' names.
    pub(crate) coordinates: Option<Vec<String>>,
    /// Absent if they have the model's.
    pub(crate) noise: Option<NoiseSource>,
}

/// Existing sensors, on the list of candidates and off it.
pub(super) struct Existing {
    pub(super) rows: Vec<usize>,
    pub(super) off_list: Option<OffList>,
}

/// Existing sensors from a table of their own.
#[derive(Clone, Debug)]
pub(super) struct OffList {
    pub(super) places: Places,
    pub(super) ids: Option<Texts>,
    /// Absent if it is the one that all candidates share.
    pub(super) noise: Option<Noise>,
}

impl Existing {
    /// Those that are `listed` and those of a `table`. `noise` is that of the candidates.
    pub(super) fn find(
        listed: &Subset,
        table: Option<&ExistingTable>,
        placer: Placer,
        (model, noise): (&Model, &Noise),
    ) -> Result<Self> {
        let candidates = placer.sites;
        let mut rows = listed.rows_among(candidates)?;
        let Some(own) = table else { return Ok(Self { rows, off_list: None }) };
        let sites = candidates.points_for("existing")?;
        let all = OffList::read(own, placer, model)?;
        let off_list = if own.noise.is_some() {
            Some(all)
        } else {
            all.move_onto(sites, placer, noise, &mut rows)
        };
        Ok(Self { rows, off_list })
    }
}

impl OffList {
    fn read(own: &ExistingTable, placer: Placer, model: &Model) -> Result<Self> {
        let (table, candidates) = (&own.table, placer.sites);
        let places = placer
            .all(&candidates.locate(table, own.coordinates.as_deref(), placer.context)?, table)?;
        let ids = candidates.id_column_in(table)?.map(|column| table.texts(column)).transpose()?;
        let inherited = model.noise.as_ref().filter(|source| source.column().is_some());
        let noise = own.noise.as_ref().or(inherited).map(|source| source.read(|| Ok(table)));
        Ok(Self { places, ids, noise: noise.transpose()? })
    }

    /// Moves to `rows` each sensor that has a candidate's place, id, noise and covariates, so that
    /// this site is not chosen again and its true values count. Returns the others, if there are any.
    fn move_onto(
        self,
        sites: &Points,
        placer: Placer,
        noise: &Noise,
        rows: &mut Vec<usize>,
    ) -> Option<Self> {
        let (candidates, Places { points, terms }) = (placer.sites, &self.places);
        // Adding zero gives -0.0 the bits of 0.0.
        let key = |x: f64| (x + 0.0).to_bits();
        // A longitude from the other convention has been rounded, so latitudes are looked up.
        let (key_axis, longitude) =
            candidates.lat_lon.map_or((0, None), |[lat, lon]| (lat, Some(lon)));
        let is_level =
            |axis: usize, gap: f64| gap == 0.0 || (Some(axis) == longitude && gap.abs() < 1e-9);
        let mut waiting = HashMap::<u64, Vec<usize>>::new();
        for (sensor, &x) in points.axis(key_axis).iter().enumerate() {
            waiting.entry(key(x)).or_default().push(sensor);
        }
        let is_same = |sensor: usize, row: usize| {
            let ids = self.ids.as_ref().zip(candidates.ids.as_ref());
            (0..sites.dimensions())
                .all(|axis| is_level(axis, points.axis(axis)[sensor] - sites.axis(axis)[row]))
                && ids.is_none_or(|(own, listed)| own.get(sensor) == listed.get(row))
                && self.noise.as_ref().is_none_or(|own| own.std(sensor) == noise.std(row))
                && placer.regressors.is_none_or(|listed| {
                    let gaps = &terms.row(sensor) - &listed.at_candidates.values.row(row);
                    gaps.iter().all(|gap| gap.abs() < 1e-6)
                })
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
            places: self.places.select(&left),
            ids: self.ids.map(|ids| left.iter().map(|&sensor| ids.get(sensor)).collect()),
            noise: self.noise.map(|noise| noise.select(&left)),
        })
    }
}
