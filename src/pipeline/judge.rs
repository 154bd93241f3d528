//! Evaluating a run's designs.

use ndarray::{Array2, ArrayView2, s};

use super::keys::EvaluateKeys;
use super::{DesignResult, ErrorSeries, Example, ReconstructionResult, Study};
use crate::evaluate::{Reconstruction, SpectralBounds, random_scores, upper_bound};
use crate::gp::Posterior;
use crate::select::PodDeim;
use crate::{Context, Design, Result, Selector};

/// What all designs of one size are measured against.
pub(super) struct Yardstick {
    pub(super) k: usize,
    pub(super) random_scores: Vec<f64>,
    upper_bound: Option<f64>,
    /// The errors of the projection onto k POD modes.
    pod_projection: Option<ErrorSeries>,
}

/// Evaluates the designs of a study.
pub(super) struct Judge<'a> {
    study: &'a Study,
    keys: &'a EvaluateKeys,
    context: &'a Context,
    spectral: Option<SpectralBounds<'a>>,
    /// As many as the largest k, or as the training snapshots have.
    pod_modes: Option<Array2<f64>>,
}

impl<'a> Judge<'a> {
    /// Prepares for designs of up to `k` new sensors.
    pub(super) fn new(
        study: &'a Study,
        keys: &'a EvaluateKeys,
        k: usize,
        context: &'a Context,
    ) -> Result<Self> {
        let problem = &study.problem;
        let spectral = if keys.bounds { SpectralBounds::new(problem, k, context)? } else { None };
        let is_trained = problem.training().is_some() && study.test.is_some();
        let pod_modes = if is_trained { PodDeim::default().modes(problem, k)? } else { None };
        Ok(Self { study, keys, context, spectral, pod_modes })
    }

    pub(super) fn yardstick(&self, k: usize) -> Result<Yardstick> {
        let (problem, context) = (&self.study.problem, self.context);
        let random_scores = match self.keys.random_designs {
            0 => Vec::new(),
            count => random_scores(problem, k, count, context)?,
        };
        let upper_bound =
            if self.keys.certificate { upper_bound(problem, k, context)? } else { None };
        let modes = self.pod_modes.as_ref().map(|all| all.slice(s![.., ..k.min(all.ncols())]));
        let pod_projection = self.projection(modes)?;
        Ok(Yardstick { k, random_scores, upper_bound, pod_projection })
    }

    /// The entry of a `design` in the results, and its posterior standard deviations.
    pub(super) fn assess(
        &self,
        name: &str,
        selector: &dyn Selector,
        design: Design,
        yardstick: &Yardstick,
    ) -> Result<(DesignResult, Vec<f64>)> {
        let (problem, rows, score) = (&self.study.problem, &design.indices, design.d_optimality);
        let stds = Posterior::new(problem, rows, self.context)?.std()?;
        let mean =
            |power: i32| stds.iter().map(|std| std.powi(power)).sum::<f64>() / stds.len() as f64;
        let bounds =
            self.spectral.as_ref().map(|spectral| spectral.of(selector, rows)).transpose()?;
        let spectral_bound =
            bounds.as_ref().and_then(|bounds| bounds.upper).unwrap_or(f64::INFINITY);
        let upper_bound = yardstick.upper_bound.map(|bound| bound.min(spectral_bound));
        let gap = upper_bound.map(|bound| bound - score);
        let has_scale = problem.nugget() > 0.0 && score > 0.0;
        let random = &yardstick.random_scores;
        // The same sensors in another order score the same, but for rounding.
        let better = random.iter().filter(|&&other| other > score + 1e-12 * score.abs()).count();
        let result = DesignResult {
            name: name.to_owned(),
            k: yardstick.k,
            seconds: design.seconds,
            d_optimality: score,
            information_gain: design.information_gain(),
            upper_bound,
            gap,
            gap_percent: gap.filter(|_| has_scale).map(|gap| 100.0 * gap / score),
            d_efficiency: gap.map(|gap| (-gap / yardstick.k as f64).exp()),
            mean_posterior_std: Some(mean(1)),
            max_posterior_std: Some(stds.iter().copied().fold(0.0, f64::max)),
            mean_posterior_variance: Some(mean(2)),
            random_rank: (!random.is_empty()).then_some(better + 1),
            cost: self.study.costs.as_ref().map(|costs| rows.iter().map(|&row| costs[row]).sum()),
            bounds,
            reconstruction: self.errors(selector, rows, yardstick)?,
            indices: design.indices,
        };
        Ok((result, stds))
    }

    fn errors(
        &self,
        selector: &dyn Selector,
        rows: &[usize],
        yardstick: &Yardstick,
    ) -> Result<Option<ReconstructionResult>> {
        let (problem, Some(test)) = (&self.study.problem, &self.study.test) else {
            return Ok(None);
        };
        let modes = selector.modes(problem, rows.len())?;
        let own_projection = self.projection(modes.as_ref().map(|modes| modes.view()))?;
        let errors = self.reconstruct(rows, modes, test.values.view())?.errors()?;
        Ok(Some(ReconstructionResult {
            relative: ErrorSeries::of(errors.relative),
            anomaly: errors.anomaly.map(ErrorSeries::of),
            absolute: problem.training().map(|_| ErrorSeries::of(errors.absolute)),
            pod_projection: own_projection.or_else(|| yardstick.pod_projection.clone()),
        }))
    }

    /// The errors that `modes` leave with a sensor at every site.
    fn projection(&self, modes: Option<ArrayView2<f64>>) -> Result<Option<ErrorSeries>> {
        let Some((modes, test)) = modes.zip(self.study.test.as_ref()) else { return Ok(None) };
        let everywhere = Vec::from_iter(0..self.study.problem.len());
        let projection =
            self.reconstruct(&everywhere, Some(modes.to_owned()), test.values.view())?;
        Ok(Some(ErrorSeries::of(projection.errors()?.relative)))
    }

    /// By a selector's own `modes` if it has any, or else by the posterior mean.
    fn reconstruct(
        &self,
        rows: &[usize],
        modes: Option<Array2<f64>>,
        truth: ArrayView2<'a, f64>,
    ) -> Result<Reconstruction<'a>> {
        let Study { problem, mean, .. } = self.study;
        match modes {
            Some(modes) => Reconstruction::by_modes(problem, rows, modes, truth, self.context),
            None => Reconstruction::by_posterior(problem, rows, *mean, truth, self.context),
        }
    }

    /// A design's typical reconstruction: that of the snapshot with the median error.
    pub(super) fn example(
        &self,
        selector: &dyn Selector,
        design: &DesignResult,
    ) -> Result<Option<Example>> {
        let (Some(test), Some(measured)) = (&self.study.test, &design.reconstruction) else {
            return Ok(None);
        };
        let errors = &measured.relative.errors;
        let mut order = Vec::from_iter(0..errors.len());
        order.sort_by(|&a, &b| errors[a].total_cmp(&errors[b]));
        let median = order[order.len() / 2];
        let truth = test.values.slice(s![.., median..=median]);
        let modes = selector.modes(&self.study.problem, design.k)?;
        Ok(Some(Example {
            label: test.labels[median].clone(),
            truth: truth.column(0).to_vec(),
            reconstruction: self.reconstruct(&design.indices, modes, truth)?.snapshot(0),
        }))
    }
}
