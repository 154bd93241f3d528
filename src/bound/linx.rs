//! Anstreicher's linx relaxation, with a scale for each site. It is tightest where k is a large
//! share of the sites.
//!
//! Scale the matrix to G. A design's determinant is that of the matrix with G's columns at its sites
//! and the identity's elsewhere. Multiply that by any M, and Hadamard's inequality bounds it by the
//! lengths of the columns of M G and of M. The best M whitens I + G². The squared lengths p and q then
//! sum to 1 at each site, and p is its weight, so the scales are all that there is to choose.

use ndarray::{Array2, ArrayView2, ShapeBuilder};

use super::projection::{Link, project};
use super::{Dual, Polytope, Relaxation, STEP_CUT, STEP_GROWTH, Step};
use crate::Result;
use crate::linalg::simd::dot;
use crate::linalg::{add_lower_gram, cholesky, entries, invert_lower, lower_product, zeros};

/// The longest step size, and the share of the last step that the next
/// repeats. These took the fewest steps on the benchmarks of maximum-entropy sampling.
const FIRST_STEP: f64 = 3.0;
const MOMENTUM: f64 = 0.3;
/// The most that the logarithm of a scale moves in a step: further on, the step's model fails.
const LONGEST_MOVE: f64 = 2.0;
/// A site that is this far decided gains nothing from going further, and could not soon come back.
const LOG_ODDS_RANGE: f64 = 12.0;

/// It is never tried on more sites than this.
pub(super) const MOST_SITES: usize = 1000;

/// Whether the bound for `k` of `n` sites is likely to repay the 3 n³ operations of each step.
pub(super) fn is_worthwhile(n: usize, k: usize) -> bool {
    n <= 400 || (n <= MOST_SITES && 3 * k >= n)
}

pub(super) struct Linx<'a> {
    matrix: ArrayView2<'a, f64>,
    /// The logarithm of what each site's variance is multiplied by.
    scales: Vec<f64>,
    /// The next change of the scales.
    moves: Vec<f64>,
    step_size: f64,
    last_bound: f64,
    weights: Vec<f64>,
    /// For each site, the squared sine of the angle between its two columns.
    sines: Vec<f64>,
}

impl<'a> Linx<'a> {
    pub(super) fn new(matrix: ArrayView2<'a, f64>, scales: Vec<f64>) -> Self {
        let n = scales.len();
        Self {
            matrix,
            scales,
            moves: vec![0.0; n],
            step_size: FIRST_STEP,
            last_bound: f64::INFINITY,
            weights: vec![0.5; n],
            sines: vec![1.0; n],
        }
    }

    /// Scales that give about k eigenvalues more than half a weight, from the `descending` ones.
    pub(super) fn first_scales(descending: &[f64], k: usize) -> Vec<f64> {
        let marginal = descending[k - 1].max(1e-16 * descending[0]).max(1e-300);
        vec![-marginal.ln(); descending.len()]
    }

    pub(super) fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// For each site, a measure of how far deciding it would lower the bound. A fractional weight
    /// costs nothing where the site's two columns are parallel, as for an independent site.
    pub(super) fn priorities(&self) -> Vec<f64> {
        self.weights.iter().zip(&self.sines).map(|(x, sine)| x * (1.0 - x) * sine.powi(4)).collect()
    }

    /// The constant of the dual, and each site's ln(p / q). It sets the weights and the sines.
    fn evaluate(&mut self) -> Option<(f64, Vec<f64>)> {
        let n = self.scales.len();
        let rounding = (n + 8) as f64 * f64::EPSILON;
        let factors: Vec<f64> = self.scales.iter().map(|scale| (scale / 2.0).exp()).collect();
        let entry = |(i, j): (usize, usize)| factors[i] * self.matrix[[i, j]] * factors[j];
        let scaled = Array2::from_shape_fn((n, n).f(), entry);
        let mut gram = zeros(n, n);
        add_lower_gram(gram.view_mut(), scaled.view());
        // Any M gives a bound, so the diagonal may be raised to keep the factorisation going.
        gram.diag_mut().iter_mut().for_each(|entry| *entry += 1.0 + rounding * *entry);
        let whitening = invert_lower(cholesky(gram)?.view());
        let whitened = lower_product(whitening.view(), scaled.view());

        let columns = |matrix| entries(matrix).chunks_exact(n);
        let without: Vec<f64> = columns(&whitening).map(|column| dot(column, column)).collect();
        let lengths: Vec<f64> = without.iter().map(|q| q.sqrt()).collect();
        let (mut constant, mut size, mut odds) = (0.0, n as f64, Vec::with_capacity(n));
        let sites = columns(&whitening).zip(columns(&whitened)).zip(columns(&scaled));
        for (site, ((absent, present), original)) in sites.enumerate() {
            let error: f64 =
                original.iter().zip(&lengths).map(|(g, length)| g.abs() * length).sum();
            let p = (dot(present, present).sqrt() + rounding * error).powi(2).max(1e-300);
            let q = without[site];
            let term = (lengths[site] / absent[site]).ln();
            constant += term;
            size += term.abs() + self.scales[site].abs();
            odds.push((p / q).ln());
            self.weights[site] = p / (p + q);
            self.sines[site] = 1.0 - dot(absent, present).powi(2) / (p * q);
        }
        let is_finite = size.is_finite() && odds.iter().all(|odds| odds.is_finite());
        is_finite.then_some((constant + 4.0 * rounding * size, odds))
    }
}

impl Relaxation for Linx<'_> {
    fn step(&mut self, polytope: &Polytope) -> Result<Option<Step>> {
        self.scales.iter_mut().zip(&self.moves).for_each(|(scale, change)| *scale += change);
        let Some((constant, odds)) = self.evaluate() else { return Ok(None) };
        let gains: Vec<f64> = odds.iter().zip(&self.scales).map(|(z, s)| z / 2.0 - s).collect();
        let dual = Dual::sum(constant, &gains, polytope);

        // The weights need not be feasible. The value is an estimate at the nearest that are.
        let feasible = project(&odds, Link::Logistic, polytope);
        let term = |site: usize| {
            let x = Link::Logistic.weight(feasible[site]);
            gains[site] * x - (x - self.weights[site]) * (feasible[site].ln() - odds[site])
        };
        let value = constant + (0..gains.len()).map(term).sum::<f64>();

        if dual.bound > self.last_bound {
            self.step_size *= STEP_CUT;
            self.moves.fill(0.0);
        } else {
            self.step_size = (self.step_size * STEP_GROWTH).min(FIRST_STEP);
        }
        self.last_bound = dual.bound;
        let levels = odds.iter().zip(&gains).map(|(z, gain)| z + 2.0 * self.step_size * gain);
        let wanted = project(&Vec::from_iter(levels), Link::Logistic, polytope);
        for ((change, wanted), odds) in self.moves.iter_mut().zip(wanted).zip(odds) {
            // A site's odds go as the square of its scale.
            let step = (wanted.ln().clamp(-LOG_ODDS_RANGE, LOG_ODDS_RANGE) - odds) / 2.0
                + MOMENTUM * *change;
            *change = step.clamp(-LONGEST_MOVE, LONGEST_MOVE);
        }
        Ok(Some(Step { dual, value }))
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }
}
