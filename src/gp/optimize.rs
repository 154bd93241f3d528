//! Maximising the likelihood over the logarithms of all parameters.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use rayon::prelude::*;

use super::fit_data::{FitData, Fitted, Surface, grid_axis, no_likelihood};
use crate::kernel::{Parameter, Role};
use crate::{Context, Error, Kernel, Noise, Result};

/// Starts are compared on at most this many observations, and the best is then refined on all.
const SCOUTING_SIZE: usize = 500;

/// The lengths of the starts, as shares of the points' extent, and their noise, as a share of the
/// values' size. Likelihoods often have one peak for detail and one for a trend with much noise.
const STARTS: [(f64, f64); 4] = [(0.02, 0.03), (0.1, 0.1), (0.3, 0.01), (0.5, 0.5)];

pub(super) fn optimize(kernel: &dyn Kernel, data: &FitData, context: &Context) -> Result<Fitted> {
    let unknowns = unknowns(kernel, data);
    let sample = (data.len() > SCOUTING_SIZE).then(|| data.sample(SCOUTING_SIZE, context));
    let all = Likelihood { kernel, unknowns: &unknowns, data, context };
    let scouting = Likelihood { data: sample.as_ref().unwrap_or(data), ..all };

    let start = |index| unknowns.iter().map(|unknown| unknown.start(index)).collect();
    let descend = |index| scouting.minimize(start(index), 1.0, 1e-4);
    let scouted: Vec<_> = (0..=STARTS.len()).into_par_iter().map(descend).collect::<Result<_>>()?;
    let best = scouted.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).ok_or_else(no_likelihood)?;
    let tolerance = if sample.is_some() { 1e-3 } else { 1e-11 };
    let (point, _) = all.minimize(best.0, 0.3, tolerance)?;
    let (point, log_marginal_likelihood) = all.settle_at_limits(point)?;
    if !log_marginal_likelihood.is_finite() {
        return Err(no_likelihood());
    }

    let (kernel, noise) = all.model(&point)?;
    let fitted_data = FitData { noise: noise.clone(), ..data.clone() };
    let surface =
        sample.is_none().then(|| surroundings(&*kernel, &fitted_data, context)).transpose()?;
    Ok(Fitted {
        kernel,
        noise_std: noise.uniform(),
        log_marginal_likelihood,
        surface: surface.flatten(),
    })
}

/// One parameter of the search, in logarithms.
struct Unknown {
    name: String,
    given: f64,
    limits: [f64; 2],
    starts: [f64; STARTS.len()],
}

impl Unknown {
    /// A parameter that is searched within `factors` of a natural `unit`.
    fn new(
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

    /// The value at one of [`STARTS`] or, after those, the one that the user gave.
    fn start(&self, index: usize) -> f64 {
        self.clamp(self.starts.get(index).copied().unwrap_or(self.given))
    }

    fn clamp(&self, value: f64) -> f64 {
        value.clamp(self.limits[0], self.limits[1])
    }
}

/// The kernel's parameters, and then the noise if all sites share it.
fn unknowns(kernel: &dyn Kernel, data: &FitData) -> Vec<Unknown> {
    let size =
        (data.values.iter().map(|value| value * value).sum::<f64>() / data.len() as f64).sqrt();
    let embedded = kernel.distance().embed(&data.points);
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
            Unknown::new(
                name,
                value,
                extent.unwrap_or(value),
                [1e-4, 1e2],
                STARTS.map(|start| start.0),
            )
        }
        Role::Other => Unknown::new(name, value, value, [1e-3, 1e3], [1.0; STARTS.len()]),
    };
    let noise =
        |std| Unknown::new("noise_std", std, size, [1e-5, 1e1], STARTS.map(|start| start.1));
    kernel.parameters().iter().map(unknown).chain(data.noise.uniform().map(noise)).collect()
}

#[derive(Clone, Copy)]
struct Likelihood<'a> {
    kernel: &'a dyn Kernel,
    unknowns: &'a [Unknown],
    data: &'a FitData,
    context: &'a Context,
}

impl Likelihood<'_> {
    fn model(&self, point: &[f64]) -> Result<(Box<dyn Kernel>, Noise)> {
        let mut values: Vec<f64> =
            self.unknowns.iter().zip(point).map(|(unknown, &x)| unknown.clamp(x).exp()).collect();
        let fitted_noise = self.data.noise.uniform().and_then(|_| values.pop());
        let noise = fitted_noise.map_or_else(|| self.data.noise.clone(), Noise::from);
        Ok((self.kernel.with_parameters(&values)?, noise))
    }

    fn likelihood(&self, point: &[f64]) -> Result<f64> {
        self.context.checkpoint("fitting", 0, 1)?;
        match self
            .model(point)
            .and_then(|(kernel, noise)| self.data.likelihood(kernel, noise, self.context))
        {
            // A kernel may accept less than the whole range.
            Err(Error::Parameter { .. }) => Ok(f64::NEG_INFINITY),
            result => result,
        }
    }

    /// The best point and its cost, from a simplex of side `step` at `start`.
    fn minimize(self, start: Vec<f64>, step: f64, tolerance: f64) -> Result<(Vec<f64>, f64)> {
        let mut simplex = vec![start.clone(); start.len() + 1];
        simplex[1..].iter_mut().enumerate().for_each(|(axis, corner)| corner[axis] -= step);
        let run = || {
            let solver = NelderMead::new(simplex).with_sd_tolerance(tolerance)?;
            Executor::new(self, solver)
                .configure(|state| state.max_iters(150 * start.len() as u64))
                .run()
        };
        let state = run().map_err(|error| Error::Numerical(error.to_string()))?.state;
        Ok((state.get_best_param().unwrap_or(&start).clone(), state.get_best_cost()))
    }

    /// Moves each parameter to its nearer limit if that fits no worse, and warns of it. On a flat
    /// likelihood the search stops short of a limit that the data do not rule out.
    fn settle_at_limits(&self, mut point: Vec<f64>) -> Result<(Vec<f64>, f64)> {
        let mut best = self.likelihood(&point)?;
        for (index, unknown) in self.unknowns.iter().enumerate() {
            let [low, high] = unknown.limits;
            let mut trial = point.clone();
            trial[index] = if point[index] < low.midpoint(high) { low } else { high };
            let likelihood = self.likelihood(&trial)?;
            if likelihood.is_finite() && likelihood >= best - 1e-4 {
                self.context.warn(format!(
                    "the fitted `{}`, {:.3e}, is at a limit of its range: the observations do not \
                     pin it down",
                    unknown.name,
                    trial[index].exp()
                ));
                (point, best) = (trial, likelihood);
            }
        }
        Ok((point, best))
    }
}

impl CostFunction for Likelihood<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    /// It never fails, because the solver panics on errors. One that lasts, such as cancellation,
    /// flattens the cost, which ends the search, and is met again when the result is evaluated.
    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let overshoot = self.unknowns.iter().zip(point).map(|(unknown, &x)| x - unknown.clamp(x));
        let penalty: f64 = overshoot.map(|distance| distance * distance).sum();
        Ok(self.likelihood(point).map_or(f64::INFINITY, |value| penalty - value).min(1e100))
    }
}

/// The likelihood around the fitted `kernel`, if that has one amplitude and one length.
fn surroundings(kernel: &dyn Kernel, data: &FitData, context: &Context) -> Result<Option<Surface>> {
    let parameters = kernel.parameters();
    let around = |axis| match parameters
        .iter()
        .filter(|each| grid_axis(each) == Some(axis))
        .collect::<Vec<_>>()[..]
    {
        [only] => Some((-8..=8).map(|step| only.value * 1.25f64.powi(step)).collect()),
        _ => None,
    };
    let Some(grid) = around(0).zip(around(1)) else { return Ok(None) };
    match data.surface(kernel, grid.into(), context) {
        Err(Error::Parameter { .. }) => Ok(None),
        surface => surface.map(Some),
    }
}
