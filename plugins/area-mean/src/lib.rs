//! An objective for those who want one number and not a map: a catchment's rainfall, a field's stock
//! of carbon.

use sensorpick::gp::Posterior;
use sensorpick::objective::Measure;
use sensorpick::{Context, Objective, Problem, Result};
use serde::{Deserialize, Serialize};

/// The posterior variance of the field's mean over all candidates, which is block kriging's. It forms
/// their whole covariance, so it suits up to a few thousand.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AreaMeanVariance {}

#[typetag::serde(name = "area_mean_variance")]
impl Objective for AreaMeanVariance {
    fn value(&self, problem: &Problem, rows: &[usize], context: &Context) -> Result<f64> {
        let area = Vec::from_iter(0..problem.len());
        let covariance = Posterior::new(problem, rows, context)?.covariance(&area, &area)?;
        Ok(covariance.sum() / covariance.len() as f64)
    }

    fn measure(&self) -> Measure {
        Measure::Variance
    }

    /// A reading explains its squared covariance with the mean, over its own variance.
    fn gains(
        &self,
        problem: &Problem,
        rows: &[usize],
        candidates: &[usize],
        context: &Context,
    ) -> Result<Option<Vec<f64>>> {
        let area = Vec::from_iter(0..problem.len());
        let covariance = Posterior::new(problem, rows, context)?.covariance(&area, candidates)?;
        let gains = covariance.columns().into_iter().zip(candidates).map(|(column, &row)| {
            let variance = column[row] + problem.noise().std(row).powi(2);
            if variance > 0.0 { (column.sum() / area.len() as f64).powi(2) / variance } else { 0.0 }
        });
        Ok(Some(gains.collect()))
    }
}
