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
    /// For each of those in turn, its position as they were stated: first the listed, then the table's.
    pub(super) order: Vec<usize>,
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
        let rows = listed.rows_among(candidates)?;
        let mut existing = Self { order: (0..rows.len()).collect(), rows, off_list: None };
        let Some(own) = table else { return Ok(existing) };
        let sites = candidates.points_for("existing")?;
        let all = OffList::read(own, placer, model)?;
        let (first, mut left) = (existing.rows.len(), vec![true; all.places.len()]);
        if own.noise.is_none() {
            for (sensor, row) in all.at_candidates(sites, placer, noise, &existing.rows) {
                left[sensor] = false;
                existing.rows.push(row);
                existing.order.push(first + sensor);
            }
        }
        let left = Vec::from_iter((0..left.len()).filter(|&sensor| left[sensor]));
        existing.order.extend(left.iter().map(|sensor| first + sensor));
        Ok(Self { off_list: (!left.is_empty()).then(|| all.select(&left)), ..existing })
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

    /// Each sensor that has the place, id, noise and covariates of a candidate outside `rows`, and that
    /// candidate. It then counts as that, so that the site is not chosen again and its true values count.
    fn at_candidates(
        &self,
        sites: &Points,
        placer: Placer,
        noise: &Noise,
        rows: &[usize],
    ) -> Vec<(usize, usize)> {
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
        let mut found = Vec::new();
        for (row, &x) in
            sites.axis(key_axis).iter().enumerate().filter(|(row, _)| !taken.contains(row))
        {
            if let Some(sensors) = waiting.get_mut(&key(x))
                && let Some(at) = sensors.iter().position(|&sensor| is_same(sensor, row))
            {
                found.push((sensors.remove(at), row));
            }
        }
        found
    }

    fn select(self, sensors: &[usize]) -> Self {
        Self {
            places: self.places.select(sensors),
            ids: self.ids.map(|ids| sensors.iter().map(|&sensor| ids.get(sensor)).collect()),
            noise: self.noise.map(|noise| noise.select(sensors)),
        }
    }
}
