//! Spreading the sensors out where a fit finds no spatial correlation.
//!
//! Every design then ties, and a selector would return the first k rows. So it chooses as if the field
//! also had a faint part that varies over the spacing of the sensors. The fitted model scores its choice.

use std::sync::Arc;

use super::extent::{extents, spacing};
use super::fitting::kernel_of;
use super::setup::Setup;
use crate::kernel::{Matern, Sum, copy};
use crate::select::place_each;
use crate::{Context, Design, Problem, Result, Selector};

/// The standard deviation of the faint part, as a share of a reading's.
const FAINT: f64 = 0.2;

/// What selectors are run on, and what their designs are scored by.
pub(super) struct Choice<'a> {
    pub(super) problem: &'a Problem,
    stand_in: Option<Problem>,
}

impl<'a> Choice<'a> {
    pub(super) fn plain(setup: &'a Setup) -> Self {
        Self { problem: &setup.problem, stand_in: None }
    }

    /// For about `k` new sensors.
    pub(super) fn spreading(setup: &'a Setup, k: usize, context: &Context) -> Result<Self> {
        let (problem, fitted) = (&setup.problem, kernel_of(setup, "fit")?);
        let (points, distance) = (setup.sites.points_for("fit")?, fitted.distance());
        let length =
            spacing(&extents(points, distance.is_geographic()), k + problem.existing_count());
        let variance = fitted.diagonal(&points.select(&[0]))[0] + problem.noise().mean_variance();
        // The roughest kernel is valid in every distance.
        let faint = Matern::new(0.5, FAINT * variance.sqrt(), length).with_distance(distance);
        let kernel = Arc::new(Sum::new(vec![copy(&**fitted)?, faint.into()]));
        Ok(Self { problem, stand_in: Some(setup.problem_with(kernel, None, context)?) })
    }

    /// The designs of `selector` for each of `ks`.
    pub(super) fn place(
        &self,
        selector: &dyn Selector,
        ks: &[usize],
        context: &Context,
    ) -> Result<Vec<Design>> {
        let Some(stand_in) = &self.stand_in else {
            return place_each(selector, self.problem, ks, context);
        };
        let rescored = |design: Design| {
            let d_optimality = self.problem.score(&design.indices)?;
            let objective = self.problem.value(&design.indices, context)?;
            Ok(Design { d_optimality, objective, proof: None, ..design })
        };
        place_each(selector, stand_in, ks, context)?.into_iter().map(rescored).collect()
    }
}
