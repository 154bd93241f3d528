//! A study's parts, put together as a problem.

use std::sync::Arc;

use ndarray::{Array2, Axis, s};

use super::constraints::ResolvedConstraints;
use super::{ErrorLocator, Network, Study};
use crate::gp::Mean;
use crate::table::{Sites, Snapshots};
use crate::words::listed;
use crate::{
    Constraints, Context, Covariance, Error, Kernel, Noise, Objective, Problem, Result, Targets,
};

/// What a study is about, whatever it does with it.
#[derive(Debug)]
pub(crate) struct Setup {
    pub(crate) sites: Sites,
    pub(crate) network: Network,
    pub(crate) problem: Problem,
    pub(super) mean: Mean,
    /// The snapshots that are not for training.
    pub(crate) test: Option<Snapshots>,
    pub(super) costs: Option<Vec<f64>>,
    /// Kept only where a fit will replace the kernel.
    deployment: Option<Deployment>,
}

/// The parts of a problem that stay when its covariance and noise change.
#[derive(Clone, Debug)]
struct Deployment {
    constraints: Constraints,
    targets: Option<Targets>,
    objective: Option<Arc<dyn Objective>>,
}

impl Setup {
    /// Checks all of `study` but for its fit and its selectors, and takes its snapshots.
    pub(super) fn new(study: &mut Study, context: &Context) -> Result<Self> {
        let split = study.snapshots.take().map(|(all, train)| split_snapshots(all, train, context));
        let Study { model, locator, .. } = &*study;
        let at = |key| locator.at(key);
        let (training, test) = split.transpose().map_err(at("data"))?.unwrap_or_default();
        let sites = study.sites.clone().oriented(model.prior.is_on_globe(), context);
        let sites = sites.map_err(at("candidates"))?;
        let covariance = model.prior.covariance(&sites, training.as_ref().map(|all| all.view()));
        let covariance = covariance.map_err(at(model.prior.key()))?;
        if model.mean == Mean::Training && training.is_none() {
            let why = "`mean: training` needs training snapshots: give `data` with `train`";
            return Err(at("mean")(Error::Input(why.to_owned())));
        }
        let noise = model.noise.read(|| sites.table_for("noise_std"));
        let problem =
            noise.and_then(|noise| Problem::new(covariance, noise)).map_err(at("noise_std"))?;
        let ResolvedConstraints { constraints, network, costs } =
            study.constraints.resolve(&sites, (model, problem.noise()), locator, context)?;
        let targets = study.targets.as_ref().map(|targets| targets.resolve(&sites));
        let targets = targets.transpose().map_err(at("targets"))?;
        let deployment = Deployment { constraints, targets, objective: study.objective.clone() };
        let kept = study.fit.is_some().then(|| deployment.clone());
        let problem = deployment.apply(problem, training, locator)?;
        Ok(Self { sites, network, problem, mean: model.mean, test, costs, deployment: kept })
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

    /// Takes over what the study's fit found.
    pub(super) fn replace_model(
        &mut self,
        kernel: Box<dyn Kernel>,
        noise_std: Option<f64>,
    ) -> Result<()> {
        let deployment = self.deployment.take().expect("a study is fitted once, if it has a fit");
        let points = Arc::clone(self.sites.points_for("fit")?);
        let noise = noise_std.map_or_else(|| self.problem.noise().clone(), Noise::from);
        let problem = Problem::new(Covariance::from_kernel(kernel, points)?, noise)?;
        let training = self.problem.training().map(|snapshots| snapshots.to_owned());
        self.problem = deployment.apply(problem, training, &ErrorLocator::default())?;
        Ok(())
    }
}

impl Deployment {
    fn apply(
        self,
        problem: Problem,
        training: Option<Array2<f64>>,
        locator: &ErrorLocator,
    ) -> Result<Problem> {
        let problem = problem.with_constraints(self.constraints);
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
