//! Seeded random numbers whose streams never change between releases.

use std::collections::HashMap;
use std::convert::Infallible;
use std::f64::consts::TAU;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng, TryRng};

/// A seeded generator.
///
/// ChaCha's raw stream is fixed, but the distributions of the `rand` crates may change from one
/// version to the next. These few are defined here, so that a seed keeps its design.
///
/// It is also a generator for version 0.10 of the `rand` crate, and so for every distribution there:
///
/// ```
/// use rand::RngExt;
///
/// let mut random = sensorpick::Context::new(7).random("my plugin");
/// assert!((1..=6).contains(&random.random_range(1..=6)));
/// ```
#[derive(Clone, Debug)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// The generator for `seed`.
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// An independent generator for the `index`-th of several parallel jobs. It does not depend on
    /// what has been drawn from `self`.
    #[must_use]
    pub fn fork(&self, index: u64) -> Self {
        let mut parent = ChaCha8Rng::from_seed(self.0.get_seed());
        parent.set_stream(index.wrapping_add(1));
        Self(ChaCha8Rng::from_rng(&mut parent))
    }

    pub(crate) fn fork_named(&self, name: &str) -> Self {
        name.bytes().fold(self.clone(), |random, byte| random.fork(byte.into()))
    }

    /// A uniform draw from [0, 1).
    pub fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A standard normal draw.
    pub fn normal(&mut self) -> f64 {
        self.normal_pair()[0]
    }

    /// Fills `values` with standard normal draws.
    pub fn fill_normal(&mut self, values: &mut [f64]) {
        for pair in values.chunks_mut(2) {
            pair.copy_from_slice(&self.normal_pair()[..pair.len()]);
        }
    }

    /// The Box-Muller transform.
    fn normal_pair(&mut self) -> [f64; 2] {
        let radius = (-2.0 * (1.0 - self.uniform()).ln()).sqrt();
        let (sin, cos) = (TAU * self.uniform()).sin_cos();
        [radius * cos, radius * sin]
    }

    /// A uniform draw from `0..bound`, or 0 if that is empty.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.0.next_u64()) * bound as u128) >> 64) as usize
    }

    /// The numbers `0..n` in random order. It is lazy: the first k cost O(k), whatever n is.
    pub fn permutation(&mut self, n: usize) -> impl Iterator<Item = usize> + '_ {
        // A Fisher-Yates shuffle that stores only the entries that have moved.
        let mut moved = HashMap::with_capacity(n.min(512));
        (0..n).map(move |front| {
            let drawn = front + self.below(n - front);
            let displaced = moved.remove(&front).unwrap_or(front);
            if drawn == front { displaced } else { moved.insert(drawn, displaced).unwrap_or(drawn) }
        })
    }
}

impl TryRng for Random {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn permutations_are_uniform() {
        let mut random = Random::new(1);
        let mut counts = HashMap::new();
        for _ in 0..24_000 {
            *counts.entry(random.permutation(4).collect::<Vec<_>>()).or_insert(0.0) += 1.0;
        }
        assert_eq!(counts.len(), 24);
        let chi_squared: f64 = counts.values().map(|c: &f64| (c - 1000.0).powi(2) / 1000.0).sum();
        assert!(chi_squared < 49.7, "past the 99.9% point for 23 degrees: {chi_squared}");
    }

    #[test]
    fn normal_draws_have_the_moments_of_a_standard_normal() {
        let mut values = vec![0.0; 200_001];
        Random::new(2).fill_normal(&mut values);
        for (power, expected) in [(1, 0.0), (2, 1.0), (3, 0.0), (4, 3.0)] {
            let moment = values.iter().map(|x| x.powi(power)).sum::<f64>() / values.len() as f64;
            assert!((moment - expected).abs() < 0.02 * f64::from(power), "{power}: {moment}");
        }
    }

    #[test]
    fn the_rand_crate_draws_from_the_same_stream() {
        use rand::RngExt;
        // Both take the top 53 bits of a word.
        let (mut ours, mut theirs) = (Random::new(4), Random::new(4));
        assert!((0..100).all(|_| ours.uniform() == theirs.random::<f64>()));
    }

    #[test]
    fn forks_differ_from_each_other_and_ignore_earlier_draws() {
        let mut parent = Random::new(3);
        let first = parent.fork(0).uniform();
        parent.uniform();
        assert_eq!(parent.fork(0).uniform(), first);
        assert_ne!(parent.fork(1).uniform(), first);
    }
}
