//! Loops compiled once for each instruction set, and the branch-free functions that they call.
//!
//! The code is scalar, and the compiler vectorises it. Every lane does the same operations in the
//! same order, so all instruction sets give the same bits.

use std::f64::consts::{LOG2_E, PI};

/// Runs a block with the widest instruction set that this processor has.
macro_rules! vectorized {
    ($body:block) => {
        $crate::linalg::simd::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;

/// Replaces each of a slice's values by an expression of it, in a vectorised loop.
macro_rules! map_in_place {
    ($values:expr, |$value:ident| $expression:expr) => {
        $crate::linalg::simd::vectorized!({
            for slot in $values.iter_mut() {
                let $value: f64 = *slot;
                *slot = $expression;
            }
        })
    };
}
pub(crate) use map_in_place;

#[inline(always)]
pub(crate) fn dispatch<R>(body: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(body)
}

/// Independent partial sums in a reduction: enough to hide the latency of an addition.
const LANES: usize = 32;

/// The polynomial with `coefficients`, lowest degree first, at `x`.
#[inline(always)]
pub(crate) fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let mut sum = coefficients[N - 1];
    for degree in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[degree]);
    }
    sum
}

/// Below this exponent a correlation is taken as zero. It is 1e-100, so that products of such
/// values stay clear of subnormal numbers, which slow matrix products a hundredfold.
const NEGLIGIBLE_EXPONENT: f64 = -230.0;

/// e^x for x ≤ 0, within one ulp, and 0 below 1e-100.
#[inline(always)]
pub(crate) fn decay(x: f64) -> f64 {
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut degree) = ([1.0; 14], 1);
        while degree < 14 {
            terms[degree] = terms[degree - 1] / degree as f64;
            degree += 1;
        }
        terms
    };
    /// Adding it rounds to an integer, which then sits in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    /// What `LN_2` leaves out of ln 2.
    const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let power = shifted - ROUNDER;
    let rest = power.mul_add(-LN_2_REST, power.mul_add(-std::f64::consts::LN_2, x));
    let scale = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    if x < NEGLIGIBLE_EXPONENT { 0.0 } else { polynomial(&TAYLOR, rest) * scale }
}

/// The angle between unit vectors a and b, from |a - b| and |a + b|. Unlike an arc cosine, it is
/// accurate near 0 and near π.
#[inline(always)]
pub(crate) fn angle_from_chords(to_point: f64, to_antipode: f64) -> f64 {
    /// atan(t) / t in powers of t², to rounding error for t ≤ tan(π/8).
    const ARCTANGENT: [f64; 20] = {
        let (mut terms, mut degree) = ([0.0; 20], 0);
        while degree < 20 {
            terms[degree] = if degree % 2 == 0 { 1.0 } else { -1.0 } / (2 * degree + 1) as f64;
            degree += 1;
        }
        terms
    };
    let acute = to_point <= to_antipode;
    let (short, long) = if acute { (to_point, to_antipode) } else { (to_antipode, to_point) };
    let quarter_tangent = short / (2.0 + long);
    let angle = 4.0 * quarter_tangent * polynomial(&ARCTANGENT, quarter_tangent * quarter_tangent);
    if acute { angle } else { PI - angle }
}

/// The inner product of two slices of one length.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorized!({
        let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks());
        let mut sums = [0.0; LANES];
        for (a, b) in a_chunks.iter().zip(b_chunks) {
            let b: &[f64; LANES] = b;
            for lane in 0..LANES {
                sums[lane] = a[lane].mul_add(b[lane], sums[lane]);
            }
        }
        for ((sum, a), b) in sums.iter_mut().zip(a_rest).zip(b_rest) {
            *sum = a.mul_add(*b, *sum);
        }
        for width in [16, 8, 4, 2, 1] {
            for lane in 0..width {
                sums[lane] += sums[lane + width];
            }
        }
        sums[0]
    })
}

/// Brings `values` into the second-level cache, if they fit. Read in order, they come at the memory's
/// full speed, where a matrix product would jump from column to column and wait at each.
pub(crate) fn preload(values: &[f64]) {
    const CACHE_LINE: usize = 8;
    const MOST: usize = 1 << 16;
    if values.len() <= MOST {
        let lines = values.iter().step_by(CACHE_LINE);
        std::hint::black_box(lines.fold(0, |bits, value| bits ^ value.to_bits()));
    }
}

/// `values *= factor`.
pub(crate) fn scale(values: &mut [f64], factor: f64) {
    map_in_place!(values, |value| value * factor);
}

/// `y += scale * x`.
pub(crate) fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    vectorized!({
        for (y, x) in y.iter_mut().zip(x) {
            *y = scale.mul_add(*x, *y);
        }
    });
}

/// Adds `sign` times the squared length of each row of a column-major `block` to `sums`.
pub(crate) fn add_row_squares(sums: &mut [f64], sign: f64, block: &[f64]) {
    let rows = sums.len();
    vectorized!({
        let (chunks, rest) = sums.as_chunks_mut::<LANES>();
        for (index, chunk) in chunks.iter_mut().enumerate() {
            let mut lanes = *chunk;
            for column in block.chunks_exact(rows) {
                let values = &column[index * LANES..][..LANES];
                for lane in 0..LANES {
                    lanes[lane] = (sign * values[lane]).mul_add(values[lane], lanes[lane]);
                }
            }
            *chunk = lanes;
        }
        if !rest.is_empty() {
            for column in block.chunks_exact(rows) {
                for (sum, value) in rest.iter_mut().zip(&column[rows - rows % LANES..]) {
                    *sum = (sign * value).mul_add(*value, *sum);
                }
            }
        }
    });
}

/// The position and value of the first largest entry. NaNs are passed over.
pub(crate) fn first_maximum(values: &[f64]) -> Option<(usize, f64)> {
    let largest = vectorized!({
        let mut lanes = [f64::NEG_INFINITY; 8];
        let (chunks, rest) = values.as_chunks::<8>();
        for chunk in chunks {
            for lane in 0..8 {
                lanes[lane] = if chunk[lane] > lanes[lane] { chunk[lane] } else { lanes[lane] };
            }
        }
        lanes.iter().chain(rest).copied().fold(f64::NEG_INFINITY, f64::max)
    });
    values.iter().position(|&value| value == largest).map(|position| (position, largest))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    fn ulps(value: f64, exact: f64) -> u64 {
        value.to_bits().abs_diff(exact.to_bits())
    }

    #[test]
    fn decay_is_the_exponential_on_the_scalar_and_the_vector_path() {
        let mut random = Random::new(0);
        let inputs: Vec<f64> = (0..100_000).map(|_| -230.0 * random.uniform().powi(6)).collect();
        let mut outputs = inputs.clone();
        vectorized!({
            for x in &mut outputs {
                *x = decay(*x);
            }
        });
        for (&x, &output) in inputs.iter().zip(&outputs) {
            assert_eq!(output, pulp::Arch::Scalar.dispatch(|| decay(std::hint::black_box(x))));
            assert!(ulps(output, x.exp()) <= 1, "at {x}");
        }
        assert_eq!([0.0, -231.0, -1e300, f64::NEG_INFINITY].map(decay), [1.0, 0.0, 0.0, 0.0]);
    }

    #[test]
    fn angles_are_accurate_from_tiny_to_antipodal() {
        let mut random = Random::new(1);
        for _ in 0..100_000 {
            let small = PI * random.uniform().powi(8);
            for angle in [small, PI - small] {
                let (sin, cos) = (angle / 2.0).sin_cos();
                assert!(ulps(angle_from_chords(2.0 * sin, 2.0 * cos), angle) <= 4, "at {angle}");
            }
        }
    }

    #[test]
    fn reductions_match_closed_forms_at_every_remainder() {
        for n in 1..100 {
            let values: Vec<f64> = (1..=n).map(|i| i as f64).collect();
            assert_eq!(dot(&values, &values), (n * (n + 1) * (2 * n + 1) / 6) as f64);
            let twice = values.repeat(2);
            assert_eq!(first_maximum(&twice), Some((n - 1, n as f64)));
            let mut sums = vec![1.0; n];
            add_row_squares(&mut sums, -1.0, &twice);
            assert!(sums.iter().zip(&values).all(|(sum, x)| *sum == 1.0 - 2.0 * x * x));
        }
    }
}
