//! From a pipeline's keys to the study that they stand for. Each path becomes what its file holds.

use std::path::Path;
use std::sync::Arc;

use super::keys::{
    Column, DataKeys, ExistingKeys, FitKeys, Keys, ObservationKeys, QuotaKeys, Search, TargetKeys,
};
use super::yaml::Either;
use crate::data::{Input, Region, Request};
use crate::gp::Fit;
use crate::study::{
    Comparison, ErrorLocator, ExistingTable, Model, NamedConstraints, NamedSelector, NoiseSource,
    ObservationTable, Observations, Prior, Quota, Subset, TargetColumns, Trend,
};
use crate::table::{Sites, Table};
use crate::{Context, Error, Result, Study};

impl Keys {
    /// Reads every file. The `context` has the pipeline's seed.
    pub(super) fn to_study(&self, locator: &ErrorLocator, context: &Context) -> Result<Study> {
        let at = |key| locator.at(key);
        // What needs no file is checked before any is read.
        let comparison = self.comparison().map_err(at("k"))?.validated(locator)?;
        self.ensure_one_model(locator)?;
        let request = &Request {
            context,
            coordinates_optional: self.covariance.is_some(),
            is_history: self.is_learned(),
            reserved: &self.reserved_columns(),
            setting: &self.setting().map_err(at("crs"))?,
        };
        let (prior, mut sites) = self.prior_and_sites(request, locator)?;
        let read = |data: &DataKeys| {
            let snapshots = data.source.read(&sites, request)?;
            let usual = if self.is_learned() { snapshots.labels.len() } else { 0 };
            Ok((snapshots, data.train.unwrap_or(usual)))
        };
        let snapshots = self.data.as_ref().map(read).transpose().map_err(at("data"))?;
        if let Some((snapshots, _)) = snapshots.as_ref().filter(|_| sites.is_empty()) {
            sites = Sites::without_coordinates(snapshots.values.nrows());
        }

        let covariates = Vec::from_iter(self.trend.iter().flat_map(Trend::columns));
        let tables = Tables { sites: &sites, covariates: &covariates, context };
        let constraints = self.named_constraints(&tables, locator)?;
        let targets = self.targets.as_ref().map(|keys| tables.targets(keys));
        let targets = targets.transpose().map_err(at("targets"))?;
        let fit =
            self.fit.as_ref().map(|keys| Ok((self.search(keys)?, tables.observations(keys)?)));
        let fit = fit.transpose().map_err(at("fit"))?;

        let ((mean, trend), noise) =
            (self.mean_and_trend(), self.noise_std.as_ref().map(noise_source));
        let transform = self.transform.unwrap_or_default();
        let model = Model { prior, noise, mean, trend, transform, guessed: self.guessed.clone() };
        let mut study = Study::new(sites, model, []);
        study.snapshots = snapshots;
        study.fit = fit;
        study.constraints = constraints;
        study.targets = targets;
        study.objective = Some(Arc::clone(&self.objective.0));
        study.comparison = comparison;
        study.locator = locator.clone();
        Ok(study)
    }

    pub(super) fn listed_selectors(&self) -> Option<Vec<NamedSelector<Option<String>>>> {
        let listed = self.selectors.as_ref()?.iter();
        Some(listed.map(|keys| (keys.name.clone(), Arc::clone(&keys.selector))).collect())
    }

    fn comparison(&self) -> Result<Comparison> {
        Ok(Comparison {
            sizes: self.k.values()?,
            until_std: self.k.until_std(),
            selectors: self.listed_selectors(),
            random_designs: self.evaluate.random_designs,
            certificate: self.evaluate.certificate,
            bounds: self.evaluate.bounds,
        })
    }

    fn ensure_one_model(&self, locator: &ErrorLocator) -> Result<()> {
        let (key, why) = match (&self.kernel, &self.covariance, &self.candidates) {
            (None, None, None) if self.is_auto() => ("fit", "a `fit` needs `candidates`"),
            (None, None, _) if self.is_auto() => return Ok(()),
            (None, None, _) => (
                "kernel",
                "the pipeline needs a `kernel`, or a `covariance`, or `fit: {type: auto}`",
            ),
            (Some(_), Some(_), _) => ("covariance", "give a `kernel` or a `covariance`, not both"),
            (Some(_), None, None) => ("kernel", "a `kernel` needs `candidates`"),
            (None, ..) if self.fit.is_some() => {
                ("fit", "`fit` needs a `kernel`, not a `covariance`")
            }
            _ if self.noise_std.is_none() && !self.is_auto() && !self.is_learned() => {
                ("noise_std", "the key `noise_std` is missing")
            }
            _ => return Ok(()),
        };
        Err(locator.at(key)(Error::Input(why.to_owned())))
    }

    /// There are no sites at all if only the snapshots can tell how many there are.
    fn prior_and_sites(&self, request: &Request, locator: &ErrorLocator) -> Result<(Prior, Sites)> {
        let stated = match &self.kernel {
            Some(kernel) => Some(Prior::Kernel(Arc::clone(kernel))),
            None if self.is_learned() => Some(Prior::Learned),
            None => self.fit.as_ref().map(|fit| Prior::Chosen(fit.distance)),
        };
        let listed = match (&self.candidates, &self.data) {
            (Some(source), _) => Some(source.read(request)),
            (None, Some(data)) if request.is_history => data.source.sites(request).transpose(),
            (None, _) => None,
        };
        // Other files are matched to the sites, so these must have their final axes and ids by then.
        let listed = listed.map(|sites| {
            let mut sites = request.settle(sites?)?;
            if request.is_history && sites.ids.is_none() {
                sites = sites.with_likely_ids(request.reserved)?;
            }
            let is_on_globe = stated.as_ref().is_some_and(|prior| prior.is_on_globe(&sites));
            sites.oriented(is_on_globe, request.context)
        });
        let listed = listed.transpose().map_err(locator.at("candidates"))?;
        if listed.is_none()
            && (self.crs.is_some() || self.within.is_some() || !self.overlays.is_empty())
        {
            let why = "`crs`, `within` and `overlays` need `candidates` with coordinates";
            return Err(locator.at("candidates")(Error::Input(why.to_owned())));
        }
        let (prior, own_sites) = match &self.covariance {
            Some(source) => {
                source.read(listed.as_ref(), request.context).map_err(locator.at("covariance"))?
            }
            None => (stated.expect("there is one model"), None),
        };
        Ok((prior, listed.or(own_sites).unwrap_or_else(|| Sites::without_coordinates(0))))
    }

    fn search(&self, keys: &FitKeys) -> Result<Fit> {
        let refuse = |why: &str| Err(Error::Input(why.to_owned()));
        let lists = [keys.signal_std.clone(), keys.length_scale.clone()];
        let fit = match (keys.search, lists.iter().any(Option::is_some)) {
            (Search::Auto, _) if keys.distance.is_some() && self.kernel.is_some() => {
                return refuse("give `distance` in the `kernel`, since there is one");
            }
            (Search::Grid | Search::Optimize, _)
                if keys.nu.is_some() || keys.distance.is_some() =>
            {
                return refuse(
                    "only `type: auto` takes `nu` and `distance`; give them in the `kernel`",
                );
            }
            (Search::Grid, true) if keys.hold_noise == Some(false) => {
                return refuse("a `fit` of `type: grid` always holds the noise");
            }
            (Search::Grid, true) => Fit::grid_of(lists),
            (Search::Optimize, false) => Fit::optimize(),
            (Search::Auto, false) => Fit::auto_with(keys.nu),
            (Search::Grid, false) => {
                return refuse(
                    "a `fit` of `type: grid` needs lists of `signal_std` or `length_scale`",
                );
            }
            (_, true) => {
                return refuse("only `type: grid` takes lists of `signal_std` or `length_scale`");
            }
        };
        let fit = keys.rank.into_iter().fold(fit, Fit::with_rank);
        // `auto` needs no start, so a noise that is stated for it is meant to stay.
        match (
            keys.hold_noise.unwrap_or(self.is_auto() && self.noise_std.is_some()),
            &self.noise_std,
        ) {
            (true, None) => refuse("`hold_noise` needs a `noise_std` to hold"),
            (true, Some(_)) => Ok(fit.with_noise_held()),
            (false, _) => Ok(fit),
        }
    }

    fn named_constraints(
        &self,
        tables: &Tables,
        locator: &ErrorLocator,
    ) -> Result<NamedConstraints> {
        let keys = &self.constraints;
        let at = |key| move |error| locator.locate(&["constraints", key], error);
        let mut constraints = NamedConstraints {
            min_distance: keys.min_distance,
            groups: keys
                .groups
                .as_ref()
                .map(|keys| (keys.column.clone(), quota(&keys.min), quota(&keys.max))),
            budget: keys.cost.as_ref().map(|keys| (keys.column.clone(), keys.budget)),
            ..NamedConstraints::default()
        };
        if let Some(keys) = &keys.existing {
            constraints.existing = subset(&keys.rows, &keys.ids, &keys.column);
            constraints.existing_table = tables.existing(keys).map_err(at("existing"))?;
        }
        if let Some(keys) = &keys.exclude {
            constraints.excluded = subset(&keys.rows, &keys.ids, &keys.column);
            match keys
                .polygon
                .as_ref()
                .map(|path| Region::read(path, tables.context))
                .transpose()?
            {
                Some(Region::Area(area)) => constraints.excluded_areas.push(area),
                Some(mask) => {
                    let rows = mask.rows_of(tables.sites, tables.context).map_err(at("exclude"))?;
                    constraints.excluded.rows.extend(tables.sites.numbering.rows(&rows));
                }
                None => {}
            }
        }
        Ok(constraints)
    }
}

/// Opens the tables of points that go with some `sites`.
struct Tables<'a> {
    sites: &'a Sites,
    covariates: &'a [&'a String],
    context: &'a Context,
}

impl Tables<'_> {
    fn open(
        &self,
        (path, sheet): (&Path, &Option<String>),
        columns: Option<&[String]>,
        value: Option<&String>,
        read: fn(&Input) -> Result<Table>,
    ) -> Result<Table> {
        let names = columns
            .unwrap_or(&self.sites.axes)
            .iter()
            .chain(value)
            .chain(self.covariates.iter().copied());
        let expected = &Vec::from_iter(names.map(String::as_str));
        read(&Input { part: sheet.as_deref(), expected, ..Input::at(path, self.context) })
    }

    fn existing(&self, keys: &ExistingKeys) -> Result<Option<ExistingTable>> {
        let Some(path) = &keys.path else {
            if keys.columns.is_some() || keys.noise_std.is_some() || keys.sheet.is_some() {
                let why = "`sheet`, `columns` and `noise_std` in `existing` go with a `path`";
                return Err(Error::Input(why.to_owned()));
            }
            return Ok(None);
        };
        Ok(Some(ExistingTable {
            table: self
                .open((path, &keys.sheet), keys.columns.as_deref(), None, |file| file.table())?,
            coordinates: keys.columns.clone(),
            noise: keys.noise_std.as_ref().map(noise_source),
        }))
    }

    fn targets(&self, keys: &TargetKeys) -> Result<TargetColumns> {
        if keys.path.is_none()
            && (keys.weight.is_none() || keys.columns.is_some() || keys.sheet.is_some())
        {
            return Err(Error::Input("`targets` needs a `path`, or a `weight` alone".to_owned()));
        }
        let table = keys.path.as_ref().map(|path| {
            self.open((path, &keys.sheet), keys.columns.as_deref(), keys.weight.as_ref(), |file| {
                file.places()
            })
        });
        Ok(TargetColumns {
            table: table.transpose()?,
            coordinates: keys.columns.clone(),
            weight: keys.weight.clone(),
        })
    }

    fn observations(&self, keys: &FitKeys) -> Result<Observations> {
        match (&keys.observations, keys.snapshot) {
            (Some(_), Some(_)) => {
                Err(Error::Input("give `snapshot` or `observations`, not both".to_owned()))
            }
            (None, snapshot) => Ok(Observations::snapshot(snapshot.unwrap_or(0))),
            (Some(ObservationKeys { path, sheet, columns, value, fill_values, .. }), None) => {
                Ok(Observations::of(ObservationTable {
                    table: self.open(
                        (path, sheet),
                        columns.as_deref(),
                        value.as_ref(),
                        |file| file.table(),
                    )?,
                    coordinates: columns.clone(),
                    value: value.clone(),
                    fill_values: fill_values.clone(),
                }))
            }
        }
    }
}

fn noise_source(keys: &Either<f64, Column>) -> NoiseSource {
    match keys {
        Either::Plain(std) => NoiseSource::Stated((*std).into()),
        Either::Mapping(Column { column }) => NoiseSource::Column(column.clone()),
    }
}

fn subset(rows: &[usize], ids: &[String], column: &Option<String>) -> Subset {
    Subset { rows: rows.to_vec(), ids: ids.to_vec(), columns: Vec::from_iter(column.clone()) }
}

fn quota(keys: &Option<QuotaKeys>) -> Option<Quota> {
    keys.clone().map(|keys| match keys {
        Either::Plain(count) => Quota::Every(count),
        Either::Mapping(counts) => Quota::Named(counts),
    })
}
