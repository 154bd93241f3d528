//! From the sensors' readings to an estimate everywhere.

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::ArrayView1;

use super::fitting::kernel_of;
use super::network::latitude_first;
use super::readings::{Sensor, Snapshot};
use super::sensors::Sensors;
use super::setup::Setup;
use super::{FitOutcome, FitResult, Network, Readings};
use crate::context::matrix_bytes;
use crate::covariance::Places;
use crate::gp::Mean;
use crate::linalg::as_matrix;
use crate::table::{Sites, Table};
use crate::words::{counted, listed, quoted, rounded};
use crate::{Context, Error, Result};

/// A covariance, a noise and a mean to predict with. It owns all that it needs, and clones are cheap.
#[derive(Clone, Debug)]
pub struct Predictor {
    pub(crate) setup: Arc<Setup>,
    /// Whether the kernel comes from a fit.
    pub(crate) is_fitted: bool,
    pub(crate) refits: bool,
}

/// The posterior of the noise-free field at some sites, in the readings' units.
#[derive(Clone, Debug)]
pub struct Prediction {
    /// The mean at each site.
    pub mean: Vec<f64>,
    /// The standard deviation at each site.
    pub std: Vec<f64>,
    pub(crate) label: String,
    pub(crate) fit: Option<FitOutcome>,
    /// Its `existing_points` are the sensors that were read and are none of these sites.
    pub(crate) network: Network,
    /// The sites that were read.
    pub(crate) rows: Vec<usize>,
    pub(crate) readings: usize,
}

impl Prediction {
    /// The column or the time of its snapshot. Empty for readings that came without a table.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The model that was fitted to its readings, [if one was](Predictor::with_refit).
    pub fn fit(&self) -> Option<&FitResult> {
        self.fit.as_ref().map(|fit| &fit.result)
    }
}

impl Predictor {
    pub(super) fn new(setup: Setup, is_fitted: bool) -> Self {
        Self { setup: Arc::new(setup.for_predictions()), is_fitted, refits: false }
    }

    /// Has [`Fit::auto`](crate::gp::Fit::auto) choose a kernel and a noise for each snapshot's own readings. Without a
    /// trend, the mean is an unknown constant.
    ///
    /// # Errors
    /// If the model has no kernel.
    pub fn with_refit(self, context: &Context) -> Result<Self> {
        let kernel = Arc::clone(kernel_of(&self.setup, "refit")?);
        let setup = Arc::new(self.setup.with_some_trend(kernel, context)?);
        Ok(Self { setup, refits: true, ..self })
    }

    /// The posterior at every candidate, given one snapshot of `readings`.
    ///
    /// # Errors
    /// If a reading cannot be placed, two contradict each other, there is none, or they are too few
    /// for the trend.
    pub fn predict(&self, readings: &Readings, context: &Context) -> Result<Prediction> {
        only(self.predict_each(readings, None, context)?)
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
        only(self.predict_each(readings, Some(points), context)?)
    }

    /// A prediction for each snapshot of `readings`, at the rows of `points` or else at the candidates.
    ///
    /// # Errors
    /// Those of [`predict_at`](Self::predict_at).
    pub fn predict_each(
        &self,
        readings: &Readings,
        points: Option<&Table>,
        context: &Context,
    ) -> Result<Vec<Prediction>> {
        let (setup, matched) = (&*self.setup, readings.matched(&self.setup, context)?);
        let targets = points.map(|table| Targets::read(table, setup, context)).transpose()?;
        let n = targets.as_ref().map_or(setup.sites.len(), |targets| targets.sites.len());
        let bytes = matrix_bytes(n, 4 * matched.snapshots.len());
        context.ensure_memory("the predictions", bytes, "predict fewer snapshots at once")?;
        let is_alone = matched.snapshots.len() == 1;
        // Snapshots of the same sensors share their posterior, unless each gets a model of its own.
        let is_alike =
            |a: &Snapshot, b: &Snapshot| !self.refits && a.readings.keys().eq(b.readings.keys());
        let mut predictions = Vec::new();
        for snapshots in matched.snapshots.chunk_by(is_alike) {
            let sensors = Sensors::of(&snapshots[0], matched.elsewhere.as_ref(), setup);
            let together = self.predict_together(snapshots, &sensors, targets.as_ref(), context);
            predictions.extend(together.map_err(|error| match error {
                Error::Input(why) if !is_alone => {
                    Error::Input(format!("{}: {why}", quoted(&snapshots[0].label)))
                }
                other => other,
            })?);
        }
        Ok(predictions)
    }

    /// The columns that a table of places is likely to have.
    pub(crate) fn columns_of_places(&self) -> Vec<&str> {
        self.setup.sites.axes.iter().map(String::as_str).chain(self.setup.model_columns()).collect()
    }

    fn predict_together(
        &self,
        snapshots: &[Snapshot],
        sensors: &Sensors,
        targets: Option<&Targets>,
        context: &Context,
    ) -> Result<Vec<Prediction>> {
        let (setup, count) = (&*self.setup, snapshots[0].readings.len());
        context.ensure_memory(
            "the posterior",
            matrix_bytes(count, 3 * count),
            "use fewer readings",
        )?;
        let values = Vec::from_iter(
            snapshots.iter().flat_map(|snapshot| snapshot.readings.values().copied()),
        );
        warn_of_silent_sensors(&snapshots[0], setup, context);
        let fit = self.refits.then(|| sensors.fit(&values, setup, context)).transpose()?;
        let problem = match &fit {
            Some(fit) => {
                Cow::Owned(setup.problem_with(fit.kernel.clone(), fit.result.noise_std, context)?)
            }
            None => {
                self.warn_of_doubts(&values, context);
                Cow::Borrowed(&setup.problem)
            }
        };
        let posterior = sensors.posterior(&problem, context)?.with_mean(setup.mean)?;
        let places = targets.map(|targets| &targets.places);
        let means = posterior.means(as_matrix(&values, count), places)?;
        let stds =
            places.map_or_else(|| posterior.std(), |places| posterior.std_at_places(places))?;
        let (network, rows) = self.network_of(sensors, targets);
        let each = |(snapshot, means): (&Snapshot, ArrayView1<f64>)| {
            let (mean, std) = self.restored(means, &stds)?;
            let (label, fit) = (snapshot.label.clone(), fit.clone());
            Ok(Prediction {
                mean,
                std,
                label,
                fit,
                network: network.clone(),
                rows: rows.clone(),
                readings: count,
            })
        };
        snapshots.iter().zip(means.columns()).map(each).collect()
    }

    /// In the readings' units.
    fn restored(&self, means: ArrayView1<f64>, stds: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let setup = &*self.setup;
        let restored =
            means.iter().zip(stds).map(|(&mean, &std)| setup.transform.restore(mean, std));
        let (mean, std): (Vec<f64>, Vec<f64>) = restored.unzip();
        if let Some(row) = std.iter().position(|std| !std.is_finite()) {
            let (mean, std) = (rounded(means[row], 3), rounded(stds[row], 3));
            return Err(Error::Input(format!(
                "at row {row} the logarithm is {mean} ± {std}, which is too large to transform back; \
                 with `transform: log`, the model must be that of the logarithm"
            )));
        }
        Ok((mean, std))
    }

    /// The sites that are mapped with the `sensors` off them, and the rows of those on them.
    fn network_of(&self, sensors: &Sensors, targets: Option<&Targets>) -> (Network, Vec<usize>) {
        let setup = &*self.setup;
        let off_list =
            sensors.places.as_ref().map(|places| latitude_first(&places.points, &setup.sites));
        let (sites, rows, others) = match targets {
            None => (&setup.sites, sensors.rows.clone(), off_list),
            Some(targets) => {
                let on_list =
                    setup.network.points.as_ref().map(|points| points.select(&sensors.rows));
                let all = on_list
                    .into_iter()
                    .chain(off_list)
                    .reduce(|these, those| these.concatenate(&those));
                (&targets.sites, Vec::new(), all)
            }
        };
        (Network { existing_points: others, ..Network::of(sites) }, rows)
    }

    /// Warns where the model is a guess, or the readings are far from what it expects, since the
    /// standard deviations then mean little.
    fn warn_of_doubts(&self, values: &[f64], context: &Context) {
        /// Readings from the model itself are never off by this factor.
        const SURPRISE: f64 = 10.0;
        let Setup { problem, mean, guessed, .. } = &*self.setup;
        if !guessed.is_empty() {
            context.warn(format!(
                "the standard deviations rest on a guess of {}, so they say where the map is less \
                 sure but not by how much; `refit` fits the model to these readings",
                listed(guessed.iter().map(|parameter| parameter.key()))
            ));
        }
        let variances = problem.covariance().diagonal();
        let expected = (variances.iter().sum::<f64>() / variances.len() as f64).sqrt();
        let values = ndarray::aview1(values);
        let (level, spread) = (values.mean().unwrap_or(0.0), values.std(0.0));
        let [expected, level, spread] = [expected, level, spread].map(|value| rounded(value, 3));
        if *mean == Mean::Zero && !problem.has_trend() && level.abs() > SURPRISE * expected {
            context.warn(format!(
                "the readings average {level}, but `mean: zero` pulls the prediction to 0 away \
                 from the sensors; `mean: constant` does not"
            ));
        }
        let is_small = values.len() >= 5 && spread < expected / SURPRISE;
        let has_one_level = *mean != Mean::Training && problem.covariance().term_count() <= 1;
        if has_one_level && (spread > SURPRISE * expected || is_small) {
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

fn only(mut predictions: Vec<Prediction>) -> Result<Prediction> {
    match predictions.len() {
        1 => Ok(predictions.remove(0)),
        count => Err(Error::Input(format!(
            "the readings are {}; name one column, or use `predict_each`",
            counted(count, "snapshot")
        ))),
    }
}

fn warn_of_silent_sensors(snapshot: &Snapshot, setup: &Setup, context: &Context) {
    let (listed, all) = (setup.network.existing_rows.iter(), setup.existing_count());
    let existing = listed
        .clone()
        .map(|&row| Sensor::Candidate(row))
        .chain((0..all - listed.len()).map(Sensor::OffList));
    let silent = existing.filter(|sensor| !snapshot.readings.contains_key(sensor)).count();
    if silent > 0 {
        context.warn(format!(
            "{silent} of the {all} existing sensors have no reading, and are left out"
        ));
    }
}

/// Points to predict at, in place of the candidates.
struct Targets {
    sites: Sites,
    places: Places,
}

impl Targets {
    fn read(table: &Table, setup: &Setup, context: &Context) -> Result<Self> {
        let sites = setup.sites.others_in(table, context)?;
        let places = setup.placer(context).all(sites.points_for("at")?, table)?;
        setup.problem.covariance().ensure_defined_at(&places, "predictions")?;
        Ok(Self { sites, places })
    }
}
