//! The readings that a model is fitted to, with all that is known of where they were taken.

use ndarray::{ArrayView1, Axis};

use super::Observations;
use super::observations::{ObservationTable, Source};
use super::setup::Setup;
use crate::covariance::Places;
use crate::gp::{Mean, training_mean};
use crate::linalg::present_mean;
use crate::table::{Missing, Table, Texts, blank_fill_values, nearest_rows};
use crate::words::quoted;
use crate::{Context, Error, Noise, Result};

/// Readings, none of them missing, on the model's scale.
#[derive(Debug)]
pub(super) struct Sample {
    pub(super) places: Places,
    pub(super) values: Vec<f64>,
    pub(super) noise: Noise,
    /// What a message calls each. It may have no name but its place.
    pub(super) names: Texts,
}

impl Sample {
    pub(super) fn read(
        observations: &Observations,
        setup: &Setup,
        context: &Context,
    ) -> Result<Self> {
        let index = match &observations.0 {
            Source::Table(table) => return Self::from_table(table, setup, context),
            Source::Snapshot(index) => *index,
        };
        let mut snapshot = nth_snapshot(setup, index)?;
        let is_empty = |values: &ArrayView1<f64>| values.iter().all(|value| value.is_nan());
        let mut later = (index + 1..).map_while(|at| Some((at, nth_snapshot(setup, at).ok()?)));
        if is_empty(&snapshot)
            && let Some((at, first)) = later.find(|(_, values)| !is_empty(values))
        {
            context
                .warn(format!("snapshot {index} has no reading, so the fit is to snapshot {at}"));
            snapshot = first;
        }
        let rows = present_rows(snapshot)?;
        Ok(Self {
            places: setup.placer(context).candidates(&rows, "fit")?,
            values: rows.iter().map(|&row| snapshot[row]).collect(),
            noise: setup.problem.noise().select(&rows),
            names: names_of(&rows, setup.sites.ids.as_deref()),
        })
    }

    fn from_table(own: &ObservationTable, setup: &Setup, context: &Context) -> Result<Self> {
        let (table, candidates) = (&own.table, &setup.sites);
        let (columns, value) = match (own.coordinates.as_deref(), &own.value) {
            // One name too many is that of the values.
            (Some([axes @ .., value]), None) if axes.len() == candidates.axes.len() => {
                (Some(axes), Some(value))
            }
            (columns, value) => (columns, value.as_ref()),
        };
        let columns = candidates.coordinate_columns_in(table, columns)?;
        let placed = if candidates.skips_missing { table.placed_rows(&columns)? } else { None };
        let table = &placed.map_or(table.clone(), |(rows, loss)| {
            context.warn(loss);
            table.with_rows(rows)
        });
        let noise = setup.noise_in(table, "observations")?;
        let value = match value {
            Some(name) => table.column(name)?,
            None => only_other_column(table, &columns, &setup.model_columns())?,
        };
        let mut values = table.numbers(&[value], Missing::AsNan)?;
        blank_fill_values(values.view_mut(), own.fill_values.as_deref(), table.origin(), context);
        let (values, transform) = (values.column(0), setup.transform);
        if let Some(row) = values.iter().position(|&value| !transform.accepts(value)) {
            let why = format!(
                "column {}: {}",
                quoted(&table.name(value)),
                transform.refusal(values[row])
            );
            return Err(table.error_in_row(row, why));
        }
        let missing = values.iter().filter(|value| value.is_nan()).count();
        if missing > 0 {
            let all = values.len();
            let loss = format!("{missing} of the {all} observations are missing and left out");
            context.warn(table.origin().remark(loss));
        }
        let (points, rows) =
            (candidates.points_in(table, &columns, context)?, present_rows(values)?);
        let ids = candidates.id_column_in(table).ok().flatten().or(table.id_column());
        Ok(Self {
            places: setup.placer(context).rows(&points, table, &rows)?,
            values: rows.iter().map(|&row| transform.apply(values[row])).collect(),
            noise: noise.select(&rows),
            names: names_of(&rows, ids.map(|column| table.texts(column)).transpose()?.as_ref()),
        })
    }

    /// The values less the `setup`'s mean.
    pub(super) fn anomalies(&self, setup: &Setup) -> Result<Vec<f64>> {
        if setup.mean == Mean::Training {
            return self.less_training_mean(setup);
        }
        let average = self.average_taken_off(setup);
        Ok(self.values.iter().map(|value| value - average).collect())
    }

    pub(super) fn average_taken_off(&self, setup: &Setup) -> f64 {
        present_mean(&self.values).filter(|_| setup.mean == Mean::Constant).unwrap_or(0.0)
    }

    fn less_training_mean(&self, setup: &Setup) -> Result<Vec<f64>> {
        let (sites, longitude) = (setup.sites.points_for("fit")?, setup.sites.longitude_axis());
        let means = training_mean(&setup.problem)?;
        let anomaly = |(row, site): (usize, Option<usize>)| {
            let why = || {
                format!("`mean: training` is not known at observation {row}, which is no candidate")
            };
            Ok(self.values[row] - means[site.ok_or_else(|| Error::Input(why()))?])
        };
        nearest_rows(&self.places.points, sites, longitude, None)
            .into_iter()
            .enumerate()
            .map(anomaly)
            .collect()
    }
}

fn present_rows(values: ArrayView1<f64>) -> Result<Vec<usize>> {
    let rows = Vec::from_iter((0..values.len()).filter(|&row| !values[row].is_nan()));
    if rows.len() < 3 {
        return Err(Error::Input(format!("a fit needs 3 observations, but has {}", rows.len())));
    }
    Ok(rows)
}

fn names_of(rows: &[usize], ids: Option<&Texts>) -> Texts {
    let mut names = Texts::default();
    for &row in rows {
        let id = ids.map(|ids| format!(" ({})", quoted(ids.get(row))));
        names.push(&format!("row {row}{}", id.unwrap_or_default()));
    }
    names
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

fn only_other_column(table: &Table, coordinates: &[usize], taken: &[&str]) -> Result<usize> {
    let mut others = table.numeric_columns_without(taken);
    others.retain(|column| !coordinates.contains(column));
    match others[..] {
        [only] => Ok(only),
        _ => Err(table.error("name the column of observed values with `value` in `observations`")),
    }
}
