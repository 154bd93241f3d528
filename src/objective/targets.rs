//! The posterior variance at a problem's targets.

use rayon::prelude::*;

use crate::covariance::{Explained, Kriging, PerSite, Places, SiteSet};
use crate::linalg::{TILE, entries};
use crate::{Context, Covariance, Points, Problem, Result};

/// The targets whose weight is not zero.
pub(crate) struct TargetSet<'a> {
    /// In the field's own units.
    covariance: Covariance,
    /// Absent if the targets are candidates.
    places: Option<&'a Places>,
    /// Each one's row among the `places` or the candidates.
    rows: Vec<usize>,
    /// They sum to 1.
    pub(crate) weights: Vec<f64>,
}

impl<'a> TargetSet<'a> {
    /// As sites of `covariance`, which is one of the `problem`'s.
    pub(crate) fn new(problem: &'a Problem, covariance: &Covariance) -> Self {
        let places = problem.targets().and_then(|targets| targets.places.as_ref());
        let stated = problem.targets().and_then(|targets| targets.weights.as_ref());
        let weight = |row: usize| stated.map_or(1.0, |weights| weights[row]);
        let all = 0..places.map_or(problem.len(), Places::len);
        let total: f64 = all.clone().map(weight).sum();
        let rows: Vec<usize> = all.filter(|&row| weight(row) > 0.0).collect();
        Self {
            covariance: covariance.scaled(PerSite::Same(1.0)),
            weights: rows.iter().map(|&row| weight(row) / total).collect(),
            places,
            rows,
        }
    }

    /// The targets at these `positions`, with `weights` that stand for those left out too.
    pub(crate) fn subset(&self, positions: &[usize], weights: Vec<f64>) -> Self {
        let rows = positions.iter().map(|&at| self.rows[at]).collect();
        Self { covariance: self.covariance.clone(), places: self.places, rows, weights }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// Their coordinates, if they have any.
    pub(crate) fn points(&self) -> Option<Points> {
        Some(
            self.places
                .map(|places| &places.points)
                .or(self.covariance.points())?
                .select(&self.rows),
        )
    }

    /// Those at `positions`, each multiplied by its `scale`.
    pub(crate) fn sites(
        &self,
        positions: impl IntoIterator<Item = usize>,
        scale: Vec<f64>,
    ) -> SiteSet {
        let rows: Vec<usize> = positions.into_iter().map(|at| self.rows[at]).collect();
        match self.places {
            Some(places) => self.covariance.sites_at(places.select(&rows), scale),
            None => self.covariance.scaled_sites(&rows, scale),
        }
    }

    /// The variance at each, given the `sensors`.
    pub(crate) fn variances(&self, sensors: &Kriging, context: &Context) -> Result<Vec<f64>> {
        let mut variances = vec![0.0; self.len()];
        variances.par_chunks_mut(TILE).enumerate().try_for_each(|(tile, out)| {
            out.copy_from_slice(&self.explain(tile, sensors).1);
            context.checkpoint("posterior", tile * TILE, self.len())
        })?;
        Ok(variances)
    }

    /// For each sensor, the weighted mean and the largest of the variances that the others leave.
    pub(crate) fn without_each(
        &self,
        sensors: &Kriging,
        context: &Context,
    ) -> Result<Vec<VarianceSummary>> {
        /// Tiles in one task, whose summaries are kept until all are added in order.
        const RUN: usize = 32;
        let (precisions, tiles) = (sensors.precisions(), self.len().div_ceil(TILE));
        let run = |first: usize| {
            let mut summaries = vec![VarianceSummary::default(); precisions.len()];
            for tile in first..tiles.min(first + RUN) {
                let (explained, variances) = self.explain(tile, sensors);
                let kriging_weights = sensors.weights(explained);
                let columns = entries(&kriging_weights).chunks_exact(variances.len());
                for ((summary, column), precision) in
                    summaries.iter_mut().zip(columns).zip(&precisions)
                {
                    let raised = variances
                        .iter()
                        .zip(column)
                        .map(|(v, weight)| v + weight * weight / precision);
                    *summary =
                        summary.and(VarianceSummary::of(raised, &self.weights[tile * TILE..]));
                }
            }
            context.checkpoint("losses", first, tiles).map(|()| summaries)
        };
        let runs: Vec<_> =
            (0..tiles).into_par_iter().step_by(RUN).map(run).collect::<Result<_>>()?;
        let total = |sensor: usize| {
            runs.iter().fold(VarianceSummary::default(), |total, run| total.and(run[sensor]))
        };
        Ok((0..precisions.len()).map(total).collect())
    }

    /// How a `tile` of the targets depends on the `sensors`, and the variances that they leave.
    fn explain(&self, tile: usize, sensors: &Kriging) -> (Explained, Vec<f64>) {
        let positions = tile * TILE..self.len().min((tile + 1) * TILE);
        let sites = self.sites(positions.clone(), vec![1.0; positions.len()]);
        let explained = sensors.explain(&sites);
        let mut variances = sensors.variances(&sites, &explained);
        variances.iter_mut().for_each(|variance| *variance = variance.max(0.0));
        (explained, variances)
    }
}

/// The weighted mean and the largest of some variances.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct VarianceSummary {
    pub(crate) mean: f64,
    pub(crate) max: f64,
}

impl VarianceSummary {
    pub(crate) fn of(variances: impl IntoIterator<Item = f64>, weights: &[f64]) -> Self {
        let each = variances
            .into_iter()
            .zip(weights)
            .map(|(max, weight)| Self { mean: weight * max, max });
        each.fold(Self::default(), Self::and)
    }

    fn and(self, other: Self) -> Self {
        Self { mean: self.mean + other.mean, max: self.max.max(other.max) }
    }

    /// That of the targets of `problem`, with new sensors at `rows`.
    pub(crate) fn at_targets(problem: &Problem, rows: &[usize], context: &Context) -> Result<Self> {
        let (targets, sensors) =
            (TargetSet::new(problem, problem.kriged()), problem.kriging(rows)?);
        Ok(Self::of(targets.variances(&sensors, context)?, &targets.weights))
    }
}
