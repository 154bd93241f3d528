//! Learning a study's covariance from its training snapshots.

use ndarray::Array2;

use super::LearnedResult;
use super::fitting::warn_of_narrow_intervals;
use crate::gp::{Transform, Validation, learn};
use crate::table::Sites;
use crate::words::{counted, listed};
use crate::{Context, Covariance, Distance, Error, Noise, Result};

/// The covariance that the `training` snapshots give, whose gaps it fills. It learns the noise too,
/// unless that is `stated`.
pub(super) fn learned_covariance(
    sites: &Sites,
    training: Option<&mut Array2<f64>>,
    (stated, transform): (Option<&Noise>, Transform),
    context: &Context,
) -> Result<(Covariance, LearnedResult)> {
    let why = "a `learned` covariance needs training snapshots: give `data`, and leave out `train` or set it above 0";
    let training = training.ok_or_else(|| Error::Input(why.to_owned()))?;
    let (n, count) = training.dim();
    let bytes = crate::context::matrix_bytes(n, 4 * count);
    context.ensure_memory("learning the covariance", bytes, "use fewer snapshots or candidates")?;
    let distance = if sites.is_geographic() { Distance::Chordal } else { Distance::Euclidean };
    sites.points().map_or(Ok(()), |points| distance.validate(points))?;
    let places = sites.points().map(|points| distance.embed(points));
    let noise_std = stated.map(|noise| noise.mean_variance().sqrt());
    let learning = learn(training.view(), places.as_deref(), noise_std, context)?;

    warn_of_unread_sites(sites, training, context);
    *training = learning.filled;
    let validation = Validation::of(&learning.held_out, transform);
    warn_of_narrow_intervals(validation, context);
    let result = LearnedResult {
        snapshots: count,
        kernel_share: learning.blend.share,
        length_scale: learning.blend.length,
        taper: learning.blend.taper,
        noise_std: learning.noise_std,
        validation_sensors: learning.sensors,
        validation,
    };
    Ok((learning.covariance, result))
}

fn warn_of_unread_sites(sites: &Sites, training: &Array2<f64>, context: &Context) {
    let is_unread =
        |&row: &usize| training.row(row).iter().filter(|x| !x.is_nan()).nth(1).is_none();
    let name = |row: usize| sites.id(row).map_or(format!("row {row}"), str::to_owned);
    let unread: Vec<String> = (0..sites.len()).filter(is_unread).map(name).collect();
    if !unread.is_empty() {
        context.warn(format!(
            "a typical variance stands in at {} with fewer than 2 training readings: {}",
            counted(unread.len(), "site"),
            listed(unread.iter().map(String::as_str))
        ));
    }
}
