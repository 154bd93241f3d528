//! What the Python package is built on: the keys of a pipeline, whose files may be in memory.
//!
//! It changes with that package, and is no part of the API that releases keep.

use std::any::Any;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::Array2;
use serde::Deserialize;
use serde_json::{Value, json};

pub use crate::cli::{default_memory_limit, run_arguments};
pub use crate::data::Held;
use crate::data::Input;
use crate::gp::Mean;
use crate::pipeline::Pipeline;
use crate::study::{
    DesignResult, ErrorLocator, FitResult, Guess, Hints, LearnedResult, Outcome, Plan, Prediction,
    Predictor, Readings, Trend,
};
use crate::{Context, Distance, Error, Result, Study};

/// Inputs in memory, each under the relative path that stands for it.
#[derive(Clone, Debug)]
pub struct Inputs(Arc<HashMap<PathBuf, Box<dyn Any + Send + Sync>>>);

impl FromIterator<(String, Held)> for Inputs {
    fn from_iter<T: IntoIterator<Item = (String, Held)>>(inputs: T) -> Self {
        Self(Arc::new(
            inputs.into_iter().map(|(name, held)| (name.into(), Box::new(held) as _)).collect(),
        ))
    }
}

impl Inputs {
    fn within(&self, context: &Context) -> Context {
        let mut context = context.clone();
        context.held = Arc::clone(&self.0);
        context
    }
}

/// A pipeline and its inputs. An error starts with the path of keys to the setting at fault.
#[derive(Debug)]
pub struct Call {
    pipeline: Pipeline,
    inputs: Inputs,
}

/// What is stated of a model whose remainder is to be guessed.
#[derive(Deserialize)]
struct Stated {
    /// Absent if there is no fit.
    auto: Option<bool>,
    nu: Option<f64>,
    distance: Option<Distance>,
    mean: Option<Mean>,
    trend: Option<Trend>,
}

impl Call {
    pub fn new(keys: &str, inputs: Inputs) -> Result<Self> {
        Ok(Self { pipeline: Pipeline::from_keys(keys)?, inputs })
    }

    /// The best design without any of its evaluation, and what has been learned for it.
    pub fn choose(
        &self,
        context: &Context,
    ) -> Result<(DesignResult, Option<LearnedResult>, Predictor)> {
        let (study, context) = self.study(context)?;
        let (design, predictor) = Plan::new(study, &context)?.choose()?;
        Ok((design, predictor.setup.learned.clone(), predictor))
    }

    pub fn run(&self, context: &Context) -> Result<Outcome> {
        let (study, context) = self.study(context)?;
        study.run(&context)
    }

    pub fn predictor(&self, context: &Context) -> Result<Predictor> {
        let (study, context) = self.study(context)?;
        study.predictor(&context)
    }

    pub fn fit(&self, context: &Context) -> Result<Option<FitResult>> {
        let (study, context) = self.study(context)?;
        study.fitted(&context).map(|(fit, _)| fit)
    }

    /// The keys of the model that `sensorpick select` would assume for `k` sensors, given the JSON of
    /// what is `stated`.
    pub fn guess(&self, k: usize, stated: &str, context: &Context) -> Result<Value> {
        let Stated { auto, nu, distance, mean, trend } =
            serde_json::from_str(stated).map_err(|cause| Error::Input(cause.to_string()))?;
        let other_columns =
            self.pipeline.reserved_columns().into_iter().map(String::from).collect();
        let hints = Hints { auto, nu, distance, mean, trend, other_columns, ..Hints::default() };
        let guess = Guess::new(self.study(&context.muted())?.0.sites, k, &hints, auto.is_some())?;
        guess.warning().inspect(|&warning| context.warn(warning));
        Ok(json!({
            "kernel": guess.kernel,
            "noise_std": guess.noise_form(),
            "guessed": guess.guessed,
            "mean": guess.mean,
            "trend": guess.trend,
        }))
    }

    fn study(&self, context: &Context) -> Result<(Study, Context)> {
        let locator = ErrorLocator::new(|keys, error| match error {
            Error::Parameter { .. } | Error::Input(_) | Error::Design(_) => {
                Error::file(Path::new(&keys.join(".")), None, error)
            }
            other => other,
        });
        let context = self.pipeline.seeded(&self.inputs.within(context));
        Ok((self.pipeline.to_located_study(&locator, &context)?, context))
    }
}

/// Where the readings of a prediction are.
#[derive(Debug)]
pub enum ReadingsIn {
    /// A row for each snapshot, with a value for each existing sensor as they were stated, and then
    /// for a new one at each of these rows.
    Order(Vec<usize>, Array2<f64>),
    /// These columns of the table at this path.
    Table(PathBuf, Vec<String>),
}

/// A prediction for each snapshot, at the places in the input `at` or else at the candidates.
pub fn predict(
    predictor: &Predictor,
    readings: ReadingsIn,
    at: Option<&Path>,
    inputs: &Inputs,
    context: &Context,
) -> Result<Vec<Prediction>> {
    let (context, mut expected) = (&inputs.within(context), predictor.columns_of_places());
    let at = at
        .map(|path| Input { expected: &expected, ..Input::at(path, context) }.places())
        .transpose()?;
    let readings = match &readings {
        ReadingsIn::Order(rows, values) => {
            Readings::as_stated(rows, values.view(), &predictor.setup.network.existing_order)
        }
        ReadingsIn::Table(path, columns) => {
            expected.extend(columns.iter().map(String::as_str));
            Readings::in_columns(
                Input { expected: &expected, ..Input::at(path, context) }.table()?,
                columns,
            )
        }
    };
    predictor.predict_each(&readings, at.as_ref(), context)
}

/// The candidates and the existing sensors, latitude first.
#[derive(Debug)]
pub struct Geometry {
    pub axes: Vec<String>,
    pub is_geographic: bool,
    /// The number that `indices` know each candidate by.
    pub rows: Vec<usize>,
    /// It has no columns if they have no coordinates.
    pub points: Array2<f64>,
    pub existing_rows: Vec<usize>,
    pub existing_points: Option<Array2<f64>>,
}

pub fn geometry(predictor: &Predictor) -> Geometry {
    let (network, count) = (&predictor.setup.network, predictor.setup.sites.len());
    Geometry {
        axes: network.axes.clone(),
        is_geographic: network.geographic,
        rows: network.numbering.rows(&Vec::from_iter(0..count)),
        points: network
            .points
            .as_ref()
            .map_or(Array2::zeros((count, 0)), |points| points.view().to_owned()),
        existing_rows: network.existing_rows.clone(),
        existing_points: network.existing_points.as_ref().map(|points| points.view().to_owned()),
    }
}
