//! A whole study from little more than a table and k.

use serde_json::{Value, json};

use super::hints::parse_kernel;
use super::observations::ObservationTable;
use super::{Guessed, Hints, Model, NoiseSource, Observations, Prior, Study, Trend, extent};
use crate::gp::{Fit, Mean};
use crate::table::names::Coordinate;
use crate::table::{Roles, Sites, Snapshots, Table};
use crate::words::{counted, describe, listed, quoted, rounded};
use crate::{Context, Distance, Result};

pub(super) const GUESSED_LENGTH: &str = "the length scale is a guess from the sites' extent and k, and the \
    scores and standard deviations depend on it; `values` fits it and `length_scale` sets it";

const SIGNAL_TO_NOISE: f64 = 10.0;
/// Axes whose extents differ by more than this factor are taken to be in different units.
const LOPSIDED: f64 = 20.0;
/// What stands in for all that some [`Hints`] leave open.
#[derive(Debug)]
pub(crate) struct Guess {
    /// Latitude first if they are on the globe, and with their likely ids.
    pub(crate) sites: Sites,
    /// As a pipeline states it. It and the noise are absent where a fit needs none to start from.
    pub(crate) kernel: Option<Value>,
    pub(crate) noise: Option<NoiseSource>,
    pub(crate) mean: Mean,
    pub(crate) trend: Option<Trend>,
    /// Empty if there is a fit.
    pub(crate) guessed: Vec<Guessed>,
    /// Whether the fit chooses the kernel too.
    pub(crate) is_auto: bool,
    pub(crate) holds_noise: bool,
    is_on_globe: bool,
    is_id_guessed: bool,
}

/// What a column of measurements is good for, beside the fit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Measurements {
    /// Every site has one, so reconstructions can be judged by them.
    Truth,
    /// They have gaps.
    Sample,
}

impl Measurements {
    pub(crate) fn in_column(table: &Table, column: &str) -> Result<Self> {
        let has_gaps = table.column_numbers(column)?.into_iter().any(f64::is_nan);
        Ok(if has_gaps { Self::Sample } else { Self::Truth })
    }
}

impl Guess {
    /// For up to `k` sensors, and a model that `is_fitted` or not. It leaves warnings about the `sites` to the run.
    pub(crate) fn new(sites: Sites, k: usize, hints: &Hints, is_fitted: bool) -> Result<Self> {
        let is_auto = is_fitted && hints.is_fit_auto();
        // Release 1 took other names that were listed as plain numbers, and lengths in their units.
        let among = if hints.columns.is_some() && !is_auto {
            Coordinate::plainly_among
        } else {
            Coordinate::among
        };
        let is_named = |axis: Coordinate| among(axis, &sites.axes).is_some();
        let has_fixed_distance = hints.is_kernel_for_the_globe();
        let is_on_globe = has_fixed_distance
            || hints.distance.map_or_else(
                || {
                    sites.axes.len() == 2
                        && is_named(Coordinate::Latitude)
                        && is_named(Coordinate::Longitude)
                },
                Distance::is_geographic,
            );
        let mut sites = sites.oriented(is_on_globe, &Context::default())?;
        let is_on_globe = is_on_globe && sites.axes.len() == 2;
        if !is_on_globe && hints.distance.is_none() {
            sites.doubts.extend(sites.hint_of_degrees());
        }
        if hints.id.is_none() {
            sites = sites.with_likely_ids(&hints.reserved_columns())?;
        }
        sites.ensure_plain_numbers(&hints.reserved_columns())?;
        let lengths = match &hints.length_scale {
            Some(lengths) => lengths.clone(),
            None => likely_lengths(&sites, is_on_globe, is_fitted, k)?,
        };
        let chordal = (is_on_globe && !has_fixed_distance).then_some(Distance::Chordal);
        let usual_noise = (!is_auto).then(|| hints.signal_std() / SIGNAL_TO_NOISE);
        let noise_std = hints.noise_std.or(usual_noise).map(|std| NoiseSource::Stated(std.into()));
        let trend =
            hints.trend.clone().or((is_fitted && hints.is_mean_estimated()).then(Trend::default));
        Ok(Self {
            kernel: (!is_auto || hints.states_kernel())
                .then(|| hints.kernel_form(&lengths, hints.distance.or(chordal))),
            noise: hints.noise_column.clone().map(NoiseSource::Column).or(noise_std),
            mean: hints.mean.unwrap_or(if trend.is_some() { Mean::Zero } else { Mean::Constant }),
            trend,
            guessed: if is_fitted { Vec::new() } else { hints.unstated() },
            is_auto,
            holds_noise: hints.noise_std.is_some() && (hints.hold_noise || is_auto),
            is_on_globe,
            is_id_guessed: hints.id.is_none(),
            sites,
        })
    }

    /// The warning that is due if the design rests on a guess.
    pub(crate) fn warning(&self) -> Option<&'static str> {
        self.guessed.contains(&Guessed::LengthScale).then_some(GUESSED_LENGTH)
    }

    /// What was assumed, in sentences: of the sites first, and of the model last. That is where a
    /// fit starts, if it is `fitted_to` some values.
    pub(crate) fn assumptions(&self, fitted_to: Option<&str>) -> Vec<String> {
        let mut assumptions = describe_sites(&self.sites, self.is_on_globe, self.is_id_guessed);
        // The kernel's own defaults are assumptions too.
        let kernel = self.kernel.as_ref().map(|form| {
            let whole =
                parse_kernel(form).ok().and_then(|kernel| serde_json::to_value(kernel).ok());
            format!("kernel {}", describe(whole.as_ref().unwrap_or(form)))
        });
        let noise =
            self.noise.as_ref().map(|_| format!("noise_std {}", describe(&self.noise_form())));
        let (held, free) = if self.holds_noise { (noise, None) } else { (None, noise) };
        let model = Vec::from_iter(kernel.into_iter().chain(free)).join(", ");
        assumptions.extend(match fitted_to {
            _ if model.is_empty() => None,
            Some(values) => Some(format!("{model} as the start of a fit to {}", quoted(values))),
            None => Some(model),
        });
        assumptions.extend(held.map(|noise| format!("{noise} is known, and the fit holds it")));
        assumptions
    }

    /// The noise as a pipeline states it.
    pub(crate) fn noise_form(&self) -> Value {
        match &self.noise {
            Some(NoiseSource::Stated(noise)) => json!(noise.uniform()),
            Some(NoiseSource::Column(column)) => json!({"column": column}),
            None => Value::Null,
        }
    }
}

/// What is taken for the coordinates of `sites` and, if they are guessed, for their ids.
pub(crate) fn describe_sites(sites: &Sites, is_on_globe: bool, is_id_guessed: bool) -> Vec<String> {
    let (axes, all) = (listed(sites.axes.iter().map(String::as_str)), counted(sites.len(), "site"));
    let coordinates = match (axes.is_empty(), is_on_globe) {
        (true, _) => format!("the {all} have no coordinates"),
        (_, true) => format!("{axes} of the {all} are latitude and longitude, with lengths in km"),
        (_, false) => {
            let system = sites
                .crs
                .as_ref()
                .map_or("plain coordinates".to_owned(), |crs| format!("in {crs}"));
            format!("{axes} of the {all} are {system}, with lengths in their units")
        }
    };
    let id = sites.id_name.as_ref().filter(|_| is_id_guessed);
    [coordinates]
        .into_iter()
        .chain(id.map(|name| format!("{} holds the ids", quoted(name))))
        .collect()
}

/// The spacing of `k` sensors: one length, unless the columns seem to be in different units.
fn likely_lengths(sites: &Sites, is_on_globe: bool, is_fitted: bool, k: usize) -> Result<Vec<f64>> {
    let extents = extent::extents(sites.points_for("kernel")?, is_on_globe);
    let is_spatial = sites.axes.iter().all(|axis| Coordinate::plainly_named(axis).is_some());
    let is_lopsided = extents.iter().any(|a| extents.iter().any(|b| *b > 0.0 && *a > LOPSIDED * b));
    // The ground varies far faster with depth than across, and a fit can tell by how much.
    let is_layered = is_fitted && extents.len() == 3;
    let lengths = if is_lopsided && (is_layered || !is_spatial) && !is_on_globe {
        let share = extent::spacing(&vec![1.0; extents.len()], k);
        extents.iter().map(|&extent| if extent > 0.0 { share * extent } else { 1.0 }).collect()
    } else {
        vec![extent::spacing(&extents, k)]
    };
    // More digits would only pretend to precision.
    Ok(lengths.into_iter().map(|length| rounded(length, 2)).collect())
}

impl Study {
    /// The study that `sensorpick select` makes of a `table` of sites: it finds the coordinates and
    /// the ids, assumes a kernel, fits it if there are values, and compares each design with random
    /// ones and with a bound. [`assumptions`](Self::assumptions) says what it took for granted.
    ///
    /// # Errors
    /// If no coordinates are found, a column is not there, or the kernel or objective is unknown.
    pub fn guess(table: Table, ks: impl IntoIterator<Item = usize>, hints: &Hints) -> Result<Self> {
        let ks: Vec<usize> = ks.into_iter().collect();
        let roles = Roles {
            coordinates: hints.columns.as_deref(),
            id: hints.id.as_deref(),
            reserved: &hints.reserved_columns(),
            ..Roles::default()
        };
        let sites = Sites::found_in(table.clone(), roles)?;
        let k = ks.iter().copied().fold(1, usize::max);
        let evaluation = hints.evaluation(sites.len(), k, false);
        let guess = Guess::new(sites, k, hints, hints.values.is_some())?;
        let assumptions = guess.assumptions(hints.values.as_deref());
        let Guess { sites, kernel, noise, mean, trend, guessed, is_auto, holds_noise, .. } = guess;
        let prior = match kernel {
            Some(form) => Prior::Kernel(parse_kernel(&form)?.into()),
            None => Prior::Chosen(hints.distance),
        };
        let model = Model { prior, noise, mean, trend, transform: hints.transform, guessed };
        let mut study = Self { assumptions, ..Self::new(sites, model, ks) }
            .with_objective(hints.objective()?)
            .with_random_designs(evaluation.random_designs)
            .with_certificate(evaluation.certificate);
        study.comparison.until_std = hints.until_std;
        let fit = if is_auto { Fit::auto_with(hints.nu) } else { Fit::optimize() };
        match &hints.values {
            Some(column) => study.fitted_to(
                table,
                column,
                if holds_noise { fit.with_noise_held() } else { fit },
            ),
            None => Ok(study),
        }
    }

    /// Fits to a `column` of the sites' own `table`.
    fn fitted_to(mut self, table: Table, column: &str, fit: Fit) -> Result<Self> {
        let observations = match Measurements::in_column(&table, column)? {
            Measurements::Truth => {
                let found = Context::default();
                let truth =
                    Snapshots::of_columns(&table, &[table.column(column)?], None, None, &found)?;
                self.sites.doubts.extend(found.warnings());
                self.snapshots = Some((truth, 0));
                Observations::snapshot(0)
            }
            Measurements::Sample => Observations::of(ObservationTable {
                table,
                coordinates: Some(self.sites.columns.clone()),
                value: Some(column.to_owned()),
                fill_values: None,
            }),
        };
        Ok(self.with_fit(fit, observations))
    }
}
