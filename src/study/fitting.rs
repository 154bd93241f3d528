//! Fitting a study's kernel to its observations, and saying how far the fit can be trusted.

use std::sync::Arc;

use super::sample::Sample;
use super::setup::Setup;
use super::{FitResult, Observations};
use crate::covariance::TrendTerms;
use crate::gp::{Diagnosis, Fit, FitData, HeldOut, Surface, Transform, Validation, VariogramBin};
use crate::words::{compact, counted};
use crate::{Context, Error, Kernel, Result};

/// A fit that has been checked, and whose observations have been read.
#[derive(Debug)]
pub(super) struct Fitting {
    fit: Fit,
    start: Arc<dyn Kernel>,
    sample: Sample,
    data: FitData,
}

/// What a fit found.
#[derive(Clone, Debug)]
pub(crate) struct FitOutcome {
    pub(crate) result: FitResult,
    pub(super) kernel: Arc<dyn Kernel>,
    pub(crate) has_correlation: bool,
    pub(crate) surface: Option<Surface>,
    pub(crate) variogram: Vec<VariogramBin>,
    /// Each observation and its prediction from the others, in the readings' units.
    pub(crate) predictions: Vec<(f64, f64)>,
}

impl Fitting {
    pub(super) fn new(
        (fit, observations): (Fit, Observations),
        setup: &Setup,
        context: &Context,
    ) -> Result<Self> {
        fit.validate(&**kernel_of(setup, "fit")?)?;
        Self::of_sample(fit, Sample::read(&observations, setup, context)?, setup)
    }

    /// It starts from the kernel of the `setup`.
    pub(super) fn of_sample(fit: Fit, sample: Sample, setup: &Setup) -> Result<Self> {
        let (start, points) = (Arc::clone(kernel_of(setup, "fit")?), &sample.places.points);
        start.validate(points)?;
        let mut data = FitData::new(points, &sample.anomalies(setup)?, sample.noise.clone())?;
        if let Some(regressors) = &setup.regressors {
            fit.refuse_rank("a `trend`")?;
            let names = regressors.at_candidates.names.clone();
            data = data.with_trend(TrendTerms { names, values: sample.places.terms.clone() })?;
        }
        Ok(Self { fit, start, sample, data })
    }

    pub(super) fn run(&self, setup: &Setup, context: &Context) -> Result<FitOutcome> {
        let fitted = self.fit.run_on(&*self.start, &self.data, context)?;
        let diagnosis = Diagnosis::new(&self.data, &fitted, context)?;
        let mut outcome = FitOutcome {
            result: FitResult {
                kernel: serde_json::to_value(&fitted.kernel).map_err(Error::plugin)?,
                noise_std: fitted.noise_std,
                log_marginal_likelihood: fitted.log_marginal_likelihood,
                ..FitResult::default()
            },
            kernel: fitted.kernel.into(),
            has_correlation: true,
            surface: fitted.surface,
            variogram: Vec::new(),
            predictions: Vec::new(),
        };
        let Some(diagnosis) = diagnosis else {
            context
                .warn("the fit is not validated: the observations' exact covariance is singular");
            return Ok(outcome);
        };
        let held_out: Vec<HeldOut> = diagnosis.held_out(&self.sample.values);
        outcome.result.validation = Validation::of(&held_out, setup.transform);
        if let Some(regressors) = &setup.regressors {
            let mut coefficients = diagnosis.coefficients.clone();
            coefficients[0] += self.sample.average_taken_off(setup);
            outcome.result.trend = regressors.results(&coefficients, &diagnosis.coefficient_spread);
        }
        self.warn_of_doubts(&diagnosis, setup.transform, context);
        warn_of_narrow_intervals(outcome.result.validation, context);
        Ok(FitOutcome {
            has_correlation: diagnosis.has_correlation,
            variogram: diagnosis.variogram,
            predictions: held_out.iter().map(|reading| reading.restored(setup.transform)).collect(),
            ..outcome
        })
    }

    fn warn_of_doubts(&self, diagnosis: &Diagnosis, transform: Transform, context: &Context) {
        let outliers = self.describe(&diagnosis.outliers, transform);
        match (diagnosis.has_correlation, outliers) {
            (true, None) => {}
            (true, Some(outliers)) => context.warn(format!("the fit may be swayed by {outliers}")),
            (false, outliers) => context.warn(format!(
                "the fit found no spatial correlation: a reading says next to nothing about the sites \
                 around it, so the map is little better than a mean, and sensors can only be spread \
                 out. {}",
                outliers.map_or(
                    "The observations may be too few, too far apart or too noisy".to_owned(),
                    |outliers| format!("The cause may be {outliers}")
                )
            )),
        }
        if let Some(skewness) = skewness_that_a_logarithm_cures(&self.sample.values)
            .filter(|_| transform == Transform::None)
        {
            context.warn(format!(
                "the observations are positive and skewed (skewness {skewness:.1}); a model of their \
                 logarithm (`transform: log`, or `select --log`) may give a better map and truer intervals"
            ));
        }
    }

    /// The worst few of these `outliers`, if there are any.
    fn describe(&self, outliers: &[usize], transform: Transform) -> Option<String> {
        const NAMED: usize = 5;
        let Sample { places, values, names, .. } = &self.sample;
        let each = |&row: &usize| {
            let value = compact(transform.restore(values[row], 0.0).0, 6);
            format!("{value} in {} at {:?}", names.get(row), places.points.point(row))
        };
        let named: Vec<String> = outliers.iter().take(NAMED).map(each).collect();
        let among = if outliers.len() > NAMED { ", the worst of them" } else { "" };
        (!named.is_empty())
            .then(|| format!("{}{among}: {}", counted(outliers.len(), "outlier"), named.join("; ")))
    }
}

/// The kernel of the `setup`, which the setting `key` needs.
pub(super) fn kernel_of<'a>(setup: &'a Setup, key: &str) -> Result<&'a Arc<dyn Kernel>> {
    let why = || format!("`{key}` needs a `kernel`, not a `covariance`");
    setup.problem.covariance().kernel().ok_or_else(|| Error::Input(why()))
}

pub(super) fn warn_of_narrow_intervals(validation: Option<Validation>, context: &Context) {
    if let Some(found) = validation.filter(Validation::has_narrow_intervals) {
        context.warn(format!(
            "the model's intervals are too narrow: those for 95% hold only {:.0}% of the readings \
             that were held out, so the map is less sure than its standard deviations say",
            100.0 * found.coverage_95
        ));
    }
}

/// The skewness of positive `values`, if it is marked and their logarithms have under half as much.
fn skewness_that_a_logarithm_cures(values: &[f64]) -> Option<f64> {
    const MARKED: f64 = 1.0;
    let skewness = |values: ndarray::Array1<f64>| {
        let centred = &values - values.mean()?;
        Some(centred.powi(3).mean()? / centred.std(0.0).powi(3))
    };
    let values = ndarray::aview1(values);
    let (own, of_logarithms) = (skewness(values.to_owned())?, skewness(values.ln())?);
    (own > MARKED && of_logarithms.abs() < own / 2.0).then_some(own)
}
