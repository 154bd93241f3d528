//! Every column of a matrix in terms of a few chosen ones, kept up to date through swaps.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;

use crate::linalg::simd::{add_scaled, dot};
use crate::linalg::{
    add_product, assign_product, column_major, entries, entries_mut, solve_lower_transposed,
    thin_qr, zeros,
};

/// Columns in one task.
const BAND: usize = 256;

/// A pivot of a matrix of unit scale that is below this has an inverse too large to square.
const SMALLEST_PIVOT: f64 = 1e-140;

/// `A = A₁ W + E`, where A₁ is the chosen columns and E is orthogonal to them. In the terms of a QR
/// factorisation, W is R₁₁⁻¹ [R₁₁ R₁₂], and E has the column lengths of [0 R₂₂].
pub(super) struct Tableau {
    /// W above E. E is left out if the chosen columns span everything.
    stacked: Array2<f64>,
    /// The rows of the pseudoinverse of A₁, as columns. They are as long as those of R₁₁⁻¹.
    duals: Array2<f64>,
    log_volume: f64,
}

/// Putting `column` in place of the chosen one at `position` multiplies |det R₁₁| by `gain`.
#[derive(Clone, Copy)]
pub(super) struct Swap {
    pub(super) position: usize,
    pub(super) column: usize,
    pub(super) gain: f64,
}

impl Tableau {
    /// Expresses `matrix` in as many of the leading columns of `chosen` as are independent.
    pub(super) fn new(chosen: ArrayView2<f64>, matrix: ArrayView2<f64>) -> Self {
        let (height, (q, r)) = (matrix.nrows(), thin_qr(chosen));
        let is_independent = |&at: &usize| {
            let length = chosen.column(at).dot(&chosen.column(at)).sqrt();
            r[[at, at]].abs() > (16.0 * height as f64 * f64::EPSILON * length).max(SMALLEST_PIVOT)
        };
        let rank = (0..chosen.ncols()).take_while(is_independent).count();
        let (q, lower) = (q.slice(s![.., ..rank]), r.slice(s![..rank, ..rank]).reversed_axes());

        let stride = if rank == height { rank } else { rank + height };
        let mut stacked = zeros(stride, matrix.ncols());
        let bands = stacked.axis_chunks_iter_mut(Axis(1), BAND).into_par_iter();
        bands.zip(matrix.axis_chunks_iter(Axis(1), BAND)).for_each(|(out, columns)| {
            let (mut weights, mut residuals) = out.split_at(Axis(0), rank);
            assign_product(weights.view_mut(), q.t(), columns);
            if rank < height {
                residuals.assign(&columns);
                add_product(residuals, -1.0, q, weights.view());
            }
            solve_lower_transposed(lower, weights);
        });
        let mut duals = column_major(q);
        solve_lower_transposed(lower, duals.view_mut().reversed_axes());
        let log_volume = lower.diag().iter().map(|pivot| pivot.abs().ln()).sum();
        Self { stacked, duals, log_volume }
    }

    pub(super) fn rank(&self) -> usize {
        self.duals.ncols()
    }

    /// ln |det R₁₁| before any swap.
    pub(super) fn log_volume(&self) -> f64 {
        self.log_volume
    }

    /// The swap with the greatest gain above `least`, among those that `allows(position, column)`.
    /// Exact ties go to the lowest column.
    pub(super) fn best_swap(
        &self,
        least: f64,
        allows: impl Fn(usize, usize) -> bool + Sync,
    ) -> Option<Swap> {
        let dual_squares = Vec::from_iter(self.duals.columns().into_iter().map(|z| z.dot(&z)));
        let stride = self.stacked.nrows();
        let best_in_band = |(band, columns): (usize, &[f64])| {
            let (mut best, mut bar) = (None, least * least);
            for (column, entries) in (band * BAND..).zip(columns.chunks_exact(stride)) {
                let (weights, residual) = entries.split_at(self.rank());
                let outside = dot(residual, residual);
                for (position, (weight, dual)) in weights.iter().zip(&dual_squares).enumerate() {
                    let square = weight * weight + outside * dual;
                    if square > bar && allows(position, column) {
                        (best, bar) =
                            (Some(Swap { position, column, gain: square.sqrt() }), square);
                    }
                }
            }
            best
        };
        let bands = entries(&self.stacked).par_chunks(BAND * stride).enumerate();
        bands.filter_map(best_in_band).reduce_with(|a, b| if b.gain > a.gain { b } else { a })
    }

    /// Makes a swap by two rank-one updates: one lets the old column go, one takes the new one in.
    pub(super) fn apply(&mut self, Swap { position, column, .. }: Swap) {
        let (rank, stride) = (self.rank(), self.stacked.nrows());
        // Without the old column, what it alone spanned moves from each W to each E.
        let dual = self.duals.column(position).to_owned();
        let freed = &dual / dual.dot(&dual);
        let shares = self.duals.t().dot(&freed);
        let release = Vec::from_iter((-&shares).into_iter().chain(freed.iter().copied()));

        // The new column's weights and residual then, with -1 for its own weight.
        let mut entering = self.stacked.column(column).to_vec();
        let weight = entering[position];
        entering.resize(release.len(), 0.0);
        add_scaled(&mut entering, weight, &release);
        entering[position] = -1.0;
        let (weights, residual) = entering.split_at(rank);
        let new_dual = ArrayView1::from(residual).to_owned() / dot(residual, residual);
        let (overlap, stored_dual) = (new_dual.dot(&freed), new_dual.slice(s![..stride - rank]));
        let stored_dual = stored_dual.to_vec();

        let columns = entries_mut(&mut self.stacked).par_chunks_mut(stride).with_min_len(BAND);
        columns.for_each(|entries| {
            let old = entries[position];
            let new = old * overlap + dot(&entries[rank..], &stored_dual);
            add_scaled(entries, old, &release[..stride]);
            add_scaled(entries, -new, &entering[..stride]);
        });
        subtract_outer(&mut self.duals, &dual, shares.view());
        subtract_outer(&mut self.duals, &new_dual, weights.into());
    }
}

/// `matrix -= column rowᵀ`.
fn subtract_outer(matrix: &mut Array2<f64>, column: &Array1<f64>, row: ArrayView1<f64>) {
    let (column, row) = (column.view().insert_axis(Axis(1)), row.insert_axis(Axis(0)));
    add_product(matrix.view_mut(), -1.0, column, row);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn updates_agree_with_a_fresh_factorisation() {
        let mut random = Random::new(0);
        for (height, rank) in [(6, 6), (9, 4), (3, 1)] {
            let matrix = Array2::from_shape_simple_fn((height, 300), || random.normal());
            let fresh =
                |rows: &[usize]| Tableau::new(matrix.select(Axis(1), rows).view(), matrix.view());
            let mut chosen = Vec::from_iter(0..rank);
            let mut tableau = fresh(&chosen);
            let mut volume = tableau.log_volume();
            while let Some(swap) = tableau.best_swap(1.001, |_, _| true) {
                tableau.apply(swap);
                chosen[swap.position] = swap.column;
                volume += swap.gain.ln();
                let expected = fresh(&chosen);
                assert!((volume - expected.log_volume()).abs() < 1e-10);
                assert!((&tableau.stacked - expected.stacked).iter().all(|x| x.abs() < 1e-10));
                assert!((&tableau.duals - expected.duals).iter().all(|x| x.abs() < 1e-10));
            }
            assert_ne!(chosen, Vec::from_iter(0..rank));
        }
    }
}
