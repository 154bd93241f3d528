//! From the sensors' readings to an estimate everywhere.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::fit::Fitting;
use super::readings::{self, Sensor};
use super::{Pipeline, Results, Sites, Study};
use crate::data::{Candidates, Table, read_text};
use crate::error::rounded;
use crate::gp::{Mean, Posterior};
use crate::{Context, Error, Result};

/// A covariance, a noise and a mean to predict with.
pub(crate) struct Predictor {
    study: Study,
    /// Whether the kernel comes from a fit.
    fitted: bool,
    pub(crate) pipeline: Pipeline,
}

/// The posterior at some sites.
pub(crate) struct Prediction {
    /// Its `existing_points` are the sensors that were read and are none of these sites.
    pub(crate) sites: Sites,
    /// The sites that were read.
    pub(crate) rows: Vec<usize>,
    pub(crate) readings: usize,
    pub(crate) mean: Vec<f64>,
    pub(crate) std: Vec<f64>,
}

impl Predictor {
    /// That of the run whose results.json is at `path`, with the kernel that it fitted.
    pub(crate) fn of_run(path: &Path, context: &Context) -> Result<Self> {
        const MOST_BYTES: u64 = 4_000_000_000;
        let invalid = |why: String| Error::file(path, None, why);
        let results: Results = serde_json::from_str(&read_text(path, MOST_BYTES)?.text)
            .map_err(|cause| invalid(format!("these are not the results of a run: {cause}")))?;
        if results.format != Results::FORMAT {
            return Err(invalid(format!(
                "format {} needs another version of sensorpick",
                results.format
            )));
        }
        let pipeline = Pipeline::from_json(&results.pipeline, path.parent().unwrap_or(path))?;
        let mut study = Study::read(&pipeline, context)?;
        if study.problem.len() != results.n {
            let (then, now) = (results.n, study.problem.len());
            return Err(invalid(format!(
                "the run had {then} candidates, but its files now give {now}"
            )));
        }
        results.fit.as_ref().map(|fit| study.apply(fit)).transpose()?;
        Ok(Self { study, fitted: results.fit.is_some(), pipeline })
    }

    /// That of a `pipeline`, after its fit. No selector runs.
    pub(crate) fn of_pipeline(pipeline: Pipeline, context: &Context) -> Result<Self> {
        let (keys, mut study) = (&pipeline.keys, Study::read(&pipeline, context)?);
        if let Some(fit) = &keys.fit {
            let context = &context.clone().with_seed(keys.seed);
            let fitting = Fitting::read(fit, keys, &study, context);
            fitting
                .and_then(|fitting| fitting.run(&mut study, context))
                .map_err(pipeline.at("fit"))?;
        }
        Ok(Self { study, fitted: keys.fit.is_some(), pipeline })
    }

    /// The posterior given a `column` of the table at `path`: at the candidates, or else `at` the
    /// points of another table.
    pub(crate) fn predict(
        &self,
        (path, column): (&Path, Option<&str>),
        at: Option<&Path>,
        context: &Context,
    ) -> Result<Prediction> {
        let readings = readings::read(path, column, &self.study, context)?;
        self.warn_of_doubts(&readings, context);
        let (rows, off_list) = split(&readings);
        let (posterior, values) = self.posterior(&readings, &rows, context)?;
        let known = &self.study.sites;
        let off_list = known.existing_points.as_ref().map(|points| points.select(&off_list));
        let readings = readings.len();
        let Some(path) = at else {
            let sites = Sites { existing_points: off_list, ..Sites::of(&self.study.candidates) };
            return Ok(Prediction {
                sites,
                rows,
                readings,
                mean: posterior.mean(&values)?,
                std: posterior.std()?,
            });
        };
        let targets = self.read_targets(path, context)?;
        let points = targets.points_for("--at")?;
        let on_list = known.points.as_ref().map(|points| points.select(&rows));
        let sensors =
            on_list.into_iter().chain(off_list).reduce(|these, those| these.concatenate(&those));
        Ok(Prediction {
            sites: Sites { existing_points: sensors, ..Sites::of(&targets) },
            rows: Vec::new(),
            readings,
            mean: posterior.mean_at(points, &values)?,
            std: posterior.std_at(points)?,
        })
    }

    /// The posterior of the sensors that have `readings`, and those in its order.
    fn posterior(
        &self,
        readings: &BTreeMap<Sensor, f64>,
        rows: &[usize],
        context: &Context,
    ) -> Result<(Posterior<'_>, Vec<f64>)> {
        let (problem, existing) = (&self.study.problem, self.study.problem.existing_rows());
        let new: Vec<usize> = rows.iter().copied().filter(|row| !existing.contains(row)).collect();
        let bytes = crate::context::matrix_bytes(readings.len(), 3 * readings.len());
        context.ensure_memory("the posterior", bytes, "use fewer readings")?;
        let posterior = Posterior::new(problem, &new, context)?.with_mean(self.study.mean)?;
        let reading = |(index, row): (usize, &Option<usize>)| {
            let sensor =
                row.map_or_else(|| Sensor::OffList(index - existing.len()), Sensor::Candidate);
            readings.get(&sensor).copied().unwrap_or(f64::NAN)
        };
        let mut values: Vec<f64> =
            posterior.sensor_rows().iter().enumerate().map(reading).collect();
        let silent = values.len() - readings.len();
        if silent == 0 {
            return Ok((posterior, values));
        }
        let all = problem.existing_count();
        context.warn(format!(
            "{silent} of the {all} existing sensors have no reading, and are left out"
        ));
        let posterior = posterior.without_missing(&values)?;
        values.retain(|value| !value.is_nan());
        Ok((posterior, values))
    }

    fn read_targets(&self, path: &Path, context: &Context) -> Result<Candidates> {
        let known = &self.study.candidates;
        known.points_for("--at")?;
        let table =
            Table::open(path, &Vec::from_iter(known.axes.iter().map(String::as_str)), context)?;
        let points = known.points_in(&table, &known.coordinate_columns_in(&table, None)?)?;
        let ids =
            known.id_column_in(&table)?.or(table.id_column()).map(|column| table.texts(column));
        Ok(Candidates {
            len: points.len(),
            points: Some(Arc::new(points)),
            axes: known.axes.clone(),
            lat_lon: known.lat_lon,
            ids: ids.transpose()?.map(Arc::new),
            ..Candidates::default()
        })
    }

    /// Warns where the readings are far from what the model expects, since the standard deviations
    /// then mean little.
    fn warn_of_doubts(&self, readings: &BTreeMap<Sensor, f64>, context: &Context) {
        const SURPRISE: f64 = 10.0;
        let variances = self.study.problem.covariance().diagonal();
        let expected = (variances.iter().sum::<f64>() / variances.len() as f64).sqrt();
        let values = ndarray::Array1::from_iter(readings.values().copied());
        let (level, spread) = (values.mean().unwrap_or(0.0), values.std(0.0));
        let [expected, level, spread] = [expected, level, spread].map(|value| rounded(value, 3));
        if self.study.mean == Mean::Zero && level.abs() > SURPRISE * expected {
            context.warn(format!(
                "the readings average {level}, but `mean: zero` pulls the prediction to 0 away \
                 from the sensors; `mean: constant` does not"
            ));
        }
        let is_small = values.len() >= 5 && spread < expected / SURPRISE;
        if self.study.mean != Mean::Training && (spread > SURPRISE * expected || is_small) {
            let advice = if self.fitted {
                "is this the quantity that it was fitted to?"
            } else {
                "set `signal_std`, or fit it"
            };
            context.warn(format!(
                "the readings vary by {spread} but the covariance expects {expected}, so the \
                 standard deviations are not to scale; {advice}"
            ));
        }
    }
}

/// The candidates and the sensors off the list that have `readings`.
fn split(readings: &BTreeMap<Sensor, f64>) -> (Vec<usize>, Vec<usize>) {
    let (mut rows, mut off_list) = (Vec::new(), Vec::new());
    for sensor in readings.keys() {
        match *sensor {
            Sensor::Candidate(row) => rows.push(row),
            Sensor::OffList(index) => off_list.push(index),
        }
    }
    (rows, off_list)
}
