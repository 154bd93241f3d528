//! What a user says of a table of sites, and the defaults that follow from that alone.

use serde_json::{Value, json};

use super::{Guessed, Trend};
use crate::gp::{Mean, Transform};
use crate::objective::{DOptimality, Form};
use crate::search::posterior_work;
use crate::{Distance, Error, Kernel, Objective, Result};

/// Rough enough for most measured fields, and its default smoothness has a closed form.
const KERNEL: &str = "matern";
/// A random design takes k³ to score, so past this k there are fewer.
const LARGE_K: usize = 300;
const RANDOM_DESIGNS: usize = 1000;
const RANDOM_DESIGNS_FOR_LARGE_K: usize = 100;
/// By another objective, each takes a pass over all sites. They get this much arithmetic, a few
/// seconds' worth, but with fewer than `FEWEST_RANDOM_DESIGNS` a rank would say nothing.
const RANDOM_DESIGN_WORK: f64 = 2e11;
const FEWEST_RANDOM_DESIGNS: usize = 20;
/// A pass over a learned covariance takes about this many times as long as one over a kernel.
const LEARNED_SLOWDOWN: f64 = 20.0;

/// What a user knows of a table of sites. [`Study::guess`](super::Study::guess) assumes the rest.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hints {
    /// The columns of coordinates. By default latitude and longitude, or x, y and z.
    pub columns: Option<Vec<String>>,
    /// The column of ids. By default one called id, station, site or the like.
    pub id: Option<String>,
    /// A column of measurements to fit the kernel and the noise to.
    pub values: Option<String>,
    /// Columns that are for costs, groups or flags, and so hold no coordinates or ids.
    pub other_columns: Vec<String>,
    /// The kernel's `type`. By default `matern`.
    pub kernel: Option<String>,
    /// The Matérn kernel's smoothness.
    pub nu: Option<f64>,
    /// One length, or one for each axis. By default the spacing of k sensors.
    pub length_scale: Option<Vec<f64>>,
    /// How far the field strays from its mean. By default 1.
    pub signal_std: Option<f64>,
    /// A sensor's error. By default a tenth of `signal_std`.
    pub noise_std: Option<f64>,
    /// The column of each site's own sensor error, in place of `noise_std`.
    pub noise_column: Option<String>,
    /// By default chordal for latitude and longitude, and else Euclidean.
    pub distance: Option<Distance>,
    /// By default the average of the readings.
    pub mean: Option<Mean>,
    /// The objective's `type`. By default `d_optimality`.
    pub objective: Option<String>,
    /// Asks for the fewest sensors that reach this standard deviation.
    pub until_std: Option<f64>,
    /// By default there is none, but for the constant of a fit that chooses the kernel.
    pub trend: Option<Trend>,
    /// What is done to the readings before the model sees them.
    pub transform: Transform,
    /// Whether a fit chooses the kernel too. By default it does beside an `objective`, `until_std`, a
    /// `trend` or a `transform`, unless the `kernel` is named.
    pub auto: Option<bool>,
    /// Whether a fit of one kernel keeps `noise_std`. One that chooses the kernel always does.
    pub hold_noise: bool,
}

impl Hints {
    /// No hint but that the model is to be fitted to the column `values`.
    pub fn fitting(values: impl Into<String>) -> Self {
        Self { values: Some(values.into()), ..Self::default() }
    }

    /// The columns that are named for anything but coordinates and ids.
    pub(crate) fn reserved_columns(&self) -> Vec<&str> {
        let named = self.noise_column.iter().chain(&self.other_columns).chain(&self.values);
        named.chain(self.trend.iter().flat_map(Trend::columns)).map(String::as_str).collect()
    }

    /// Whether any is about the map. Without those, a fit stays what release 1 made of the same hints.
    fn are_about_the_map(&self) -> bool {
        self.objective.is_some()
            || self.until_std.is_some()
            || self.trend.is_some()
            || self.transform != Transform::None
    }

    pub(super) fn is_fit_auto(&self) -> bool {
        self.auto.unwrap_or(self.are_about_the_map() && self.kernel.is_none())
    }

    /// Whether a fit is about an unknown constant, where they state no mean and no trend.
    pub(super) fn is_mean_estimated(&self) -> bool {
        self.mean.is_none() && self.auto.unwrap_or(self.are_about_the_map())
    }

    pub(super) fn states_kernel(&self) -> bool {
        self.kernel.is_some() || self.length_scale.is_some() || self.signal_std.is_some()
    }

    /// The parameters that they leave open.
    pub(super) fn unstated(&self) -> Vec<Guessed> {
        let parameters = [
            (Guessed::SignalStd, self.signal_std.is_none()),
            (Guessed::LengthScale, self.length_scale.is_none()),
            (Guessed::NoiseStd, self.noise_std.is_none() && self.noise_column.is_none()),
        ];
        parameters
            .into_iter()
            .filter(|(_, is_open)| *is_open)
            .map(|(parameter, _)| parameter)
            .collect()
    }

    /// For `k` sensors among `n` sites.
    pub(crate) fn evaluation(&self, n: usize, k: usize, is_learned: bool) -> Evaluation {
        // Whoever builds the objective reports an unknown one.
        if self.objective().is_ok_and(|objective| objective.form() == Form::Determinant) {
            let random_designs =
                if k > LARGE_K { RANDOM_DESIGNS_FOR_LARGE_K } else { RANDOM_DESIGNS };
            return Evaluation { random_designs, certificate: true };
        }
        let work = posterior_work(n, k) * if is_learned { LEARNED_SLOWDOWN } else { 1.0 };
        let fits = |&count: &usize| count as f64 * work <= RANDOM_DESIGN_WORK;
        let affordable = [RANDOM_DESIGNS, RANDOM_DESIGNS_FOR_LARGE_K].into_iter().find(fits);
        Evaluation {
            random_designs: affordable.unwrap_or(FEWEST_RANDOM_DESIGNS),
            certificate: false,
        }
    }

    /// The kernel as a pipeline states it.
    pub(super) fn kernel_form(&self, lengths: &[f64], distance: Option<Distance>) -> Value {
        let mut form = json!({
            "type": self.kernel.as_deref().unwrap_or(KERNEL),
            "signal_std": self.signal_std(),
            "length_scale": if let [length] = lengths { json!(length) } else { json!(lengths) },
        });
        self.nu.inspect(|nu| form["nu"] = json!(nu));
        distance.inspect(|distance| form["distance"] = json!(distance));
        form
    }

    pub(super) fn objective(&self) -> Result<Box<dyn Objective>> {
        let Some(name) = &self.objective else { return Ok(DOptimality::default().into()) };
        serde_json::from_value(json!({"type": name}))
            .map_err(|cause| Error::Input(format!("`objective`: {cause}")))
    }

    pub(super) fn signal_std(&self) -> f64 {
        self.signal_std.unwrap_or(1.0)
    }

    /// Whether the kernel's type is for the globe alone: it works there, and takes no `distance`.
    pub(super) fn is_kernel_for_the_globe(&self) -> bool {
        let trial = |distance| parse_kernel(&self.kernel_form(&[1.0], distance));
        trial(None).is_ok_and(|kernel| kernel.distance().is_geographic())
            && trial(Some(Distance::Chordal)).is_err()
    }
}

pub(super) fn parse_kernel(form: &Value) -> Result<Box<dyn Kernel>> {
    serde_json::from_value(form.clone()).map_err(|cause| Error::Input(format!("`kernel`: {cause}")))
}

/// What the designs of a study are measured against.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Evaluation {
    pub(crate) random_designs: usize,
    /// Whether there is a bound on the objective.
    pub(crate) certificate: bool,
}
