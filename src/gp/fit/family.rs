//! The hypotheses among which a search chooses, as points in a box.

use std::sync::Arc;

use super::data::{FitData, Hypothesis};
use super::likelihood::{Direction, NUDGE};
use crate::gp::simplex::clamped;
use crate::kernel::{Parameter, Role, copy};
use crate::{Error, Kernel, Noise, Result};

/// The lengths of the starts, as shares of the points' extent, and their noise, as a share of the
/// values' size. Likelihoods often have one peak for detail and one for a trend with much noise.
pub(super) const STARTS: [(f64, f64); 4] = [(0.02, 0.03), (0.1, 0.1), (0.3, 0.01), (0.5, 0.5)];

/// One parameter of a search, as a logarithm.
#[derive(Clone)]
pub(super) struct Unknown {
    pub(super) name: String,
    pub(super) given: f64,
    pub(super) limits: [f64; 2],
    starts: [f64; STARTS.len()],
}

impl Unknown {
    /// A parameter that is searched within `factors` of a natural `unit`.
    pub(super) fn new(
        name: &str,
        given: f64,
        unit: f64,
        factors: [f64; 2],
        starts: [f64; STARTS.len()],
    ) -> Self {
        let logarithm = |factor: f64| (unit * factor).clamp(1e-49, 1e49).ln();
        Self {
            name: name.to_owned(),
            given: given.ln(),
            limits: factors.map(logarithm),
            starts: starts.map(logarithm),
        }
    }

    pub(super) fn within(self, limits: [f64; 2]) -> Self {
        Self { limits, ..self }
    }
}

type Build<'a> = dyn Fn(&[f64]) -> Result<Box<dyn Kernel>> + Send + Sync + 'a;

/// Kernels with some unknowns, and a noise that is the last unknown unless it is held.
pub(super) struct Family<'a> {
    pub(super) unknowns: Vec<Unknown>,
    /// It takes the exponentials of the kernel's unknowns.
    build: Box<Build<'a>>,
    held_noise: Option<Noise>,
}

impl<'a> Family<'a> {
    /// The noise is held unless it has a `least` share of the values' size, and all sites share it.
    pub(super) fn new(
        mut unknowns: Vec<Unknown>,
        build: impl Fn(&[f64]) -> Result<Box<dyn Kernel>> + Send + Sync + 'a,
        data: &FitData,
        least_noise: Option<f64>,
    ) -> Self {
        let free = data.noise.uniform().zip(least_noise);
        let starts = STARTS.map(|start| start.1);
        unknowns.extend(
            free.map(|(std, least)| {
                Unknown::new("noise_std", std, data.size(), [least, 1e1], starts)
            }),
        );
        let held_noise = free.is_none().then(|| data.noise.clone());
        Self { unknowns, build: Box::new(build), held_noise }
    }

    /// The `kernel` with any values of the parameters that it names.
    pub(super) fn of_kernel(
        kernel: &'a dyn Kernel,
        data: &FitData,
        least_noise: Option<f64>,
    ) -> Self {
        let (size, embedded) = (data.size(), kernel.distance().embed(&data.points));
        let width = |axis| embedded.range(axis).1 - embedded.range(axis).0;
        let diameter = (0..embedded.dimensions()).map(width).fold(0.0, f64::hypot);
        let unknown = |&Parameter { ref name, value, role }: &Parameter| match role {
            Role::Amplitude => {
                // The factors of a product share the values' size, so the given one stays in range.
                let factors = [(value / size).min(1e-3), (value / size).max(1e3)];
                Unknown::new(name, value, size, factors, [1.0; STARTS.len()])
            }
            Role::Length(axis) => {
                let extent = Some(axis.map_or(diameter, width)).filter(|&extent| extent > 0.0);
                let starts = STARTS.map(|start| start.0);
                Unknown::new(name, value, extent.unwrap_or(value), [1e-4, 1e2], starts)
            }
            Role::Other => Unknown::new(name, value, value, [1e-3, 1e3], [1.0; STARTS.len()]),
        };
        let build = |values: &[f64]| {
            if values.is_empty() { copy(kernel) } else { kernel.with_parameters(values) }
        };
        Self::new(kernel.parameters().iter().map(unknown).collect(), build, data, least_noise)
    }

    pub(super) fn limits(&self) -> Vec<[f64; 2]> {
        self.unknowns.iter().map(|unknown| unknown.limits).collect()
    }

    /// The point of one of [`STARTS`] or, after those, the nearest to the values that were given.
    pub(super) fn start(&self, index: usize) -> Vec<f64> {
        let value = |unknown: &Unknown| unknown.starts.get(index).copied().unwrap_or(unknown.given);
        clamped(&Vec::from_iter(self.unknowns.iter().map(value)), &self.limits())
    }

    /// Widens the limits to take in the values that were given, and returns their point.
    pub(super) fn admit_given(&mut self) -> Vec<f64> {
        for Unknown { given, limits: [low, high], .. } in &mut self.unknowns {
            if given.is_finite() {
                (*low, *high) = (low.min(*given), high.max(*given));
            }
        }
        self.start(STARTS.len())
    }

    /// There is none where the kernel accepts less than the whole box.
    pub(super) fn at(&self, point: &[f64]) -> Result<Option<Hypothesis>> {
        let noise = self.held_noise.clone().unwrap_or_else(|| point[point.len() - 1].exp().into());
        Ok(self.kernel(point)?.map(|kernel| Hypothesis { kernel, noise }))
    }

    /// One for each unknown.
    pub(super) fn directions(&self, point: &[f64]) -> Result<Option<Vec<Direction>>> {
        let along = |axis: usize| {
            if axis == self.kernel_unknowns() {
                return Ok(Some(Direction::Noise));
            }
            let mut nudged = point.to_vec();
            nudged[axis] += NUDGE;
            Ok(self.kernel(&nudged)?.map(Direction::Kernel))
        };
        (0..point.len()).map(along).collect()
    }

    pub(super) fn kernel_unknowns(&self) -> usize {
        self.unknowns.len() - usize::from(self.held_noise.is_none())
    }

    fn kernel(&self, point: &[f64]) -> Result<Option<Arc<dyn Kernel>>> {
        let values = point[..self.kernel_unknowns()].iter().map(|x| x.exp());
        match (self.build)(&Vec::from_iter(values)) {
            Err(Error::Parameter { .. }) => Ok(None),
            built => Ok(Some(built?.into())),
        }
    }
}
