//! Predicting some snapshots from the history of the others.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::{gaps, summarise};
use crate::covariance::{Blend, History, Learned};
use crate::gp::{HeldOut, by_missing_pattern};
use crate::linalg::{self, entries_mut};
use crate::{Points, Random};

/// The sizes of the trial networks, as far as half of the sites go. They do not depend on the k of a
/// study, so that neither does its model.
const NETWORK_SIZES: [usize; 4] = [5, 10, 20, 40];
/// Each size is drawn this many times.
const DRAWS: usize = 2;
/// No more of a fold's snapshots are predicted.
const MOST_SNAPSHOTS: usize = 50;

/// A run of snapshots that is held out, and random networks to predict them with.
pub(super) struct Fold {
    history: Arc<History>,
    means: Array1<f64>,
    /// Less the `means`.
    anomalies: Array2<f64>,
    /// The first few of each are a network.
    draws: Vec<Vec<usize>>,
}

/// The sizes of the trial networks among `n` sites.
pub(super) fn network_sizes(n: usize) -> Vec<usize> {
    let mut sizes = NETWORK_SIZES.map(|size| size.min(n / 2)).to_vec();
    sizes.dedup();
    sizes
}

impl Fold {
    pub(super) fn new(
        snapshots: ArrayView2<f64>,
        places: Option<Points>,
        held: Range<usize>,
    ) -> Self {
        let (n, count) = snapshots.dim();
        let others =
            snapshots.select(Axis(1), &Vec::from_iter((0..held.start).chain(held.end..count)));
        let filled = gaps::filled(others.view());
        let means = filled.sum_axis(Axis(1)) / filled.ncols() as f64;
        let tested = Vec::from_iter(held.clone().step_by(held.len().div_ceil(MOST_SNAPSHOTS)));
        let mut anomalies = snapshots.select(Axis(1), &tested) - means.view().insert_axis(Axis(1));
        // Of a site with no other reading, nothing could have been known.
        for (mut site, known) in anomalies.rows_mut().into_iter().zip(others.rows()) {
            if known.iter().all(|value| value.is_nan()) {
                site.fill(f64::NAN);
            }
        }
        let (mut random, largest) =
            (Random::new(held.start as u64), network_sizes(n).pop().unwrap_or(0));
        let draws = (0..DRAWS).map(|_| random.permutation(n).take(largest).collect()).collect();
        Self {
            history: Arc::new(summarise(others.view(), &filled, places)),
            means,
            anomalies,
            draws,
        }
    }

    /// Calls `visit` with the position of a network's size and each reading that it has to predict.
    /// Standard deviations take far longer than means, and are 0 unless they are `wanted`.
    pub(super) fn predict(
        &self,
        (blend, noise_std): (Blend, f64),
        wants_std: bool,
        mut visit: impl FnMut(usize, HeldOut),
    ) -> Option<()> {
        let (learned, n) = (Learned::new(self.history.clone(), blend), self.means.len());
        for sensors in &self.draws {
            let mut cross = linalg::zeros(n, sensors.len());
            learned.fill(&Vec::from_iter(0..n), sensors, entries_mut(&mut cross));
            for (position, size) in network_sizes(n).into_iter().enumerate() {
                let readings = self.anomalies.select(Axis(0), &sensors[..size]);
                let others = Vec::from_iter((0..n).filter(|row| !sensors[..size].contains(row)));
                for (present, times) in by_missing_pattern(readings.view()) {
                    let mut cross = linalg::select_columns(cross.view(), &present);
                    let rows = Vec::from_iter(present.iter().map(|&at| sensors[at]));
                    let mut among = linalg::column_major(cross.select(Axis(0), &rows).view());
                    among.diag_mut().mapv_inplace(|variance| variance + noise_std * noise_std);
                    let lower = linalg::cholesky(among)?;
                    let mut weights = readings.select(Axis(0), &present).select(Axis(1), &times);
                    linalg::solve_lower(lower.view(), weights.view_mut());
                    linalg::solve_lower_transposed(lower.view(), weights.view_mut());
                    let predicted = linalg::product(cross.view(), weights.view());
                    let mut stds = vec![0.0; n];
                    if wants_std {
                        linalg::solve_rows(cross.view_mut(), lower.view());
                        let left =
                            |row| learned.variance(row) - cross.row(row).dot(&cross.row(row));
                        stds =
                            (0..n).map(|row| left(row).max(0.0).sqrt().hypot(noise_std)).collect();
                    }
                    for (column, &time) in times.iter().enumerate() {
                        for &row in
                            others.iter().filter(|&&row| !self.anomalies[[row, time]].is_nan())
                        {
                            let observed = self.means[row] + self.anomalies[[row, time]];
                            let predicted = self.means[row] + predicted[[row, column]];
                            visit(position, HeldOut { observed, predicted, std: stds[row] });
                        }
                    }
                }
            }
        }
        Some(())
    }
}
