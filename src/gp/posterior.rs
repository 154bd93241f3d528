//! What is known about the field once a design's sensors have been read.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ndarray::{Array1, Array2, ArrayView2, Axis};
use rayon::prelude::*;

use super::{Mean, by_missing_pattern, training_mean};
use crate::context::matrix_bytes;
use crate::covariance::{Kriging, Places, SiteSet, Solution};
use crate::linalg::{self, TILE, present_mean};
use crate::{Context, Error, Points, Problem, Result};

/// The posterior of the noise-free field, given the existing sensors and a design's new ones. It
/// streams over the candidates, and holds nothing of size n x k.
///
/// ```
/// use sensorpick::{Context, Covariance, Problem, gp::Posterior, ndarray::array};
///
/// let problem = Problem::new(Covariance::from_matrix(array![[1.0, 0.5], [0.5, 1.0]])?, 1.0)?;
/// let posterior = Posterior::new(&problem, &[0], &Context::default())?;
/// let mean = posterior.mean(&[4.0])?;
/// assert!((mean[0] - 2.0).abs() < 1e-14 && (mean[1] - 1.0).abs() < 1e-14);
/// assert!((posterior.std()?[0] - f64::sqrt(0.5)).abs() < 1e-14);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Debug)]
pub struct Posterior<'a> {
    problem: &'a Problem,
    context: Context,
    /// Its sensors are in the order of the readings.
    kriging: Kriging,
    /// Each sensor's row, unless it is off the list.
    rows: Vec<Option<usize>>,
    mean: Mean,
    site_means: Option<Vec<f64>>,
}

/// Posterior means for several snapshots, as weights on the sensors' covariances.
pub(crate) struct Weights {
    of_sensors: Array2<f64>,
    of_terms: Array2<f64>,
    constants: Array1<f64>,
}

impl<'a> Posterior<'a> {
    /// The posterior with new sensors at `rows`, and a zero prior mean.
    ///
    /// # Errors
    /// If a row is out of range, or the sensors' covariance is singular or indefinite.
    pub fn new(problem: &'a Problem, rows: &[usize], context: &Context) -> Result<Self> {
        let (sensors, rows) = problem.all_sensors(rows)?;
        Self::of_sensors(problem, sensors, rows, context)
    }

    /// The posterior of these `sensors` alone, which are scaled to unit noise and at these `rows`.
    pub(crate) fn of_sensors(
        problem: &'a Problem,
        sensors: SiteSet,
        rows: Vec<Option<usize>>,
        context: &Context,
    ) -> Result<Self> {
        let lower = problem.covariance().factorize_as(
            "weighing the sensors",
            &sensors,
            problem.nugget(),
            context,
        )?;
        let kriging = Kriging::from_factor(problem.covariance(), sensors, lower);
        let (context, mean) = (context.clone(), Mean::Zero);
        Ok(Self { problem, context, kriging, rows, mean, site_means: None })
    }

    /// Sets the prior mean.
    ///
    /// # Errors
    /// For [`Mean::Training`], if the problem has no training snapshots.
    pub fn with_mean(self, mean: Mean) -> Result<Self> {
        let site_means =
            (mean == Mean::Training).then(|| training_mean(self.problem)).transpose()?;
        Ok(Self { mean, site_means, ..self })
    }

    /// The row of each sensor, in the order that readings are given: the existing sensors on the
    /// list, those off it, which have no row, and the new ones.
    pub fn sensor_rows(&self) -> &[Option<usize>] {
        &self.rows
    }

    /// The mean at every candidate, from one reading for each of [the sensors](Self::sensor_rows).
    /// A NaN is a missing reading, and that sensor is left out.
    ///
    /// # Errors
    /// If the number of readings is wrong or one is infinite, or the work is cancelled.
    pub fn mean(&self, readings: &[f64]) -> Result<Vec<f64>> {
        Ok(self.means(column(readings), None)?.into_iter().collect())
    }

    /// A column for each of those of `readings`, at `places` or else at every candidate.
    pub(crate) fn means(
        &self,
        readings: ArrayView2<f64>,
        places: Option<&Places>,
    ) -> Result<Array2<f64>> {
        if places.is_some() && self.site_means.is_some() {
            return Err(Error::Input(
                "`mean: training` is known only at the candidates".to_owned(),
            ));
        }
        let (weights, width) = (self.weights(readings)?, readings.ncols());
        let by_site = match places {
            Some(places) => self.stream_at(places, width, |sites| {
                self.mean_at_sites(sites, &weights).into_iter().collect()
            }),
            None => self.stream(self.problem.len(), width, |rows| {
                self.mean_at_rows(rows, &weights).into_iter().collect()
            }),
        }?;
        Ok(Array2::from_shape_vec((by_site.len() / width, width), by_site)
            .expect("each site has as many"))
    }

    /// The standard deviation at every candidate, with all sensors read.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn std(&self) -> Result<Vec<f64>> {
        self.stream(self.problem.len(), 1, |rows| self.std_at_rows(rows))
    }

    /// The covariance that is left between the candidates `rows` and `columns`.
    ///
    /// # Errors
    /// If a row is out of range, or the block would pass the memory limit.
    pub fn covariance(&self, rows: &[usize], columns: &[usize]) -> Result<Array2<f64>> {
        self.problem.ensure_rows(rows)?;
        self.problem.ensure_rows(columns)?;
        let bytes = matrix_bytes(rows.len() + self.rows.len(), columns.len() + self.rows.len());
        self.context.ensure_memory("a posterior covariance", bytes, "ask for a smaller block")?;
        let prior = self.problem.covariance();
        let (rows, columns) = (prior.sites(rows), prior.sites(columns));
        let mut block = prior.between(&rows, &columns);
        let (left, right) = (self.kriging.explain(&rows), self.kriging.explain(&columns));
        linalg::add_product(block.view_mut(), -1.0, left.by_readings.view(), right.by_readings.t());
        linalg::add_product(block.view_mut(), 1.0, left.by_trend.view(), right.by_trend.t());
        Ok(block)
    }

    /// [`mean`](Self::mean) at `points` off the list.
    ///
    /// # Errors
    /// Those of `mean`, or without a kernel that is defined at `points`, or with a training mean.
    pub fn mean_at(&self, points: &Points, readings: &[f64]) -> Result<Vec<f64>> {
        Ok(self.means(column(readings), Some(&points.clone().into()))?.into_iter().collect())
    }

    /// [`std`](Self::std) at `points` off the list.
    ///
    /// # Errors
    /// Without a kernel that is defined at `points`, or if the work is cancelled.
    pub fn std_at(&self, points: &Points) -> Result<Vec<f64>> {
        self.std_at_places(&points.clone().into())
    }

    pub(crate) fn std_at_places(&self, places: &Places) -> Result<Vec<f64>> {
        self.stream_at(places, 1, |sites| self.std_at_sites(sites))
    }

    /// The posterior without the sensors whose `readings` are NaN. Its [`std`](Self::std) is the
    /// uncertainty that is really left when some sensors have failed.
    ///
    /// # Errors
    /// If the number of readings is wrong or one is infinite.
    pub fn without_missing(self, readings: &[f64]) -> Result<Self> {
        self.ensure_readings(column(readings))?;
        let present: Vec<usize> =
            (0..readings.len()).filter(|&at| !readings[at].is_nan()).collect();
        let rows = present.iter().map(|&at| self.rows[at]).collect();
        Ok(Self { kriging: self.kriging_of(&present)?, rows, ..self })
    }

    fn kriging_of(&self, present: &[usize]) -> Result<Kriging> {
        let sensors = self.kriging.sensors().subset(present.iter().copied());
        Kriging::new(self.problem.covariance(), sensors, self.problem.nugget())
    }

    /// Solves for the weights of `readings`, which have one column for each snapshot.
    pub(crate) fn weights(&self, readings: ArrayView2<f64>) -> Result<Weights> {
        self.ensure_readings(readings)?;
        let constant = |snapshot| present_mean(snapshot).filter(|_| self.mean == Mean::Constant);
        let constants = readings.map_axis(Axis(0), |snapshot| constant(snapshot).unwrap_or(0.0));
        let mut whitened = &readings - &constants;
        for (sensor, mut values) in whitened.rows_mut().into_iter().enumerate() {
            let site_mean = self.site_mean(sensor, values.iter().all(|value| value.is_nan()))?;
            values
                .mapv_inplace(|value| (value - site_mean) * self.kriging.sensors().scale()[sensor]);
        }

        let mut of_sensors = linalg::zeros(readings.nrows(), readings.ncols());
        let mut of_terms = linalg::zeros(self.problem.covariance().term_count(), readings.ncols());
        for (present, snapshots) in by_missing_pattern(readings) {
            let is_whole = present.len() == self.rows.len();
            let kriging = if is_whole { &self.kriging } else { &self.kriging_of(&present)? };
            let values = whitened.select(Axis(0), &present).select(Axis(1), &snapshots);
            let Solution { weights, coefficients } = kriging.solve(values.view());
            weights
                .indexed_iter()
                .for_each(|((i, j), &x)| of_sensors[[present[i], snapshots[j]]] = x);
            coefficients.indexed_iter().for_each(|((i, j), &x)| of_terms[[i, snapshots[j]]] = x);
        }
        Ok(Weights { of_sensors, of_terms, constants })
    }

    /// The means at the candidates `rows`, with one column for each snapshot.
    pub(crate) fn mean_at_rows(&self, rows: &[usize], weights: &Weights) -> Array2<f64> {
        let mut means = self.mean_at_sites(&self.problem.covariance().sites(rows), weights);
        if let Some(site_means) = &self.site_means {
            means.indexed_iter_mut().for_each(|((at, _), mean)| *mean += site_means[rows[at]]);
        }
        means
    }

    fn mean_at_sites(&self, sites: &SiteSet, weights: &Weights) -> Array2<f64> {
        let covariance = self.problem.covariance();
        let cross = covariance.between(sites, self.kriging.sensors());
        let mut means = linalg::product(cross.view(), weights.of_sensors.view());
        let terms = covariance.terms_of(sites);
        linalg::add_product(means.view_mut(), 1.0, terms.view(), weights.of_terms.view());
        means + &weights.constants
    }

    pub(crate) fn std_at_rows(&self, rows: &[usize]) -> Vec<f64> {
        self.std_at_sites(&self.problem.covariance().sites(rows))
    }

    fn std_at_sites(&self, sites: &SiteSet) -> Vec<f64> {
        let covariance = self.problem.covariance();
        let variances = self.kriging.variances(sites, &self.kriging.explain(sites));
        let priors = covariance.variances(sites);
        if !variances.iter().zip(priors).all(|(variance, prior)| *variance >= -1e-6 * prior) {
            let cause = format!("a posterior variance is negative{}", covariance.remedy());
            self.context.warn(Error::Indefinite(cause).to_string());
        }
        variances.into_iter().map(|variance| variance.max(0.0).sqrt()).collect()
    }

    fn site_mean(&self, sensor: usize, is_silent: bool) -> Result<f64> {
        match (&self.site_means, self.rows[sensor]) {
            (Some(means), Some(row)) => Ok(means[row]),
            (Some(_), None) if !is_silent => Err(Error::Input(format!(
                "`mean: training` is known only at the candidates, but sensor {sensor} is off the list"
            ))),
            _ => Ok(0.0),
        }
    }

    fn ensure_readings(&self, readings: ArrayView2<f64>) -> Result<()> {
        let (found, sensors) = (readings.nrows(), self.rows.len());
        if found != sensors {
            return Err(Error::Input(format!("there are {found} readings for {sensors} sensors")));
        }
        match readings.indexed_iter().find(|(_, value)| value.abs() > 1e150) {
            Some(((sensor, _), value)) => Err(Error::Input(format!(
                "the reading of sensor {sensor} must be within ±1e150, but is {value:e}"
            ))),
            None => Ok(()),
        }
    }

    fn stream_at(
        &self,
        places: &Places,
        width: usize,
        at: impl Fn(&SiteSet) -> Vec<f64> + Sync,
    ) -> Result<Vec<f64>> {
        let covariance = self.problem.covariance();
        covariance.ensure_defined_at(places, "predictions")?;
        self.stream(places.len(), width, |rows| {
            at(&covariance.sites_at(places.select(rows), vec![1.0; rows.len()]))
        })
    }

    /// `width` values for each of `n` rows, computed a tile at a time.
    fn stream(
        &self,
        n: usize,
        width: usize,
        at: impl Fn(&[usize]) -> Vec<f64> + Sync,
    ) -> Result<Vec<f64>> {
        let (mut values, done) = (vec![0.0; n * width], AtomicUsize::new(0));
        values.par_chunks_mut(TILE * width).enumerate().try_for_each(|(tile, out)| {
            let count = out.len() / width;
            out.copy_from_slice(&at(&Vec::from_iter(tile * TILE..tile * TILE + count)));
            self.context.checkpoint("posterior", done.fetch_add(count, Relaxed) + count, n)
        })?;
        Ok(values)
    }
}

fn column(values: &[f64]) -> ArrayView2<'_, f64> {
    ndarray::aview1(values).insert_axis(Axis(1))
}
