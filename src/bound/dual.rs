//! A bound that is linear in the design, and what it proves of each site.

use super::polytope::{Optimum, Polytope};

/// A proof that no feasible design scores above `bound`, and that each scores less by `slope` times
/// what its gains fall short of the optimum's.
pub(super) struct Dual {
    pub(super) bound: f64,
    optimum: Optimum,
    slope: f64,
}

/// The bound on the designs that decide a site against a [`Dual`].
pub(super) struct Alternative {
    /// Whether those designs have the site.
    pub(super) has_site: bool,
    pub(super) bound: f64,
}

impl Dual {
    /// From score ≤ `constant` + the sum of the design's `gains`.
    pub(super) fn sum(constant: f64, gains: &[f64], polytope: &Polytope) -> Self {
        let optimum = polytope.maximize(gains);
        Self { bound: constant + optimum.total, optimum, slope: 1.0 }
    }

    /// From score ≤ `constant` + k ln((`base` + the sum of the design's `gains`) / k), by the
    /// logarithm's tangent at the optimum.
    pub(super) fn log_mean(constant: f64, base: f64, gains: &[f64], polytope: &Polytope) -> Self {
        let optimum = polytope.maximize(gains);
        let k = polytope.k as f64;
        let mean = ((base + optimum.total) / k).max(f64::MIN_POSITIVE);
        Self { bound: constant + k * mean.ln(), optimum, slope: 1.0 / mean }
    }

    /// Hadamard's inequality: a determinant is at most the product of the `diagonal`.
    pub(super) fn hadamard(diagonal: impl IntoIterator<Item = f64>, polytope: &Polytope) -> Self {
        let logarithm = |entry: f64| entry.max(f64::MIN_POSITIVE).ln();
        Self::sum(0.0, &Vec::from_iter(diagonal.into_iter().map(logarithm)), polytope)
    }

    pub(super) fn is_held_by_the_budget(&self) -> bool {
        self.optimum.price > 0.0
    }

    /// The one of lower bound.
    pub(super) fn or(self, other: Self) -> Self {
        if other.bound < self.bound { other } else { self }
    }

    /// One for each site.
    pub(super) fn alternatives(&self, polytope: &Polytope) -> impl Iterator<Item = Alternative> {
        polytope.reversals(&self.optimum).into_iter().map(|reversal| Alternative {
            has_site: !reversal.is_chosen,
            bound: self.bound - self.slope * reversal.loss,
        })
    }
}

/// The least bounds that any of several duals gives, on all designs and on those that decide a site.
pub(super) struct Findings {
    pub(super) bound: f64,
    /// For each site, the bounds without it and with it.
    by_site: Vec<[f64; 2]>,
}

impl Findings {
    /// For `n` sites, of which only an overall `bound` is known.
    pub(super) fn new(n: usize, bound: f64) -> Self {
        Self { bound, by_site: vec![[bound; 2]; n] }
    }

    pub(super) fn add(&mut self, dual: &Dual, polytope: &Polytope) {
        self.bound = self.bound.min(dual.bound);
        dual.alternatives(polytope).enumerate().for_each(|(site, other)| self.limit(site, other));
    }

    pub(super) fn limit(&mut self, site: usize, Alternative { has_site, bound }: Alternative) {
        let bounds = &mut self.by_site[site];
        bounds[usize::from(has_site)] = bounds[usize::from(has_site)].min(bound);
        // Two proofs may each rule out one side.
        self.bound = self.bound.min(bounds[0].max(bounds[1]));
    }

    /// The bound on the designs that have the `site`, or on those that do not.
    pub(super) fn given(&self, site: usize, has_site: bool) -> f64 {
        self.by_site[site][usize::from(has_site)].min(self.bound)
    }
}
