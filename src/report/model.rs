//! A fitted or learned model in words: what it is, and how far to trust it.

use super::numbers::{compact, count, counted, score, significant};
use super::summary::TextTable;
use crate::gp::Validation;
use crate::study::{FitResult, LearnedResult, Results};
use crate::words::describe;

/// None if the model was given.
pub(crate) fn sentences(results: &Results) -> Vec<String> {
    results
        .fit
        .iter()
        .flat_map(of_fit)
        .chain(results.learned.iter().flat_map(of_learning))
        .collect()
}

pub(crate) fn of_fit(fit: &FitResult) -> Vec<String> {
    let noise = fit.noise_std.map(|noise| format!(", noise_std {}", compact(noise, 5)));
    let parameters = format!(
        "Fitted {}{}; {} likelihood {}.",
        describe(&fit.kernel),
        noise.unwrap_or_default(),
        if fit.trend.is_empty() { "log marginal" } else { "restricted log" },
        score(fit.log_marginal_likelihood)
    );
    let trust = fit.validation.map(|found| {
        format!(
            "Predicted from the others, the {} are off by {} (root mean square), against {} for their \
             mean alone, and {}.",
            counted(found.count, "observation"),
            significant(found.rmse, 3),
            significant(found.readings_std, 3),
            coverage(&found)
        )
    });
    [parameters].into_iter().chain(trust).collect()
}

fn of_learning(learned: &LearnedResult) -> Vec<String> {
    let settings = format!(
        "Learned from {}: {:.0}% of the variance follows the sites' own history and the rest their \
         distance, with noise_std {}.",
        counted(learned.snapshots, "snapshot"),
        100.0 * (1.0 - learned.kernel_share),
        compact(learned.noise_std, 3)
    );
    let trust = learned.validation.map(|found| {
        format!(
            "As a check on snapshots that were held out, random networks of {} miss the readings at \
             the other sites by {} (root mean square), and {}.",
            count(learned.validation_sensors),
            significant(found.rmse, 3),
            coverage(&found)
        )
    });
    [settings].into_iter().chain(trust).collect()
}

fn coverage(found: &Validation) -> String {
    let verdict = if found.has_narrow_intervals() { ", so they are too narrow" } else { "" };
    format!("the 95% intervals hold {:.0}% of them{verdict}", 100.0 * found.coverage_95)
}

/// The coefficients of a trend that is more than a constant.
pub(crate) fn trend(fit: &FitResult) -> Option<TextTable> {
    let rows = fit.trend.iter().map(|term| {
        vec![term.name.clone(), significant(term.coefficient, 4), significant(term.std, 3)]
    });
    (fit.trend.len() > 1).then(|| TextTable {
        title: "Trend".to_owned(),
        headers: ["term", "coefficient", "standard error"].map(String::from).to_vec(),
        rows: rows.collect(),
        text_columns: 1,
    })
}
