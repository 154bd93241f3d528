//! Evaluating a run's designs.

use ndarray::{Array2, ArrayView2, s};

use super::setup::Setup;
use super::{
    Comparison, DesignResult, ErrorSeries, Example, ExistingResult, ObjectiveResult,
    ReconstructionResult,
};
use crate::evaluate::{Reconstruction, SpectralBounds, random_scores, upper_bound};
use crate::gp::{Posterior, Transform};
use crate::objective::VarianceSummary;
use crate::select::PodDeim;
use crate::{Context, Design, Problem, Result, Selector};

/// What all designs of one size are measured against.
pub(super) struct Baselines {
    pub(super) k: usize,
    pub(super) random_scores: Vec<f64>,
    upper_bound: Option<f64>,
    /// The errors of the projection onto k POD modes.
    pod_projection: Option<ErrorSeries>,
}

/// The entry of a `design` in the results, with only what its selector knows of it.
pub(super) fn as_selected(name: &str, design: &Design, problem: &Problem) -> DesignResult {
    DesignResult {
        name: name.to_owned(),
        k: design.indices.len(),
        indices: design.indices.clone(),
        seconds: design.seconds,
        objective: Some(objective_of(problem, design.objective)),
        d_optimality: design.d_optimality,
        information_gain: design.information_gain(),
        upper_bound: design.proof.map(|proof| proof.upper_bound),
        proved_optimal: design.proof.map(|_| design.is_proved_optimal()),
        nodes: design.proof.map(|proof| proof.nodes),
        ..DesignResult::default()
    }
}

fn objective_of(problem: &Problem, value: f64) -> ObjectiveResult {
    ObjectiveResult { name: problem.objective().typetag_name().to_owned(), value }
}

/// Evaluates the designs of a study.
pub(super) struct Evaluator<'a> {
    setup: &'a Setup,
    comparison: &'a Comparison,
    context: &'a Context,
    spectral: Option<SpectralBounds<'a>>,
    /// As many as the largest k, or as the training snapshots have.
    pod_modes: Option<Array2<f64>>,
}

impl<'a> Evaluator<'a> {
    /// For designs of up to `k` sensors.
    pub(super) fn new(
        setup: &'a Setup,
        comparison: &'a Comparison,
        k: usize,
        context: &'a Context,
    ) -> Result<Self> {
        let problem = &setup.problem;
        let spectral =
            if comparison.bounds { SpectralBounds::new(problem, k, context)? } else { None };
        let is_trained = problem.training().is_some() && setup.test.is_some();
        let pod_modes = if is_trained { PodDeim::default().modes(problem, k)? } else { None };
        Ok(Self { setup, comparison, context, spectral, pod_modes })
    }

    /// `needs_bound` is whether any design of this size comes without its own.
    pub(super) fn baselines(&self, k: usize, needs_bound: bool) -> Result<Baselines> {
        let (problem, context) = (&self.setup.problem, self.context);
        let random_scores = match self.comparison.random_designs {
            0 => Vec::new(),
            count => random_scores(problem, k, count, context)?,
        };
        let upper_bound = if self.comparison.certificate && needs_bound {
            upper_bound(problem, k, context)?
        } else {
            None
        };
        let modes = self.pod_modes.as_ref().map(|all| all.slice(s![.., ..k.min(all.ncols())]));
        let pod_projection = self.projection(modes)?;
        Ok(Baselines { k, random_scores, upper_bound, pod_projection })
    }

    /// The entry of a `design` in the results, and its posterior standard deviations.
    pub(super) fn assess(
        &self,
        name: &str,
        selector: &dyn Selector,
        design: Design,
        baselines: &Baselines,
    ) -> Result<(DesignResult, Vec<f64>)> {
        let (problem, rows, score) = (&self.setup.problem, &design.indices, design.d_optimality);
        let stds = Posterior::new(problem, rows, self.context)?.std()?;
        let mean =
            |power: i32| stds.iter().map(|std| std.powi(power)).sum::<f64>() / stds.len() as f64;
        let bounds =
            self.spectral.as_ref().map(|spectral| spectral.of(selector, rows)).transpose()?;
        let spectral_bound =
            bounds.as_ref().and_then(|bounds| bounds.upper).unwrap_or(f64::INFINITY);
        let upper_bound = match design.proof {
            Some(proof) => Some(proof.upper_bound),
            None => baselines.upper_bound.map(|bound| bound.min(spectral_bound)),
        };
        let gap = upper_bound.map(|bound| bound - score);
        let has_scale = problem.nugget() > 0.0 && !problem.has_trend() && score > 0.0;
        let random = &baselines.random_scores;
        // The same sensors in another order score the same, but for rounding.
        let measure = problem.objective().measure();
        let hurdle = measure.score(design.objective) + 1e-12 * design.objective.abs();
        let better = random.iter().filter(|&&other| measure.score(other) > hurdle).count();
        let at_targets =
            problem.targets().map(|_| VarianceSummary::at_targets(problem, rows, self.context));
        let at_targets = at_targets.transpose()?;
        let result = DesignResult {
            loss_if_removed: problem.losses_if_removed(rows, self.context)?,
            upper_bound,
            gap,
            gap_percent: gap.filter(|_| has_scale).map(|gap| 100.0 * gap / score),
            d_efficiency: gap.map(|gap| (-gap / baselines.k as f64).exp()),
            mean_posterior_std: Some(mean(1)),
            max_posterior_std: Some(stds.iter().copied().fold(0.0, f64::max)),
            mean_posterior_variance: Some(mean(2)),
            mean_target_variance: at_targets.map(|variances| variances.mean),
            max_target_std: at_targets.map(|variances| variances.max.sqrt()),
            random_rank: (!random.is_empty()).then_some(better + 1),
            cost: self.setup.costs.as_ref().map(|costs| rows.iter().map(|&row| costs[row]).sum()),
            bounds,
            reconstruction: self.errors(selector, rows, baselines)?,
            ..as_selected(name, &design, problem)
        };
        Ok((result, stds))
    }

    pub(super) fn existing(&self) -> Result<Option<ExistingResult>> {
        let problem = &self.setup.problem;
        if problem.existing_count() == 0 || problem.undetermined_term(&[])?.is_some() {
            return Ok(None);
        }
        Ok(Some(ExistingResult {
            count: problem.existing_count(),
            d_optimality: problem.score(&[])?,
            objective: objective_of(problem, problem.value(&[], self.context)?),
        }))
    }

    fn errors(
        &self,
        selector: &dyn Selector,
        rows: &[usize],
        baselines: &Baselines,
    ) -> Result<Option<ReconstructionResult>> {
        let (problem, Some(test)) = (&self.setup.problem, &self.setup.test) else {
            return Ok(None);
        };
        let modes = selector.modes(problem, rows.len())?;
        let own_projection = self.projection(modes.as_ref().map(|modes| modes.view()))?;
        let errors = self.reconstruct(rows, modes, test.values.view())?.errors()?;
        Ok(Some(ReconstructionResult {
            relative: ErrorSeries::of(errors.relative),
            anomaly: errors.anomaly.map(ErrorSeries::of),
            absolute: problem.training().map(|_| ErrorSeries::of(errors.absolute)),
            pod_projection: own_projection.or_else(|| baselines.pod_projection.clone()),
        }))
    }

    /// The errors that `modes` leave with a sensor at every site.
    fn projection(&self, modes: Option<ArrayView2<f64>>) -> Result<Option<ErrorSeries>> {
        let Some((modes, test)) = modes.zip(self.setup.test.as_ref()) else { return Ok(None) };
        let everywhere = Vec::from_iter(0..self.setup.problem.len());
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
        let (Setup { problem, mean, transform, .. }, context) = (self.setup, self.context);
        let (reconstruction, stds) = match (modes, transform) {
            (Some(modes), _) => {
                (Reconstruction::by_modes(problem, rows, modes, truth, context)?, None)
            }
            (None, Transform::None) => {
                return Reconstruction::by_posterior(problem, rows, *mean, truth, context);
            }
            (None, _) => (
                Reconstruction::by_posterior(problem, rows, *mean, truth, context)?,
                Some(Posterior::new(problem, rows, context)?.std()?),
            ),
        };
        Ok(reconstruction.restored(*transform, stds))
    }

    /// A design's typical reconstruction: that of the snapshot with the median error.
    pub(super) fn example(
        &self,
        selector: &dyn Selector,
        design: &DesignResult,
    ) -> Result<Option<Example>> {
        let (Some(test), Some(measured)) = (&self.setup.test, &design.reconstruction) else {
            return Ok(None);
        };
        let errors = &measured.relative.errors;
        let mut order = Vec::from_iter(0..errors.len());
        order.sort_by(|&a, &b| errors[a].total_cmp(&errors[b]));
        let median = order[order.len() / 2];
        let truth = test.values.slice(s![.., median..=median]);
        let modes = selector.modes(&self.setup.problem, design.k)?;
        Ok(Some(Example {
            label: test.labels[median].clone(),
            truth: truth.iter().map(|&value| self.setup.transform.restore(value, 0.0).0).collect(),
            reconstruction: self.reconstruct(&design.indices, modes, truth)?.snapshot(0),
        }))
    }
}
