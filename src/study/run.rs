//! Running a study: fit, select, evaluate.

use super::evaluator::{Baselines, Evaluator};
use super::plan::prepare;
use super::{DesignResult, Outcome, Plan, Predictor, RandomResult, Results, Study};
use crate::select::place_each;
use crate::{Context, Design, Error, Result};

impl Study {
    /// Fits the model if there is a fit, runs each selector for each k, and evaluates the designs.
    ///
    /// # Errors
    /// The first fault in the input, before any long work; [`Error::Memory`] if a selector would
    /// pass the limit; and those of the fit, the selectors and the evaluation.
    pub fn run(self, context: &Context) -> Result<Outcome> {
        Plan::new(self, &context.for_one_run())?.run()
    }

    /// The study's model after any fit, for mapping the field from readings. No selector runs.
    ///
    /// # Errors
    /// The first fault in the input, and those of the fit.
    pub fn predictor(self, context: &Context) -> Result<Predictor> {
        let locator = self.locator.clone();
        let (mut setup, fitting) = prepare(self, context)?;
        let fitted = fitting.map(|fitting| fitting.run(&mut setup, context));
        let is_fitted = fitted.transpose().map_err(locator.at("fit"))?.is_some();
        Ok(Predictor::new(setup, is_fitted))
    }
}

impl Plan {
    pub(crate) fn run(mut self) -> Result<Outcome> {
        let fitted = self.fitting.take().map(|fitting| fitting.run(&mut self.setup, &self.context));
        let (fit, likelihood) = fitted.transpose().map_err(self.locator.at("fit"))?.unzip();
        let designs = self.select()?;

        let sizes = &self.comparison.sizes;
        let evaluator = Evaluator::new(&self.setup, &self.comparison, &self.context)?;
        let baselines: Vec<Baselines> =
            sizes.iter().map(|&k| evaluator.baselines(k)).collect::<Result<_>>()?;
        let best = self.best(&designs);
        let (designs, posterior_std) = self.assess(designs, best, &evaluator, &baselines)?;
        let example = evaluator.example(&*self.selectors[best / sizes.len()].1, &designs[best])?;

        let drawn = baselines.into_iter().filter(|of| !of.random_scores.is_empty());
        let summarise =
            |of: Baselines| (RandomResult::of(of.k, &of.random_scores), of.random_scores);
        let (random, random_scores) = drawn.map(summarise).unzip();
        let results = Results {
            format: Results::FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            n: self.setup.problem.len(),
            pipeline: serde_json::Value::Null,
            warnings: self.context.warnings(),
            fit,
            designs,
            random,
        };
        Ok(Outcome {
            snapshot_labels: self.setup.test.take().map(|test| test.labels).unwrap_or_default(),
            predictor: Predictor::new(self.setup, results.fit.is_some()),
            results,
            best,
            posterior_std,
            example,
            random_scores,
            likelihood: likelihood.flatten(),
        })
    }

    /// Every design, in the order of the selectors and then by k.
    fn select(&self) -> Result<Vec<Design>> {
        let mut designs = Vec::new();
        for (index, (_, selector)) in self.selectors.iter().enumerate() {
            let placed =
                place_each(&**selector, &self.setup.problem, &self.comparison.sizes, &self.context);
            let blame = |error| match error {
                Error::Singular { .. } => self.locator.at_selector(index, error),
                error => error,
            };
            designs.extend(placed.map_err(blame)?);
        }
        Ok(designs)
    }

    /// The position of the first of the highest scores at the largest k.
    fn best(&self, designs: &[Design]) -> usize {
        let sizes = self.comparison.sizes.len();
        let largest = (sizes - 1..designs.len()).step_by(sizes);
        let best =
            largest.min_by(|&a, &b| designs[b].d_optimality.total_cmp(&designs[a].d_optimality));
        best.expect("a plan has a selector and a k")
    }

    /// The results of all `designs`, and the posterior standard deviations of the `best`.
    fn assess(
        &self,
        designs: Vec<Design>,
        best: usize,
        evaluator: &Evaluator,
        baselines: &[Baselines],
    ) -> Result<(Vec<DesignResult>, Vec<f64>)> {
        let (mut results, mut best_stds) = (Vec::new(), Vec::new());
        for (at, design) in designs.into_iter().enumerate() {
            let (name, selector) = &self.selectors[at / baselines.len()];
            let (result, stds) =
                evaluator.assess(name, &**selector, design, &baselines[at % baselines.len()])?;
            results.push(result);
            if at == best {
                best_stds = stds;
            }
        }
        Ok((results, best_stds))
    }
}
