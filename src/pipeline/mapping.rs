//! From a pipeline's keys to the study that they stand for. Each path becomes what its file holds.

use std::path::Path;
use std::sync::Arc;

use super::keys::{
    Column, ExistingKeys, FitKeys, Keys, ObservationKeys, QuotaKeys, Search, TargetKeys,
};
use super::yaml::Either;
use crate::data::{Request, open_table, read_area};
use crate::gp::Fit;
use crate::study::{
    Comparison, ErrorLocator, ExistingTable, Model, NamedConstraints, NamedSelector, NoiseSource,
    ObservationTable, Observations, Prior, Quota, Subset, TargetColumns,
};
use crate::table::{Sites, Table};
use crate::{Context, Error, Kernel, Result, Study};

impl Keys {
    /// Reads every file. The `context` has the pipeline's seed.
    pub(super) fn to_study(&self, locator: &ErrorLocator, context: &Context) -> Result<Study> {
        let at = |key| locator.at(key);
        // What needs no file is checked before any is read.
        let comparison = self.comparison().map_err(at("k"))?.validated(locator)?;
        self.ensure_one_model(locator)?;
        let request = &Request {
            context,
            coordinates_optional: self.kernel.is_none(),
            reserved: &self.reserved_columns(),
        };
        let (prior, mut sites) = self.prior_and_sites(request, locator)?;
        let snapshots =
            self.data.as_ref().map(|data| Ok((data.source.read(&sites, request)?, data.train)));
        let snapshots = snapshots.transpose().map_err(at("data"))?;
        if let Some((snapshots, _)) = snapshots.as_ref().filter(|_| sites.is_empty()) {
            sites = Sites::without_coordinates(snapshots.values.nrows());
        }

        let tables = Tables { sites: &sites, context };
        let constraints = self.named_constraints(&tables, locator)?;
        let targets = self.targets.as_ref().map(|keys| tables.targets(keys));
        let targets = targets.transpose().map_err(at("targets"))?;
        let fit = self
            .fit
            .as_ref()
            .zip(self.kernel.as_deref())
            .map(|(keys, kernel)| Ok((search(keys, kernel)?, tables.observations(keys)?)));
        let fit = fit.transpose().map_err(at("fit"))?;

        let model = Model { prior, noise: noise_source(&self.noise_std), mean: self.mean };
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
            (None, None, _) => ("kernel", "the pipeline needs a `kernel`, or a `covariance`"),
            (Some(_), Some(_), _) => ("covariance", "give a `kernel` or a `covariance`, not both"),
            (Some(_), None, None) => ("kernel", "a `kernel` needs `candidates`"),
            (None, ..) if self.fit.is_some() => {
                ("fit", "`fit` needs a `kernel`, not a `covariance`")
            }
            _ => return Ok(()),
        };
        Err(locator.at(key)(Error::Input(why.to_owned())))
    }

    /// There are no sites at all if only the snapshots can tell how many there are.
    fn prior_and_sites(&self, request: &Request, locator: &ErrorLocator) -> Result<(Prior, Sites)> {
        let kernel = self.kernel.clone().map(Prior::Kernel);
        let is_on_globe = kernel.as_ref().is_some_and(Prior::is_on_globe);
        // Other files are matched to the sites, so these must have their final axes by then.
        let listed = self
            .candidates
            .as_ref()
            .map(|source| source.read(request)?.oriented(is_on_globe, request.context));
        let listed = listed.transpose().map_err(locator.at("candidates"))?;
        let (prior, own_sites) = match &self.covariance {
            Some(source) => {
                source.read(listed.as_ref(), request.context).map_err(locator.at("covariance"))?
            }
            None => (kernel.expect("there is one model"), None),
        };
        Ok((prior, listed.or(own_sites).unwrap_or_else(|| Sites::without_coordinates(0))))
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
            let areas = keys.polygon.iter().map(|path| read_area(&**path, tables.context));
            constraints.excluded_areas = areas.collect::<Result<_>>()?;
        }
        Ok(constraints)
    }
}

/// Opens the tables of points that go with some `sites`.
struct Tables<'a> {
    sites: &'a Sites,
    context: &'a Context,
}

impl Tables<'_> {
    fn open(
        &self,
        path: &Path,
        columns: Option<&[String]>,
        value: Option<&String>,
    ) -> Result<Table> {
        let names = columns.unwrap_or(&self.sites.axes).iter().chain(value);
        open_table(path, &Vec::from_iter(names.map(String::as_str)), self.context)
    }

    fn existing(&self, keys: &ExistingKeys) -> Result<Option<ExistingTable>> {
        let Some(path) = &keys.path else {
            if keys.columns.is_some() || keys.noise_std.is_some() {
                let why = "`columns` and `noise_std` in `existing` go with a `path`";
                return Err(Error::Input(why.to_owned()));
            }
            return Ok(None);
        };
        Ok(Some(ExistingTable {
            table: self.open(path, keys.columns.as_deref(), None)?,
            coordinates: keys.columns.clone(),
            noise: keys.noise_std.as_ref().map(noise_source),
        }))
    }

    fn targets(&self, keys: &TargetKeys) -> Result<TargetColumns> {
        if keys.path.is_none() && (keys.weight.is_none() || keys.columns.is_some()) {
            return Err(Error::Input("`targets` needs a `path`, or a `weight` alone".to_owned()));
        }
        let table = keys.path.as_ref().map(|path| self.open(path, keys.columns.as_deref(), None));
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
            (Some(ObservationKeys { path, columns, value, fill_values, .. }), None) => {
                Ok(Observations::of(ObservationTable {
                    table: self.open(path, columns.as_deref(), value.as_ref())?,
                    coordinates: columns.clone(),
                    value: value.clone(),
                    fill_values: fill_values.clone(),
                }))
            }
        }
    }
}

fn search(keys: &FitKeys, kernel: &dyn Kernel) -> Result<Fit> {
    let has_list = keys.signal_std.is_some() || keys.length_scale.is_some();
    let lists = "lists of `signal_std` or `length_scale`";
    let fit = match (keys.search, has_list) {
        (Search::Grid, true) => {
            Fit::grid_from(kernel, [keys.signal_std.clone(), keys.length_scale.clone()])
        }
        (Search::Optimize, false) => Fit::optimize(),
        (Search::Grid, false) => {
            return Err(Error::Input(format!("a `fit` of `type: grid` needs {lists}")));
        }
        (Search::Optimize, true) => {
            return Err(Error::Input(format!("only `type: grid` takes {lists}")));
        }
    };
    Ok(keys.rank.into_iter().fold(fit, Fit::with_rank))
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
