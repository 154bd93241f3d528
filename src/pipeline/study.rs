//! A pipeline's files, read and put together as a problem.

use std::sync::Arc;

use ndarray::{Array2, Axis, s};

use super::constraints::{Deployment, read_noise, read_targets};
use super::keys::DataKeys;
use super::{FitResult, Pipeline, Sites};
use crate::data::names::listed;
use crate::data::{Candidates, Request, Snapshots};
use crate::gp::Mean;
use crate::{Constraints, Context, Covariance, Error, Kernel, Noise, Problem, Result, Targets};

/// What a pipeline is about, whatever it does with it.
#[derive(Debug)]
pub(crate) struct Study {
    pub(crate) candidates: Candidates,
    pub(crate) sites: Sites,
    pub(crate) problem: Problem,
    pub(crate) mean: Mean,
    /// The snapshots that are not for training.
    pub(super) test: Option<Snapshots>,
    pub(super) costs: Option<Vec<f64>>,
    /// Kept only where a fit will replace the kernel.
    setting: Option<Setting>,
}

/// The parts of a problem that stay when its covariance and noise change.
#[derive(Clone, Debug)]
struct Setting {
    constraints: Constraints,
    targets: Option<Targets>,
}

impl Study {
    /// Reads and checks every file of `pipeline`, except for the observations of its `fit`.
    pub(crate) fn read(pipeline: &Pipeline, context: &Context) -> Result<Self> {
        let (keys, at) = (&pipeline.keys, |key| pipeline.at(key));
        ensure_one_model(pipeline)?;
        let request = &Request {
            context: &context.clone().with_seed(keys.seed),
            geographic: keys
                .kernel
                .as_ref()
                .is_some_and(|kernel| kernel.distance().is_geographic()),
            points_optional: keys.kernel.is_none(),
            reserved: &keys.reserved_columns(),
        };
        let Model { candidates, covariance, training, test } = Model::read(pipeline, request)?;
        if keys.mean == Mean::Training && training.is_none() {
            let why = "`mean: training` needs training snapshots: give `data` with `train`";
            return Err(at("mean")(Error::Input(why.to_owned())));
        }
        let noise = read_noise(&keys.noise_std, || candidates.table_for("noise_std"));
        let problem =
            noise.and_then(|noise| Problem::new(covariance, noise)).map_err(at("noise_std"))?;
        let Deployment { constraints, sites, costs } =
            Deployment::read(pipeline, &candidates, problem.noise(), context)?;
        let targets = keys.targets.as_ref().map(|keys| read_targets(keys, &candidates, context));
        let setting = Setting { constraints, targets: targets.transpose().map_err(at("targets"))? };
        let kept = keys.fit.is_some().then(|| setting.clone());
        let problem = setting.apply(problem, training, |key, error| at(key)(error))?;
        Ok(Self { candidates, sites, problem, mean: keys.mean, test, costs, setting: kept })
    }

    /// Drops the snapshots that have no reading to measure an error by.
    pub(super) fn drop_empty_snapshots(&mut self, context: &Context) {
        let Some(Snapshots { values, labels }) = &self.test else { return };
        let has_reading = |&at: &usize| values.column(at).iter().any(|value| !value.is_nan());
        let (kept, empty): (Vec<usize>, Vec<usize>) = (0..labels.len()).partition(has_reading);
        if !empty.is_empty() {
            let empty = listed(empty.iter().map(|&at| labels[at].as_str()));
            context.warn(format!("snapshots with no reading at all are left out: {empty}"));
            let labels = kept.iter().map(|&at| labels[at].clone()).collect();
            let values = values.select(Axis(1), &kept);
            self.test = (!kept.is_empty()).then_some(Snapshots { values, labels });
        }
    }

    /// Takes over the kernel and noise that an earlier run's fit found.
    pub(crate) fn apply(&mut self, fit: &FitResult) -> Result<()> {
        let kernel = serde_json::from_value(fit.kernel.clone())
            .map_err(|cause| Error::Input(format!("the fitted kernel cannot be read: {cause}")))?;
        self.replace_model(kernel, fit.noise_std)
    }

    pub(super) fn replace_model(
        &mut self,
        kernel: Box<dyn Kernel>,
        noise_std: Option<f64>,
    ) -> Result<()> {
        let why = "there are fitted values, but the pipeline has no `fit`";
        let setting = self.setting.take().ok_or_else(|| Error::Input(why.to_owned()))?;
        let points = Arc::clone(self.candidates.points_for("fit")?);
        let noise = noise_std.map_or_else(|| self.problem.noise().clone(), Noise::from);
        let problem = Problem::new(Covariance::from_kernel(kernel, points)?, noise)?;
        let training = self.problem.training().map(|snapshots| snapshots.to_owned());
        self.problem = setting.apply(problem, training, |_, error| error)?;
        Ok(())
    }
}

impl Setting {
    /// `locate` gets each error with the pipeline's key that it belongs to.
    fn apply(
        self,
        problem: Problem,
        training: Option<Array2<f64>>,
        locate: impl Fn(&'static str, Error) -> Error,
    ) -> Result<Problem> {
        let problem = problem.with_constraints(self.constraints);
        let mut problem = problem.map_err(|error| locate("constraints", error))?;
        if let Some(targets) = self.targets {
            problem = problem.with_targets(targets).map_err(|error| locate("targets", error))?;
        }
        if let Some(training) = training {
            problem = problem.with_training(training).map_err(|error| locate("data", error))?;
        }
        Ok(problem)
    }
}

fn ensure_one_model(pipeline: &Pipeline) -> Result<()> {
    let keys = &pipeline.keys;
    let (key, why) = match (&keys.kernel, &keys.covariance, &keys.candidates) {
        (None, None, _) => ("kernel", "the pipeline needs a `kernel`, or a `covariance`"),
        (Some(_), Some(_), _) => ("covariance", "give a `kernel` or a `covariance`, not both"),
        (Some(_), None, None) => ("kernel", "a `kernel` needs `candidates`"),
        (None, ..) if keys.fit.is_some() => ("fit", "`fit` needs a `kernel`, not a `covariance`"),
        _ => return Ok(()),
    };
    Err(pipeline.locate(&[key], Error::Input(why.to_owned())))
}

/// The candidates, their covariance and their snapshots, any of which may tell how many there are.
struct Model {
    candidates: Candidates,
    covariance: Covariance,
    training: Option<Array2<f64>>,
    test: Option<Snapshots>,
}

impl Model {
    fn read(pipeline: &Pipeline, request: &Request) -> Result<Self> {
        let (keys, at) = (&pipeline.keys, |key| pipeline.at(key));
        let listed = keys.candidates.as_ref().map(|source| source.read(request));
        let listed = listed.transpose().map_err(at("candidates"))?;
        let read_data = |candidates: &Candidates| match &keys.data {
            Some(data) => read_snapshots(data, candidates, request).map_err(at("data")),
            None => Ok((None, None)),
        };
        let Some(source) = &keys.covariance else {
            let candidates = listed.unwrap_or_default();
            let points = Arc::clone(candidates.points_for("kernel")?);
            let kernel = Arc::clone(keys.kernel.as_ref().expect("there is one model"));
            let covariance =
                Covariance::from_shared_kernel(kernel, points).map_err(at("kernel"))?;
            let (training, test) = read_data(&candidates)?;
            return Ok(Self { candidates, covariance, training, test });
        };

        let unlisted = Candidates::default();
        let early =
            source.needs_training().then(|| read_data(listed.as_ref().unwrap_or(&unlisted)));
        let early = early.transpose()?;
        let training = early.as_ref().and_then(|(training, _)| Some(training.as_ref()?.view()));
        let read = source.read(listed.as_ref(), training, request.context);
        let (covariance, rows) = read.map_err(at("covariance"))?;
        let candidates = listed.unwrap_or(rows);
        let covariance = place_at(covariance, &candidates).map_err(at("covariance"))?;
        let (training, test) = early.map_or_else(|| read_data(&candidates), Ok)?;
        Ok(Self { candidates, covariance, training, test })
    }
}

fn place_at(covariance: Covariance, candidates: &Candidates) -> Result<Covariance> {
    let (n, found) = (covariance.len(), candidates.len);
    match &candidates.points {
        Some(points) => covariance.with_points(Arc::clone(points)),
        None if n == found => Ok(covariance),
        None => {
            Err(Error::Input(format!("the matrix has {n} rows, but there are {found} candidates")))
        }
    }
}

/// The training snapshots and the others, each if there are any.
fn read_snapshots(
    keys: &DataKeys,
    candidates: &Candidates,
    request: &Request,
) -> Result<(Option<Array2<f64>>, Option<Snapshots>)> {
    let Snapshots { values, mut labels } = keys.source.read(candidates, request)?;
    let (train, count) = (keys.train, labels.len());
    if train > count {
        let expected = format!("at most the number of snapshots, {count}");
        return Err(Error::parameter("train", train, expected));
    }
    match values.iter().filter(|value| value.is_nan()).count() {
        0 => {}
        missing if missing == values.len() => {
            return Err(Error::Input("every reading in `data` is missing".to_owned()));
        }
        missing => request.context.warn(format!(
            "{missing} of the {} readings in `data` are missing; each is left out of its \
             snapshot, as sensor and as truth",
            values.len()
        )),
    }
    let training = (train > 0).then(|| values.slice(s![.., ..train]).to_owned());
    let values =
        if train == 0 { values } else { values.select(Axis(1), &Vec::from_iter(train..count)) };
    let test = (train < count).then(|| Snapshots { values, labels: labels.split_off(train) });
    Ok((training, test))
}
