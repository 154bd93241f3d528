//! The sites as they are shown: latitude first, with the existing sensors and the exclusions.

use std::sync::Arc;

use crate::Points;
use crate::table::{Sites, Texts};

/// The candidates and the sensors that are there, as tables and maps show them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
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

impl Network {
    /// The `candidates`, with no constraints yet.
    pub(super) fn of(candidates: &Sites) -> Self {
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
fn is_longitude_first(candidates: &Sites) -> bool {
    candidates.is_geographic() && candidates.longitude_axis() == Some(0)
}

/// `points` in the `candidates`' space, with their axes in the order of [`Network`].
pub(super) fn latitude_first(points: &Points, candidates: &Sites) -> Points {
    let mut coordinates = points.view();
    if is_longitude_first(candidates) {
        coordinates.invert_axis(ndarray::Axis(1));
    }
    Points::new(coordinates).expect("valid points stay valid in another order")
}
