//! The Matérn correlation for any ν, as piecewise polynomials of its logarithm.
//!
//! A Bessel function costs hundreds of nanoseconds an entry and overflows for large ν. But the
//! correlation at squared scaled distance s is also the mean of exp(-s / 2U), for U with a gamma
//! distribution of shape ν and mean 1. The trapezoid rule in ln U gets that mean to rounding
//! error, and it is tabulated once.

use std::f64::consts::PI;

use crate::linalg::simd::{decay, map_in_place, polynomial};

/// Coefficients of a piece. With four pieces an octave, 13 reach rounding error.
const TERMS: usize = 13;
/// A piece is found from the exponent and the first two bits of the fraction.
const PIECE_SHIFT: u32 = 50;
/// Squared distances below 2⁻⁶⁴ are rare, and are integrated one by one.
const NEAREST: f64 = 1.0 / (1u128 << 64) as f64;
/// The table ends once the logarithm is below this, where [`decay`] gives zero.
const VANISHED: f64 = -240.0;

pub(super) struct MaternTable {
    mixture: GammaMixture,
    /// Polynomials on [-1, 1], lowest degree first.
    pieces: Vec<[f64; TERMS]>,
}

impl std::fmt::Debug for MaternTable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("MaternTable").finish_non_exhaustive()
    }
}

impl MaternTable {
    pub(super) fn new(nu: f64) -> Self {
        let mixture = GammaMixture::new(nu);
        let mut pieces = Vec::new();
        for index in NEAREST.to_bits() >> PIECE_SHIFT..f64::MAX.to_bits() >> PIECE_SHIFT {
            let [low, high] = [index, index + 1].map(|edge| f64::from_bits(edge << PIECE_SHIFT));
            let piece =
                interpolate(|t| mixture.log_correlation(low + (high - low) * (t + 1.0) / 2.0));
            pieces.push(piece);
            if piece[0] < VANISHED || piece[0].is_nan() {
                break;
            }
        }
        Self { mixture, pieces }
    }

    /// Turns squared scaled distances into correlations.
    pub(super) fn correlate(&self, values: &mut [f64]) {
        map_in_place!(values, |squared| self.log_correlation(squared));
        map_in_place!(values, |logarithm| decay(logarithm.min(0.0)));
    }

    #[inline(always)]
    fn log_correlation(&self, squared: f64) -> f64 {
        if squared < NEAREST {
            return if squared == 0.0 { 0.0 } else { self.mixture.log_correlation(squared) };
        }
        let offset = squared.to_bits() - NEAREST.to_bits();
        let within = (offset & ((1 << PIECE_SHIFT) - 1)) as i64 as f64;
        let t = within / (1u64 << (PIECE_SHIFT - 1)) as f64 - 1.0;
        let piece = self.pieces.get((offset >> PIECE_SHIFT) as usize);
        match piece {
            Some(piece) => polynomial(piece, t),
            None => VANISHED,
        }
    }
}

/// The polynomial through `f` at the Chebyshev nodes of [-1, 1], lowest degree first.
fn interpolate(f: impl Fn(f64) -> f64) -> [f64; TERMS] {
    let nodes: [f64; TERMS] = std::array::from_fn(|i| (PI * (i as f64 + 0.5) / TERMS as f64).cos());
    // Divided differences, then Newton's form multiplied out (Björck and Pereyra).
    let mut terms = nodes.map(f);
    for order in 1..TERMS {
        for i in (order..TERMS).rev() {
            terms[i] = (terms[i] - terms[i - 1]) / (nodes[i] - nodes[i - order]);
        }
    }
    for order in (0..TERMS - 1).rev() {
        for i in order..TERMS - 1 {
            terms[i] -= nodes[order] * terms[i + 1];
        }
    }
    terms
}

struct GammaMixture {
    nu: f64,
    /// The integral of the unnormalised density, ν^-ν e^ν Γ(ν).
    mass: f64,
}

impl GammaMixture {
    fn new(nu: f64) -> Self {
        // At small ν the density's left tail is too long to sum. Γ(ν + 1) = ν Γ(ν) moves it to ν + 1.
        let mass = if nu < 1.0 {
            let next = Self::new(nu + 1.0).mass;
            next * ((nu + 1.0) * nu.ln_1p() - nu * nu.ln() - 1.0).exp() / nu
        } else {
            integrate(nu, 0.0).1
        };
        Self { nu, mass }
    }

    fn log_correlation(&self, squared: f64) -> f64 {
        let (peak, area) = integrate(self.nu, squared / 2.0);
        peak + (area / self.mass).ln()
    }
}

/// ∫ exp(-ν (eᵗ - 1 - t) - h e⁻ᵗ) dt, as the exponent at its peak and the area divided by the peak.
fn integrate(nu: f64, h: f64) -> (f64, f64) {
    let exponent = |t: f64| -nu * exp_remainder(t) - (h * (-t).exp()).max(0.0);
    let ratio = 2.0 * h / nu;
    let mode = (ratio / (1.0 + (1.0 + 2.0 * ratio).sqrt())).ln_1p();
    let curvature = nu * mode.exp() + h * (-mode).exp();
    let (peak, step) = (exponent(mode), 0.5 / (curvature + 6.0).sqrt());
    let side = |direction: f64| {
        let terms = (1..).map(|i| (exponent(mode + direction * f64::from(i) * step) - peak).exp());
        let terms: Vec<f64> = terms.take_while(|&term| term > 1e-19).collect();
        terms.iter().rev().sum::<f64>()
    };
    (peak, step * (1.0 + side(-1.0) + side(1.0)))
}

/// eᵗ - 1 - t, without cancellation.
fn exp_remainder(t: f64) -> f64 {
    if t.abs() > 0.25 {
        return t.exp_m1() - t;
    }
    (2..=14).rev().fold(0.0, |sum, degree| (sum + 1.0) * t / f64::from(degree)) * t
}
