//! Running a plan.

use super::{DesignResult, Outcome, Plan, Results};
use crate::select::place_each;
use crate::{Error, Result};

impl Plan {
    /// Fits, selects and evaluates.
    pub(crate) fn run(self) -> Result<Outcome> {
        let (problem, context) = (&self.study.problem, &self.context);
        let mut designs = Vec::new();
        for named in &self.selectors {
            for design in place_each(&*named.selector, problem, &self.sizes, context)? {
                designs.push(DesignResult {
                    name: named.name.clone().unwrap_or_default(),
                    k: design.indices.len(),
                    seconds: design.seconds,
                    d_optimality: design.d_optimality,
                    information_gain: design.information_gain(),
                    indices: design.indices,
                    ..DesignResult::default()
                });
            }
        }
        let results = Results {
            format: Results::FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            n: problem.len(),
            pipeline: serde_json::to_value(&self.pipeline).map_err(Error::plugin)?,
            warnings: context.warnings(),
            designs,
            ..Results::default()
        };
        Ok(Outcome {
            best: self.sizes.len() - 1,
            posterior_std: problem.covariance().diagonal().into_iter().map(f64::sqrt).collect(),
            results,
            sites: self.study.sites,
            example: None,
            snapshot_labels: Vec::new(),
            random_scores: Vec::new(),
            likelihood: None,
        })
    }
}
