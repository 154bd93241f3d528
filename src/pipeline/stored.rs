//! The model of a run that has been stored as `results.json`.

use std::path::Path;

use super::{Pipeline, Results};
use crate::data::read_text;
use crate::study::{Guessed, Predictor};
use crate::{Context, Error, Result};

const MOST_BYTES: u64 = 4_000_000_000;

/// The predictor of the run whose results are at `path`, with the kernel that it fitted, and the
/// run's pipeline.
pub(crate) fn predictor_of_run(path: &Path, context: &Context) -> Result<(Predictor, Pipeline)> {
    let invalid = |why: String| Error::file(path, None, why);
    let results: Results = serde_json::from_str(&read_text(path, MOST_BYTES)?.text)
        .map_err(|cause| invalid(format!("these are not the results of a run: {cause}")))?;
    if results.format != Results::FORMAT {
        return Err(invalid(format!(
            "format {} needs another version of sensorpick",
            results.format
        )));
    }
    if results.pipeline.is_null() {
        let why = "this run was built in memory, and its results do not say where its sites are";
        return Err(invalid(why.to_owned()));
    }
    let pipeline = Pipeline::from_json(&results.pipeline, path.parent().unwrap_or(path))?;
    // What there is to say of a history has been said, and would now seem to be about the readings.
    let quiet = &if results.learned.is_some() { context.muted() } else { context.clone() };
    // The observations need not be there any more, once the fit is known.
    let fitted = results.fit.as_ref().map(|fit| pipeline.clone().with_fitted(fit)).transpose()?;
    let mut study = fitted.as_ref().unwrap_or(&pipeline).to_study(quiet)?;
    if study.sites.len() != results.n {
        let (then, now) = (results.n, study.sites.len());
        return Err(invalid(format!(
            "the run had {then} candidates, but its files now give {now}"
        )));
    }
    if let Some((then, now)) = results.digest.as_ref().map(|then| (then, study.sites.digest())) {
        if then.set != now.set {
            let why =
                "the candidates have changed since this run, so its rows may mean other sites";
            context.warn(invalid(why.to_owned()).to_string());
        } else if then.order != now.order {
            let why = "the candidates have been re-sorted since this run, so its rows mean other sites; \
                       restore their order, or run it again";
            return Err(invalid(why.to_owned()));
        }
    }
    // Release 1 had no `guessed`, and only this warning tells.
    let is_guess = |warning: &String| warning.starts_with("the length scale is a guess");
    if study.model.guessed.is_empty() && results.warnings.iter().any(is_guess) {
        study.model.guessed.push(Guessed::LengthScale);
    }
    let predictor = Predictor { is_fitted: results.fit.is_some(), ..study.predictor(quiet)? };
    Ok((predictor, pipeline))
}
