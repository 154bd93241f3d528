//! A whole study from little more than a table and k.

use serde_json::{Value, json};

use super::observations::ObservationTable;
use super::{Model, NoiseSource, Observations, Prior, Study, extent};
use crate::gp::{Fit, Mean};
use crate::objective::{DOptimality, Form};
use crate::search::posterior_work;
use crate::table::names::Coordinate;
use crate::table::{Roles, Sites, Snapshots, Table};
use crate::words::{counted, describe, listed, quoted, rounded};
use crate::{Context, Distance, Error, Kernel, Objective, Result};

pub(super) const GUESSED_LENGTH: &str = "the length scale is a guess from the sites' extent and k, and the \
    scores and standard deviations depend on it; `values` fits it and `length_scale` sets it";

/// Rough enough for most measured fields, and its default smoothness has a closed form.
const KERNEL: &str = "matern";
const SIGNAL_TO_NOISE: f64 = 10.0;
/// Axes whose extents differ by more than this factor are taken to be in different units.
const LOPSIDED: f64 = 20.0;
/// A random design takes k³ to score, so past this k there are fewer.
const LARGE_K: usize = 300;
const RANDOM_DESIGNS: usize = 1000;
const RANDOM_DESIGNS_FOR_LARGE_K: usize = 100;
/// By another objective, each takes a pass over all sites. They get this much arithmetic, a few
/// seconds' worth, but with fewer than `FEWEST_RANDOM_DESIGNS` a rank would say nothing.
const RANDOM_DESIGN_WORK: f64 = 2e11;
const FEWEST_RANDOM_DESIGNS: usize = 20;

/// What a user knows of a table of sites. [`Study::guess`] assumes the rest.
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
}

impl Hints {
    /// No hint but that the model is to be fitted to the column `values`.
    pub fn fitting(values: impl Into<String>) -> Self {
        Self { values: Some(values.into()), ..Self::default() }
    }

    /// The columns that are named for anything but coordinates and ids.
    pub(crate) fn reserved_columns(&self) -> Vec<&str> {
        let named = self.noise_column.iter().chain(&self.other_columns).chain(&self.values);
        named.map(String::as_str).collect()
    }

    /// The kernel as a pipeline states it.
    fn kernel_form(&self, lengths: &[f64], distance: Option<Distance>) -> Value {
        let mut form = json!({
            "type": self.kernel.as_deref().unwrap_or(KERNEL),
            "signal_std": self.signal_std(),
            "length_scale": if let [length] = lengths { json!(length) } else { json!(lengths) },
        });
        self.nu.inspect(|nu| form["nu"] = json!(nu));
        distance.inspect(|distance| form["distance"] = json!(distance));
        form
    }

    fn objective(&self) -> Result<Box<dyn Objective>> {
        let Some(name) = &self.objective else { return Ok(DOptimality::default().into()) };
        serde_json::from_value(json!({"type": name}))
            .map_err(|cause| Error::Input(format!("`objective`: {cause}")))
    }

    fn signal_std(&self) -> f64 {
        self.signal_std.unwrap_or(1.0)
    }

    /// Whether the kernel's type is for the globe alone: it works there, and takes no `distance`.
    fn is_kernel_for_the_globe(&self) -> bool {
        let trial = |distance| parse_kernel(&self.kernel_form(&[1.0], distance));
        trial(None).is_ok_and(|kernel| kernel.distance().is_geographic())
            && trial(Some(Distance::Chordal)).is_err()
    }
}

fn parse_kernel(form: &Value) -> Result<Box<dyn Kernel>> {
    serde_json::from_value(form.clone()).map_err(|cause| Error::Input(format!("`kernel`: {cause}")))
}

/// What stands in for all that some [`Hints`] leave open.
#[derive(Debug)]
pub(crate) struct Guess {
    /// Latitude first if they are on the globe, and with their likely ids.
    pub(crate) sites: Sites,
    /// As a pipeline states it.
    pub(crate) kernel: Value,
    pub(crate) noise: NoiseSource,
    pub(crate) mean: Mean,
    pub(crate) random_designs: usize,
    /// Whether there is a bound on the objective.
    pub(crate) certificate: bool,
    is_on_globe: bool,
    is_id_guessed: bool,
    is_length_guessed: bool,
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
    /// For up to `k` sensors. It leaves warnings about the `sites` to the run.
    pub(crate) fn new(sites: Sites, k: usize, hints: &Hints) -> Result<Self> {
        let is_named = |axis: Coordinate| axis.among(&sites.axes).is_some();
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
        if hints.id.is_none() {
            sites = sites.with_likely_ids(&hints.reserved_columns())?;
        }
        let lengths = match &hints.length_scale {
            Some(lengths) => lengths.clone(),
            None => likely_lengths(&sites, is_on_globe, k)?,
        };
        let chordal = (is_on_globe && !has_fixed_distance).then_some(Distance::Chordal);
        let noise_std = hints.noise_std.unwrap_or(hints.signal_std() / SIGNAL_TO_NOISE);
        // Whoever builds the objective reports an unknown one.
        let is_d_optimal = hints.objective().is_ok_and(|it| it.form() == Form::Determinant);
        Ok(Self {
            kernel: hints.kernel_form(&lengths, hints.distance.or(chordal)),
            noise: hints
                .noise_column
                .clone()
                .map_or(NoiseSource::Stated(noise_std.into()), NoiseSource::Column),
            mean: hints.mean.unwrap_or(Mean::Constant),
            random_designs: affordable_random_designs(sites.len(), k, is_d_optimal),
            certificate: is_d_optimal,
            is_on_globe,
            is_id_guessed: hints.id.is_none(),
            is_length_guessed: hints.length_scale.is_none(),
            sites,
        })
    }

    /// The warning that is due unless the kernel is then fitted.
    pub(crate) fn warning(&self) -> Option<&'static str> {
        self.is_length_guessed.then_some(GUESSED_LENGTH)
    }

    /// What was assumed, in sentences: of the sites first, and of the model last. That is where a
    /// fit starts, if it is `fitted_to` some values.
    pub(crate) fn assumptions(&self, fitted_to: Option<&str>) -> Vec<String> {
        let axes = listed(self.sites.axes.iter().map(String::as_str));
        let units = if self.is_on_globe {
            "latitude and longitude, with lengths in km"
        } else {
            "plain coordinates, with lengths in their units"
        };
        let mut assumptions =
            vec![format!("{axes} of the {} are {units}", counted(self.sites.len(), "site"))];
        let id = self.sites.id_name.as_ref().filter(|_| self.is_id_guessed);
        assumptions.extend(id.map(|name| format!("{} holds the ids", quoted(name))));

        // The kernel's own defaults are assumptions too.
        let whole =
            parse_kernel(&self.kernel).ok().and_then(|kernel| serde_json::to_value(kernel).ok());
        let kernel = describe(whole.as_ref().unwrap_or(&self.kernel));
        let model = format!("kernel {kernel}, noise_std {}", describe(&self.noise_form()));
        assumptions.push(match fitted_to {
            Some(values) => format!("{model} as the start of a fit to {}", quoted(values)),
            None => model,
        });
        assumptions
    }

    /// The noise as a pipeline states it.
    pub(crate) fn noise_form(&self) -> Value {
        match &self.noise {
            NoiseSource::Stated(noise) => json!(noise.uniform()),
            NoiseSource::Column(column) => json!({"column": column}),
        }
    }
}

fn affordable_random_designs(n: usize, k: usize, is_d_optimal: bool) -> usize {
    if is_d_optimal {
        return if k > LARGE_K { RANDOM_DESIGNS_FOR_LARGE_K } else { RANDOM_DESIGNS };
    }
    let fits = |&count: &usize| count as f64 * posterior_work(n, k) <= RANDOM_DESIGN_WORK;
    [RANDOM_DESIGNS, RANDOM_DESIGNS_FOR_LARGE_K]
        .into_iter()
        .find(fits)
        .unwrap_or(FEWEST_RANDOM_DESIGNS)
}

/// The spacing of `k` sensors: one length, unless the columns seem to be in different units.
fn likely_lengths(sites: &Sites, is_on_globe: bool, k: usize) -> Result<Vec<f64>> {
    let extents = extent::extents(sites.points_for("kernel")?, is_on_globe);
    let is_spatial = sites.axes.iter().all(|axis| Coordinate::named(axis).is_some());
    let is_lopsided = extents.iter().any(|a| extents.iter().any(|b| *b > 0.0 && *a > LOPSIDED * b));
    let lengths = if is_lopsided && !is_spatial && !is_on_globe {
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
            coordinates_optional: false,
        };
        let sites = Sites::found_in(table.clone(), roles)?;
        let guess = Guess::new(sites, ks.iter().copied().fold(1, usize::max), hints)?;
        let assumptions = guess.assumptions(hints.values.as_deref());
        let Guess { sites, kernel, noise, mean, is_length_guessed, .. } = guess;
        let model = Model { prior: Prior::Kernel(parse_kernel(&kernel)?.into()), noise, mean };
        let study = Self { assumptions, is_length_guessed, ..Self::new(sites, model, ks) };
        let study = study
            .with_objective(hints.objective()?)
            .with_random_designs(guess.random_designs)
            .with_certificate(guess.certificate);
        match &hints.values {
            Some(column) => study.fitted_to(table, column),
            None => Ok(study),
        }
    }

    /// Fits to a `column` of the sites' own `table`.
    fn fitted_to(mut self, table: Table, column: &str) -> Result<Self> {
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
        Ok(self.with_fit(Fit::optimize(), observations))
    }
}
