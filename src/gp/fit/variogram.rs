//! The empirical variogram, beside the one that a model expects.

use super::data::{FitData, Hypothesis};
use crate::Random;
use crate::points::Stretch;

const BINS: usize = 15;
/// Pairs are taken among at most this many observations.
const MOST_OBSERVATIONS: usize = 1500;
/// Pairs that are farther apart than this share of the greatest distance are few, and all at the edges.
const CUTOFF: f64 = 0.5;

/// Means over the pairs of observations that are about equally far apart.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct VariogramBin {
    pub(crate) pairs: usize,
    pub(crate) distance: f64,
    /// Half the squared difference of the values, less their least-squares trend.
    pub(crate) observed: f64,
    /// What the model expects of that for the same pairs, so that any kernel has a curve.
    pub(crate) expected: f64,
}

pub(super) fn variogram(data: &FitData, model: &Hypothesis) -> Vec<VariogramBin> {
    let rows: Vec<usize> = Random::new(0).permutation(data.len()).take(MOST_OBSERVATIONS).collect();
    let (points, distance) = (data.points.select(&rows), model.kernel.distance());
    let noisy = |(variance, &row): (f64, &usize)| variance + model.noise.std(row).powi(2);
    let variances: Vec<f64> =
        model.kernel.diagonal(&points).into_iter().zip(&rows).map(noisy).collect();
    let distances_from = |column: usize| {
        let mut squared = vec![0.0; rows.len()];
        distance.squared_column(&points, (&points, column), Stretch::Uniform(1.0), &mut squared);
        squared.into_iter().map(f64::sqrt).enumerate()
    };
    // The point farthest from any other is nearly an end of the diameter.
    let farthest =
        |column| distances_from(column).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    let width = CUTOFF * farthest(farthest(0).0).1 / BINS as f64;

    let (mut bins, mut covariances) = ([VariogramBin::default(); BINS], vec![0.0; rows.len()]);
    for column in 0..rows.len() {
        model.kernel.block(&points, &points.select(&[column]), &mut covariances);
        for (row, apart) in distances_from(column).take(column) {
            let Some(bin) = bins.get_mut((apart / width) as usize) else { continue };
            bin.pairs += 1;
            bin.distance += apart;
            bin.observed += (data.values[rows[row]] - data.values[rows[column]]).powi(2) / 2.0;
            bin.expected += variances[row].midpoint(variances[column]) - covariances[row];
        }
    }
    let averaged = |VariogramBin { pairs, distance, observed, expected }| {
        let [distance, observed, expected] =
            [distance, observed, expected].map(|sum| sum / pairs as f64);
        VariogramBin { pairs, distance, observed, expected }
    };
    bins.into_iter().filter(|bin| bin.pairs > 0).map(averaged).collect()
}
