//! The readings that a pipeline's `fit` is made on.

use ndarray::{ArrayView1, Axis};

use super::Study;
use super::constraints::read_noise;
use super::keys::{FitKeys, Keys, ObservationKeys};
use crate::data::{Candidates, Missing, Table, blank_fill_values, nearest_rows};
use crate::gp::{Mean, training_mean};
use crate::linalg::present_mean;
use crate::{Context, Error, Noise, Points, Result};

/// Readings at points, less the pipeline's `mean`.
#[derive(Debug)]
pub(super) struct Observations {
    pub(super) points: Points,
    pub(super) values: Vec<f64>,
    pub(super) noise: Noise,
}

impl Observations {
    pub(super) fn read(
        fit: &FitKeys,
        keys: &Keys,
        study: &Study,
        context: &Context,
    ) -> Result<Self> {
        let refuse = |why: &str| Err(Error::Input(why.to_owned()));
        let observations = match (&fit.observations, fit.snapshot) {
            (Some(_), Some(_)) => return refuse("give `snapshot` or `observations`, not both"),
            (Some(table), None) => Self::from_table(table, keys, &study.candidates, context)?,
            (None, _) if keys.data.is_none() => {
                return refuse("`fit` needs `observations`, or `data` to take a `snapshot` from");
            }
            (None, snapshot) => Self {
                points: (**study.candidates.points_for("fit")?).clone(),
                values: nth_snapshot(study, snapshot.unwrap_or(0))?.to_vec(),
                noise: study.problem.noise().clone(),
            },
        };
        let mut observations = observations.without_missing()?;
        match study.mean {
            Mean::Zero => {}
            Mean::Constant => {
                let mean = present_mean(&observations.values).unwrap_or(0.0);
                observations.values.iter_mut().for_each(|value| *value -= mean);
            }
            Mean::Training => observations.subtract_training_mean(study)?,
        }
        Ok(observations)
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
        own: &ObservationKeys,
        keys: &Keys,
        candidates: &Candidates,
        context: &Context,
    ) -> Result<Self> {
        let names = own.columns.as_deref().unwrap_or(&candidates.axes).iter().chain(&own.value);
        let table =
            Table::open(&own.path, &names.map(|name| &**name).collect::<Vec<_>>(), context)?;
        let (columns, value) = match (own.columns.as_deref(), &own.value) {
            // One name too many is that of the values.
            (Some([axes @ .., value]), None) if axes.len() == candidates.axes.len() => {
                (Some(axes), Some(value))
            }
            (columns, value) => (columns, value.as_ref()),
        };
        let columns = candidates.coordinate_columns_in(&table, columns)?;
        let value = match value {
            Some(name) => table.column(name)?,
            None => only_other_column(&table, &columns, keys)?,
        };
        let mut values = table.numbers(&[value], Missing::AsNan)?;
        blank_fill_values(values.view_mut(), own.fill_values.as_deref(), &own.path, context);
        let missing = values.iter().filter(|value| value.is_nan()).count();
        if missing > 0 {
            let (path, all) = (own.path.display(), values.len());
            context.warn(format!(
                "{path}: {missing} of the {all} observations are missing and left out"
            ));
        }
        Ok(Self {
            points: candidates.points_in(&table, &columns)?,
            values: values.into_iter().collect(),
            noise: read_noise(&keys.noise_std, || Ok(&table))?,
        })
    }

    fn subtract_training_mean(&mut self, study: &Study) -> Result<()> {
        let (sites, longitude) =
            (study.candidates.points_for("fit")?, study.candidates.longitude_axis());
        let means = training_mean(&study.problem)?;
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
fn nth_snapshot(study: &Study, index: usize) -> Result<ArrayView1<'_, f64>> {
    let parts =
        study.problem.training().into_iter().chain(study.test.iter().map(|t| t.values.view()));
    let mut before = 0;
    for part in parts {
        if index < before + part.ncols() {
            return Ok(part.index_axis_move(Axis(1), index - before));
        }
        before += part.ncols();
    }
    Err(Error::parameter("snapshot", index, format!("below the number of snapshots, {before}")))
}

fn only_other_column(table: &Table, coordinates: &[usize], keys: &Keys) -> Result<usize> {
    let noise: Vec<&str> = keys.noise_column().map(String::as_str).into_iter().collect();
    let mut others = table.numeric_columns_without(&noise);
    others.retain(|column| !coordinates.contains(column));
    match others[..] {
        [only] => Ok(only),
        _ => Err(table.error("name the column of observed values with `value` in `observations`")),
    }
}
