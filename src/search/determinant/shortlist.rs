//! Making swaps among a few thousand candidates, by rank-one updates of their coordinates.
//!
//! A sensor alone spans the direction of its dual vector. So moving it replaces each site's
//! coordinate along that direction, and leaves the others as they are.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1, s};
use rayon::prelude::*;

use super::design_factor::{DesignFactor, least_gain};
use crate::Problem;
use crate::covariance::SiteSet;
use crate::linalg::simd::{add_scaled, dot, vectorized};
use crate::linalg::{self, TILE, add_tall_product, entries, entries_mut};
use crate::problem::Swaps;
use crate::search::swap_rule::{Choice, SwapRule};

/// Sensors whose swaps are scored by one matrix product, and whose updates are applied by another.
const PANEL: usize = 24;

/// The candidates `rows`, located in a design's [`DesignFactor`] and kept so as its sensors move.
pub(super) struct Shortlist<'a> {
    problem: &'a Problem,
    rows: &'a [usize],
    sites: SiteSet,
    /// The coordinates V₀ in the first k columns. Within a panel the true ones are V₀ + Δ Qᵀ, with
    /// the columns of Δ after those of V₀.
    coordinates: Array2<f64>,
    /// The Q of those pending updates, and how many there are.
    directions: Array2<f64>,
    pending: usize,
    variances: Vec<f64>,
    duals: Array2<f64>,
    rounding: f64,
    /// What each candidate's gain is multiplied by, for its cost.
    discounts: Vec<f64>,
}

/// A design with one sensor taken out, as the candidates see it.
struct Vacated {
    /// The variance that the other sensors leave at this one's site.
    own_variance: f64,
    /// The unit vector that only this sensor spans, and each candidate's coordinate along it. The
    /// variance at a candidate grows by the square of that.
    direction: Array1<f64>,
    freed: Vec<f64>,
}

/// Where the vacated sensor goes.
struct Move {
    /// The standard deviation that the other sensors leave there.
    deviation: f64,
    /// Each candidate's coordinate along the direction afterwards.
    new: Vec<f64>,
}

impl<'a> Shortlist<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        factor: DesignFactor,
        rows: &'a [usize],
        price: f64,
    ) -> Self {
        let (k, sites) = (factor.duals.nrows(), problem.whitened().sites(rows));
        let mut coordinates = linalg::zeros(rows.len(), k + PANEL.min(k));
        let mut variances = vec![0.0; rows.len()];
        let tiles = coordinates.axis_chunks_iter_mut(Axis(0), 2 * TILE).into_par_iter();
        tiles.zip(variances.par_chunks_mut(2 * TILE)).enumerate().for_each(
            |(index, (mut out, left))| {
                let first = index * 2 * TILE;
                let (located, variances) = factor.locate(&sites.subset(first..first + left.len()));
                out.slice_mut(s![.., ..k]).assign(&located);
                left.copy_from_slice(&variances);
            },
        );
        let (directions, DesignFactor { duals, rounding, .. }) =
            (linalg::zeros(k, PANEL.min(k)), factor);
        Self {
            problem,
            rows,
            sites,
            coordinates,
            directions,
            pending: 0,
            variances,
            duals,
            rounding,
            discounts: rows.iter().map(|&row| problem.rules().cost_discount(row, price)).collect(),
        }
    }

    /// Gives each sensor in turn its best swap, if one helps, and returns how many moved.
    pub(super) fn sweep(&mut self, swaps: &mut Swaps, rule: &mut SwapRule) -> usize {
        let (k, mut moved) = (self.duals.ncols(), 0);
        for start in (0..k).step_by(PANEL) {
            let panel = start..k.min(start + PANEL);
            let mut weights = linalg::tall_product(
                self.coordinates.slice(s![.., ..k]),
                self.duals.slice(s![.., panel.clone()]),
            );
            for position in panel {
                let ahead = &mut entries_mut(&mut weights)[(position - start) * self.rows.len()..];
                let (own, later) = ahead.split_at_mut(self.rows.len());
                let vacated = self.vacate(position, own);
                let Some(candidate) = self.choose(&vacated, position, swaps, rule) else {
                    continue;
                };
                let (step, seen) = self.plan(&vacated, candidate);
                let Vacated { direction, freed, .. } = vacated;
                self.apply(position, (&direction, &freed), (&step, &seen), later);
                swaps.apply(position, self.rows[candidate]);
                moved += 1;
            }
            self.apply_pending();
        }
        moved
    }

    /// The design without the sensor at `position`, whose row of W is `weights`.
    fn vacate(&self, position: usize, weights: &[f64]) -> Vacated {
        let dual = &entries(&self.duals)[position * self.duals.nrows()..][..self.duals.nrows()];
        let deviation = 1.0 / dot(dual, dual).sqrt();
        Vacated {
            own_variance: deviation * deviation,
            direction: &aview1(dual) * deviation,
            freed: weights.iter().map(|weight| weight * deviation).collect(),
        }
    }

    /// The candidate that takes the vacated place, if one does.
    fn choose(
        &self,
        vacated: &Vacated,
        position: usize,
        swaps: &Swaps,
        rule: &mut SwapRule,
    ) -> Option<usize> {
        let mut factors = self.discounts.clone();
        vectorized!({
            for (factor, (freed, variance)) in
                factors.iter_mut().zip(vacated.freed.iter().zip(&self.variances))
            {
                *factor *= freed.mul_add(*freed, *variance);
            }
        });
        let discount = swaps.rules().cost_discount(swaps.rows()[position], rule.price);
        let hurdle =
            discount * vacated.own_variance * least_gain(1.0 / vacated.own_variance, self.rounding);
        rule.by_factor(&Choice { swaps, position, rows: self.rows }, factors, hurdle)
    }

    /// The move to `candidate`, and that site's coordinates as the other sensors see it.
    fn plan(&self, vacated: &Vacated, candidate: usize) -> (Move, Array1<f64>) {
        let (k, stored, freed) =
            (self.duals.nrows(), self.coordinates.row(candidate), vacated.freed[candidate]);
        let pending = self.directions.slice(s![.., ..self.pending]);
        let updates = linalg::product(pending, column(stored.slice(s![k..k + self.pending])));
        let seen = &stored.slice(s![..k]) + &updates.column(0) - &vacated.direction * freed;

        let along_pending = linalg::product(pending.t(), column(seen.view()));
        let factors: Array1<f64> = seen.iter().chain(&along_pending).copied().collect();
        let mut covariances =
            self.problem.whitened().between(&self.sites, &self.sites.subset([candidate]));
        let coordinates = self.coordinates.slice(s![.., ..factors.len()]);
        add_tall_product(covariances.view_mut(), -1.0, coordinates, column(factors.view()));
        let deviation = freed.mul_add(freed, self.variances[candidate].max(self.rounding)).sqrt();
        let new = entries(&covariances).iter().map(|covariance| covariance / deviation).collect();
        (Move { deviation, new }, seen)
    }

    /// Makes a planned move. `later` has the rows of W for the rest of the panel.
    fn apply(
        &mut self,
        position: usize,
        (direction, freed): (&Array1<f64>, &[f64]),
        (Move { deviation, new }, seen): (&Move, &Array1<f64>),
        later: &mut [f64],
    ) {
        for ((variance, old), new) in self.variances.iter_mut().zip(freed).zip(new) {
            *variance += old * old - new * new;
        }
        let change: Vec<f64> = new.iter().zip(freed).map(|(new, old)| new - old).collect();
        self.coordinates.column_mut(direction.len() + self.pending).assign(&aview1(&change));
        self.directions.column_mut(self.pending).assign(direction);
        self.pending += 1;

        // The other duals turn along the direction, to be orthogonal to the new sensor.
        let (direction, seen) = (direction.to_vec(), seen.to_vec());
        let mut later = later.chunks_exact_mut(self.rows.len());
        for (other, dual) in entries_mut(&mut self.duals).chunks_exact_mut(seen.len()).enumerate() {
            if other == position {
                dual.iter_mut().zip(&direction).for_each(|(out, entry)| *out = entry / deviation);
                continue;
            }
            let along = dot(dual, &direction);
            let turn = along + dot(dual, &seen) / deviation;
            add_scaled(dual, -turn, &direction);
            if let Some(weights) = (other > position).then(|| later.next()).flatten() {
                add_scaled(weights, along, &change);
                add_scaled(weights, -turn, new);
            }
        }
    }

    fn apply_pending(&mut self) {
        let pending = std::mem::take(&mut self.pending);
        if pending > 0 {
            let (stored, updates) =
                self.coordinates.view_mut().split_at(Axis(1), self.duals.nrows());
            let directions = self.directions.slice(s![.., ..pending]);
            add_tall_product(stored, 1.0, updates.slice(s![.., ..pending]), directions.t());
        }
    }
}

fn column(vector: ArrayView1<'_, f64>) -> ArrayView2<'_, f64> {
    vector.insert_axis(Axis(1))
}
