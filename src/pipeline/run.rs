//! Running a plan: fit, select, evaluate.

use serde_json::Value;

use super::judge::{Judge, Yardstick};
use super::{DesignResult, Outcome, Plan, RandomResult, Results};
use crate::select::place_each;
use crate::{Design, Error, Result};

impl Plan {
    pub(crate) fn run(mut self) -> Result<Outcome> {
        let fitted = self.fitting.take().map(|fitting| fitting.run(&mut self.study, &self.context));
        let (fit, likelihood) = fitted.transpose().map_err(self.pipeline.at("fit"))?.unzip();
        let designs = self.select()?;

        let (keys, largest) = (&self.pipeline.keys.evaluate, self.sizes[self.sizes.len() - 1]);
        let judge = Judge::new(&self.study, keys, largest, &self.context)?;
        let yardsticks: Vec<Yardstick> =
            self.sizes.iter().map(|&k| judge.yardstick(k)).collect::<Result<_>>()?;
        let best = self.best(&designs);
        let (designs, posterior_std) = self.assess(designs, best, &judge, &yardsticks)?;
        let example =
            judge.example(&*self.selectors[best / self.sizes.len()].selector, &designs[best])?;

        let drawn = yardsticks.into_iter().filter(|yardstick| !yardstick.random_scores.is_empty());
        let summarise =
            |of: Yardstick| (RandomResult::of(of.k, &of.random_scores), of.random_scores);
        let (random, random_scores) = drawn.map(summarise).unzip();
        let results = Results {
            format: Results::FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            n: self.study.problem.len(),
            pipeline: self.record()?,
            warnings: self.context.warnings(),
            fit,
            designs,
            random,
        };
        Ok(Outcome {
            results,
            sites: self.study.sites,
            best,
            posterior_std,
            example,
            snapshot_labels: self.study.test.map(|test| test.labels).unwrap_or_default(),
            random_scores,
            likelihood: likelihood.flatten(),
        })
    }

    /// Every design, in the order of the selectors and then by k.
    fn select(&self) -> Result<Vec<Design>> {
        let mut designs = Vec::new();
        for (index, named) in self.selectors.iter().enumerate() {
            let placed =
                place_each(&*named.selector, &self.study.problem, &self.sizes, &self.context);
            let blame = |error| match error {
                Error::Singular { .. } => {
                    self.pipeline.locate(&["selectors", &format!("[{index}]")], error)
                }
                error => error,
            };
            designs.extend(placed.map_err(blame)?);
        }
        Ok(designs)
    }

    /// The position of the first of the highest scores at the largest k.
    fn best(&self, designs: &[Design]) -> usize {
        let largest = (self.sizes.len() - 1..designs.len()).step_by(self.sizes.len());
        let best =
            largest.min_by(|&a, &b| designs[b].d_optimality.total_cmp(&designs[a].d_optimality));
        best.expect("a plan has a selector and a k")
    }

    /// The results of all `designs`, and the posterior standard deviations of the `best`.
    fn assess(
        &self,
        designs: Vec<Design>,
        best: usize,
        judge: &Judge,
        yardsticks: &[Yardstick],
    ) -> Result<(Vec<DesignResult>, Vec<f64>)> {
        let (mut results, mut best_stds) = (Vec::new(), Vec::new());
        for (at, design) in designs.into_iter().enumerate() {
            let (named, yardstick) =
                (&self.selectors[at / yardsticks.len()], &yardsticks[at % yardsticks.len()]);
            let name = named.name.as_deref().unwrap_or_default();
            let (result, stds) = judge.assess(name, &*named.selector, design, yardstick)?;
            results.push(result);
            if at == best {
                best_stds = stds;
            }
        }
        Ok((results, best_stds))
    }

    /// The pipeline, with those defaults too that only its files could tell.
    fn record(&self) -> Result<Value> {
        let mut keys = serde_json::to_value(&self.pipeline).map_err(Error::plugin)?;
        if keys["candidates"]["type"] == "csv" && keys["candidates"]["columns"].is_null() {
            keys["candidates"]["columns"] = self.study.candidates.columns.clone().into();
        }
        if self
            .pipeline
            .keys
            .fit
            .as_ref()
            .is_some_and(|fit| fit.observations.is_none() && fit.snapshot.is_none())
        {
            keys["fit"]["snapshot"] = 0.into();
        }
        Ok(keys)
    }
}
