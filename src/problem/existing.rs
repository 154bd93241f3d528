//! Conditioning on the sensors that are already in place.

use std::collections::HashSet;
use std::time::Instant;

use ndarray::Array2;

use super::rules::ensure_rows;
use super::{Constraints, Noise};
use crate::context::matrix_bytes;
use crate::covariance::{Condition, MANY_SITES, Places, SiteSet};
use crate::linalg::tall_product;
use crate::words::{count, rounded};
use crate::{Context, Covariance, Error, Result};

const THINNING: &str = "leave out those that are far from every candidate, or close to another";

/// The whitened covariance, given the existing sensors: those on the list, then those off it.
pub(super) fn condition(
    prior: &Covariance,
    noise: &Noise,
    constraints: &Constraints,
    context: &Context,
) -> Result<Covariance> {
    let rows = &constraints.existing_rows;
    ensure_rows("existing", rows, prior.len())?;
    let mut seen = HashSet::new();
    if let Some(row) = rows.iter().find(|&row| !seen.insert(row)) {
        return Err(Error::Input(format!("`existing` lists row {row} twice")));
    }

    let whitened = prior.with_trend_folded_in().scaled(noise.whitening());
    let mut sensors = whitened.sites(rows);
    if let Some(places) = &constraints.existing_places {
        prior.ensure_defined_at(places, "`existing` sensors")?;
        let own_noise = constraints.existing_noise.as_ref();
        sensors.append(&off_list(&whitened, places, noise, own_noise)?);
    }
    if sensors.len() == 0 {
        return Ok(whitened);
    }
    let (existing, nugget) = (sensors.len(), if noise.is_zero() { 0.0 } else { 1.0 });
    let task = format!("conditioning on {} existing sensors", count(existing));
    context.ensure_memory(&task, matrix_bytes(existing, existing), THINNING)?;
    if existing > MANY_SITES {
        context.herald.inspect(|herald| herald(&forecast(&task, existing, prior.len())));
    }
    let lower = whitened.factorize_as(&task, &sensors, nugget, context)?;
    Ok(whitened.conditioned(Condition { sensors, lower }))
}

/// How long this `task` will take, going by the speed of a small product on this machine.
fn forecast(task: &str, existing: usize, candidates: usize) -> String {
    let (tall, square) = (Array2::ones((4096, 256)), Array2::ones((256, 256)));
    let trial = |_| {
        let started = Instant::now();
        std::hint::black_box(tall_product(tall.view(), square.view()));
        started.elapsed()
    };
    let quickest = (0..5).map(trial).min().unwrap_or_default();
    let seconds_per_product = quickest.as_secs_f64() / (4096.0 * 256.0 * 256.0);
    let duration = |products: f64| match products * seconds_per_product {
        seconds @ ..100.0 => format!("{} s", rounded(seconds.max(1.0), 1)),
        seconds => format!("{} minutes", rounded(seconds / 60.0, 1)),
    };
    let (m, n) = (existing as f64, candidates as f64);
    let (once, each) = (duration(m * m * m / 6.0), duration(n * m * m / 2.0));
    format!(
        "{task} will take about {once}, the map as long again, and each of several passes over the candidates {each} more; to save time, {THINNING}"
    )
}

fn off_list(
    whitened: &Covariance,
    places: &Places,
    candidate_noise: &Noise,
    own_noise: Option<&Noise>,
) -> Result<SiteSet> {
    if own_noise.is_none() && candidate_noise.uniform().is_none() {
        return Err(Error::Input(
            "each candidate has its own `noise_std`, so `existing` sensors off the list need \
             theirs too"
                .to_owned(),
        ));
    }
    let noise = own_noise.unwrap_or(candidate_noise);
    noise.validate(places.len()).map_err(|error| Error::Input(format!("`existing`: {error}")))?;
    if noise.is_zero() != candidate_noise.is_zero() {
        return Err(Error::Input(
            "`noise_std` must be 0 for both the `existing` sensors and the candidates, or for \
             neither"
                .to_owned(),
        ));
    }
    let whitening = noise.whitening();
    Ok(whitened.sites_at(places.clone(), (0..places.len()).map(|row| whitening.at(row)).collect()))
}
