//! The sites as they are shown: latitude first, with the existing sensors and the exclusions.

use std::sync::Arc;

use super::DesignResult;
use crate::problem::Numbering;
use crate::table::{Crs, GridCells, Positions, Sites, Texts, within_half_turn};
use crate::{Context, Points, Result};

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
    /// For `existing_rows` and then `existing_points`, each one's position as they were stated.
    pub(crate) existing_order: Vec<usize>,
    /// Ascending.
    pub(crate) excluded_rows: Vec<usize>,
    pub(crate) numbering: Numbering,
    pub(crate) grid: Option<GridCells>,
    /// The system of `points`, and which of their axes run east and north in it. Absent unless that
    /// tells where on the earth they are.
    pub(crate) system: Option<(Crs, [usize; 2])>,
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
        let (numbering, grid) = (candidates.numbering.clone(), candidates.grid.clone());
        Self { points, axes, geographic, ids, numbering, grid, ..Self::default() }
    }

    /// [`of`](Self::of), placed on the earth if they can be. It warns of all that is doubtful in that.
    pub(super) fn on_the_earth(candidates: &Sites, context: &Context) -> Self {
        let axes = if candidates.is_geographic() { Some([1, 0]) } else { candidates.map_axes() };
        let crs =
            candidates.system().filter(|_| candidates.is_geographic() || candidates.crs.is_some());
        let network = Self { system: crs.zip(axes), ..Self::of(candidates) };
        let why = match network.wgs84_within(&[candidates.len() / 2], context) {
            Ok(found) if found.iter().all(|[longitude, _]| longitude.is_finite()) => {
                return network;
            }
            Ok(_) => format!("the sites are nowhere on the earth: {}", candidates.whereabouts()),
            Err(cause) => cause.to_string(),
        };
        context.warn(format!("there is no sensors.geojson, since {why}"));
        Self { system: None, ..network }
    }

    /// Whether their latitudes and longitudes are known, and are not their coordinates.
    pub(crate) fn is_projected(&self) -> bool {
        self.system.as_ref().is_some_and(|(crs, _)| !crs.is_geographic())
    }

    /// The longitude and the latitude of each of these `candidates`, as a GPS receiver shows them.
    /// There are none without a `system`.
    pub(crate) fn wgs84(&self, candidates: &[usize]) -> Vec<[f64; 2]> {
        self.wgs84_within(candidates, &Context::default()).unwrap_or_default()
    }

    fn wgs84_within(&self, candidates: &[usize], context: &Context) -> Result<Vec<[f64; 2]>> {
        let Some(((crs, axes), points)) = self.system.clone().zip(self.points.as_ref()) else {
            return Ok(Vec::new());
        };
        let points = points.select(candidates);
        let [x, y] = axes.map(|axis| points.axis(axis).into());
        let own = Positions { x, y, crs: Some(crs) };
        let moved = own.in_system(Some(&Crs::wgs84()), context)?;
        Ok(moved.x.iter().zip(&*moved.y).map(|(&x, &y)| [within_half_turn(x), y]).collect())
    }

    /// The candidates that a `design` of these sites has chosen.
    pub(crate) fn candidates_of(&self, design: &DesignResult) -> Vec<usize> {
        self.numbering.candidates(&design.indices).expect("a design holds only candidates")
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
