//! The library's entry points, each run as a job.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sensorpick::bindings::{self, ReadingsIn};
use sensorpick::ndarray::Array2;
use sensorpick::pipeline::Pipeline;
use sensorpick::study::{self, Prediction};
use sensorpick::{Context, Error, report};
use serde::Serialize;

use crate::inputs::{Given, copied};
use crate::job::{Job, failure};

type Matrix<'py> = Bound<'py, PyArray2<f64>>;

fn json(value: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|cause| failure(Error::plugin(cause)))
}

/// The keys of a pipeline, and the inputs that its paths stand for.
#[pyclass(frozen, module = "sensorpick._core")]
pub struct Call(Arc<bindings::Call>);

#[pymethods]
impl Call {
    #[new]
    fn new(keys: &str, inputs: HashMap<String, Given<'_>>) -> PyResult<Self> {
        bindings::Call::new(keys, copied(inputs)?).map(|call| Self(Arc::new(call))).map_err(failure)
    }

    fn choose(&self, py: Python<'_>, job: &Job) -> PyResult<(String, Predictor)> {
        let (design, learned, predictor) = self.perform(py, job, bindings::Call::choose)?;
        Ok((json(&(design, learned))?, Predictor(predictor)))
    }

    fn run(&self, py: Python<'_>, job: &Job) -> PyResult<Outcome> {
        self.perform(py, job, bindings::Call::run).map(|outcome| Outcome(Arc::new(outcome)))
    }

    fn predictor(&self, py: Python<'_>, job: &Job) -> PyResult<Predictor> {
        self.perform(py, job, bindings::Call::predictor).map(Predictor)
    }

    fn fit(&self, py: Python<'_>, job: &Job) -> PyResult<String> {
        json(&self.perform(py, job, bindings::Call::fit)?)
    }

    fn guess(&self, py: Python<'_>, job: &Job, k: usize, stated: String) -> PyResult<String> {
        json(&self.perform(py, job, move |call, context| call.guess(k, &stated, context))?)
    }
}

impl Call {
    fn perform<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: &Job,
        work: impl FnOnce(&bindings::Call, &Context) -> sensorpick::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let call = Arc::clone(&self.0);
        job.perform(py, move |context| work(&call, context))
    }
}

/// A finished run.
#[pyclass(frozen, module = "sensorpick._core")]
pub struct Outcome(Arc<study::Outcome>);

#[pymethods]
impl Outcome {
    fn results(&self) -> PyResult<String> {
        json(self.0.results())
    }

    fn std<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.0.posterior_std())
    }

    fn html(&self, py: Python<'_>, job: &Job) -> PyResult<String> {
        let outcome = Arc::clone(&self.0);
        job.perform(py, move |_| report::html(&outcome))
    }

    fn write(&self, py: Python<'_>, job: &Job, folder: PathBuf) -> PyResult<Vec<PathBuf>> {
        let outcome = Arc::clone(&self.0);
        job.perform(py, move |context| report::write(&outcome, folder, context))
    }
}

/// Runs the pipeline in the file at `path`, or else the one with these `keys`.
#[pyfunction]
pub fn run_pipeline(
    py: Python<'_>,
    job: &Job,
    path: Option<PathBuf>,
    keys: String,
) -> PyResult<Outcome> {
    let load = move || path.map_or_else(|| Pipeline::from_yaml(&keys, "."), Pipeline::from_path);
    job.perform(py, move |context| load()?.run(context)).map(|outcome| Outcome(Arc::new(outcome)))
}

/// A model to map the field with.
#[pyclass(frozen, module = "sensorpick._core")]
pub struct Predictor(study::Predictor);

#[derive(FromPyObject)]
enum Readings<'py> {
    Order(Vec<usize>, PyReadonlyArray2<'py, f64>),
    Table(PathBuf, Vec<String>),
}

#[pymethods]
impl Predictor {
    /// The means and the standard deviations, with a row for each snapshot, and the snapshots' labels.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        job: &Job,
        readings: Readings<'py>,
        at: Option<PathBuf>,
        inputs: HashMap<String, Given<'py>>,
        refit: bool,
    ) -> PyResult<(Matrix<'py>, Matrix<'py>, Vec<String>)> {
        let readings = match readings {
            Readings::Order(rows, values) => ReadingsIn::Order(rows, values.as_array().to_owned()),
            Readings::Table(path, columns) => ReadingsIn::Table(path, columns),
        };
        let (predictor, inputs) = (self.0.clone(), copied(inputs)?);
        let all = job.perform(py, move |context| {
            let predictor = if refit { predictor.with_refit(context)? } else { predictor };
            bindings::predict(&predictor, readings, at.as_deref(), &inputs, context)
        })?;
        let shape = (all.len(), all.first().map_or(0, |first| first.mean.len()));
        let stacked = |part: fn(&Prediction) -> &[f64]| {
            Array2::from_shape_fn(shape, |(at, site)| part(&all[at])[site]).into_pyarray(py)
        };
        Ok((
            stacked(|one| &one.mean),
            stacked(|one| &one.std),
            all.iter().map(|one| one.label().to_owned()).collect(),
        ))
    }

    fn geometry<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (geometry, fields) = (bindings::geometry(&self.0), PyDict::new(py));
        fields.set_item("axes", geometry.axes)?;
        fields.set_item("is_geographic", geometry.is_geographic)?;
        fields.set_item("rows", geometry.rows.into_pyarray(py))?;
        fields.set_item("points", geometry.points.into_pyarray(py))?;
        fields.set_item("existing_rows", geometry.existing_rows)?;
        fields.set_item(
            "existing_points",
            geometry.existing_points.map(|points| points.into_pyarray(py)),
        )?;
        Ok(fields)
    }
}
