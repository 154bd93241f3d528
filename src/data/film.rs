//! A liquid film that runs down a fibre and breaks into drops, the first case of Chen, Ji and
//! Saibaba. Its height h is periodic on [0, 10], and
//!
//! ```text
//! ∂t(h + αh²/2) + ∂x[M(h) (1 − ∂x(Z(h) − ∂xx h))] = 0.
//! ```
//!
//! Finite volumes conserve the mass u = h + αh²/2 to rounding. Time advances by the linearly
//! implicit trapezoidal rule, which is of second order and takes one banded solve a step.

use std::f64::consts::PI;

use ndarray::Array2;

const ALPHA: f64 = 2.299;
/// The model's own η, not the noise.
const ETA: f64 = 0.231;
const LENGTH: f64 = 10.0;
const CELLS: usize = 1000;
const DX: f64 = LENGTH / CELLS as f64;
const STEPS_PER_SNAPSHOT: usize = 50;
pub(super) const SNAPSHOTS: usize = 31;
/// The time between snapshots.
pub(super) const INTERVAL: f64 = 10.0;

/// The height at each of `positions`, with a column for each of t = 0, 10, ..., 300.
pub(super) fn film_heights(positions: &[f64]) -> Array2<f64> {
    let initial = |x: f64| 0.2 + 0.01 * (0.6 * PI * x).sin() + 0.002 * (0.2 * PI * x).sin();
    let mut heights: Vec<f64> = (0..CELLS).map(|cell| initial(cell as f64 * DX)).collect();
    let mut snapshots = Array2::zeros((positions.len(), SNAPSHOTS));
    for (index, mut snapshot) in snapshots.columns_mut().into_iter().enumerate() {
        if index > 0 {
            (0..STEPS_PER_SNAPSHOT).for_each(|_| step(&mut heights));
        }
        snapshot.iter_mut().zip(positions).for_each(|(h, &x)| *h = interpolate(&heights, x));
    }
    snapshots
}

/// Solves (I − dt J/2) Δu = dt f(u), where f is the net inflow and J its Jacobian.
fn step(heights: &mut [f64]) {
    let rate = INTERVAL / STEPS_PER_SNAPSHOT as f64 / DX;
    let mut system = PeriodicBand::identity();
    for left in 0..CELLS {
        let cells = stencil(left);
        let (flux, slopes) = flux(cells.map(|cell| heights[cell]));
        for (row, outflow) in [(cells[1], rate), (cells[2], -rate)] {
            system.add_to_right_side(row, -outflow * flux);
            for (cell, slope) in cells.into_iter().zip(slopes) {
                system.add(row, cell, 0.5 * outflow * slope / (1.0 + ALPHA * heights[cell]));
            }
        }
    }
    for (h, change) in heights.iter_mut().zip(system.solve()) {
        *h = (((1.0 + ALPHA * *h).powi(2) + 2.0 * ALPHA * change).sqrt() - 1.0) / ALPHA;
    }
}

/// The four cells around the face to the right of `left`.
fn stencil(left: usize) -> [usize; 4] {
    [CELLS - 1, 0, 1, 2].map(|offset| (left + offset) % CELLS)
}

/// The flux between the middle two of four heights, and its derivative by each.
fn flux(h: [f64; 4]) -> (f64, [f64; 4]) {
    let z = |h: f64| ALPHA / (ETA * (1.0 + ALPHA * h));
    let z_slope = |h: f64| -ETA * z(h).powi(2);
    let third = [-1.0, 3.0, -3.0, 1.0].map(|weight| weight / DX.powi(3));
    let h_xxx: f64 = third.iter().zip(h).map(|(weight, h)| weight * h).sum();
    let drive = 1.0 - (z(h[2]) - z(h[1])) / DX + h_xxx;
    let (mobility, mobility_slope) = mobility(0.5 * (h[1] + h[2]));

    let mut slopes = third.map(|weight| mobility * weight);
    slopes[1] += 0.5 * mobility_slope * drive + mobility * z_slope(h[1]) / DX;
    slopes[2] += 0.5 * mobility_slope * drive - mobility * z_slope(h[2]) / DX;
    (mobility * drive, slopes)
}

/// M(h) = g(αh) / 3g(α), and its derivative.
fn mobility(h: f64) -> (f64, f64) {
    let g = |r: f64, log: f64| r.powi(4) * (4.0 * log - 3.0) + 4.0 * r * r - 1.0;
    let scale = 3.0 * g(1.0 + ALPHA, (1.0 + ALPHA).ln());
    let r = 1.0 + ALPHA * h;
    let log = r.ln();
    (g(r, log) / scale, 8.0 * ALPHA * (r.powi(3) * (2.0 * log - 1.0) + r) / scale)
}

/// The cubic through the four nearest cells.
fn interpolate(heights: &[f64], x: f64) -> f64 {
    let position = x.rem_euclid(LENGTH) / DX;
    let t = position.fract();
    let [a, b, c, d] = stencil(position as usize).map(|cell| heights[cell]);
    (t + 1.0) * (t - 2.0) * (b * (t - 1.0) - c * t) / 2.0
        + t * (t - 1.0) * (d * (t + 1.0) - a * (t - 2.0)) / 6.0
}

/// A periodic pentadiagonal system. In the order 0, n − 1, 1, n − 2, ... it is an ordinary band.
struct PeriodicBand {
    rows: Vec<[f64; 2 * Self::REACH + 1]>,
    right_side: Vec<f64>,
}

impl PeriodicBand {
    const REACH: usize = 4;

    fn identity() -> Self {
        let row = std::array::from_fn(|at| f64::from(at == Self::REACH));
        Self { rows: vec![row; CELLS], right_side: vec![0.0; CELLS] }
    }

    fn folded(cell: usize) -> usize {
        (2 * cell).min(2 * (CELLS - cell) - 1)
    }

    fn add(&mut self, row: usize, column: usize, value: f64) {
        let (row, column) = (Self::folded(row), Self::folded(column));
        self.rows[row][Self::REACH + column - row] += value;
    }

    fn add_to_right_side(&mut self, row: usize, value: f64) {
        self.right_side[Self::folded(row)] += value;
    }

    /// Gaussian elimination. The matrix is close to positive definite, and needs no pivoting.
    fn solve(self) -> impl Iterator<Item = f64> {
        let Self { mut rows, right_side: mut x } = self;
        let reach = |row: usize| 1..=Self::REACH.min(CELLS - 1 - row);
        for row in 0..CELLS {
            let pivot = rows[row];
            for down in reach(row) {
                let below = &mut rows[row + down][Self::REACH - down..];
                let factor = below[0] / pivot[Self::REACH];
                below.iter_mut().zip(&pivot[Self::REACH..]).for_each(|(a, p)| *a -= factor * p);
                x[row + down] -= factor * x[row];
            }
        }
        for row in (0..CELLS).rev() {
            let known: f64 = reach(row).map(|at| rows[row][Self::REACH + at] * x[row + at]).sum();
            x[row] = (x[row] - known) / rows[row][Self::REACH];
        }
        (0..CELLS).map(move |cell| x[Self::folded(cell)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The heights are those of an independent implicit solve in SciPy.
    #[test]
    fn the_film_forms_three_drops_and_keeps_its_mass() {
        let positions: Vec<f64> = (0..6000).map(|i| f64::from(i) / 600.0).collect();
        let heights = film_heights(&positions);
        for (snapshot, least, greatest) in [(14, 0.1209, 0.3130), (30, 0.0660, 0.4143)] {
            let h = heights.column(snapshot);
            let (min, max) = h.fold((1.0, 0.0), |(a, b): (f64, f64), &h| (a.min(h), b.max(h)));
            assert!((min - least).abs() < 1e-4 && (max - greatest).abs() < 1e-4, "{min} {max}");
            let rises_past_mean = |&i: &usize| h[i] < 0.25 && h[(i + 1) % 6000] >= 0.25;
            assert_eq!((0..6000).filter(rises_past_mean).count(), 3);
        }
        for h in heights.columns() {
            let mass = h.fold(0.0, |sum, h| sum + h + ALPHA * h * h / 2.0) / 600.0;
            assert!((mass - 2.46040).abs() < 5e-6, "{mass}");
        }
    }
}
