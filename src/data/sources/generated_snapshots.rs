//! True values from the test problems of Chen, Ji and Saibaba.

use std::f64::consts::TAU;

use ndarray::Axis;
use serde::{Deserialize, Serialize};

use super::{DataSource, Request};
use crate::context::matrix_bytes;
use crate::data::film::{INTERVAL, SNAPSHOTS, film_heights};
use crate::table::{Sites, Snapshots};
use crate::{Error, Result};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ThinFilm {}

#[typetag::serde(name = "thin_film")]
impl DataSource for ThinFilm {
    fn read(&self, candidates: &Sites, request: &Request) -> Result<Snapshots> {
        let points = candidates.points_for("thin_film")?;
        if points.dimensions() != 1 {
            let found = points.dimensions();
            let why = format!("`thin_film` needs candidates in 1 dimension, but they have {found}");
            return Err(Error::Input(why));
        }
        let bytes = matrix_bytes(points.len(), SNAPSHOTS);
        request.context.ensure_memory("`thin_film`", bytes, "use fewer candidates")?;
        let labels = (0..SNAPSHOTS).map(|index| format!("t = {}", index as f64 * INTERVAL));
        Ok(Snapshots { values: film_heights(points.axis(0)), labels: labels.collect() })
    }
}

/// The test function of Zhou (1998): two Gaussian bumps on the diagonal of the unit cube.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Zhou {
    zeta1: f64,
    zeta2: f64,
}

impl Default for Zhou {
    fn default() -> Self {
        Self { zeta1: 1.0 / 3.0, zeta2: 2.0 / 3.0 }
    }
}

#[typetag::serde(name = "zhou")]
impl DataSource for Zhou {
    fn read(&self, candidates: &Sites, _: &Request) -> Result<Snapshots> {
        let centres = [("zeta1", self.zeta1), ("zeta2", self.zeta2)];
        if let Some((name, zeta)) = centres.into_iter().find(|(_, zeta)| !zeta.is_finite()) {
            return Err(Error::parameter(name, zeta, "a finite number"));
        }
        let points = candidates.points_for("zhou")?.view();
        let log_peak = points.ncols() as f64 * (10.0 / TAU.sqrt()).ln();
        let values = points.map_axis(Axis(1), |x| {
            let squared = |zeta: f64| x.fold(0.0, |sum, x| sum + (10.0 * (x - zeta)).powi(2));
            let bump = |zeta: f64| (log_peak - squared(zeta) / 2.0).exp();
            bump(self.zeta1).midpoint(bump(self.zeta2))
        });
        Ok(Snapshots { values: values.insert_axis(Axis(1)), labels: vec!["Zhou function".into()] })
    }
}
