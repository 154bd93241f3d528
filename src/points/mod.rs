//! Validated coordinates, the distances between them, and their spatial order.

mod distance;
mod geodesic;
mod tree;

use std::sync::OnceLock;

use ndarray::{ArrayView2, AsArray, Ix2, ShapeBuilder};

pub use distance::Distance;
pub(crate) use distance::Stretch;
pub(crate) use tree::{PointTree, compact_runs, spatial_order};

use crate::{Error, Result};

/// Squares of differences between coordinates below this stay finite.
const LARGEST_COORDINATE: f64 = 1e100;

/// A set of points with finite coordinates, in any number of dimensions.
///
/// Geographic points are (latitude, longitude), in degrees.
///
/// ```
/// use sensorpick::{Points, ndarray::array};
///
/// let points = Points::new(&array![[0.0, 1.0], [2.0, 3.0], [4.0, 5.0]])?;
/// assert_eq!((points.len(), points.dimensions()), (3, 2));
/// assert_eq!(points.axis(1), [1.0, 3.0, 5.0]);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Points {
    len: usize,
    dimensions: usize,
    /// One axis after another, so that loops over points vectorise.
    coordinates: Vec<f64>,
    /// Unit vectors of geographic points, kept so that no block repeats the trigonometry.
    directions: OnceLock<Box<Points>>,
}

impl Points {
    /// Copies `coordinates`, which has one row for each point.
    ///
    /// # Errors
    /// If there is no point or no axis, or a coordinate is not finite.
    pub fn new<'a>(coordinates: impl AsArray<'a, f64, Ix2>) -> Result<Self> {
        let coordinates = coordinates.into();
        let (len, dimensions) = coordinates.dim();
        if len == 0 || dimensions == 0 {
            return Err(Error::Input(format!(
                "there must be at least one point and one axis, but the coordinates are \
                 {len} x {dimensions}"
            )));
        }
        let unusable = |value: f64| value.is_nan() || value.abs() > LARGEST_COORDINATE;
        if let Some(((row, axis), value)) = coordinates.indexed_iter().find(|(_, x)| unusable(**x))
        {
            return Err(Error::Input(format!(
                "coordinate {axis} of row {row} must be a number within ±1e100, but is {value:e}"
            )));
        }
        Ok(Self::from_axes(len, dimensions, coordinates.t().iter().copied().collect()))
    }

    fn from_axes(len: usize, dimensions: usize, coordinates: Vec<f64>) -> Self {
        Self { len, dimensions, coordinates, directions: OnceLock::new() }
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no points, which only an empty selection gives.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of coordinates of each point.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// Every point's coordinate along one axis.
    ///
    /// # Panics
    /// If there is no such axis.
    pub fn axis(&self, axis: usize) -> &[f64] {
        &self.coordinates[axis * self.len..][..self.len]
    }

    /// The coordinates of one point.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn point(&self, row: usize) -> Vec<f64> {
        (0..self.dimensions).map(|axis| self.axis(axis)[row]).collect()
    }

    /// The coordinates, with one row for each point.
    pub fn view(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.len, self.dimensions).f(), &self.coordinates)
            .expect("every constructor stores len x dimensions coordinates")
    }

    /// The points at `rows`, in that order.
    ///
    /// # Panics
    /// If a row is out of range.
    #[must_use]
    pub fn select(&self, rows: &[usize]) -> Self {
        let mut coordinates = Vec::with_capacity(rows.len() * self.dimensions);
        for axis in 0..self.dimensions {
            let values = self.axis(axis);
            coordinates.extend(rows.iter().map(|&row| values[row]));
        }
        let mut selected = Self::from_axes(rows.len(), self.dimensions, coordinates);
        if let Some(directions) = self.directions.get() {
            selected.directions = Box::new(directions.select(rows)).into();
        }
        selected
    }

    /// These points followed by `others`, which have as many dimensions.
    pub(crate) fn concatenate(&self, others: &Self) -> Self {
        let axes = (0..self.dimensions).flat_map(|axis| [self.axis(axis), others.axis(axis)]);
        let coordinates = axes.collect::<Vec<_>>().concat();
        let mut joined = Self::from_axes(self.len + others.len, self.dimensions, coordinates);
        if let Some(directions) = self.directions.get() {
            joined.directions = Box::new(directions.concatenate(others.directions())).into();
        }
        joined
    }

    /// The points with each axis divided by its unit.
    pub(crate) fn in_units_of(&self, units: &[f64]) -> Self {
        let axis = |(axis, &unit): (usize, &f64)| self.axis(axis).iter().map(move |x| x / unit);
        Self::from_axes(
            self.len,
            self.dimensions,
            units.iter().enumerate().flat_map(axis).collect(),
        )
    }

    /// The least and greatest coordinate along `axis`.
    pub(crate) fn range(&self, axis: usize) -> (f64, f64) {
        let widen = |(low, high): (f64, f64), &x: &f64| (low.min(x), high.max(x));
        self.axis(axis).iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
    }

    /// The 3-D unit vectors of (latitude, longitude) points.
    pub(crate) fn directions(&self) -> &Self {
        self.directions.get_or_init(|| Box::new(self.map_geographic(distance::direction)))
    }

    fn direction_axes(&self) -> [&[f64]; 3] {
        [0, 1, 2].map(|axis| self.directions().axis(axis))
    }

    fn direction(&self, row: usize) -> [f64; 3] {
        self.direction_axes().map(|axis| axis[row])
    }

    fn map_geographic(&self, place: impl Fn(f64, f64) -> [f64; 3]) -> Self {
        let mut coordinates = vec![0.0; 3 * self.len];
        for (row, (&latitude, &longitude)) in self.axis(0).iter().zip(self.axis(1)).enumerate() {
            for (axis, value) in place(latitude, longitude).into_iter().enumerate() {
                coordinates[axis * self.len + row] = value;
            }
        }
        Self::from_axes(self.len, 3, coordinates)
    }
}
