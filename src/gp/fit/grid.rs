//! The likelihood on a grid of amplitudes and lengths.

use ndarray::Array2;
use rayon::prelude::*;

use super::data::Hypothesis;
use super::likelihood::{Likelihood, Method, no_likelihood};
use crate::context::matrix_bytes;
use crate::error::ensure_scale;
use crate::kernel::{Parameter, Role};
use crate::{Error, Kernel, Noise, Result};

const KEYS: [&str; 2] = ["signal_std", "length_scale"];

/// The values of `signal_std` and of `length_scale`. Without a list, a kernel keeps its own.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Grid(pub(super) [Option<Vec<f64>>; 2]);

/// The log likelihood on a grid.
#[derive(Clone, Debug)]
pub(crate) struct Surface {
    /// Empty if the kernel kept its own, as `length_scale` is.
    pub(crate) signal_std: Vec<f64>,
    pub(crate) length_scale: Vec<f64>,
    /// A row for each `signal_std`. Minus infinity where the covariance could not be factorised.
    pub(crate) values: Array2<f64>,
}

/// Which list of a grid sets `parameter`.
fn axis_of(parameter: &Parameter) -> Option<usize> {
    match parameter.role {
        Role::Amplitude => Some(0),
        Role::Length(_) => Some(1),
        Role::Other => KEYS.iter().position(|key| parameter.name.ends_with(key)),
    }
}

impl Grid {
    /// A grid around the values of `kernel`, if that has one amplitude and one length.
    pub(super) fn around(kernel: &dyn Kernel) -> Option<Self> {
        let parameters = kernel.parameters();
        let list =
            |axis| match Vec::from_iter(parameters.iter().filter(|p| axis_of(p) == Some(axis)))[..]
            {
                [only] => Some((-8..=8).map(|step| only.value * 1.25f64.powi(step)).collect()),
                _ => None,
            };
        Some(Self([Some(list(0)?), Some(list(1)?)]))
    }

    pub(super) fn validate(&self, kernel: &dyn Kernel) -> Result<()> {
        for (axis, (list, key)) in self.0.iter().zip(KEYS).enumerate() {
            let Some(values) = list else { continue };
            if values.is_empty() {
                return Err(Error::parameter(
                    key,
                    "[]",
                    "a list of at least one value in a grid `fit`",
                ));
            }
            values.iter().try_for_each(|&value| ensure_scale(key, value))?;
            if !kernel.parameters().iter().any(|each| axis_of(each) == Some(axis)) {
                let name = kernel.typetag_name();
                return Err(Error::Input(format!("the kernel `{name}` has no `{key}` to fit")));
            }
        }
        Ok(())
    }

    pub(super) fn surface(
        &self,
        (kernel, noise): (&dyn Kernel, &Noise),
        likelihood: &Likelihood,
    ) -> Result<Surface> {
        let [signal_std, length_scale] = self.0.clone().map(Option::unwrap_or_default);
        let mut values = Array2::zeros((signal_std.len().max(1), length_scale.len().max(1)));
        // Large evaluations go one at a time, so that their memory does not add up.
        let n = likelihood.data.len();
        let width = if let Method::LowRank(rank) = likelihood.method { rank } else { n };
        let batch = if matrix_bytes(n, width) < 1 << 25 { 16 } else { 1 };
        let (total, mut cells) = (values.len(), values.indexed_iter_mut().collect::<Vec<_>>());
        for (index, cells) in cells.chunks_mut(batch).enumerate() {
            likelihood.context.checkpoint("likelihood sweep", index * batch, total)?;
            cells.par_iter_mut().try_for_each(|(cell, value)| {
                let trial = self.at(*cell, (kernel, noise))?;
                likelihood.value(&trial).map(|found| **value = found)
            })?;
        }
        Ok(Surface { signal_std, length_scale, values })
    }

    /// The best hypothesis, its log likelihood, and that of all the others.
    pub(super) fn best(
        &self,
        kernel: &dyn Kernel,
        likelihood: &Likelihood,
    ) -> Result<(Hypothesis, f64, Surface)> {
        let given = (kernel, &likelihood.data.noise);
        let surface = self.surface(given, likelihood)?;
        let finite = surface.values.indexed_iter().filter(|(_, value)| value.is_finite());
        let ((i, j), &value) = finite
            .reduce(|best, next| if next.1 > best.1 { next } else { best })
            .ok_or_else(no_likelihood)?;
        for ((key, at), tried) in KEYS.iter().zip([i, j]).zip(&self.0) {
            let Some((tried, best)) = tried.as_ref().map(|tried| (tried, tried[at])) else {
                continue;
            };
            if tried.iter().any(|&other| other < best) != tried.iter().any(|&other| other > best) {
                likelihood.context.warn(format!(
                    "the fitted `{key}`, {best}, is at a limit of its grid; a wider one may fit better"
                ));
            }
        }
        Ok((self.at((i, j), given)?, value, surface))
    }

    fn at(
        &self,
        (i, j): (usize, usize),
        (kernel, noise): (&dyn Kernel, &Noise),
    ) -> Result<Hypothesis> {
        let listed = |axis: usize| Some(self.0[axis].as_ref()?[[i, j][axis]]);
        let value = |each: &Parameter| axis_of(each).and_then(listed).unwrap_or(each.value);
        let kernel =
            kernel.with_parameters(&Vec::from_iter(kernel.parameters().iter().map(value)))?;
        Ok(Hypothesis { kernel: kernel.into(), noise: noise.clone() })
    }
}
