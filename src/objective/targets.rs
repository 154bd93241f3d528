//! The posterior variance at a problem's targets.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::covariance::{PerSite, SiteSet};
use crate::linalg::simd::add_row_squares;
use crate::linalg::{self, TILE, entries};
use crate::{Context, Covariance, Points, Problem, Result};

/// The targets whose weight is not zero.
pub(crate) struct TargetSet<'a> {
    /// The covariance given the existing sensors, in the field's own units.
    covariance: Covariance,
    /// Absent if the targets are candidates.
    points: Option<&'a Points>,
    /// Each one's row among the `points` or the candidates.
    rows: Vec<usize>,
    /// They sum to 1.
    pub(crate) weights: Vec<f64>,
}

impl<'a> TargetSet<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Self {
        let points = problem.targets().and_then(|targets| targets.points.as_ref());
        let stated = problem.targets().and_then(|targets| targets.weights.as_ref());
        let weight = |row: usize| stated.map_or(1.0, |weights| weights[row]);
        let all = 0..points.map_or(problem.len(), Points::len);
        let total: f64 = all.clone().map(weight).sum();
        let rows: Vec<usize> = all.filter(|&row| weight(row) > 0.0).collect();
        Self {
            covariance: problem.whitened().scaled(PerSite::Same(1.0)),
            weights: rows.iter().map(|&row| weight(row) / total).collect(),
            points,
            rows,
        }
    }

    /// The targets at these `positions`, with `weights` that stand for those left out too.
    pub(crate) fn subset(&self, positions: &[usize], weights: Vec<f64>) -> Self {
        let rows = positions.iter().map(|&at| self.rows[at]).collect();
        Self { covariance: self.covariance.clone(), points: self.points, rows, weights }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// Their coordinates, if they have any.
    pub(crate) fn points(&self) -> Option<Points> {
        Some(self.points.or(self.covariance.points())?.select(&self.rows))
    }

    /// Those at `positions`, each multiplied by its `scale`.
    pub(crate) fn sites(
        &self,
        positions: impl IntoIterator<Item = usize>,
        scale: Vec<f64>,
    ) -> SiteSet {
        let rows: Vec<usize> = positions.into_iter().map(|at| self.rows[at]).collect();
        match self.points {
            Some(points) => self.covariance.sites_at(points.select(&rows), scale),
            None => self.covariance.scaled_sites(&rows, scale),
        }
    }

    /// The variance at each, given new `sensors` whose readings have the Cholesky factor `lower`.
    pub(crate) fn variances(
        &self,
        sensors: &SiteSet,
        lower: ArrayView2<f64>,
        context: &Context,
    ) -> Result<Vec<f64>> {
        let mut variances = vec![0.0; self.len()];
        variances.par_chunks_mut(TILE).enumerate().try_for_each(|(tile, out)| {
            out.copy_from_slice(&self.explain(tile, sensors, lower).1);
            context.checkpoint("posterior", tile * TILE, self.len())
        })?;
        Ok(variances)
    }

    /// For each sensor, the weighted mean and the largest of the variances that the others leave.
    pub(crate) fn without_each(
        &self,
        sensors: &SiteSet,
        lower: ArrayView2<f64>,
        context: &Context,
    ) -> Result<Vec<VarianceSummary>> {
        /// Tiles in one task, whose summaries are kept until all are added in order.
        const RUN: usize = 32;
        let (precisions, tiles) = (linalg::inverse_diagonal(lower), self.len().div_ceil(TILE));
        let run = |first: usize| {
            let mut summaries = vec![VarianceSummary::default(); sensors.len()];
            for tile in first..tiles.min(first + RUN) {
                let (mut kriging_weights, variances) = self.explain(tile, sensors, lower);
                linalg::solve_rows_transposed(kriging_weights.view_mut(), lower);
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
        Ok((0..sensors.len()).map(total).collect())
    }

    /// K\[tile, sensors\] L⁻ᵀ, and the variances that it leaves.
    fn explain(
        &self,
        tile: usize,
        sensors: &SiteSet,
        lower: ArrayView2<f64>,
    ) -> (Array2<f64>, Vec<f64>) {
        let positions = tile * TILE..self.len().min((tile + 1) * TILE);
        let sites = self.sites(positions.clone(), vec![1.0; positions.len()]);
        let mut explained = self.covariance.between(&sites, sensors);
        linalg::solve_rows(explained.view_mut(), lower);
        let mut variances = self.covariance.variances(&sites);
        add_row_squares(&mut variances, -1.0, entries(&explained));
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
        let (targets, (sensors, lower)) = (TargetSet::new(problem), problem.factorize(rows)?);
        Ok(Self::of(targets.variances(&sensors, lower.view(), context)?, &targets.weights))
    }
}
