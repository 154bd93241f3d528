//! The contents of `results.json`.
//!
//! Within a format, fields are only ever added. Readers ignore those that they do not know, and
//! a field that does not apply to a run is left out.

use serde::{Deserialize, Serialize};

use crate::evaluate::Bounds;
use crate::gp::Validation;
use crate::table::Digest;

/// Everything that a run found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Results {
    /// The version of this layout, [`Results::FORMAT`].
    pub format: u32,
    /// The version of sensorpick that made the run.
    pub version: String,
    /// The number of candidates.
    pub n: usize,
    /// By which `predict` notices that their file has changed. Results stored by release 1 lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) digest: Option<Digest>,
    /// The pipeline with every default filled in and every path absolute. It reruns as it is.
    /// Null for a [`Study`](super::Study) that was built in memory.
    pub pipeline: serde_json::Value,
    /// What the user should know before trusting the results.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The fitted hyperparameters that the run used, if the pipeline has a `fit`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fit: Option<FitResult>,
    /// The settings of a `learned` covariance, if the run has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub learned: Option<LearnedResult>,
    /// What the existing sensors achieve alone, if there are any and they can estimate any trend.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub existing: Option<ExistingResult>,
    /// In the order of the selectors, then by k.
    pub designs: Vec<DesignResult>,
    /// The random baseline of each k, if the pipeline asks for one.
    #[serde(default)]
    pub random: Vec<RandomResult>,
}

impl Results {
    /// The layout that this version writes.
    pub const FORMAT: u32 = 1;
}

/// The hyperparameters of greatest likelihood.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FitResult {
    /// The fitted kernel, as a pipeline would state it.
    pub kernel: serde_json::Value,
    /// The noise's standard deviation. Left out where each site has its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub noise_std: Option<f64>,
    /// The log marginal likelihood of the observations at these values. With a trend it is the
    /// restricted one.
    pub log_marginal_likelihood: f64,
    /// How well each observation is predicted from the others. Results stored by release 1 lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub validation: Option<Validation>,
    /// The terms of the trend, if there is one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trend: Vec<TermResult>,
}

/// A term of a trend, as the observations of a fit estimate it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TermResult {
    /// `constant`, a covariate, a category such as `soil = clay`, or a product such as `x^2*y`.
    pub name: String,
    /// The change in the field for each unit of the term.
    pub coefficient: f64,
    /// The standard error of the coefficient.
    pub std: f64,
}

/// What was learned from the training snapshots.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LearnedResult {
    /// How many there are.
    pub snapshots: usize,
    /// The share of the variance that goes by distance alone, and not by the sites' own history.
    pub kernel_share: f64,
    /// The distance over which that part's correlation falls to 1/e.
    pub length_scale: f64,
    /// The distance at which the history's own correlations are damped to 1/e.
    pub taper: f64,
    /// The noise's standard deviation, learned or as given.
    pub noise_std: f64,
    /// The size of the random networks of the `validation`.
    pub validation_sensors: usize,
    /// How well those predict the other sites, in snapshots that they have not learned from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub validation: Option<Validation>,
}

/// The existing sensors, with no new one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ExistingResult {
    /// How many there are.
    pub count: usize,
    /// Their share of each design's `d_optimality`.
    pub d_optimality: f64,
    /// The objective's value for them.
    pub objective: ObjectiveResult,
}

/// An [`Objective`](crate::Objective) and its value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ObjectiveResult {
    /// Its `type`.
    pub name: String,
    /// For existing and new sensors together.
    pub value: f64,
}

/// The search for the fewest sensors that reach a standard deviation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UntilStdResult {
    /// The standard deviation that was asked for.
    pub wanted: f64,
    /// The one that the design leaves.
    pub std: f64,
    /// Whether that is low enough. If not, the design is the closest that was found.
    pub reached: bool,
    /// Every number of sensors that was tried, ascending.
    pub curve: Vec<CurvePoint>,
}

/// What a selector achieves with a number of sensors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The number of new sensors.
    pub k: usize,
    /// The standard deviation that they leave.
    pub std: f64,
}

/// One selector's design for one k.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DesignResult {
    /// The selector's name.
    pub name: String,
    /// The number of new sensors.
    pub k: usize,
    /// The rows of the new sensors, counted from 0. Rows that were left out of a table still count.
    pub indices: Vec<usize>,
    /// The time of the selection, without file reading or scoring.
    pub seconds: f64,
    /// What the designs are compared by. Only results stored by release 1 lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objective: Option<ObjectiveResult>,
    /// For each of `indices`, by how much the objective's value worsens without that sensor.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub loss_if_removed: Vec<f64>,
    /// How k was found, if the pipeline has `until_std`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until_std: Option<UntilStdResult>,
    /// log det(I + K/η²) over existing and new sensors; log det K with `noise_std: 0`.
    pub d_optimality: f64,
    /// Half of `d_optimality`, in nats.
    pub information_gain: f64,
    /// No design of k sensors has a higher `d_optimality`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub upper_bound: Option<f64>,
    /// Whether no design's `d_optimality` is higher by more than 1e-6, from a selector that proves it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proved_optimal: Option<bool>,
    /// The nodes of branch and bound that such a selector searched.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodes: Option<usize>,
    /// `upper_bound` minus `d_optimality`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gap: Option<f64>,
    /// `gap` as a percentage of `d_optimality`. Left out with `noise_std: 0`, where the score has
    /// no natural zero.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gap_percent: Option<f64>,
    /// exp(-`gap`/k): the D-efficiency is at least this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub d_efficiency: Option<f64>,
    /// The posterior standard deviation's mean over the candidates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_posterior_std: Option<f64>,
    /// The largest posterior standard deviation at any candidate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_posterior_std: Option<f64>,
    /// The posterior variance's mean over the candidates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_posterior_variance: Option<f64>,
    /// The posterior variance's weighted mean over the `targets`, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_target_variance: Option<f64>,
    /// The largest posterior standard deviation at any of the `targets` whose weight is not zero.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_target_std: Option<f64>,
    /// One more than the number of random designs that are better by the objective.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub random_rank: Option<usize>,
    /// What the new sensors cost together, if there is a budget.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    /// The bounds of Chen, Ji and Saibaba, if the pipeline asks for them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bounds: Option<Bounds>,
    /// How well these sensors recover the true values, if the pipeline has `data`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reconstruction: Option<ReconstructionResult>,
}

/// The errors of a design's reconstructions, over the snapshots that are not for training.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReconstructionResult {
    /// ‖estimate − truth‖ / ‖truth‖. In JSON its fields stand directly in `reconstruction`.
    #[serde(flatten)]
    pub relative: ErrorSeries,
    /// ‖estimate − truth‖ / ‖truth − training mean‖, with training snapshots.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub anomaly: Option<ErrorSeries>,
    /// ‖estimate − truth‖, with training snapshots.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub absolute: Option<ErrorSeries>,
    /// The relative error of the projection onto the POD modes, with training snapshots.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pod_projection: Option<ErrorSeries>,
}

/// One error for each snapshot, and their statistics.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ErrorSeries {
    /// In the order of the snapshots.
    pub errors: Vec<f64>,
    /// The least.
    pub min: f64,
    /// The greatest.
    pub max: f64,
    /// The mean.
    pub mean: f64,
    /// The root of the mean squared deviation from `mean`.
    pub std: f64,
}

impl ErrorSeries {
    pub(super) fn of(errors: Vec<f64>) -> Self {
        let [min, max, mean, std] = statistics(&errors);
        Self { errors, min, max, mean, std }
    }
}

/// The objective's values for random feasible designs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RandomResult {
    /// The number of new sensors in each.
    pub k: usize,
    /// How many designs were scored.
    pub count: usize,
    /// The lowest value.
    pub min: f64,
    /// The highest value.
    pub max: f64,
    /// The mean value.
    pub mean: f64,
    /// The standard deviation of the values.
    pub std: f64,
}

impl RandomResult {
    pub(super) fn of(k: usize, scores: &[f64]) -> Self {
        let [min, max, mean, std] = statistics(scores);
        Self { k, count: scores.len(), min, max, mean, std }
    }
}

/// The least, the greatest, the mean and the standard deviation of one or more `values`.
fn statistics(values: &[f64]) -> [f64; 4] {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
    let [min, max] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
    [min, max, mean.max(min).min(max), variance.sqrt()]
}
