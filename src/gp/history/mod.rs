//! Learning a covariance from past snapshots.
//!
//! The settings of the [`Blend`] and the noise are those with which small networks best predict the
//! other sites, in each quarter of the snapshots, from the history of the other three. The whole is
//! then scaled so that the variances it gives are the squared errors that were seen.

mod fold;
mod gaps;

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

use super::HeldOut;
use super::simplex::{Simplex, clamped};
use crate::covariance::{Blend, History, Learned};
use crate::linalg::{self, present_mean};
use crate::words::counted;
use crate::{Context, Covariance, Error, Points, Random, Result};
use fold::{Fold, network_sizes};

/// Runs of consecutive snapshots, since neighbours in time would give each other away.
const FOLDS: usize = 4;
/// The settings are chosen on at most this many sites.
const MOST_SITES: usize = 300;
/// A site that has never varied gets this share of the typical variance.
const LEAST_VARIANCE: f64 = 1e-8;

/// The unknowns: the logarithms of the taper and the length over the diameter, the logits of the share
/// and the contrast, and the logarithm of the noise over the typical standard deviation.
const START: [f64; 5] = [0.7, 0.0, 0.0, 1.5, -2.5];
const LIMITS: [[f64; 2]; 5] = [[-5.0, 5.0], [-5.0, 3.0], [-4.0, 4.0], [-4.0, 4.0], [-6.0, 1.0]];
const SEARCH: Simplex = Simplex { step: 1.5, tolerance: 1e-4, iterations: 25 };

/// A learned covariance, and how it was arrived at.
pub(crate) struct Learning {
    pub(crate) covariance: Covariance,
    pub(crate) blend: Blend,
    pub(crate) noise_std: f64,
    /// The snapshots with their gaps filled, whose means go with the covariance.
    pub(crate) filled: Array2<f64>,
    /// The size of the largest trial networks, and what they predicted.
    pub(crate) sensors: usize,
    pub(crate) held_out: Vec<HeldOut>,
}

/// Learns from `snapshots`, which have a row for each site and NaN for a gap. `places` are Cartesian.
/// The noise is learned too, unless it is stated.
pub(crate) fn learn(
    snapshots: ArrayView2<f64>,
    places: Option<&Points>,
    noise_std: Option<f64>,
    context: &Context,
) -> Result<Learning> {
    let sample = sample_of_sites(snapshots)?;
    let filled = gaps::filled(snapshots);
    let history = summarise(snapshots, &filled, places.cloned());
    let typical = (history.deviations.iter().map(|std| std * std).sum::<f64>()
        / filled.nrows() as f64)
        .sqrt();
    let widths =
        places.map(|at| (0..at.dimensions()).map(|axis| at.range(axis).1 - at.range(axis).0));
    let diameter =
        widths.map(|all| all.fold(0.0, f64::hypot)).filter(|&all| all > 0.0).unwrap_or(2.0);
    let settings = |point: &[f64]| {
        let (taper, length) = (diameter * point[0].exp(), diameter * point[1].exp());
        let [share, contrast] = [point[2], point[3]].map(|logit| 1.0 / (1.0 + (-logit).exp()));
        let blend = Blend { share, length, taper, contrast, scale: 1.0 };
        let learned = typical * point[4].exp();
        (blend, noise_std.map_or(learned, |stated| stated.max(1e-6 * typical)))
    };

    let (sampled, count) = (snapshots.select(Axis(0), &sample), snapshots.ncols());
    let fold = |index: usize| {
        let held = index * count / FOLDS..(index + 1) * count / FOLDS;
        Fold::new(sampled.view(), places.map(|places| places.select(&sample)), held)
    };
    let folds: Vec<Fold> = (0..FOLDS).into_par_iter().map(fold).collect();
    let sizes = network_sizes(sample.len());
    let cost = |point: &[f64]| {
        context.checkpoint("learning", 0, 1)?;
        Ok(mean_log_error(&folds, settings(point), sizes.len()))
    };
    let best = clamped(&SEARCH.minimize(START.to_vec(), &LIMITS, cost)?.0, &LIMITS);
    cost(&best)?;

    let (mut blend, mut noise) = settings(&best);
    blend.scale = calibration(&held_out(&folds, (blend, noise), |_| true));
    noise *= if noise_std.is_some() { 1.0 } else { blend.scale };
    Ok(Learning {
        covariance: Covariance::from_learned(Learned::new(Arc::new(history), blend)),
        blend,
        noise_std: noise_std.unwrap_or(noise),
        filled,
        sensors: sizes[sizes.len() - 1],
        held_out: held_out(&folds, (blend, noise), |size| size == sizes.len() - 1),
    })
}

/// The sites that the settings are chosen on, if there is enough to learn from.
fn sample_of_sites(snapshots: ArrayView2<f64>) -> Result<Vec<usize>> {
    let (n, count) = snapshots.dim();
    if count < FOLDS {
        return Err(Error::Input(format!(
            "a `learned` covariance needs {FOLDS} training snapshots, but has {count}"
        )));
    }
    if let Some(((row, time), value)) = snapshots.indexed_iter().find(|(_, x)| x.abs() > 1e50) {
        return Err(Error::Input(format!(
            "the value at row {row} of snapshot {time} must be within ±1e50, but is {value:e}"
        )));
    }
    let varies = |&row: &usize| {
        let mut readings = snapshots.row(row).into_iter().filter(|value| !value.is_nan());
        readings.next().is_some_and(|first| readings.any(|value| (value - first).abs() > 1e-40))
    };
    let sample: Vec<usize> =
        Random::new(0).permutation(n).filter(varies).take(MOST_SITES).collect();
    if sample.len() < 2 {
        return Err(Error::Input(format!(
            "a `learned` covariance needs 2 sites whose training readings vary, but has {}",
            counted(sample.len(), "such site")
        )));
    }
    Ok(sample)
}

/// The history of `snapshots`, whose gaps are `filled`.
fn summarise(snapshots: ArrayView2<f64>, filled: &Array2<f64>, places: Option<Points>) -> History {
    let mut patterns = filled.clone();
    // Filled values vary less than readings do, so the variances come from the readings alone.
    let mut squares_and_freedoms = Vec::with_capacity(filled.nrows());
    for (mut pattern, readings) in patterns.rows_mut().into_iter().zip(snapshots.rows()) {
        pattern -= present_mean(&pattern).unwrap_or(0.0);
        let read = pattern.iter().zip(readings).filter(|(_, reading)| !reading.is_nan());
        let (squares, count) =
            read.fold((0.0, 0.0), |(sum, count), (x, _)| (sum + x * x, count + 1.0));
        squares_and_freedoms.push((squares, f64::max(count - 1.0, 0.0)));
        // What rounding leaves of a constant is no pattern.
        let (length, level) = (pattern.dot(&pattern).sqrt(), present_mean(readings).unwrap_or(0.0));
        pattern *= if count > 1.0 && length > 1e-12 * level.abs() { 1.0 / length } else { 0.0 };
    }
    let (squares, freedom) =
        squares_and_freedoms.iter().fold((0.0, 0.0), |sum, x| (sum.0 + x.0, sum.1 + x.1));
    let typical = f64::max(squares / freedom, 1e-100);
    let deviation = |(squares, freedom): (f64, f64)| {
        if freedom > 0.0 { (squares / freedom).max(LEAST_VARIANCE * typical) } else { typical }
            .sqrt()
    };
    // No more columns than sites are needed for the same inner products.
    if patterns.ncols() > patterns.nrows() {
        patterns = linalg::thin_qr(patterns.t()).1.reversed_axes();
    }
    History {
        patterns,
        deviations: squares_and_freedoms.into_iter().map(deviation).collect(),
        places,
    }
}

/// The mean, over the networks' `sizes`, of the logarithm of their squared errors.
fn mean_log_error(folds: &[Fold], settings: (Blend, f64), sizes: usize) -> f64 {
    let squares = |fold: &Fold| {
        let mut sums = vec![f64::MIN_POSITIVE; sizes];
        fold.predict(settings, false, |size, at| {
            sums[size] += (at.predicted - at.observed).powi(2)
        })?;
        Some(sums)
    };
    let Some(by_fold) = folds.par_iter().map(squares).collect::<Option<Vec<_>>>() else {
        return f64::INFINITY;
    };
    (0..sizes).map(|size| by_fold.iter().map(|sums| sums[size]).sum::<f64>().ln()).sum::<f64>()
        / sizes as f64
}

/// What the networks whose size's position `is_wanted` predict.
fn held_out(
    folds: &[Fold],
    settings: (Blend, f64),
    is_wanted: impl Fn(usize) -> bool,
) -> Vec<HeldOut> {
    let mut readings = Vec::new();
    for fold in folds {
        fold.predict(settings, true, |size, reading| {
            readings.extend(is_wanted(size).then_some(reading))
        });
    }
    readings
}

/// The factor on every standard deviation that makes the mean variance the mean squared error.
fn calibration(readings: &[HeldOut]) -> f64 {
    let errors: f64 = readings.iter().map(|at| (at.predicted - at.observed).powi(2)).sum();
    let expected: f64 = readings.iter().map(|at| at.std * at.std).sum();
    Some((errors / expected).sqrt()).filter(|factor| factor.is_normal()).unwrap_or(1.0)
}
