//! Conditioning on the sensors that are already in place.

use std::collections::HashSet;

use super::rules::ensure_rows;
use super::{Constraints, Noise};
use crate::covariance::{Condition, Places, SiteSet};
use crate::{Covariance, Error, Result};

/// The whitened covariance, given the existing sensors: those on the list, then those off it.
pub(super) fn condition(
    prior: &Covariance,
    noise: &Noise,
    constraints: &Constraints,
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
    let lower = whitened.factorize(&sensors, if noise.is_zero() { 0.0 } else { 1.0 })?;
    Ok(whitened.conditioned(Condition { sensors, lower }))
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
