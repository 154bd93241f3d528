//! Candidates from a list, a grid or a Latin hypercube.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::{CandidateSource, Request};
use crate::context::matrix_bytes;
use crate::table::{Sites, ensure_within_limits};
use crate::{Error, Points, Result};

/// A grid's or a hypercube's coordinates take 8 GB at this many.
const MAX_COORDINATES: usize = 1_000_000_000;

/// Coordinates that stand in the pipeline itself.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ListedPoints {
    points: Vec<Vec<f64>>,
}

impl From<&Points> for ListedPoints {
    fn from(points: &Points) -> Self {
        Self { points: (0..points.len()).map(|row| points.point(row)).collect() }
    }
}

#[typetag::serde(name = "list")]
impl CandidateSource for ListedPoints {
    fn read(&self, _: &Request) -> Result<Sites> {
        let dimensions = self.points.first().map_or(0, Vec::len);
        if let Some(point) = self.points.iter().find(|point| point.len() != dimensions) {
            let expected = format!("lists of {dimensions} coordinates each, as the first is");
            return Err(Error::parameter("points", format_args!("{point:?}"), expected));
        }
        let shape = (self.points.len(), dimensions);
        let coordinates = Array2::from_shape_fn(shape, |(row, axis)| self.points[row][axis]);
        Sites::at(coordinates.view())
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Grid {
    lower: Vec<f64>,
    upper: Vec<f64>,
    points: Vec<usize>,
}

#[typetag::serde(name = "grid")]
impl CandidateSource for Grid {
    fn read(&self, request: &Request) -> Result<Sites> {
        if self.points.len() != self.lower.len() || self.points.contains(&0) {
            let expected = format!("a positive count for each of the {} axes", self.lower.len());
            return Err(Error::parameter("points", format_args!("{:?}", self.points), expected));
        }
        let n = self.points.iter().fold(1, |n: usize, &count| n.saturating_mul(count));
        let mut coordinates = allocate(&self.lower, &self.upper, n, request)?;
        // The last axis runs fastest.
        let mut stride = n;
        for (axis, mut column) in coordinates.columns_mut().into_iter().enumerate() {
            let (lower, upper, count) = (self.lower[axis], self.upper[axis], self.points[axis]);
            let at = |index: usize| match index {
                0 => lower,
                _ if index == count - 1 => upper,
                _ => lower + (upper - lower) * index as f64 / (count - 1) as f64,
            };
            stride /= count;
            column.indexed_iter_mut().for_each(|(row, x)| *x = at(row / stride % count));
        }
        Sites::at(coordinates.view())
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LatinHypercube {
    lower: Vec<f64>,
    upper: Vec<f64>,
    n: usize,
}

#[typetag::serde(name = "latin_hypercube")]
impl CandidateSource for LatinHypercube {
    fn read(&self, request: &Request) -> Result<Sites> {
        if self.n == 0 {
            return Err(Error::parameter("n", 0, "at least 1"));
        }
        let mut coordinates = allocate(&self.lower, &self.upper, self.n, request)?;
        let mut random = request.context.random("latin_hypercube");
        for (axis, mut column) in coordinates.columns_mut().into_iter().enumerate() {
            let width = (self.upper[axis] - self.lower[axis]) / self.n as f64;
            // One point in each stratum, shuffled as they come.
            for stratum in 0..self.n {
                column[stratum] = self.lower[axis] + width * (stratum as f64 + random.uniform());
                column.swap(stratum, random.below(stratum + 1));
            }
        }
        Sites::at(coordinates.view())
    }
}

/// Room for `n` points, once their box and their number have been checked.
fn allocate(lower: &[f64], upper: &[f64], n: usize, request: &Request) -> Result<Array2<f64>> {
    let dimensions = lower.len();
    ensure_within_limits(n, dimensions)?;
    if dimensions == 0 || !lower.iter().all(|x| x.is_finite()) {
        let expected = "a finite number for each axis";
        return Err(Error::parameter("lower", format_args!("{lower:?}"), expected));
    }
    let is_above = |(upper, lower): (&f64, &f64)| upper.is_finite() && upper >= lower;
    if upper.len() != dimensions || !upper.iter().zip(lower).all(is_above) {
        let expected = format!("a finite number for each axis, none below `lower`, {lower:?}");
        return Err(Error::parameter("upper", format_args!("{upper:?}"), expected));
    }
    if n * dimensions > MAX_COORDINATES {
        return Err(Error::Input(format!(
            "{n} points in {dimensions} dimensions are past the limit of {MAX_COORDINATES} \
             coordinates"
        )));
    }
    let bytes = matrix_bytes(n, 2 * dimensions);
    request.context.ensure_memory("making the candidates", bytes, "use fewer points")?;
    Ok(Array2::zeros((n, dimensions)))
}
