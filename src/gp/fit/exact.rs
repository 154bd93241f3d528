//! The exact likelihood, with its gradient.
//!
//! With P = A⁻¹ - A⁻¹FM⁻¹FᵀA⁻¹ and α = Py, a change A′ in the covariance changes it by
//! ½ tr((ααᵀ - P) A′). Its curvature is taken as the average information ½ (A′α)ᵀP(A′α) of Gilmour,
//! Thompson and Cullis (1995), which costs only O(n²) more. All of it is in units of the noise.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use rayon::prelude::*;

use super::data::{FitData, Hypothesis};
use super::likelihood::{Direction, LeaveOneOut, NUDGE, Slope};
use crate::context::matrix_bytes;
use crate::covariance::{Kriging, Solution};
use crate::linalg::{self, entries_mut};
use crate::{Context, Kernel, Result};

/// Columns of P in one task. No more of it is ever held.
const BAND: usize = 128;

pub(super) fn ensure_room(n: usize, context: &Context) -> Result<()> {
    context.ensure_memory("the exact likelihood", matrix_bytes(n, n + 8 * BAND), "")
}

struct Solved {
    kriging: Kriging,
    alpha: Array1<f64>,
    coefficients: Array1<f64>,
    value: f64,
}

impl Solved {
    fn new(data: &FitData, hypothesis: &Hypothesis) -> Result<Self> {
        let kriging = data.problem(hypothesis)?.kriging(&Vec::from_iter(0..data.len()))?;
        let scales = ndarray::aview1(kriging.sensors().scale());
        let values = &ndarray::aview1(&data.values) * &scales;
        let Solution { weights, coefficients } = kriging.solve(values.view().insert_axis(Axis(1)));
        let alpha = weights.column(0).to_owned();
        let constant = (data.len() - data.term_count()) as f64 * TAU.ln();
        let value = scales.ln().sum() - 0.5 * (values.dot(&alpha) + kriging.log_det() + constant);
        Ok(Self { kriging, alpha, coefficients: coefficients.column(0).to_owned(), value })
    }

    fn scales(&self) -> ArrayView1<'_, f64> {
        ndarray::aview1(self.kriging.sensors().scale())
    }

    /// What the columns from `first` on, as far as one band goes, give to the gradient and to A′α.
    /// By symmetry it takes only the rows from `first` on, and those below the band twice.
    fn band(
        &self,
        first: usize,
        (data, at): (&FitData, &Hypothesis),
        directions: &[Direction],
    ) -> (Array1<f64>, Array2<f64>) {
        let (n, width) = (data.len(), BAND.min(data.len() - first));
        let [rows, columns] =
            [n, first + width].map(|end| data.points.select(&Vec::from_iter(first..end)));
        let block = |kernel: &dyn Kernel| {
            let mut block = linalg::zeros(n - first, width);
            kernel.block(&rows, &columns, entries_mut(&mut block));
            block
        };
        let (alpha, scales) =
            (self.alpha.slice(s![first..]), self.scales().slice_move(s![first..]));
        let mut weights = self.kriging.precision_band(first, width);
        let along_noise = alpha.slice(s![..width]).pow2().sum() - weights.diag().sum();
        for ((row, column), weight) in weights.indexed_iter_mut() {
            let share = if row < width { 0.5 } else { 1.0 };
            *weight = share * scales[row] * scales[column] * (alpha[row] * alpha[column] - *weight);
        }

        let (unchanged, scaled_alpha) = (block(&*at.kernel), &alpha * &scales);
        let mut gradient = Array1::zeros(directions.len());
        let mut changes = linalg::zeros(n, directions.len());
        for (index, direction) in directions.iter().enumerate() {
            let mut change = changes.slice_mut(s![first.., index]);
            let Direction::Kernel(nudged) = direction else {
                gradient[index] = along_noise;
                change.slice_mut(s![..width]).scaled_add(2.0, &alpha.slice(s![..width]));
                continue;
            };
            let derivative = (block(&**nudged) - &unchanged) / NUDGE;
            gradient[index] =
                linalg::simd::dot(linalg::entries(&derivative), linalg::entries(&weights));
            for (column, entries) in derivative.columns().into_iter().enumerate() {
                change.scaled_add(scaled_alpha[column], &entries);
                change[column] += entries.slice(s![width..]).dot(&scaled_alpha.slice(s![width..]));
            }
            change *= &scales;
        }
        (gradient, changes)
    }
}

pub(super) fn slope(data: &FitData, at: &Hypothesis, directions: &[Direction]) -> Result<Slope> {
    let solved = Solved::new(data, at)?;
    let count = if directions.is_empty() { 0 } else { data.len().div_ceil(BAND) };
    let band = |index: usize| solved.band(index * BAND, (data, at), directions);
    let bands: Vec<_> = (0..count).into_par_iter().with_max_len(1).map(band).collect();
    let nothing = (Array1::zeros(directions.len()), linalg::zeros(data.len(), directions.len()));
    let (gradient, changes) =
        bands.into_iter().fold(nothing, |sum, band| (sum.0 + band.0, sum.1 + band.1));
    let projected = solved.kriging.solve(changes.view()).weights;
    let information = linalg::product(changes.t(), projected.view()) / 2.0;
    Ok(Slope { value: solved.value, gradient, information })
}

/// By Dubrule's (1983) identity: a residual is αᵢ / Pᵢᵢ, with the variance 1 / Pᵢᵢ.
pub(super) fn leave_one_out(data: &FitData, hypothesis: &Hypothesis) -> Result<LeaveOneOut> {
    let solved = Solved::new(data, hypothesis)?;
    let precisions = Array1::from(solved.kriging.precisions());
    Ok(LeaveOneOut {
        log_likelihood: solved.value,
        residuals: (&solved.alpha / &precisions / solved.scales()).to_vec(),
        precisions: (precisions * solved.scales().pow2()).to_vec(),
        trend_lower: solved.kriging.trend_lower().to_owned(),
        coefficients: solved.coefficients,
    })
}
