//! Fitting a study's kernel to its observations.

use std::sync::Arc;

use ndarray::{ArrayView1, Axis};

use super::observations::{ObservationTable, Source};
use super::setup::Setup;
use super::{FitResult, Model, NoiseSource, Observations};
use crate::gp::{Fit, Mean, Surface, training_mean};
use crate::linalg::present_mean;
use crate::table::{Missing, Sites, Table, blank_fill_values, nearest_rows};
use crate::{Context, Error, Kernel, Noise, Points, Result};

/// A fit that has been checked, and whose observations have been read.
#[derive(Debug)]
pub(super) struct Fitting {
    fit: Fit,
    start: Arc<dyn Kernel>,
    anomalies: Anomalies,
}

impl Fitting {
    pub(super) fn new(
        (fit, observations): (Fit, Observations),
        model: &Model,
        setup: &Setup,
        context: &Context,
    ) -> Result<Self> {
        let why = "`fit` needs a `kernel`, not a `covariance`";
        let start = Arc::clone(model.prior.kernel().ok_or_else(|| Error::Input(why.to_owned()))?);
        fit.validate(&*start)?;
        let anomalies = Anomalies::read(&observations, &model.noise, setup, context)?;
        start.validate(&anomalies.points)?;
        Ok(Self { fit, start, anomalies })
    }

    /// Runs the fit, and gives the `setup` the fitted model.
    pub(super) fn run(
        self,
        setup: &mut Setup,
        context: &Context,
    ) -> Result<(FitResult, Option<Surface>)> {
        let Anomalies { points, values, noise } = self.anomalies;
        let fitted = self.fit.run(&*self.start, &points, &values, noise, context)?;
        let result = FitResult {
            kernel: serde_json::to_value(&fitted.kernel).map_err(Error::plugin)?,
            noise_std: fitted.noise_std,
            log_marginal_likelihood: fitted.log_marginal_likelihood,
        };
        setup.replace_model(fitted.kernel, fitted.noise_std)?;
        Ok((result, fitted.surface))
    }
}

/// Readings at points, less the model's mean.
#[derive(Debug)]
struct Anomalies {
    points: Points,
    values: Vec<f64>,
    noise: Noise,
}

impl Anomalies {
    fn read(
        observations: &Observations,
        noise: &NoiseSource,
        setup: &Setup,
        context: &Context,
    ) -> Result<Self> {
        let readings = match &observations.0 {
            Source::Table(table) => Self::from_table(table, noise, &setup.sites, context)?,
            Source::Snapshot(index) => Self {
                points: (**setup.sites.points_for("fit")?).clone(),
                values: nth_snapshot(setup, *index)?.to_vec(),
                noise: setup.problem.noise().clone(),
            },
        };
        let mut anomalies = readings.without_missing()?;
        match setup.mean {
            Mean::Zero => {}
            Mean::Constant => {
                let mean = present_mean(&anomalies.values).unwrap_or(0.0);
                anomalies.values.iter_mut().for_each(|value| *value -= mean);
            }
            Mean::Training => anomalies.subtract_training_mean(setup)?,
        }
        Ok(anomalies)
    }

    fn without_missing(self) -> Result<Self> {
        let rows = Vec::from_iter((0..self.values.len()).filter(|&row| !self.values[row].is_nan()));
        if rows.len() < 3 {
            return Err(Error::Input(format!(
                "a fit needs 3 observations, but has {}",
                rows.len()
            )));
        }
        let values = rows.iter().map(|&row| self.values[row]).collect();
        Ok(Self { points: self.points.select(&rows), values, noise: self.noise.select(&rows) })
    }

    fn from_table(
        own: &ObservationTable,
        noise: &NoiseSource,
        candidates: &Sites,
        context: &Context,
    ) -> Result<Self> {
        if matches!(noise, NoiseSource::Stated(each) if each.uniform().is_none()) {
            let why = "each site has its own `noise_std`, so a table of observations needs a column for it";
            return Err(Error::Input(why.to_owned()));
        }
        let table = &own.table;
        let (columns, value) = match (own.coordinates.as_deref(), &own.value) {
            // One name too many is that of the values.
            (Some([axes @ .., value]), None) if axes.len() == candidates.axes.len() => {
                (Some(axes), Some(value))
            }
            (columns, value) => (columns, value.as_ref()),
        };
        let columns = candidates.coordinate_columns_in(table, columns)?;
        let value = match value {
            Some(name) => table.column(name)?,
            None => only_other_column(table, &columns, noise)?,
        };
        let mut values = table.numbers(&[value], Missing::AsNan)?;
        blank_fill_values(values.view_mut(), own.fill_values.as_deref(), table.origin(), context);
        let missing = values.iter().filter(|value| value.is_nan()).count();
        if missing > 0 {
            let all = values.len();
            let loss = format!("{missing} of the {all} observations are missing and left out");
            context.warn(table.origin().remark(loss));
        }
        Ok(Self {
            points: candidates.points_in(table, &columns)?,
            values: values.into_iter().collect(),
            noise: noise.read(|| Ok(table))?,
        })
    }

    fn subtract_training_mean(&mut self, setup: &Setup) -> Result<()> {
        let (sites, longitude) = (setup.sites.points_for("fit")?, setup.sites.longitude_axis());
        let means = training_mean(&setup.problem)?;
        let rows = nearest_rows(&self.points, sites, longitude, None).into_iter().enumerate();
        for ((row, site), value) in rows.zip(&mut self.values) {
            let why = || {
                format!("`mean: training` is not known at observation {row}, which is no candidate")
            };
            *value -= means[site.ok_or_else(|| Error::Input(why()))?];
        }
        Ok(())
    }
}

/// Snapshots are counted through those for training, and on through the others.
fn nth_snapshot(setup: &Setup, index: usize) -> Result<ArrayView1<'_, f64>> {
    let parts =
        setup.problem.training().into_iter().chain(setup.test.iter().map(|t| t.values.view()));
    let mut before = 0;
    for part in parts {
        if index < before + part.ncols() {
            return Ok(part.index_axis_move(Axis(1), index - before));
        }
        before += part.ncols();
    }
    if before == 0 {
        let why = "`fit` needs `observations`, or `data` to take a `snapshot` from";
        return Err(Error::Input(why.to_owned()));
    }
    Err(Error::parameter("snapshot", index, format!("below the number of snapshots, {before}")))
}

fn only_other_column(table: &Table, coordinates: &[usize], noise: &NoiseSource) -> Result<usize> {
    let mut others = table.numeric_columns_without(noise.column().as_slice());
    others.retain(|column| !coordinates.contains(column));
    match others[..] {
        [only] => Ok(only),
        _ => Err(table.error("name the column of observed values with `value` in `observations`")),
    }
}
