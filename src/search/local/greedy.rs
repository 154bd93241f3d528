//! Greedy selection: among all candidates where that is affordable, and else in stages, each among a
//! fresh sample of those that the constraints still allow.

use std::collections::HashSet;

use super::LocalSearch;
use super::model::{Purpose, Reach};
use super::neighbours::nearest_to;
use crate::search::Breadth;
use crate::{Context, Placement, Random, Result};

/// The work of a whole design: about a tenth of a second, or about a second.
const QUICK_WORK: f64 = 8e9;
const THOROUGH_WORK: f64 = 1e11;
/// A sample has at least this many sites, and this many for each sensor that is placed from it.
const FEWEST_SITES: usize = 32;
const SITES_PER_SENSOR: usize = 16;
/// Every other site of a sample is the quietest and cheapest of this many.
const TOURNAMENT: usize = 8;

/// See [`Scorer::place_greedily`](crate::search::Scorer::place_greedily).
pub(super) fn place(
    search: &LocalSearch,
    placement: &mut Placement,
    price: f64,
    breadth: Breadth,
    context: &Context,
) -> Result<()> {
    let (rules, k) = (search.problem.rules(), search.k);
    let work = if breadth == Breadth::Quick { QUICK_WORK } else { THOROUGH_WORK } / k as f64;
    let (purpose, mut random) = (Purpose::Greedy { work }, context.random("greedy"));
    let cost = search.model.work(purpose);
    let affordable = (work / (2.0 * cost.gain)) as usize;
    let width = affordable.min(search.model.widest_panel(purpose)).max(FEWEST_SITES).max(k / 8);
    let is_complete = width >= search.open.len();
    let mut sampler =
        SiteSampler { search, price, offered: HashSet::new(), near_targets: Vec::new() };
    if !is_complete && search.problem.targets().is_some() {
        sampler.aim_at_targets(placement, &mut random);
    }

    let mut trial = search.model.trial(placement.rows(), purpose, &mut random, context)?;
    while placement.remaining() > 0 {
        let sites = if is_complete {
            sampler.all(placement)
        } else {
            sampler.draw(placement, width, &mut random)
        };
        if sites.is_empty() {
            break;
        }
        trial.open_panel(&sites, 0, Reach::Anywhere)?;
        for _ in 0..if is_complete { k } else { (width / SITES_PER_SENSOR).min(k.div_ceil(4)) } {
            let among: Vec<usize> =
                (0..sites.len()).filter(|&at| sampler.is_available(sites[at], placement)).collect();
            if placement.remaining() == 0 || among.is_empty() {
                break;
            }
            context.checkpoint("greedy", placement.rows().len(), k)?;
            let (gains, _) = trial.gains(None, &among)?;
            // A discount draws a gain towards zero, which would flatter a loss.
            let merit = |(&at, gain): (&usize, f64)| {
                (if gain > 0.0 { gain * rules.cost_discount(sites[at], price) } else { gain }, at)
            };
            let mut ranking: Vec<(f64, usize)> = among.iter().zip(gains).map(merit).collect();
            ranking.sort_by(|a, b| b.0.total_cmp(&a.0));
            let is_taken = |&(_, at): &(f64, usize)| {
                sampler.offered.insert(sites[at]) && placement.offer(sites[at])
            };
            if let Some((_, at)) = ranking.into_iter().find(is_taken) {
                trial.apply(None, at);
            }
        }
    }
    Ok(())
}

struct SiteSampler<'a> {
    search: &'a LocalSearch<'a>,
    price: f64,
    /// Whether they were taken or refused, these are out of the running.
    offered: HashSet<usize>,
    near_targets: Vec<usize>,
}

impl SiteSampler<'_> {
    fn is_available(&self, row: usize, placement: &Placement) -> bool {
        !self.offered.contains(&row) && !placement.rules_out(row)
    }

    /// Finds the best sites for some of the targets, which may be few and hard to hit by chance.
    fn aim_at_targets(&mut self, placement: &Placement, random: &mut Random) {
        let LocalSearch { problem, open, k, model } = self.search;
        let discount = |row| {
            if placement.rules_out(row) {
                0.0
            } else {
                problem.rules().cost_discount(row, self.price)
            }
        };
        if let Some(targets) = model.weak_spots(&[], (2 * k).max(FEWEST_SITES), random) {
            self.near_targets = nearest_to(problem, targets, open, discount);
        }
    }

    fn all(&self, placement: &Placement) -> Vec<usize> {
        self.search.open.iter().copied().filter(|&row| self.is_available(row, placement)).collect()
    }

    /// Up to `count` available sites, ascending.
    fn draw(&self, placement: &Placement, count: usize, random: &mut Random) -> Vec<usize> {
        let LocalSearch { problem, open, .. } = self.search;
        let mut available = |rows: &[usize], count: usize| -> Vec<usize> {
            let shuffled = random.permutation(rows.len()).map(|at| rows[at]);
            shuffled.filter(|&row| self.is_available(row, placement)).take(count).collect()
        };
        let mut sites = available(&self.near_targets, count / 2);
        let half = (count - sites.len()) / 2;
        let drawn = available(open, half * (1 + TOURNAMENT));
        let (plain, rivals) = drawn.split_at(half.min(drawn.len()));
        let merit = |&&row: &&usize| {
            let noise = problem.noise().std(row).max(f64::MIN_POSITIVE);
            problem.rules().cost_discount(row, self.price).ln() - noise.ln()
        };
        let winners = rivals.chunks(rivals.len().div_ceil(half).max(1));
        sites.extend(
            winners.filter_map(|rows| rows.iter().max_by(|a, b| merit(a).total_cmp(&merit(b)))),
        );
        sites.extend(plain);
        sites.sort_unstable();
        sites.dedup();
        sites
    }
}
