//! A sweep in which each sensor chooses among a few sites of its own, by nested conditioning.
//!
//! A sensor needs its sites' variances given all the other sensors. So the design is cut in two: the
//! first half's sites are conditioned on the second half's sensors, and that half is swept in the
//! same way. Then the second half's sites are conditioned on where the first half has gone. In all,
//! each site takes one triangular solve, in blocks, however many sensors move. Nothing is downdated.

use std::ops::Range;

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use super::design_factor::least_gain;
use crate::covariance::SiteSet;
use crate::linalg::simd::dot;
use crate::linalg::{self, TILE, add_product, entries, select_columns};
use crate::problem::Swaps;
use crate::search::swap_rule::{Choice, SwapRule};
use crate::{Context, Problem, Result};

/// For each sensor, the rows that it may move to.
pub(super) type Options = Vec<Vec<usize>>;

/// Gives each sensor in turn the one of its `options` that the `rule` chooses, and returns how many
/// moved. The options are left with each sensor's former site among them, from the best to the worst.
pub(super) fn sweep(
    problem: &Problem,
    options: &mut Options,
    (swaps, rule): (&mut Swaps, &mut SwapRule),
    rounding: f64,
    context: &Context,
) -> Result<usize> {
    let (mut rows, mut starts) = (Vec::new(), vec![0]);
    for (own, &present) in options.iter().zip(swaps.rows()) {
        rows.push(present);
        rows.extend(own.iter().filter(|&&row| row != present));
        starts.push(rows.len());
    }
    let (k, sites) = (options.len(), problem.whitened().sites(&rows));
    let mut sweep = Sweep {
        problem,
        context,
        nuggets: problem.working_nuggets(&sites),
        variances: problem.whitened().variances(&sites),
        coordinates: linalg::zeros(k, rows.len()),
        held: starts[..k].to_vec(),
        sites,
        rows,
        starts,
        rounding,
        options,
        moved: 0,
    };
    sweep.visit(0..k, swaps, rule)?;
    Ok(sweep.moved)
}

struct Sweep<'a> {
    problem: &'a Problem,
    context: &'a Context,
    /// All sensors' sites, where each sensor's start, and which of them it is at.
    rows: Vec<usize>,
    starts: Vec<usize>,
    held: Vec<usize>,
    sites: SiteSet,
    nuggets: Vec<f64>,
    variances: Vec<f64>,
    /// A column for each site: its covariances with the whitened readings that it is conditioned on.
    coordinates: Array2<f64>,
    rounding: f64,
    options: &'a mut Options,
    moved: usize,
}

impl Sweep<'_> {
    /// Sweeps the `sensors`, whose sites are conditioned on all the others.
    fn visit(
        &mut self,
        sensors: Range<usize>,
        swaps: &mut Swaps,
        rule: &mut SwapRule,
    ) -> Result<()> {
        if sensors.len() == 1 {
            self.choose(sensors.start, swaps, rule);
            return self.context.checkpoint("exchange", sensors.end, self.held.len());
        }
        let middle = sensors.start.midpoint(sensors.end);
        let (first, second) = (sensors.start..middle, middle..sensors.end);
        for (half, other) in [(first.clone(), second.clone()), (second, first)] {
            // Where the covariance is invalid on the other half, this one stays.
            if self.condition(half.clone(), other).is_some() {
                self.visit(half, swaps, rule)?;
            }
        }
        Ok(())
    }

    /// Conditions the sites of the `sensors` on the `others`. Both are so far conditioned on the rest.
    fn condition(&mut self, sensors: Range<usize>, others: Range<usize>) -> Option<()> {
        let (covariance, known) =
            (self.problem.whitened(), self.held.len() - sensors.len() - others.len());
        let pivots = &self.held[others];
        let pivot_sites = self.sites.subset(pivots.iter().copied());
        let pivot_coordinates = select_columns(self.coordinates.slice(s![..known, ..]), pivots);
        let mut among = covariance.between(&pivot_sites, &pivot_sites);
        among
            .diag_mut()
            .iter_mut()
            .zip(pivots)
            .for_each(|(entry, &at)| *entry += self.nuggets[at].max(1e-200));
        add_product(among.view_mut(), -1.0, pivot_coordinates.t(), pivot_coordinates.view());
        let lower = linalg::cholesky(among)?;

        let span = self.starts[sensors.start]..self.starts[sensors.end];
        // An even number of equal tiles keeps two threads equally busy.
        let tiles =
            if span.len() <= TILE { 1 } else { span.len().div_ceil(TILE).next_multiple_of(2) };
        let width = span.len().div_ceil(tiles).next_multiple_of(8);
        let mut columns = self.coordinates.slice_mut(s![..known + pivots.len(), span.clone()]);
        let tiles = columns.axis_chunks_iter_mut(Axis(1), width).into_par_iter().enumerate();
        tiles.for_each(|(index, tile)| {
            let first = span.start + index * width;
            let sites = self.sites.subset(first..first + tile.ncols());
            let (old, mut new) = tile.split_at(Axis(0), known);
            let mut cross = covariance.between(&sites, &pivot_sites);
            add_product(cross.view_mut(), -1.0, old.t(), pivot_coordinates.view());
            linalg::solve_rows(cross.view_mut(), lower.view());
            new.assign(&cross.t());
        });
        Some(())
    }

    fn choose(&mut self, position: usize, swaps: &mut Swaps, rule: &mut SwapRule) {
        let (k, span) = (self.held.len(), self.starts[position]..self.starts[position + 1]);
        let variance = |at: usize| {
            let coordinates = &entries(&self.coordinates)[at * k..][..k - 1];
            (self.variances[at] + self.nuggets[at] - dot(coordinates, coordinates))
                .max(self.rounding)
        };
        let merit =
            |at: usize| variance(at) * swaps.rules().cost_discount(self.rows[at], rule.price);
        let merits: Vec<f64> = span.clone().map(merit).collect();
        let hurdle = merits[0] * least_gain(1.0 / variance(span.start), self.rounding);
        let rows = &self.rows[span.clone()];

        // Sites that the constraints forbid rank last, so that they make room for others.
        let is_usable = |at: usize| at == 0 || swaps.allows(position, rows[at]);
        let merits: Vec<f64> =
            (0..rows.len()).map(|at| if is_usable(at) { merits[at] } else { 0.0 }).collect();
        let mut ranking = Vec::from_iter(0..rows.len());
        ranking.sort_by(|&a, &b| merits[b].total_cmp(&merits[a]));
        self.options[position] = ranking.into_iter().map(|at| rows[at]).collect();

        let choice = Choice { swaps, position, rows: &rows[1..] };
        if let Some(at) = rule.by_factor(&choice, merits[1..].to_vec(), hurdle) {
            self.held[position] = span.start + 1 + at;
            swaps.apply(position, rows[1 + at]);
            self.moved += 1;
        }
    }
}
