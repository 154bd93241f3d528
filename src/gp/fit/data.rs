//! The observations of a fit.

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};

use crate::covariance::{TrendTerms, first_dependent_column};
use crate::gp::likelihood::ensure_values;
use crate::problem::undetermined;
use crate::words::counted;
use crate::{Context, Covariance, Error, Kernel, Noise, Points, Problem, Result, linalg};

/// Readings at points, whose mean is zero or a trend.
#[derive(Clone, Debug)]
pub(crate) struct FitData {
    pub(super) points: Arc<Points>,
    /// Less the least-squares trend, which changes no likelihood and spares digits.
    pub(super) values: Vec<f64>,
    pub(super) noise: Noise,
    pub(super) trend: Option<Arc<TrendTerms>>,
    /// The coefficients of the trend that was taken off.
    pub(super) removed: Array1<f64>,
}

impl FitData {
    pub(crate) fn new(points: &Points, values: &[f64], noise: Noise) -> Result<Self> {
        ensure_values(values, points.len())?;
        noise.validate(points.len())?;
        if values.len() < 3 {
            return Err(Error::Input(format!(
                "a fit needs 3 observations, but has {}",
                values.len()
            )));
        }
        if values.iter().all(|&value| value == 0.0) {
            return Err(nothing_to_fit(""));
        }
        let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        if largest < 1e-40 {
            return Err(Error::Input(format!(
                "the values are too small to fit, at most {largest:e}; give them in other units"
            )));
        }
        let (points, values) = (Arc::new(points.clone()), values.to_vec());
        Ok(Self { points, values, noise, trend: None, removed: Array1::zeros(0) })
    }

    /// The same readings about a trend, which has these `terms` at them.
    pub(crate) fn with_trend(self, terms: TrendTerms) -> Result<Self> {
        /// What is left of values that are the trend itself, but for rounding.
        const ROUNDING: f64 = 1e-12;
        let (n, count) = terms.values.dim();
        if n < count + 2 {
            return Err(Error::Input(format!(
                "a fit with a `trend` of {} needs {} observations, but has {n}",
                counted(count, "term"),
                count + 2
            )));
        }
        if let Some(term) = first_dependent_column(terms.values.view()) {
            return Err(undetermined("the observations", &terms.names[term]));
        }
        let (q, r) = linalg::thin_qr(terms.values.view());
        let mut removed = q.t().dot(&ndarray::aview1(&self.values));
        let values = (&ndarray::aview1(&self.values) - &q.dot(&removed)).to_vec();
        linalg::solve_lower_transposed(r.t(), removed.view_mut().insert_axis(Axis(1)));
        let detrended = Self { values, trend: Some(Arc::new(terms)), removed, ..self.clone() };
        if detrended.size() <= ROUNDING * self.size() {
            return Err(nothing_to_fit(if count > 1 { " about the `trend`" } else { "" }));
        }
        Ok(detrended)
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    /// The root mean square of the values.
    pub(crate) fn size(&self) -> f64 {
        (self.values.iter().map(|value| value * value).sum::<f64>() / self.len() as f64).sqrt()
    }

    pub(super) fn term_count(&self) -> usize {
        self.removed.len()
    }

    /// The value and then the trend's terms, with a row for each of `rows`.
    pub(super) fn responses(&self, rows: &[usize]) -> Array2<f64> {
        let mut responses = linalg::zeros(rows.len(), 1 + self.term_count());
        for ((at, column), entry) in responses.indexed_iter_mut() {
            *entry = match self.trend.as_ref().filter(|_| column > 0) {
                Some(terms) => terms.values[[rows[at], column - 1]],
                None => self.values[rows[at]],
            };
        }
        responses
    }

    /// A random `size` of the observations, which have no trend.
    pub(super) fn sample(&self, size: usize, context: &Context) -> Self {
        let rows: Vec<usize> =
            context.random("fit sample").permutation(self.len()).take(size).collect();
        Self {
            points: Arc::new(self.points.select(&rows)),
            values: rows.iter().map(|&row| self.values[row]).collect(),
            noise: self.noise.select(&rows),
            ..self.clone()
        }
    }

    /// The observations as the sites of a problem.
    pub(super) fn problem(&self, Hypothesis { kernel, noise }: &Hypothesis) -> Result<Problem> {
        let mut covariance = Covariance::from_shared_kernel(kernel.clone(), self.points.clone())?;
        if let Some(terms) = &self.trend {
            covariance = covariance.with_trend(terms.clone(), noise.mean_variance());
        }
        Problem::new(covariance, noise.clone())
    }
}

/// A kernel and a noise that might have given the observations.
#[derive(Clone, Debug)]
pub(super) struct Hypothesis {
    pub(super) kernel: Arc<dyn Kernel>,
    pub(super) noise: Noise,
}

fn nothing_to_fit(about: &str) -> Error {
    Error::Input(format!("the values do not vary{about}, so there is nothing to fit"))
}
