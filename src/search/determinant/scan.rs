//! One streaming pass that finds each candidate's best swap, and each sensor's options drawn from it.

use rayon::prelude::*;

use super::design_factor::{DesignFactor, least_gain};
use super::nested::Options;
use crate::linalg::simd::vectorized;
use crate::linalg::{self, TILE, entries};
use crate::problem::{Swaps, Vacancy};
use crate::{Context, Problem, Result};

/// A candidate's best feasible swap.
#[derive(Clone, Copy, Default)]
pub(super) struct Prospect {
    /// The ratio of determinants over the least that is a gain, minus one. -1 with no feasible swap.
    margin: f32,
    /// The sensor that it would replace.
    position: u32,
}

impl Prospect {
    const NONE: Self = Self { margin: -1.0, position: 0 };

    pub(super) fn helps(&self) -> bool {
        self.margin > 0.0
    }
}

/// The best swap of each of `pool`, after a charge of `price` for each unit of cost.
pub(super) fn scan(
    problem: &Problem,
    (swaps, factor): (&Swaps, &DesignFactor),
    pool: &[usize],
    price: f64,
    context: &Context,
) -> Result<Vec<Prospect>> {
    let (rules, precisions) = (problem.rules(), factor.precisions());
    let hurdle = |(&row, &precision)| {
        1.0 / (rules.cost_discount(row, price) * least_gain(precision, factor.rounding))
    };
    let hurdles: Vec<f64> = swaps.rows().iter().zip(&precisions).map(hurdle).collect();
    let mut prospects = vec![Prospect::NONE; pool.len()];
    let tiles = prospects.par_chunks_mut(TILE).zip(pool.par_chunks(TILE)).enumerate();
    tiles.try_for_each(|(index, (prospects, rows))| {
        let (mut weights, variances) = factor.locate(&problem.whitened().sites(rows));
        linalg::solve_rows_transposed(weights.view_mut(), factor.lower.view());
        let ratios = Ratios {
            weights: entries(&weights),
            variances: &variances,
            precisions: &precisions,
            hurdles: &hurdles,
        };
        for (at, ((prospect, &row), best)) in
            prospects.iter_mut().zip(rows).zip(ratios.best_positions()).enumerate()
        {
            let position = match swaps.vacancy(row) {
                Vacancy::Any if swaps.keeps_totals(best, row) => Some(best),
                Vacancy::Any => {
                    ratios.best_position(at, |position| swaps.keeps_totals(position, row))
                }
                Vacancy::Only(position) => {
                    Some(position).filter(|&only| swaps.keeps_totals(only, row))
                }
                Vacancy::None => None,
            };
            if let Some(position) = position {
                let margin = ratios.at(at, position) * rules.cost_discount(row, price) - 1.0;
                *prospect = Prospect { margin: margin as f32, position: position as u32 };
            }
        }
        context.checkpoint("exchange", index * TILE, pool.len())
    })?;
    Ok(prospects)
}

/// The determinant ratios of a tile of candidates.
struct Ratios<'a> {
    /// Wᵀ, column-major.
    weights: &'a [f64],
    variances: &'a [f64],
    precisions: &'a [f64],
    hurdles: &'a [f64],
}

impl Ratios<'_> {
    #[inline(always)]
    fn ratio(&self, variance: f64, weight: f64, position: usize) -> f64 {
        variance.mul_add(self.precisions[position], weight * weight) * self.hurdles[position]
    }

    fn at(&self, candidate: usize, position: usize) -> f64 {
        let weight = self.weights[position * self.variances.len() + candidate];
        self.ratio(self.variances[candidate], weight, position)
    }

    /// The sensor that each candidate best replaces, whatever the constraints.
    fn best_positions(&self) -> [usize; TILE] {
        let (mut largest, mut positions) = ([f64::NEG_INFINITY; TILE], [0; TILE]);
        vectorized!({
            for (position, column) in self.weights.chunks_exact(self.variances.len()).enumerate() {
                let lanes =
                    largest.iter_mut().zip(&mut positions).zip(column.iter().zip(self.variances));
                for ((largest, best), (&weight, &variance)) in lanes {
                    let ratio = self.ratio(variance, weight, position);
                    (*largest, *best) =
                        if ratio > *largest { (ratio, position) } else { (*largest, *best) };
                }
            }
        });
        positions
    }

    fn best_position(&self, candidate: usize, allowed: impl Fn(usize) -> bool) -> Option<usize> {
        let mut best = (f64::NEG_INFINITY, None);
        for position in 0..self.precisions.len() {
            let ratio = self.at(candidate, position);
            if ratio > best.0 && allowed(position) {
                best = (ratio, Some(position));
            }
        }
        best.1
    }
}

/// For each of `k` sensors, the places in `prospects` of those that would replace it, the best first.
pub(super) fn rankings(prospects: &[Prospect], k: usize) -> Vec<Vec<usize>> {
    let mut by_sensor = vec![Vec::new(); k];
    for (at, prospect) in prospects.iter().enumerate().filter(|(_, it)| it.margin > -1.0) {
        by_sensor[prospect.position as usize].push(at);
    }
    by_sensor.par_iter_mut().for_each(|ranking| {
        ranking.sort_by(|&a, &b| prospects[b].margin.total_cmp(&prospects[a].margin));
    });
    by_sensor
}

/// Up to a `share` of the rows of `pool` for each of `k` sensors.
///
/// A share has the sensor's best replacements, and then ever sparser picks down the ranking. On a
/// fine grid the very best all lie side by side, and would let the sensor only creep.
pub(super) fn most_promising(
    pool: &[usize],
    prospects: &[Prospect],
    k: usize,
    share: usize,
) -> Options {
    /// How many shares far down its ranking a sensor's picks go.
    const REACH: usize = 3;
    let picks = |ranking: Vec<usize>| {
        let skipped = ranking.len().min(REACH * share).saturating_sub(share) as f64;
        let rank = |pick: usize| pick + (skipped * (pick as f64 / share as f64).powi(3)) as usize;
        (0..share.min(ranking.len())).map(|pick| pool[ranking[rank(pick)]]).collect()
    };
    rankings(prospects, k).into_iter().map(picks).collect()
}
