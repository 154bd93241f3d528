//! A covariance that blends the history of each pair of sites with their distance.
//!
//! The sample covariance S is noisy and of low rank. A kernel is smooth, and misses what is local.
//! With r the distance and D the sites' standard deviations, the blend is
//!
//! ```text
//! (1 - share) S ∘ exp(-r / taper) + share D exp(-r / length) D,
//! ```
//!
//! which is positive semidefinite by Schur's product theorem. An entry takes one inner product.

use std::sync::Arc;

use ndarray::{Array2, Axis};

use crate::linalg::simd::{decay, map_in_place, vectorized};
use crate::linalg::{self, as_matrix_mut};
use crate::points::Stretch;
use crate::{Distance, Points};

/// The settings of a [`Learned`] covariance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blend {
    pub(crate) share: f64,
    pub(crate) length: f64,
    pub(crate) taper: f64,
    /// The power of the sites' own standard deviations in D: at 0 they are all alike.
    pub(crate) contrast: f64,
    /// What every standard deviation is multiplied by.
    pub(crate) scale: f64,
}

/// What snapshots say of some sites.
#[derive(Debug)]
pub(crate) struct History {
    /// A row for each site, of length 1 or 0. Their inner products are the sample correlations.
    pub(crate) patterns: Array2<f64>,
    /// Each site's standard deviation, which is positive.
    pub(crate) deviations: Vec<f64>,
    /// Cartesian coordinates. Without them, sites are as far apart as their `patterns` are.
    pub(crate) places: Option<Points>,
}

#[derive(Debug)]
pub(crate) struct Learned {
    history: Arc<History>,
    blend: Blend,
    /// For each site, the standard deviations of the sample's part and of the kernel's.
    parts: Vec<[f64; 2]>,
}

impl Learned {
    pub(crate) fn new(history: Arc<History>, blend: Blend) -> Self {
        let total =
            |power: f64| history.deviations.iter().map(|std| std.powf(2.0 * power)).sum::<f64>();
        let of_sample = blend.scale * (1.0 - blend.share).sqrt();
        let of_kernel = blend.scale * (blend.share * total(1.0) / total(blend.contrast)).sqrt();
        let parts = |std: &f64| [of_sample * std, of_kernel * std.powf(blend.contrast)];
        Self { parts: history.deviations.iter().map(parts).collect(), history, blend }
    }

    pub(crate) fn len(&self) -> usize {
        self.parts.len()
    }

    pub(crate) fn variance(&self, row: usize) -> f64 {
        self.parts[row][0].powi(2) + self.parts[row][1].powi(2)
    }

    /// Writes the covariance of `rows` with `columns` to `out`, one column after another.
    pub(crate) fn fill(&self, rows: &[usize], columns: &[usize], out: &mut [f64]) {
        let History { patterns, places, .. } = &*self.history;
        let (left, right) = (patterns.select(Axis(0), rows), patterns.select(Axis(0), columns));
        linalg::assign_product(as_matrix_mut(out, rows.len()), left.view(), right.t());
        let row_places = places.as_ref().map(|places| places.select(rows));
        let [of_sample, of_kernel] =
            [0, 1].map(|part| Vec::from_iter(rows.iter().map(|&row| self.parts[row][part])));
        let (mut squared, rates) =
            (vec![0.0; rows.len()], [self.blend.taper, self.blend.length].map(|x| -1.0 / x));
        for (out, &column) in out.chunks_exact_mut(rows.len()).zip(columns) {
            // This also gives its variance to a site that has no pattern.
            out.iter_mut()
                .zip(rows)
                .filter(|(_, row)| **row == column)
                .for_each(|(out, _)| *out = 1.0);
            if let Some((rows, places)) = row_places.as_ref().zip(places.as_ref()) {
                Distance::Euclidean.squared_column(
                    rows,
                    (places, column),
                    Stretch::Uniform(1.0),
                    &mut squared,
                );
            } else {
                squared.copy_from_slice(out);
                map_in_place!(squared, |correlation| (2.0 - 2.0 * correlation).max(0.0));
            }
            let [own_sample, own_kernel] = self.parts[column];
            vectorized!({
                for (((out, squared), sample), kernel) in
                    out.iter_mut().zip(&squared).zip(&of_sample).zip(&of_kernel)
                {
                    let apart = squared.sqrt();
                    *out = sample * own_sample * *out * decay(rates[0] * apart)
                        + kernel * own_kernel * decay(rates[1] * apart);
                }
            });
        }
    }
}
