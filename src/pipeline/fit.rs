//! A pipeline's `fit`.

use std::sync::Arc;

use super::keys::{FitKeys, Keys, Search};
use super::observations::Observations;
use super::{FitResult, Study};
use crate::gp::{Fit, Surface};
use crate::{Context, Error, Kernel, Result};

/// A fit that has been checked, and whose observations have been read.
#[derive(Debug)]
pub(super) struct Fitting {
    fit: Fit,
    start: Arc<dyn Kernel>,
    observations: Observations,
}

impl Fitting {
    pub(super) fn read(
        own: &FitKeys,
        keys: &Keys,
        study: &Study,
        context: &Context,
    ) -> Result<Self> {
        let start = Arc::clone(keys.kernel.as_ref().expect("a study with a fit has a kernel"));
        let mut fit = search(own, &*start)?;
        if let Some(rank) = own.rank {
            fit = fit.with_rank(rank);
        }
        fit.validate(&*start)?;
        let observations = Observations::read(own, keys, study, context)?;
        start.validate(&observations.points)?;
        Ok(Self { fit, start, observations })
    }

    /// Runs the fit, and gives the `study` its outcome.
    pub(super) fn run(
        self,
        study: &mut Study,
        context: &Context,
    ) -> Result<(FitResult, Option<Surface>)> {
        let Observations { points, values, noise } = self.observations;
        let fitted = self.fit.run(&*self.start, &points, &values, noise, context)?;
        let result = FitResult {
            kernel: serde_json::to_value(&fitted.kernel).map_err(Error::plugin)?,
            noise_std: fitted.noise_std,
            log_marginal_likelihood: fitted.log_marginal_likelihood,
        };
        study.replace_model(fitted.kernel, fitted.noise_std)?;
        Ok((result, fitted.surface))
    }
}

fn search(keys: &FitKeys, kernel: &dyn Kernel) -> Result<Fit> {
    // A parameter without a list keeps the kernel's value, if that is a single one.
    let list = |given: &Option<Vec<f64>>, name: &str| {
        let own = kernel.parameters().into_iter().filter(|parameter| parameter.name() == name);
        given.clone().unwrap_or_else(|| own.map(|parameter| parameter.value()).collect())
    };
    let has_list = keys.signal_std.is_some() || keys.length_scale.is_some();
    let lists = "lists of `signal_std` or `length_scale`";
    match (keys.search, has_list) {
        (Search::Grid, true) => Ok(Fit::grid(
            list(&keys.signal_std, "signal_std"),
            list(&keys.length_scale, "length_scale"),
        )),
        (Search::Optimize, false) => Ok(Fit::optimize()),
        (Search::Grid, false) => {
            Err(Error::Input(format!("a `fit` of `type: grid` needs {lists}")))
        }
        (Search::Optimize, true) => Err(Error::Input(format!("only `type: grid` takes {lists}"))),
    }
}
