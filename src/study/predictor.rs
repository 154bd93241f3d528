//! From the sensors' readings to an estimate everywhere.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::readings::Sensor;
use super::setup::Setup;
use super::{Network, Readings};
use crate::gp::{Mean, Posterior};
use crate::table::Table;
use crate::words::rounded;
use crate::{Context, Points, Result};

/// A covariance, a noise and a mean to predict with. It owns all that it needs, and clones are cheap.
#[derive(Clone, Debug)]
pub struct Predictor {
    pub(crate) setup: Arc<Setup>,
    /// Whether the kernel comes from a fit.
    pub(crate) is_fitted: bool,
}

/// The posterior of the noise-free field at some sites.
#[derive(Clone, Debug)]
pub struct Prediction {
    /// The mean at each site.
    pub mean: Vec<f64>,
    /// The standard deviation at each site.
    pub std: Vec<f64>,
    /// Its `existing_points` are the sensors that were read and are none of these sites.
    pub(crate) network: Network,
    /// The sites that were read.
    pub(crate) rows: Vec<usize>,
    pub(crate) readings: usize,
}

impl Predictor {
    pub(super) fn new(mut setup: Setup, is_fitted: bool) -> Self {
        setup.test = None;
        Self { setup: Arc::new(setup), is_fitted }
    }

    /// The posterior at every candidate, given `readings`.
    ///
    /// # Errors
    /// If a reading belongs to no site or sensor, two contradict each other, or there is none.
    pub fn predict(&self, readings: &Readings, context: &Context) -> Result<Prediction> {
        let readings = readings.by_sensor(&self.setup, context)?;
        let (posterior, values) = self.posterior(&readings, context)?;
        let (rows, off_list) = self.positions(&readings);
        Ok(Prediction {
            mean: posterior.mean(&values)?,
            std: posterior.std()?,
            network: Network { existing_points: off_list, ..Network::of(&self.setup.sites) },
            rows,
            readings: readings.len(),
        })
    }

    /// The posterior at the rows of a table of `points`, which has the sites' coordinate columns.
    ///
    /// # Errors
    /// Those of [`predict`](Self::predict), or if the model has no kernel or the table no points.
    pub fn predict_at(
        &self,
        readings: &Readings,
        points: &Table,
        context: &Context,
    ) -> Result<Prediction> {
        let readings = readings.by_sensor(&self.setup, context)?;
        let (posterior, values) = self.posterior(&readings, context)?;
        let targets = self.setup.sites.others_in(points)?;
        let points = targets.points_for("at")?;
        let (rows, off_list) = self.positions(&readings);
        let on_list = self.setup.network.points.as_ref().map(|points| points.select(&rows));
        let sensors =
            on_list.into_iter().chain(off_list).reduce(|these, those| these.concatenate(&those));
        Ok(Prediction {
            mean: posterior.mean_at(points, &values)?,
            std: posterior.std_at(points)?,
            network: Network { existing_points: sensors, ..Network::of(&targets) },
            rows: Vec::new(),
            readings: readings.len(),
        })
    }

    /// The rows of the candidates that have `readings`, and the places of such sensors off the list.
    fn positions(&self, readings: &BTreeMap<Sensor, f64>) -> (Vec<usize>, Option<Points>) {
        let (rows, off_list) = split(readings);
        (rows, self.setup.network.existing_points.as_ref().map(|points| points.select(&off_list)))
    }

    /// The posterior of the sensors that have `readings`, and those in its order.
    fn posterior(
        &self,
        readings: &BTreeMap<Sensor, f64>,
        context: &Context,
    ) -> Result<(Posterior<'_>, Vec<f64>)> {
        self.warn_of_doubts(readings, context);
        let (problem, existing) = (&self.setup.problem, self.setup.problem.existing_rows());
        let (mut new, _) = split(readings);
        new.retain(|row| !existing.contains(row));
        let bytes = crate::context::matrix_bytes(readings.len(), 3 * readings.len());
        context.ensure_memory("the posterior", bytes, "use fewer readings")?;
        let posterior = Posterior::new(problem, &new, context)?.with_mean(self.setup.mean)?;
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

    /// Warns where the readings are far from what the model expects, since the standard deviations
    /// then mean little.
    fn warn_of_doubts(&self, readings: &BTreeMap<Sensor, f64>, context: &Context) {
        /// Readings from the model itself are never off by this factor.
        const SURPRISE: f64 = 10.0;
        let variances = self.setup.problem.covariance().diagonal();
        let expected = (variances.iter().sum::<f64>() / variances.len() as f64).sqrt();
        let values = ndarray::Array1::from_iter(readings.values().copied());
        let (level, spread) = (values.mean().unwrap_or(0.0), values.std(0.0));
        let [expected, level, spread] = [expected, level, spread].map(|value| rounded(value, 3));
        if self.setup.mean == Mean::Zero && level.abs() > SURPRISE * expected {
            context.warn(format!(
                "the readings average {level}, but `mean: zero` pulls the prediction to 0 away \
                 from the sensors; `mean: constant` does not"
            ));
        }
        let is_small = values.len() >= 5 && spread < expected / SURPRISE;
        if self.setup.mean != Mean::Training && (spread > SURPRISE * expected || is_small) {
            let advice = if self.is_fitted {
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
