//! A finished run: its results, and what tables and figures need beside them.

use std::sync::Arc;

use super::{DesignResult, Results};
use crate::Points;
use crate::data::{Candidates, Texts};
use crate::gp::Surface;

/// A finished run.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) results: Results,
    pub(crate) sites: Sites,
    /// The position in `results.designs` of the highest score at the largest k.
    pub(crate) best: usize,
    /// At every candidate, given the best design.
    pub(crate) posterior_std: Vec<f64>,
    /// One snapshot as the best design sees it, if there is `data`.
    pub(crate) example: Option<Example>,
    /// The name of each snapshot that has an entry in a reconstruction's `errors`.
    pub(crate) snapshot_labels: Vec<String>,
    /// The scores behind each entry of `results.random`.
    pub(crate) random_scores: Vec<Vec<f64>>,
    pub(crate) likelihood: Option<Surface>,
}

impl Outcome {
    /// What `results.json` holds.
    pub fn results(&self) -> &Results {
        &self.results
    }

    /// The design with the highest score among those of the largest k.
    pub fn best(&self) -> &DesignResult {
        &self.results.designs[self.best]
    }

    /// The posterior standard deviation at every candidate, given the [best](Self::best) design.
    pub fn posterior_std(&self) -> &[f64] {
        &self.posterior_std
    }
}

/// The candidates as the user knows them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sites {
    /// Absent for a covariance matrix without `candidates`.
    pub(crate) points: Option<Arc<Points>>,
    /// One name for each axis of `points`.
    pub(crate) axes: Vec<String>,
    /// Whether `points` are (latitude, longitude) in degrees, whatever the kernel's distance.
    pub(crate) geographic: bool,
    pub(crate) ids: Option<Arc<Texts>>,
    /// The existing sensors that are candidates.
    pub(crate) existing_rows: Vec<usize>,
    /// The existing sensors off the list.
    pub(crate) existing_points: Option<Points>,
    /// The ids of `existing_points`, if their table has the candidates' id column.
    pub(crate) existing_ids: Option<Texts>,
    /// Ascending.
    pub(crate) excluded_rows: Vec<usize>,
}

impl Sites {
    /// The `candidates`, with no constraints yet.
    pub(super) fn of(candidates: &Candidates) -> Self {
        let (mut points, mut axes) = (candidates.points.clone(), candidates.axes.clone());
        if is_longitude_first(candidates) {
            points = points.map(|points| Arc::new(latitude_first(&points, candidates)));
            axes.reverse();
        }
        let (geographic, ids) = (candidates.is_geographic(), candidates.ids.clone());
        Self { points, axes, geographic, ids, ..Self::default() }
    }
}

/// A Euclidean kernel gets its axes in the user's order, which its length scales follow.
fn is_longitude_first(candidates: &Candidates) -> bool {
    candidates.is_geographic() && candidates.longitude_axis() == Some(0)
}

/// `points` in the `candidates`' space, with their axes in the order of [`Sites`].
pub(super) fn latitude_first(points: &Points, candidates: &Candidates) -> Points {
    let mut coordinates = points.view();
    if is_longitude_first(candidates) {
        coordinates.invert_axis(ndarray::Axis(1));
    }
    Points::new(coordinates).expect("valid points stay valid in another order")
}

/// A snapshot and its reconstruction, at every candidate.
#[derive(Clone, Debug)]
pub(crate) struct Example {
    pub(crate) label: String,
    /// NaN where the reading is missing.
    pub(crate) truth: Vec<f64>,
    pub(crate) reconstruction: Vec<f64>,
}
