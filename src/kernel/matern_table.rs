//! The Matérn correlation for any ν, as piecewise polynomials of its logarithm.
//!
//! A Bessel function costs hundreds of nanoseconds an entry and overflows for large ν. But the
//! correlation at squared scaled distance s is also the mean of exp(-s / 2U), for U with a gamma
//! distribution of shape ν and mean 1. The trapezoid rule in ln U gets that mean to rounding
//! error, and it is tabulated once.

use std::f64::consts::PI;

use crate::linalg::simd::{decay, map_in_place, polynomial, vectorized};

/// Coefficients of a piece. With sixteen pieces an octave, 8 reach rounding error.
const TERMS: usize = 8;
/// A piece is found from the exponent and the first four bits of the fraction.
const PIECE_SHIFT: u32 = 48;
/// Integrals are dear, so they are taken for wider pieces of more terms, which are then cut up.
const WIDE_TERMS: usize = 13;
const WIDE_SHIFT: u32 = 50;
/// Squared distances below 2⁻⁶⁴ are rare, and are integrated one by one.
const NEAREST: f64 = 1.0 / (1u128 << 64) as f64;
/// The table ends once the logarithm is below this, where [`decay`] gives zero.
const VANISHED: f64 = -240.0;

pub(super) struct MaternTable {
    mixture: GammaMixture,
    /// Polynomials on [-1, 1], lowest degree first. The last is a constant, for all that lie beyond.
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
        let cuts = 1u32 << (WIDE_SHIFT - PIECE_SHIFT);
        for index in NEAREST.to_bits() >> WIDE_SHIFT..f64::MAX.to_bits() >> WIDE_SHIFT {
            let [low, high] = [index, index + 1].map(|edge| f64::from_bits(edge << WIDE_SHIFT));
            let wide: [f64; WIDE_TERMS] =
                interpolate(|t| mixture.log_correlation(low + (high - low) * (t + 1.0) / 2.0));
            if wide[0].is_nan() {
                break;
            }
            let within = |cut: u32, t: f64| (t + f64::from(2 * cut + 1)) / f64::from(cuts) - 1.0;
            pieces.extend((0..cuts).map(|cut| interpolate(|t| polynomial(&wide, within(cut, t)))));
            if wide[0] < VANISHED {
                break;
            }
        }
        pieces.push(std::array::from_fn(|degree| if degree == 0 { VANISHED } else { 0.0 }));
        Self { mixture, pieces }
    }

    /// Turns squared scaled distances into correlations.
    pub(super) fn correlate(&self, values: &mut [f64]) {
        let is_tabulated = |squared: &f64| (*squared >= NEAREST) | (*squared == 0.0);
        if vectorized!({ values.iter().fold(true, |all, squared| all & is_tabulated(squared)) }) {
            let pieces = &self.pieces[..];
            map_in_place!(values, |squared| look_up(pieces, squared));
        } else {
            for squared in values.iter_mut() {
                *squared = match is_tabulated(squared) {
                    true => look_up(&self.pieces, *squared),
                    false => self.mixture.log_correlation(*squared),
                };
            }
        }
        map_in_place!(values, |logarithm| decay(logarithm.min(0.0)));
    }
}

/// The logarithm of the correlation. It has no branch, so that many look-ups overlap.
#[inline(always)]
fn look_up(pieces: &[[f64; TERMS]], squared: f64) -> f64 {
    let offset = squared.to_bits().wrapping_sub(NEAREST.to_bits());
    // The rest of the fraction, as a number from 2 to 4.
    let within = f64::from_bits(offset << (64 - PIECE_SHIFT) >> 12 | 2f64.to_bits());
    let piece = &pieces[((offset >> PIECE_SHIFT) as usize).min(pieces.len() - 1)];
    if squared == 0.0 { 0.0 } else { polynomial(piece, within - 3.0) }
}

/// The polynomial through `f` at the Chebyshev nodes of [-1, 1], lowest degree first.
fn interpolate<const N: usize>(f: impl Fn(f64) -> f64) -> [f64; N] {
    let nodes: [f64; N] = std::array::from_fn(|i| (PI * (i as f64 + 0.5) / N as f64).cos());
    // Divided differences, then Newton's form multiplied out (Björck and Pereyra).
    let mut terms = nodes.map(f);
    for order in 1..N {
        for i in (order..N).rev() {
            terms[i] = (terms[i] - terms[i - 1]) / (nodes[i] - nodes[i - order]);
        }
    }
    for order in (0..N - 1).rev() {
        for i in order..N - 1 {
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
