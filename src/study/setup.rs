//! A study's parts, put together as a problem.

use std::sync::Arc;

use ndarray::{Array2, Axis, s};

use super::constraints::ResolvedConstraints;
use super::existing::OffList;
use super::learning::learned_covariance;
use super::model::located;
use super::regressors::{Placer, Regressors};
use super::{
    ErrorLocator, Guessed, LearnedResult, Model, Network, NoiseSource, Prior, Study, Trend,
};
use crate::gp::{Mean, Transform};
use crate::table::{Sites, Snapshots, Table};
use crate::words::{listed, quoted};
use crate::{
    Constraints, Context, Covariance, Error, Kernel, Noise, Objective, Problem, Result, Targets,
};

/// The noise until a fit has found it.
const STAND_IN_NOISE: f64 = 1.0;

/// What a study is about, whatever it does with it. Its snapshots are on the model's scale.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub(crate) sites: Sites,
    pub(crate) network: Network,
    pub(crate) problem: Problem,
    pub(super) mean: Mean,
    pub(super) regressors: Option<Arc<Regressors>>,
    pub(crate) transform: Transform,
    /// The column that other tables give their noise in, if the candidates do.
    noise_column: Option<String>,
    pub(super) guessed: Vec<Guessed>,
    pub(crate) learned: Option<LearnedResult>,
    pub(super) off_list: Option<OffList>,
    /// The snapshots that are not for training.
    pub(crate) test: Option<Snapshots>,
    pub(crate) costs: Option<Vec<f64>>,
    /// Kept only where a fit will replace the kernel.
    deployment: Option<Deployment>,
}

/// The parts of a problem that stay when its covariance and noise change.
#[derive(Clone, Debug, Default)]
struct Deployment {
    constraints: Constraints,
    targets: Option<Targets>,
    objective: Option<Arc<dyn Objective>>,
}

impl Setup {
    /// Checks all of `study` but for its fit and its selectors, and takes its snapshots.
    pub(super) fn new(study: &mut Study, context: &Context) -> Result<Self> {
        let snapshots = study.snapshots.take();
        let Study { model, locator, .. } = &*study;
        let at = |key| locator.at(key);
        ensure_nothing_is_left_open(study)?;
        let split = snapshots.map(|(all, train)| {
            split_snapshots(transformed(all, model.transform, &study.sites)?, train, context)
        });
        let (mut training, test) = split.transpose().map_err(at("data"))?.unwrap_or_default();
        let sites = study.sites.clone().oriented(model.prior.is_on_globe(&study.sites), context);
        let sites = sites.map_err(at("candidates"))?;
        let regressors = model.trend.as_ref().map(|trend| Regressors::new(trend, &sites, context));
        let regressors = regressors.transpose().map_err(at("trend"))?.map(Arc::new);
        let (covariance, noise, learned) =
            covariance_and_noise(model, &sites, &mut training, locator, context)?;
        if model.mean == Mean::Training && training.is_none() {
            let why = "`mean: training` needs training snapshots: give `data` with `train`";
            return Err(at("mean")(Error::Input(why.to_owned())));
        }
        let problem = problem_of(covariance, noise, regressors.as_deref(), &sites)
            .map_err(at("noise_std"))?;

        let placer = Placer { sites: &sites, regressors: regressors.as_deref(), context };
        let ResolvedConstraints { constraints, network, costs, off_list } =
            study.constraints.resolve(placer, (model, problem.noise()), locator)?;
        let targets = study.targets.as_ref().map(|targets| targets.resolve(placer));
        let targets = targets.transpose().map_err(at("targets"))?;
        let deployment = Deployment { constraints, targets, objective: study.objective.clone() };
        Ok(Self {
            deployment: study.fit.is_some().then(|| deployment.clone()),
            problem: deployment.apply(problem, training, locator, context)?,
            mean: model.mean,
            transform: model.transform,
            noise_column: model.noise.as_ref().and_then(NoiseSource::column).map(str::to_owned),
            guessed: model.guessed.clone(),
            sites,
            network,
            regressors,
            learned,
            off_list,
            test,
            costs,
        })
    }

    pub(super) fn placer<'a>(&'a self, context: &'a Context) -> Placer<'a> {
        Placer { sites: &self.sites, regressors: self.regressors.as_deref(), context }
    }

    /// The columns that the model reads in any table of sites.
    pub(crate) fn model_columns(&self) -> Vec<&str> {
        let covariates = self.regressors.iter().flat_map(|regressors| regressors.columns());
        covariates.chain(self.noise_column.as_deref()).collect()
    }

    /// The noise at the rows of another `table`, which holds `what`.
    pub(super) fn noise_in(&self, table: &Table, what: &str) -> Result<Noise> {
        match (&self.noise_column, self.problem.noise().uniform()) {
            (Some(column), _) => NoiseSource::Column(column.clone()).read(|| Ok(table)),
            (None, Some(std)) => Ok(std.into()),
            (None, None) => Err(Error::Input(format!(
                "each site has its own `noise_std`, so a table of {what} needs a column for it"
            ))),
        }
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

    /// Takes over what a fit found.
    pub(super) fn replace_model(
        &mut self,
        kernel: Arc<dyn Kernel>,
        noise_std: Option<f64>,
        context: &Context,
    ) -> Result<()> {
        self.problem = self.problem_with(kernel, noise_std, context)?;
        self.guessed.clear();
        Ok(())
    }

    /// The problem with another `kernel`, and with this noise if there is one. Unless the study has a
    /// fit, that has no constraints, and is only good for predictions.
    pub(super) fn problem_with(
        &self,
        kernel: Arc<dyn Kernel>,
        noise_std: Option<f64>,
        context: &Context,
    ) -> Result<Problem> {
        let covariance =
            Covariance::from_shared_kernel(kernel, Arc::clone(self.sites.points_for("fit")?))?;
        let noise = noise_std.map_or_else(|| self.problem.noise().clone(), Noise::from);
        let problem = problem_of(covariance, noise, self.regressors.as_deref(), &self.sites)?;
        let training = self.problem.training().map(|snapshots| snapshots.to_owned());
        self.deployment.clone().unwrap_or_default().apply(
            problem,
            training,
            &ErrorLocator::default(),
            context,
        )
    }

    /// The same for predictions with this `kernel`, about an unknown constant unless it has a trend.
    pub(super) fn with_some_trend(
        &self,
        kernel: Arc<dyn Kernel>,
        context: &Context,
    ) -> Result<Self> {
        let mut setup = self.clone().for_predictions();
        if setup.regressors.is_none() {
            setup.regressors =
                Some(Arc::new(Regressors::new(&Trend::default(), &setup.sites, context)?));
            if let Some(OffList { places, .. }) = &mut setup.off_list {
                places.terms = Array2::ones((places.len(), 1));
            }
        }
        Ok(Self { problem: setup.problem_with(kernel, None, context)?, ..setup })
    }

    pub(super) fn existing_count(&self) -> usize {
        self.network.existing_rows.len()
            + self.off_list.as_ref().map_or(0, |sensors| sensors.places.len())
    }

    /// Lets go of all that predictions do not need.
    pub(super) fn for_predictions(self) -> Self {
        Self { test: None, deployment: None, ..self }
    }
}

/// Only a fit that chooses the model can do without a kernel, or a noise to start from.
fn ensure_nothing_is_left_open(Study { model, fit, locator, .. }: &Study) -> Result<()> {
    let (key, why) = match (&model.prior, &model.noise) {
        _ if fit.as_ref().is_some_and(|(fit, _)| fit.is_auto()) => return Ok(()),
        (Prior::Chosen(_), _) => ("kernel", "the model needs a `kernel`, or `fit: {type: auto}`"),
        (Prior::Learned, _) | (_, Some(_)) => return Ok(()),
        (_, None) => ("noise_std", "the model needs a `noise_std`, or `fit: {type: auto}`"),
    };
    Err(locator.at(key)(Error::Input(why.to_owned())))
}

/// Those of the `model`, and what had to be learned of them from the `training` snapshots.
fn covariance_and_noise(
    model: &Model,
    sites: &Sites,
    training: &mut Option<Array2<f64>>,
    locator: &ErrorLocator,
    context: &Context,
) -> Result<(Covariance, Noise, Option<LearnedResult>)> {
    let at = |key| locator.at(key);
    let given = model.prior.covariance(sites, training.as_ref().map(|all| all.view()));
    let given = given.map_err(at(model.prior.key()))?;
    let read = |source: &NoiseSource| {
        let noise = source.read(|| sites.table_for("noise_std"))?;
        noise.validate(sites.len()).map(|()| noise)
    };
    let noise = model.noise.as_ref().map(read).transpose().map_err(at("noise_std"))?;
    if let Some(covariance) = given {
        return Ok((covariance, noise.unwrap_or(STAND_IN_NOISE.into()), None));
    }
    let learned =
        learned_covariance(sites, training.as_mut(), (noise.as_ref(), model.transform), context);
    let (covariance, learned) = learned.map_err(at("covariance"))?;
    Ok((located(covariance, sites)?, noise.unwrap_or(learned.noise_std.into()), Some(learned)))
}

fn problem_of(
    mut covariance: Covariance,
    noise: Noise,
    trend: Option<&Regressors>,
    sites: &Sites,
) -> Result<Problem> {
    if let Some(regressors) = trend {
        covariance = covariance.with_trend(regressors.at_candidates.clone(), noise.mean_variance());
    }
    let mut problem = Problem::new(covariance, noise)?;
    problem.numbering = sites.numbering.clone();
    Ok(problem)
}

impl Deployment {
    fn apply(
        self,
        problem: Problem,
        training: Option<Array2<f64>>,
        locator: &ErrorLocator,
        context: &Context,
    ) -> Result<Problem> {
        let problem = problem.constrained(self.constraints, context);
        let mut problem = problem.map_err(locator.at("constraints"))?;
        if let Some(targets) = self.targets {
            problem = problem.with_targets(targets).map_err(locator.at("targets"))?;
        }
        if let Some(training) = training {
            problem = problem.with_training(training).map_err(locator.at("data"))?;
        }
        problem.objective = self.objective;
        problem.objective().validate(&problem).map_err(locator.at("objective"))?;
        Ok(problem)
    }
}

fn transformed(mut snapshots: Snapshots, transform: Transform, sites: &Sites) -> Result<Snapshots> {
    let Snapshots { values, labels } = &mut snapshots;
    if let Some(((row, at), &value)) = values.indexed_iter().find(|(_, x)| !transform.accepts(**x))
    {
        let id = sites.id(row).map(|id| format!(" ({})", quoted(id))).unwrap_or_default();
        let (label, why) = (quoted(&labels[at]), transform.refusal(value));
        return Err(Error::Input(format!("row {row}{id} of {label}: {why}")));
    }
    values.mapv_inplace(|value| transform.apply(value));
    Ok(snapshots)
}

/// The first `train` snapshots and the others, each if there are any.
fn split_snapshots(
    Snapshots { values, mut labels }: Snapshots,
    train: usize,
    context: &Context,
) -> Result<(Option<Array2<f64>>, Option<Snapshots>)> {
    let count = labels.len();
    if train > count {
        let expected = format!("at most the number of snapshots, {count}");
        return Err(Error::parameter("train", train, expected));
    }
    match values.iter().filter(|value| value.is_nan()).count() {
        0 => {}
        missing if missing == values.len() => {
            return Err(Error::Input("every reading in `data` is missing".to_owned()));
        }
        missing => context.warn(format!(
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
