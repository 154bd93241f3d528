//! The prior mean, and means over readings of which some are missing.

use std::collections::BTreeMap;

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use crate::linalg::present_mean;
use crate::{Error, Problem, Result};

/// What the field is expected to be where no sensor says otherwise. It changes predictions, and
/// never the design or the variance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Mean {
    /// Zero.
    #[default]
    Zero,
    /// The average of the readings.
    Constant,
    /// Each site's average over the problem's training snapshots.
    Training,
}

/// Each site's mean over the training snapshots. A site with no reading gets the mean of the rest.
pub(crate) fn training_mean(problem: &Problem) -> Result<Vec<f64>> {
    let missing =
        || Error::Input("the training mean needs snapshots set aside by `train`".to_owned());
    let snapshots = problem.training().ok_or_else(missing)?;
    let overall = present_mean(snapshots).ok_or_else(missing)?;
    Ok(snapshots.rows().into_iter().map(|site| present_mean(site).unwrap_or(overall)).collect())
}

/// Groups the columns of `readings` by which of their rows are present, so that each group needs
/// one factorisation. Returns the present rows and the columns of each group.
pub(crate) fn by_missing_pattern(readings: ArrayView2<f64>) -> BTreeMap<Vec<usize>, Vec<usize>> {
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    for (snapshot, values) in readings.columns().into_iter().enumerate() {
        let present = (0..values.len()).filter(|&row| !values[row].is_nan());
        groups.entry(present.collect()).or_default().push(snapshot);
    }
    groups
}
