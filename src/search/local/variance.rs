//! The gains of the mean and of the largest variance.
//!
//! The targets are only a quadrature, so each sweep works on a fresh sample of them, drawn by how much
//! they count in the objective. The largest variance is not smooth, and most swaps leave it as it is,
//! so it is approached through p-norms of rising p.

use rayon::prelude::*;

use super::model::{GainModel, Purpose, Trial, Work};
use super::norm::Norm;
use super::quadrature::sample;
use super::tableau::{BAND, Tableau};
use crate::context::matrix_bytes;
use crate::covariance::Kriging;
use crate::covariance::SiteSet;
use crate::objective::{Form, TargetSet, VarianceSummary};
use crate::points::spatial_order;
use crate::search::scorer::{Assessment, ENTRY_WORK, PASS_OVERHEAD};
use crate::{Context, Problem, Random, Result};

/// The levels of a descent: a norm, and the targets for each sensor that it is sampled on. Fewer at
/// first would have the sensors chase the sample's noise.
const LEVELS_OF_MEAN: &[(Norm, usize)] = &[(Norm::SUM, 24), (Norm::SUM, 40), (Norm::SUM, 64)];
/// Annealing stays on the first, since at a high p only a few sensors feel any pull.
const LEVELS_OF_MAX: &[(Norm, usize)] = &[
    (Norm::Power(2), 24),
    (Norm::Power(4), 24),
    (Norm::Power(6), 32),
    (Norm::Power(8), 48),
    (Norm::Max, 48),
];
/// Targets are drawn by their part in the norm this many times as often as by their weight alone.
const FOCUS: f64 = 3.0;
/// That part is taken at no higher a power, or a sample would gather in a single peak.
const SHARPEST_FOCUS: i32 = 16;

/// Sensors that a sample is sized for at least, since a few would overfit a small one.
const FEWEST_SENSORS: usize = 32;
/// The mean is judged on at most this many targets for each sensor, and this many more. That is
/// within a fraction of a percent of the mean over all.
const JUDGED_PER_SENSOR: usize = 200;
const JUDGED_BASE: usize = 50_000;
/// The most entries of each of a tableau's large matrices, unless the memory limit is lower.
const MOST_ENTRIES: u64 = 25_000_000;
/// Streaming an entry of the tableau, for a gain or a sweep.
const STREAMING_WORK: f64 = 16.0;

/// A norm of the variances, and how many targets for each sensor it is sampled on.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Level {
    norm: Norm,
    targets: usize,
}

pub(super) struct Variances<'a> {
    problem: &'a Problem,
    k: usize,
    is_max: bool,
    /// In an order that keeps neighbours together.
    targets: TargetSet<'a>,
    levels: Vec<Level>,
    most_entries: usize,
}

impl<'a> Variances<'a> {
    pub(super) fn new(problem: &'a Problem, k: usize, context: &Context) -> Self {
        let is_max = problem.objective().form() == Form::MaxVariance;
        let mut targets = in_spatial_order(problem, is_max);
        // A sample would miss the very places where the variance is largest.
        if !is_max {
            let drawn = sample(
                &targets.weights,
                JUDGED_PER_SENSOR * k + JUDGED_BASE,
                &mut context.random("targets"),
            );
            let (positions, weights): (Vec<usize>, _) =
                drawn.into_iter().map(|(at, chance)| (at, targets.weights[at] / chance)).unzip();
            targets = targets.subset(&positions, weights);
        }
        let most_entries = most_entries(context);
        let room = (most_entries / k).max(2 * k).min(targets.len());
        let level = |&(norm, each): &(Norm, usize)| Level {
            norm,
            targets: (each * k.max(FEWEST_SENSORS)).min(room),
        };
        let mut levels =
            Vec::from_iter(if is_max { LEVELS_OF_MAX } else { LEVELS_OF_MEAN }.iter().map(level));
        levels.dedup();
        Self { problem, k, is_max, targets, levels, most_entries }
    }

    fn level(&self, purpose: Purpose) -> Level {
        match purpose {
            Purpose::Swaps { level, .. } => self.levels[level],
            Purpose::Greedy { work } => {
                // As many targets as sites, if that is more than the first level has.
                let even =
                    (work / STREAMING_WORK).sqrt().min((self.most_entries as f64).sqrt()) as usize;
                let first = self.levels[0];
                Level { targets: even.max(first.targets).min(self.targets.len()), ..first }
            }
        }
    }

    /// How much each target counts in `norm`, given its variance, mixed with its weight alone: a
    /// swap may raise the variance where it is low now.
    fn importance(&self, variances: &[f64], norm: Norm) -> Vec<f64> {
        let weights = &self.targets.weights;
        let largest = variances.iter().copied().fold(0.0, f64::max);
        if largest <= 0.0 {
            return weights.clone();
        }
        let power = norm.power().min(SHARPEST_FOCUS);
        let term = |(variance, weight): (&f64, &f64)| weight * (variance / largest).powi(power);
        let terms: Vec<f64> = variances.iter().zip(weights).map(term).collect();
        let scale = FOCUS / terms.iter().sum::<f64>();
        terms.iter().zip(weights).map(|(term, weight)| scale * term + weight).collect()
    }
}

/// With equal weights, if they `are_for_max`.
fn in_spatial_order(problem: &Problem, are_for_max: bool) -> TargetSet<'_> {
    /// Finer than the spacing of any sample.
    const LEAF: usize = 4;
    let targets = TargetSet::new(problem, problem.whitened());
    let order = match targets.points() {
        Some(points) => spatial_order(&problem.covariance().distance().embed(&points), LEAF),
        None => (0..targets.len()).collect(),
    };
    let weight =
        |&at: &usize| if are_for_max { 1.0 / order.len() as f64 } else { targets.weights[at] };
    targets.subset(&order, order.iter().map(weight).collect())
}

fn most_entries(context: &Context) -> usize {
    // Three such matrices, of eight bytes an entry, take under half of the limit.
    context.memory_limit().map_or(MOST_ENTRIES, |limit| (limit / 50).min(MOST_ENTRIES)) as usize
}

/// An estimate of the peak bytes for designs of `k` sensors.
pub(super) fn memory(problem: &Problem, k: usize, context: &Context) -> u64 {
    let points = problem.targets().and_then(|targets| targets.points());
    let (n, targets) = (problem.len(), points.map_or(problem.len(), |points| points.len()));
    let dimensions = problem.points().map_or(0, |points| points.dimensions());
    let entries = most_entries(context).max(2 * k * k);
    let matrices = [targets.saturating_mul(k), targets.saturating_mul(n), n.saturating_mul(n)];
    let tableau: usize = matrices.iter().map(|&full| full.min(entries)).sum();
    matrix_bytes(targets, 6 + dimensions).saturating_add(matrix_bytes(tableau + 2 * k * k, 1))
}

impl GainModel for Variances<'_> {
    fn levels(&self) -> usize {
        self.levels.len()
    }

    fn assess(
        &self,
        rows: &[usize],
        level: usize,
        context: &Context,
    ) -> Result<(Assessment, Vec<f64>)> {
        let sensors = self.problem.whitened().sites(rows);
        let lower = self.problem.working_factor(&sensors)?;
        let sensors = Kriging::from_factor(self.problem.whitened(), sensors, lower);
        let variances = self.targets.variances(&sensors, &context.muted())?;
        let summary = VarianceSummary::of(variances.iter().copied(), &self.targets.weights);
        let assessment = if self.is_max {
            let norm = self.levels[level].norm;
            let smooth =
                norm.factor_for(self.targets.weights[0]) * norm.of(variances.iter().copied());
            Assessment { score: -summary.max, surrogate: -smooth }
        } else {
            Assessment { score: -summary.mean, surrogate: -summary.mean }
        };
        Ok((assessment, variances))
    }

    fn unit(&self, rows: &[usize], context: &Context) -> Result<f64> {
        let variance = |rows| Ok::<_, crate::Error>(-self.assess(rows, 0, context)?.0.surrogate);
        let (before, after) = (variance(&[])?, variance(rows)?);
        // A sensor is worth its share of what is explained, while little is; and then of what is left.
        Ok(after.min(before - after) / rows.len() as f64)
    }

    fn weak_spots(&self, weakness: &[f64], count: usize, random: &mut Random) -> Option<SiteSet> {
        let importance = self.importance(weakness, self.levels[0].norm);
        let drawn = sample(&importance, count, random);
        Some(self.targets.sites(drawn.iter().map(|&(at, _)| at), vec![1.0; drawn.len()]))
    }

    fn trial<'a>(
        &'a self,
        rows: &[usize],
        purpose: Purpose,
        random: &mut Random,
        _: &'a Context,
    ) -> Result<Box<dyn Trial + 'a>> {
        let Level { norm, targets: count } = self.level(purpose);
        let weakness = if let Purpose::Swaps { weakness, .. } = purpose { weakness } else { &[] };
        let drawn = sample(&self.importance(weakness, norm), count, random);
        let band = |drawn: &[(usize, f64)]| {
            let scale = drawn
                .iter()
                .map(|&(at, chance)| norm.factor_for(self.targets.weights[at] / chance).sqrt());
            self.targets.sites(drawn.iter().map(|&(at, _)| at), scale.collect())
        };
        // An even number of equal bands keeps two threads equally busy.
        let bands = if drawn.len() <= BAND { 1 } else { drawn.len().div_ceil(2 * BAND) * 2 };
        let bands = drawn
            .par_chunks(drawn.len().div_ceil(bands).next_multiple_of(48).max(1))
            .map(band)
            .collect();
        Ok(Box::new(Tableau::new(self.problem, rows, self.k, bands, norm)?))
    }

    fn work(&self, purpose: Purpose) -> Work {
        let Level { targets: count, norm } = self.level(purpose);
        let (k, existing) = (self.k as f64, self.problem.existing_count() as f64);
        let entry = ENTRY_WORK + 2.0 * existing;
        let variance = k * (k + entry) + existing * (existing + ENTRY_WORK) + 4.0 * ENTRY_WORK;
        let (all, sampled) = (self.targets.len() as f64, count as f64);
        let squarings = if let Norm::Power(squarings) = norm { f64::from(squarings) } else { 0.0 };
        Work {
            assessment: all * variance + PASS_OVERHEAD,
            trial: sampled * variance + 4.0 * all * ENTRY_WORK + PASS_OVERHEAD,
            panel: k * k * (k + entry) + PASS_OVERHEAD,
            site: sampled * (2.0 * k + entry) + 4.0 * k * k,
            gain: (sampled + 100.0) * STREAMING_WORK * (1.0 + squarings / 4.0),
            is_exact: count == self.targets.len(),
        }
    }

    fn widest_panel(&self, purpose: Purpose) -> usize {
        (self.most_entries / self.level(purpose).targets).min(self.most_entries.isqrt())
    }
}
