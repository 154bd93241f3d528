//! Finding the point that is farthest from those taken so far.

use sensorpick::{Covariance, Distance, Error, Points, Result};

pub(crate) struct Farthest<'a> {
    points: &'a Points,
    distance: Distance,
    /// Each point's distance to the nearest one taken, or minus infinity once it has been proposed.
    gaps: Vec<f64>,
}

impl<'a> Farthest<'a> {
    pub(crate) fn new(covariance: &'a Covariance) -> Result<Self> {
        let points = covariance.points().ok_or_else(|| {
            Error::Input("farthest-point sampling needs `candidates` with coordinates".to_owned())
        })?;
        Ok(Self {
            points,
            distance: covariance.distance(),
            gaps: vec![f64::INFINITY; points.len()],
        })
    }

    /// The farthest row that has not been proposed yet. Ties go to the lowest.
    pub(crate) fn propose(&mut self) -> Option<usize> {
        let row =
            (0..self.gaps.len()).rev().max_by(|&a, &b| self.gaps[a].total_cmp(&self.gaps[b]))?;
        let gap = std::mem::replace(&mut self.gaps[row], f64::NEG_INFINITY);
        (gap >= 0.0).then_some(row)
    }

    /// Measures from `taken` as well.
    pub(crate) fn take(&mut self, taken: &[f64]) {
        for (row, gap) in self.gaps.iter_mut().enumerate() {
            *gap = gap.min(self.distance.between(taken, &self.points.point(row)));
        }
    }

    pub(crate) fn take_row(&mut self, row: usize) {
        self.take(&self.points.point(row));
    }
}
