//! Gains from an objective's own methods, which is how a plugin's is searched.

use rayon::prelude::*;

use super::model::{GainModel, Purpose, Reach, Trial, Work};
use crate::search::scorer::{Assessment, posterior_work};
use crate::{Context, Error, Problem, Random, Result};

/// An objective's own gains are taken to cost this share of a value each.
const FAST_GAIN: f64 = 0.1;
/// A rise below this share of the value is rounding error.
const ROUNDING: f64 = 1e-10;

pub(super) struct ByValue<'a> {
    problem: &'a Problem,
    work: Work,
}

impl<'a> ByValue<'a> {
    pub(super) fn new(problem: &'a Problem, k: usize, context: &Context) -> Result<Self> {
        // What a value costs cannot be known, so it is taken for a posterior at every candidate.
        let value = posterior_work(problem.len(), k + problem.existing_count());
        let any = Vec::from_iter(problem.rules().open_rows().take(1));
        let has_gains = problem.objective().gains(problem, &[], &any, &context.muted())?.is_some();
        let gain = if has_gains { FAST_GAIN * value } else { value };
        Ok(Self {
            problem,
            work: Work { assessment: value, gain, is_exact: true, ..Work::default() },
        })
    }

    fn score(&self, rows: &[usize], context: &Context) -> Result<f64> {
        Ok(self.problem.objective().measure().score(self.problem.value(rows, &context.muted())?))
    }

    /// The score of `rows` with each of `candidates`, or minus infinity where it has none.
    fn scores_with(
        &self,
        rows: &[usize],
        candidates: &[usize],
        context: &Context,
    ) -> Result<Vec<f64>> {
        let objective = self.problem.objective();
        let Some(gains) = objective.gains(self.problem, rows, candidates, &context.muted())? else {
            let with = |&row: &usize| match self.score(&[rows, &[row]].concat(), context) {
                Err(Error::Singular { .. } | Error::Indefinite(_)) => Ok(f64::NEG_INFINITY),
                score => score,
            };
            return candidates.par_iter().map(with).collect();
        };
        let gains = self.problem.one_each("gains", candidates, gains)?;
        let without = self.score(rows, context)?;
        Ok(gains.into_iter().map(|gain| without + gain).collect())
    }
}

impl GainModel for ByValue<'_> {
    fn levels(&self) -> usize {
        1
    }

    fn assess(
        &self,
        rows: &[usize],
        _: usize,
        context: &Context,
    ) -> Result<(Assessment, Vec<f64>)> {
        let score = self.score(rows, context)?;
        Ok((Assessment { score, surrogate: score }, Vec::new()))
    }

    fn unit(&self, rows: &[usize], context: &Context) -> Result<f64> {
        let mut losses = self.problem.losses_if_removed(rows, &context.muted())?;
        losses.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        Ok(losses.get(losses.len() / 2).map_or(0.0, |median| median.abs()))
    }

    fn trial<'a>(
        &'a self,
        rows: &[usize],
        _: Purpose,
        _: &mut Random,
        context: &'a Context,
    ) -> Result<Box<dyn Trial + 'a>> {
        Ok(Box::new(ValueTrial {
            model: self,
            context,
            design: rows.to_vec(),
            score: self.score(rows, context)?,
            sites: Vec::new(),
            offered: Vec::new(),
        }))
    }

    fn work(&self, _: Purpose) -> Work {
        self.work
    }
}

struct ValueTrial<'a> {
    model: &'a ByValue<'a>,
    context: &'a Context,
    design: Vec<usize>,
    score: f64,
    sites: Vec<usize>,
    /// Each place whose gain was last given, with the score that it leads to.
    offered: Vec<(usize, f64)>,
}

impl ValueTrial<'_> {
    fn without(&self, leaving: Option<usize>) -> Vec<usize> {
        let left = leaving.map(|place| self.sites[place]);
        self.design.iter().copied().filter(|&row| Some(row) != left).collect()
    }
}

impl Trial for ValueTrial<'_> {
    fn open_panel(&mut self, sites: &[usize], _: usize, _: Reach) -> Result<f64> {
        self.sites = sites.to_vec();
        Ok(1.0)
    }

    fn gains(&mut self, leaving: Option<usize>, among: &[usize]) -> Result<(Vec<f64>, f64)> {
        let candidates: Vec<usize> = among.iter().map(|&place| self.sites[place]).collect();
        let scores = self.model.scores_with(&self.without(leaving), &candidates, self.context)?;
        self.offered = among.iter().copied().zip(scores.iter().copied()).collect();
        Ok((
            scores.into_iter().map(|score| score - self.score).collect(),
            ROUNDING * self.score.abs(),
        ))
    }

    fn apply(&mut self, leaving: Option<usize>, entering: usize) {
        self.design = self.without(leaving);
        self.design.push(self.sites[entering]);
        let offer = self.offered.iter().find(|(place, _)| *place == entering);
        self.score = offer.expect("only a change that was offered is made").1;
    }
}
