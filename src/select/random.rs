//! Designs by chance.

use serde::{Deserialize, Serialize};

use super::Selector;
use crate::search::Sampler;
use crate::{Context, Problem, Result};

/// A feasible design drawn at random. Its `type` is `random`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RandomDesign {}

#[typetag::serde(name = "random")]
impl Selector for RandomDesign {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        let sampler = Sampler::new(problem, k)?;
        let mut draws = sampler.draws(context.random("random"));
        // With no noise, two sensors at one place have no score, and a trend needs every category.
        // Such a draw is made again.
        let has_score = |rows: &Vec<usize>| {
            let tells_trend = matches!(problem.undetermined_term(rows), Ok(None));
            tells_trend && (problem.nugget() > 0.0 || problem.score(rows).is_ok())
        };
        let found = draws.by_ref().take(100).find(has_score);
        Ok(found.or_else(|| draws.next()).unwrap_or_default())
    }
}
