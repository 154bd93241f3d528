//! Swaps among more candidates than can be kept up to date.
//!
//! A round finds a few dozen promising sites for each sensor, and sweeps over those. It finds them
//! by zooming in where it can, but only a pass over all candidates shows that no swap helps.

use super::Determinant;
use super::design_factor::DesignFactor;
use super::nested::{Options, sweep};
use super::scan::{Prospect, most_promising, scan};
use crate::problem::Swaps;
use crate::search::scorer::{Assessment, Effort, Swapper};
use crate::search::swap_rule::SwapRule;
use crate::{Random, Result};

/// The sweeps in a round. The first is over all options, and the others over each sensor's favourites.
const SWEEPS: usize = 4;
/// Zooming can overlook a site, so a pass is made after each time that it has taken the work of so many.
const PASSES_OF_ZOOMING: f64 = 4.0;

/// A number for each of `k` sensors: the `usual`, or more if they are so few that it is cheap.
fn per_sensor(usual: usize, k: usize) -> usize {
    const FEW_SENSORS: usize = 50;
    usual.max(usual * FEW_SENSORS / k)
}

fn favourite_count(k: usize) -> usize {
    per_sensor(6, k)
}

/// As many options for each of `k` sensors as a round ever finds.
pub(super) fn ample_options(k: usize) -> usize {
    per_sensor(48, k)
}

pub(super) struct LargePool<'a> {
    scorer: &'a Determinant<'a>,
    random: Random,
    /// That of the design last assessed, until a round uses it up.
    factor: Option<DesignFactor<'a>>,
    /// Each sensor's best sites in the last sweep.
    favourites: Options,
    /// What has been spent since the last pass over all candidates.
    work_since_pass: f64,
}

impl<'a> LargePool<'a> {
    pub(super) fn new(scorer: &'a Determinant<'a>, random: Random) -> Self {
        Self { scorer, random, factor: None, favourites: Vec::new(), work_since_pass: 0.0 }
    }

    /// Sweeps over the `options`, of which the likeliest come first, and counts the moves.
    fn sweep_over(
        &mut self,
        mut options: Options,
        (swaps, rule): (&mut Swaps, &mut SwapRule),
        rounding: f64,
        effort: &mut Effort,
    ) -> Result<usize> {
        let (k, most, mut moves) = (options.len(), self.scorer.most_options, 0);
        for (position, own) in options.iter_mut().enumerate() {
            let favourites = self.favourites.get(position).into_iter().flatten().take(most / 2);
            own.splice(..0, favourites.copied());
            own.truncate(most);
            own.sort_unstable();
            own.dedup();
        }
        for _ in 0..SWEEPS {
            let work = self.scorer.work.sweep(options.iter().map(|own| own.len() + 1).sum());
            effort.work -= work;
            self.work_since_pass += work;
            let moved =
                sweep(self.scorer.problem, &mut options, (swaps, rule), rounding, effort.context)?;
            options.iter_mut().for_each(|own| own.truncate(favourite_count(k).min(most)));
            moves += moved;
            if moved == 0 || effort.work <= 0.0 {
                break;
            }
        }
        self.favourites = options;
        Ok(moves)
    }
}

impl Swapper for LargePool<'_> {
    fn annealing_rounds(&self, k: usize) -> usize {
        super::annealing_rounds(k)
    }

    fn assess(&mut self, rows: &[usize], _: &mut Effort) -> Result<Assessment> {
        let score = self.factor.insert(DesignFactor::new(self.scorer.problem, rows)?).score();
        Ok(Assessment { score, surrogate: score })
    }

    fn round(
        &mut self,
        swaps: &mut Swaps,
        rule: &mut SwapRule,
        effort: &mut Effort,
    ) -> Result<bool> {
        let factor = self.factor.take().expect("a design is assessed before each round");
        let Determinant { problem, open, work, .. } = self.scorer;
        let (k, price, whole_pass) = (swaps.rows().len(), rule.price, work.scan(open.len()));
        let affords_pass = effort.work >= 0.5 * whole_pass;
        let is_pass_due = affords_pass && self.work_since_pass > PASSES_OF_ZOOMING * whole_pass;
        if let Some(cells) = self.scorer.cells().filter(|_| !is_pass_due) {
            let options = cells.zoom((problem, k, price), &mut self.random, |rows| {
                effort.work -= work.scan(rows.len());
                self.work_since_pass += work.scan(rows.len());
                scan(problem, (swaps, &factor), rows, price, effort.context)
            })?;
            let moves = self.sweep_over(options, (swaps, rule), factor.rounding, effort)?;
            if moves > 0 || rule.is_heated() || !affords_pass {
                return Ok(false);
            }
        }
        effort.work -= whole_pass;
        let prospects = scan(problem, (swaps, &factor), open, price, effort.context)?;
        if !rule.is_heated() && !prospects.iter().any(Prospect::helps) {
            return Ok(true);
        }
        let share = per_sensor(20, k).min(self.scorer.most_options.div_ceil(2));
        let options = most_promising(open, &prospects, k, share);
        drop(prospects);
        self.sweep_over(options, (swaps, rule), factor.rounding, effort)?;
        self.work_since_pass = 0.0;
        Ok(false)
    }
}
