//! Lengths of geodesics on the WGS84 ellipsoid, in loops that vectorise.
//!
//! Bessel's auxiliary sphere turns a geodesic into a great circle between the reduced latitudes, over
//! a longitude that is longer by a small *excess* (Karney, "Algorithms for geodesics", 2013). The
//! length and the excess are both integrals along that circle, of series in the height z above the
//! equator. A guess at the excess gives the geodesic to a point a little east or west of the one
//! wanted, and Clairaut's relation says how the length changes from there.
//!
//! One such step is exact to rounding for regional distances, and within a millimetre for nearly all
//! others. Towards the antipode it is repeated, and within 200 km of it GeographicLib takes over.

use std::sync::LazyLock;

use geographiclib_rs::{Geodesic, InverseGeodesic};

use crate::linalg::simd::{angle_from_chords, polynomial, vectorized};

pub(super) const EQUATORIAL_RADIUS_KM: f64 = 6378.137;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
pub(super) const SQUARED_ECCENTRICITY: f64 = FLATTENING * (2.0 - FLATTENING);

/// A step is final if it misses the longitude by at most this share of the arc's sine. Its error is
/// of the order of the cube.
const NEAR_MISS: f64 = 6e-4;
/// Within this chord of the antipode there may be several geodesics, and a step could find a longer one.
const ANTIPODAL: f64 = 0.03;
const MOST_STEPS: usize = 6;

/// Each term of a series in z² is 150 times smaller than the last.
const TERMS: usize = 6;
/// The length for each radian of the great circle, in equatorial radii: √(1 - e² (1 - z²)).
const LENGTH: [f64; TERMS] =
    binomial(1.0 - FLATTENING, SQUARED_ECCENTRICITY / (1.0 - SQUARED_ECCENTRICITY), 0.5);
/// The excess for each radian, over Clairaut's constant: e² / (1 + [`LENGTH`]).
const EXCESS: [f64; TERMS] = {
    let (mut terms, mut degree) = ([0.0; TERMS], 0);
    while degree < TERMS {
        let (mut rest, mut lower) = (if degree == 0 { SQUARED_ECCENTRICITY } else { 0.0 }, 0);
        while lower < degree {
            rest -= terms[lower] * LENGTH[degree - lower];
            lower += 1;
        }
        terms[degree] = rest / (1.0 + LENGTH[0]);
        degree += 1;
    }
    terms
};

/// The series of `factor` (1 + `rate` x)^`power`.
const fn binomial<const N: usize>(factor: f64, rate: f64, power: f64) -> [f64; N] {
    let (mut terms, mut degree) = ([factor; N], 1);
    while degree < N {
        terms[degree] = terms[degree - 1] * rate * (power - (degree - 1) as f64) / degree as f64;
        degree += 1;
    }
    terms
}

/// The unit vector of a latitude and longitude.
type Direction = [f64; 3];

/// The length in km between two (latitude, longitude) points, to nanometres, by GeographicLib.
pub(super) fn exact(x: &[f64], y: &[f64]) -> f64 {
    static WGS84: LazyLock<Geodesic> = LazyLock::new(Geodesic::wgs84);
    let metres: f64 = WGS84.inverse(x[0], x[1], y[0], y[1]);
    metres / 1000.0
}

/// Writes the length in km from each of the directions `[x, y, z]` to `target`. `exact_at` gives that
/// of a position in `out`, and is asked only for the few that are nearly antipodal.
pub(super) fn lengths(
    [x, y, z]: [&[f64]; 3],
    target: Direction,
    out: &mut [f64],
    exact_at: impl Fn(usize) -> f64,
) {
    let reduced_target = reduced(target);
    // Two short loops keep more of the processor busy than one long one.
    vectorized!({
        for (((excess, &x), &y), &z) in out.iter_mut().zip(x).zip(y).zip(z) {
            *excess = first_excess([x, y, z], target);
        }
    });
    vectorized!({
        for (((out, &x), &y), &z) in out.iter_mut().zip(x).zip(y).zip(z) {
            *out = Step::new(reduced([x, y, z]), reduced_target, *out).length;
        }
    });
    vectorized!({
        for (at, out) in out.iter_mut().enumerate().filter(|(_, length)| length.is_nan()) {
            *out = iterated([x[at], y[at], z[at]], target).unwrap_or_else(|| exact_at(at));
        }
    });
}

#[inline(always)]
fn iterated(a: Direction, b: Direction) -> Option<f64> {
    let (mut excess, a, b) = (first_excess(a, b), reduced(a), reduced(b));
    for _ in 0..MOST_STEPS {
        let step = Step::new(a, b, excess);
        if !step.length.is_nan() {
            return Some(step.length);
        }
        excess = step.next_excess;
    }
    None
}

/// The point of the auxiliary sphere.
#[inline(always)]
fn reduced([x, y, z]: Direction) -> Direction {
    const NORMALISER: [f64; 7] = binomial(1.0, -SQUARED_ECCENTRICITY, -0.5);
    let scale = polynomial(&NORMALISER, z * z);
    [x * scale, y * scale, z * scale * (1.0 - FLATTENING)]
}

/// The excess to first order in the flattening.
#[inline(always)]
fn first_excess(a: Direction, b: Direction) -> f64 {
    /// (σ/2) / sin(σ/2) in powers of 1 - cos(σ/2), as far as a guess needs.
    const STRETCH: [f64; 8] = {
        let (mut terms, mut degree) = ([1.0; 8], 1);
        while degree < 8 {
            terms[degree] = terms[degree - 1] * degree as f64 / (2 * degree + 1) as f64;
            degree += 1;
        }
        terms
    };
    let half_cosine = 0.5 * squared_length([a[0] + b[0], a[1] + b[1], a[2] + b[2]]).sqrt();
    let arc_over_sine = polynomial(&STRETCH, 1.0 - half_cosine) / half_cosine;
    FLATTENING * (a[0] * b[1] - a[1] * b[0]) * arc_over_sine
}

/// What a guess at the excess leads to.
struct Step {
    /// In km, or NaN if the guess was not close enough.
    length: f64,
    /// A better guess, by Newton's method.
    next_excess: f64,
}

impl Step {
    /// Between the reduced `a` and `b`, with `b` turned east by the `excess`.
    #[inline(always)]
    fn new(a: Direction, b: Direction, excess: f64) -> Self {
        let squared = excess * excess;
        let sine = excess * polynomial(&[1.0, -1.0 / 6.0, 1.0 / 120.0], squared);
        let versine = squared * polynomial(&[0.5, -1.0 / 24.0, 1.0 / 720.0], squared);
        // The products of the two in the equator's plane, and what the turn takes off the inner one.
        let (cross, inner) = (a[0] * b[1] - a[1] * b[0], a[0] * b[0] + a[1] * b[1]);
        let loss = inner.mul_add(versine, cross * sine);
        let (cross, inner) = (inner.mul_add(sine, cross.mul_add(-versine, cross)), inner - loss);

        let apart = loss.mul_add(2.0, squared_length([a[0] - b[0], a[1] - b[1], a[2] - b[2]]));
        let opposed = loss.mul_add(-2.0, squared_length([a[0] + b[0], a[1] + b[1], a[2] + b[2]]));
        let (chord, to_antipode) = (apart.sqrt(), opposed.sqrt());
        let (arc, arc_sine) = (angle_from_chords(chord, to_antipode), 0.5 * chord * to_antipode);
        let cosecant = 1.0 / (arc_sine + 1e-150);
        let clairaut = (cross * cosecant).clamp(-1.0, 1.0);

        // The heights at both ends and their slopes along the arc, in a form that short arcs do not spoil.
        let (rise, half_tangent) = ((b[2] - a[2]) * cosecant, 0.5 * apart * cosecant);
        let slopes = [a[2].mul_add(half_tangent, rise), b[2].mul_add(-half_tangent, rise)];
        let [length, true_excess] = integrals(arc, clairaut, [a[2], b[2]], slopes);

        // The length grows with the longitude at the rate of Clairaut's constant, which itself bends.
        let miss = clairaut.mul_add(true_excess, -excess);
        let bend = (clairaut * clairaut).mul_add(apart.mul_add(0.5, -1.0), inner) * cosecant;
        let feedback = FLATTENING * arc.mul_add(bend, clairaut * clairaut);
        let turn = miss * polynomial(&[1.0; 3], feedback);
        let length = miss.mul_add((0.5 * bend).mul_add(turn, clairaut), length);
        let is_final =
            (miss.abs() <= NEAR_MISS.mul_add(arc_sine, 1e-15)) & (to_antipode > ANTIPODAL);
        Self {
            length: if is_final { EQUATORIAL_RADIUS_KM * length } else { f64::NAN },
            next_excess: excess + turn,
        }
    }
}

/// The integrals of [`LENGTH`] and [`EXCESS`] over an `arc`. Integrating by parts gives that of each
/// even power of the height from the one before.
#[inline(always)]
fn integrals(arc: f64, clairaut: f64, heights: [f64; 2], slopes: [f64; 2]) -> [f64; 2] {
    let squared_summit = clairaut.mul_add(-clairaut, 1.0);
    let mut ends = [heights[0] * slopes[0], heights[1] * slopes[1]];
    let (mut moment, mut sums) = (arc, [LENGTH[0] * arc, EXCESS[0] * arc]);
    for degree in 1..TERMS {
        let share = 0.5 / degree as f64;
        moment = ((1.0 - share) * squared_summit).mul_add(moment, share * (ends[0] - ends[1]));
        sums = [LENGTH[degree].mul_add(moment, sums[0]), EXCESS[degree].mul_add(moment, sums[1])];
        ends = [ends[0] * (heights[0] * heights[0]), ends[1] * (heights[1] * heights[1])];
    }
    sums
}

#[inline(always)]
fn squared_length([x, y, z]: [f64; 3]) -> f64 {
    x.mul_add(x, y.mul_add(y, z * z))
}

#[cfg(test)]
mod tests {
    use super::super::distance::direction;
    use super::*;
    use crate::Random;

    fn length(x: [f64; 2], y: [f64; 2]) -> f64 {
        let (from, mut out) = (direction(x[0], x[1]).map(|component| [component]), [0.0]);
        let from = from.each_ref().map(|axis| &axis[..]);
        lengths(from, direction(y[0], y[1]), &mut out, |_| exact(&x, &y));
        out[0]
    }

    #[test]
    fn lengths_are_geographiclibs_from_microns_to_the_antipode() {
        let mut random = Random::new(0);
        for trial in 0..300_000 {
            let latitude =
                [180.0 * random.uniform() - 90.0, 0.0, 90.0][(trial % 30usize).saturating_sub(27)];
            let x = [latitude, 360.0 * random.uniform() - 180.0];
            let reach = 90.0 * 1e-12f64.powf(random.uniform().powi(3));
            let centre = if trial % 7 < 4 { x } else { [-x[0], x[1] + 180.0] };
            let y = centre.map(|degrees| degrees + reach * random.normal());
            let y = [y[0].clamp(-90.0, 90.0), y[1]];
            let (found, expected) = (length(x, y), exact(&x, &y));
            let allowed = if expected < 5000.0 { 2e-11 + 3e-14 * expected } else { 1e-6 };
            assert!((found - expected).abs() <= allowed, "{x:?} to {y:?}: {found}, not {expected}");
            assert_eq!((length(y, x), length(x, x)), (found, 0.0), "{x:?} to {y:?}");
        }
    }
}
