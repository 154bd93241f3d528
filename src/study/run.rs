//! Running a study: fit, select, evaluate.

use std::collections::BTreeSet;

use super::evaluator::{Baselines, Evaluator, as_selected};
use super::fitting::Fitting;
use super::plan::prepare;
use super::setup::Setup;
use super::spreading::Choice;
use super::until_std::{fewest_sensors, std_left};
use super::{
    DesignResult, FitOutcome, FitResult, NamedSelector, Outcome, Plan, Predictor, RandomResult,
    Results, Study, UntilStdResult,
};
use crate::problem::undetermined;
use crate::words::{counted, quoted, significant};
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
        self.fitted(context).map(|(_, predictor)| predictor)
    }

    pub(crate) fn fitted(self, context: &Context) -> Result<(Option<FitResult>, Predictor)> {
        let locator = self.locator.clone();
        let (mut setup, fitting) = prepare(self, context)?;
        let fit = fit(fitting, &mut setup, context).map_err(locator.at("fit"))?;
        let predictor = Predictor::new(setup, fit.is_some());
        Ok((fit.map(|fit| fit.result), predictor))
    }
}

impl Plan {
    /// The best design of a study that has no fit, with only those figures that come with selection.
    pub(crate) fn choose(self) -> Result<(DesignResult, Predictor)> {
        let mut placed = self.select(&Choice::plain(&self.setup))?;
        let Placed { selector: (name, _), design, until_std } =
            placed.swap_remove(self.best(&placed));
        let indices = self.setup.sites.numbering.rows(&design.indices);
        let result =
            DesignResult { indices, until_std, ..as_selected(name, &design, &self.setup.problem) };
        Ok((result, Predictor::new(self.setup, false)))
    }

    pub(crate) fn run(mut self) -> Result<Outcome> {
        let fit = fit(self.fitting.take(), &mut self.setup, &self.context);
        let fit = fit.map_err(self.locator.at("fit"))?;
        let placed = self.select(&match fit {
            Some(FitOutcome { has_correlation: false, .. }) => {
                Choice::spreading(&self.setup, self.comparison.largest_k(), &self.context)?
            }
            _ => Choice::plain(&self.setup),
        })?;

        let sizes = BTreeSet::from_iter(placed.iter().map(Placed::k));
        let largest = sizes.last().copied().unwrap_or(1);
        let evaluator = Evaluator::new(&self.setup, &self.comparison, largest, &self.context)?;
        let needs_bound = |k| placed.iter().any(|of| of.k() == k && of.design.proof.is_none());
        let baselines: Vec<Baselines> =
            sizes.iter().map(|&k| evaluator.baselines(k, needs_bound(k))).collect::<Result<_>>()?;
        let best = self.best(&placed);
        let best_selector = &*placed[best].selector.1;
        let (mut designs, posterior_std) = assess(placed, best, &evaluator, &baselines)?;
        let example = evaluator.example(best_selector, &designs[best])?;
        let existing = evaluator.existing()?;
        for design in &mut designs {
            design.indices = self.setup.sites.numbering.rows(&design.indices);
        }

        let drawn = baselines.into_iter().filter(|of| !of.random_scores.is_empty());
        let summarise =
            |of: Baselines| (RandomResult::of(of.k, &of.random_scores), of.random_scores);
        let (random, random_scores) = drawn.map(summarise).unzip();
        let results = Results {
            format: Results::FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            n: self.setup.problem.len(),
            digest: Some(self.setup.sites.digest()),
            pipeline: serde_json::Value::Null,
            warnings: self.context.warnings(),
            fit: fit.as_ref().map(|fit| fit.result.clone()),
            learned: self.setup.learned.clone(),
            existing,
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
            fit,
        })
    }

    /// Every design, in the order of the selectors and then by k.
    fn select(&self, choice: &Choice) -> Result<Vec<Placed<'_>>> {
        if let Some(wanted) = self.comparison.until_std {
            self.warn_if_none_is_needed(wanted)?;
        }
        let mut placed = Vec::new();
        for (index, selector) in self.selectors.iter().enumerate() {
            let blame = |error| match error {
                Error::Singular { .. } => self.locator.at_selector(index, error),
                error => error,
            };
            if let Some(wanted) = self.comparison.until_std {
                placed.push(self.select_until(wanted, selector, choice).map_err(blame)?);
                continue;
            }
            let designs = choice.place(&*selector.1, &self.comparison.sizes, &self.context);
            let each = |design| Placed { selector, design, until_std: None };
            placed.extend(designs.map_err(blame)?.into_iter().map(each));
        }
        for Placed { selector: (name, _), design, .. } in &placed {
            if let Some(term) = self.setup.problem.undetermined_term(&design.indices)? {
                let sensors = format!(
                    "the {} of {}",
                    counted(design.indices.len(), "new sensor"),
                    quoted(name)
                );
                return Err(self.locator.at("trend")(undetermined(&sensors, term)));
            }
        }
        Ok(placed)
    }

    fn warn_if_none_is_needed(&self, wanted: f64) -> Result<()> {
        let std = std_left(&self.setup.problem, &[], &self.context)?;
        if std <= wanted {
            self.context.warn(format!(
                "no new sensor is needed: the standard deviation is {} without any, and `until_std` \
                 asks for {wanted}; the designs have as few as can be",
                significant(std, 3)
            ));
        }
        Ok(())
    }

    fn select_until<'a>(
        &self,
        wanted: f64,
        selector: &'a NamedSelector,
        choice: &Choice,
    ) -> Result<Placed<'a>> {
        let (fewest, most) = (self.comparison.sizes[0], self.comparison.largest_k());
        let (design, search) =
            fewest_sensors(&*selector.1, choice, (wanted, fewest..=most), &self.context)?;
        if !search.reached {
            let limit = if most < self.stated_k { ", the most that fit" } else { "" };
            self.context.warn(format!(
                "{} does not reach the standard deviation {wanted} of `until_std` with up to {}{limit}: \
                 it gets to {} with {}",
                quoted(&selector.0),
                counted(most, "sensor"),
                significant(search.std, 3),
                design.indices.len()
            ));
        }
        Ok(Placed { selector, design, until_std: Some(search) })
    }

    /// The position of the first design that is best by the objective, among those of the largest k.
    /// With `until_std` it is among those that reach it with the fewest sensors, or else come closest.
    fn best(&self, placed: &[Placed]) -> usize {
        let measure = self.setup.problem.objective().measure();
        let merit = |placed: &Placed| {
            let (k, score) = (placed.k() as f64, measure.score(placed.design.objective));
            // Its bound puts a proved design ahead of the same score without a proof.
            let proof = placed.design.proof.filter(|_| placed.design.is_proved_optimal());
            let score = proof.map_or(score, |proof| proof.upper_bound);
            match &placed.until_std {
                None => [0.0, k, score],
                Some(search) if search.reached => [0.0, -k, score],
                Some(search) => [-search.std, -k, score],
            }
        };
        let better = |best, at| if merit(&placed[at]) > merit(&placed[best]) { at } else { best };
        (0..placed.len()).fold(0, better)
    }
}

/// Runs the `fitting`, if there is one, and gives the `setup` the fitted model.
fn fit(
    fitting: Option<Fitting>,
    setup: &mut Setup,
    context: &Context,
) -> Result<Option<FitOutcome>> {
    let Some(fitting) = fitting else { return Ok(None) };
    let outcome = fitting.run(setup, context)?;
    setup.replace_model(outcome.kernel.clone(), outcome.result.noise_std, context)?;
    Ok(Some(outcome))
}

/// A design that has yet to be evaluated.
struct Placed<'a> {
    selector: &'a NamedSelector,
    design: Design,
    until_std: Option<UntilStdResult>,
}

impl Placed<'_> {
    fn k(&self) -> usize {
        self.design.indices.len()
    }
}

/// The results of all designs, and the posterior standard deviations of the `best`. The `baselines`
/// ascend in k.
fn assess(
    placed: Vec<Placed>,
    best: usize,
    evaluator: &Evaluator,
    baselines: &[Baselines],
) -> Result<(Vec<DesignResult>, Vec<f64>)> {
    let (mut results, mut best_stds) = (Vec::new(), Vec::new());
    for (at, placed) in placed.into_iter().enumerate() {
        let of_its_size = &baselines[baselines.partition_point(|of| of.k < placed.k())];
        let Placed { selector: (name, selector), design, until_std } = placed;
        let (result, stds) = evaluator.assess(name, &**selector, design, of_its_size)?;
        results.push(DesignResult { until_std, ..result });
        if at == best {
            best_stds = stds;
        }
    }
    Ok((results, best_stds))
}
