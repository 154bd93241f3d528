//! Rounds of swaps, in which each sensor tries a few sites near it and a few far away.

use std::collections::HashMap;

use super::LocalSearch;
use super::model::{Purpose, Reach, Trial, Work};
use super::neighbours::{around_sensors, clusters, nearest_to};
use crate::problem::Swaps;
use crate::search::scorer::{Assessment, Breadth, ENTRY_WORK, Effort, Swapper};
use crate::search::swap_rule::{Choice, SwapRule};
use crate::{Random, Result};

/// Up to this many open sites, every sensor tries them all. It is also the width of the panels in
/// which a larger problem's last level does so.
const ALL_SITES: usize = 128;
/// That level is left out if a sweep would take more work than this, about a tenth of a second.
const MOST_COMPLETE_WORK: f64 = 1.5e10;
/// Weak spots that each round finds the best sites for.
const WEAK_SPOTS: usize = 32;
/// A round has enough sweeps to outweigh its passes over all sites and targets, up to this many.
const MOST_SWEEPS: usize = 6;

/// Near sites that a sensor tries in a sweep.
const NEAR_SITES: usize = 10;
/// They go down its ranking as far as this power of the length. Beyond, few moves help.
const NEAR_DEPTH: f64 = 0.8;
/// A panel of near sites works on about this many sensors' targets, and the others rest.
const SENSORS_AFFECTED: f64 = 80.0;
/// The sensors of a panel of far sites, each of which tries them all.
const FAR_MOVERS: usize = 128;
/// One far site in this many is from anywhere, and not for a weak spot.
const FAR_SITES_PER_RANDOM: usize = 4;
/// A round of annealing is cheap, and small designs go on gaining from this many for each sensor.
const HEATED_ROUNDS_PER_SENSOR: usize = 25;

/// The sensors of a panel of near sites. More share its factorisation, but each then sweeps the
/// others' sites.
fn near_movers(k: usize) -> usize {
    (k / 40).max(4).min(k)
}

/// Far moves are what shares a large design out among the parts of a broken-up area.
fn far_sites(k: usize) -> usize {
    (k / 7).clamp(4, WEAK_SPOTS)
}

/// The work of a sweep at one of the model's levels.
pub(super) fn sweep_work(search: &LocalSearch, level: usize) -> f64 {
    let work = search.model.work(Purpose::Swaps { level, weakness: &[] });
    if search.open.len() <= ALL_SITES {
        return complete_work(search, work);
    }
    let (k, movers) = (search.k, near_movers(search.k));
    let share = if work.site > 0.0 { (SENSORS_AFFECTED / k as f64).min(1.0) } else { 1.0 };
    let near = panel_work(work, movers, movers * (NEAR_SITES + 1), NEAR_SITES, movers);
    let far =
        panel_work(work, k.min(FAR_MOVERS), k.min(FAR_MOVERS) + far_sites(k), far_sites(k), 0);
    let near = work.panel + share * (near - work.panel);
    work.trial + k.div_ceil(movers) as f64 * near + k.div_ceil(FAR_MOVERS) as f64 * far
}

/// The work of a sweep in which every sensor tries every site.
fn complete_work(search: &LocalSearch, work: Work) -> f64 {
    let (movers, width) = (search.k.min(ALL_SITES), search.open.len().min(ALL_SITES));
    let panels = search.k.div_ceil(movers) * search.open.len().div_ceil(width);
    work.trial + panels as f64 * panel_work(work, movers, movers + width, width, 1)
}

/// The work of a panel of `sites`, in which each of `movers` has `tried` some and a number have `moved`.
fn panel_work(work: Work, movers: usize, sites: usize, tried: usize, moved: usize) -> f64 {
    // Only a model that prepares each site has to keep it up to date.
    let swept = if work.site > 0.0 { moved * sites } else { 0 };
    work.panel + sites as f64 * work.site + (movers * tried + swept) as f64 * work.gain
}

pub(super) struct LocalSwapper<'a> {
    search: &'a LocalSearch<'a>,
    random: Random,
    /// One of the model's, or one past its last for a sweep over every site.
    level: usize,
    /// From the last assessment.
    weakness: Vec<f64>,
}

/// Some sensors of a design, and the rows that they try.
struct Panel {
    positions: Vec<usize>,
    /// Those of each sensor's own, or nothing.
    near: Vec<Vec<usize>>,
    shared: Vec<usize>,
}

impl<'a> LocalSwapper<'a> {
    pub(super) fn new(search: &'a LocalSearch<'a>, random: Random) -> Self {
        Self { search, random, level: 0, weakness: Vec::new() }
    }

    fn model_level(&self) -> usize {
        self.level.min(self.search.model.levels() - 1)
    }

    fn work(&self) -> Work {
        self.search.model.work(Purpose::Swaps { level: self.model_level(), weakness: &[] })
    }

    fn tries_every_site(&self) -> bool {
        self.search.open.len() <= ALL_SITES || self.level == self.search.model.levels()
    }

    /// Panels in which every sensor meets every site.
    fn complete_panels(&self) -> Vec<Panel> {
        let positions = Vec::from_iter(0..self.search.k);
        let with_sites = |positions: &[usize]| {
            let panel = |rows: &[usize]| Panel {
                positions: positions.to_vec(),
                near: Vec::new(),
                shared: rows.to_vec(),
            };
            Vec::from_iter(self.search.open.chunks(ALL_SITES).map(panel))
        };
        positions.chunks(ALL_SITES).flat_map(with_sites).collect()
    }

    /// Panels of neighbouring sensors at `rows`, each with picks from its ranking in `neighbours`.
    fn near_panels(&mut self, rows: &[usize], neighbours: &[Vec<usize>]) -> Vec<Panel> {
        let clusters =
            clusters(self.search.problem, rows, near_movers(rows.len()), &mut self.random);
        let panel = |positions: Vec<usize>| {
            let near =
                positions.iter().map(|&at| picks(&neighbours[at], &mut self.random)).collect();
            Panel { positions, near, shared: Vec::new() }
        };
        clusters.into_iter().map(panel).collect()
    }

    /// Panels of random sensors, which share some of the sites that are `wanted` and some from anywhere.
    fn far_panels(&mut self, wanted: &[usize]) -> Vec<Panel> {
        let (open, random) = (&self.search.open, &mut self.random);
        let order: Vec<usize> = random.permutation(self.search.k).collect();
        let panel = |positions: &[usize]| {
            let far = |pick: usize| {
                let rows = if pick.is_multiple_of(FAR_SITES_PER_RANDOM) || wanted.is_empty() {
                    open
                } else {
                    wanted
                };
                rows[random.below(rows.len())]
            };
            Panel {
                positions: positions.to_vec(),
                near: Vec::new(),
                shared: (0..far_sites(order.len())).map(far).collect(),
            }
        };
        order.chunks(FAR_MOVERS).map(panel).collect()
    }

    /// The best sites for some weak spots of the design, among those that a sensor could move to.
    fn wanted_sites(&mut self, swaps: &Swaps, price: f64) -> Vec<usize> {
        let LocalSearch { problem, open, model, .. } = self.search;
        let rules = problem.rules();
        let dearest = swaps.rows().iter().map(|&row| rules.cost(row)).fold(0.0, f64::max);
        let affordable = rules.budget() - swaps.cost() + dearest * (1.0 + 1e-12);
        let discount =
            |row| if rules.cost(row) <= affordable { rules.cost_discount(row, price) } else { 0.0 };
        let spots = model.weak_spots(&self.weakness, WEAK_SPOTS, &mut self.random);
        spots.map(|spots| nearest_to(problem, spots, open, discount)).unwrap_or_default()
    }

    /// Gives each sensor of each of the `panels` its turn. Returns whether any moved.
    fn sweep(
        &mut self,
        panels: &[Panel],
        swaps: &mut Swaps,
        rule: &mut SwapRule,
        effort: &mut Effort,
    ) -> Result<bool> {
        let (work, context) = (self.work(), effort.context);
        let purpose = Purpose::Swaps { level: self.model_level(), weakness: &self.weakness };
        let mut trial =
            self.search.model.trial(swaps.rows(), purpose, &mut self.random, context)?;
        effort.work -= work.trial;
        let mut has_moved = false;
        for (index, panel) in panels.iter().enumerate() {
            context.checkpoint("exchange", index, panels.len())?;
            has_moved |= panel.take_turns(&mut *trial, swaps, rule, (work, effort))?;
        }
        Ok(has_moved)
    }
}

/// A few rows of a `ranking`: its first, and then ever sparser ones down to its end. On a fine grid
/// the nearest all lie side by side, and would let a sensor only creep.
fn picks(ranking: &[usize], random: &mut Random) -> Vec<usize> {
    let count = NEAR_SITES;
    let reach = (ranking.len() as f64).powf(NEAR_DEPTH).max(count as f64);
    let mut next = 0;
    let rank = |pick: usize| {
        let rank =
            (reach.powf((pick as f64 + random.uniform()) / count as f64) as usize - 1).max(next);
        next = rank + 1;
        rank
    };
    (0..count).map(rank).filter_map(|rank| ranking.get(rank).copied()).collect()
}

impl Panel {
    /// Returns whether any sensor moved.
    fn take_turns(
        &self,
        trial: &mut dyn Trial,
        swaps: &mut Swaps,
        rule: &mut SwapRule,
        (work, effort): (Work, &mut Effort),
    ) -> Result<bool> {
        let movers = self.positions.len();
        let mut sites: Vec<usize> = self.positions.iter().map(|&at| swaps.rows()[at]).collect();
        let mut places = HashMap::new();
        for &row in self.near.iter().flatten().chain(&self.shared).filter(|&&row| !swaps.holds(row))
        {
            places.entry(row).or_insert_with(|| {
                sites.push(row);
                sites.len() - 1
            });
        }
        let reach = if self.shared.is_empty() { Reach::Near } else { Reach::Anywhere };
        let share = trial.open_panel(&sites, movers, reach)?;
        let (mut tried, mut moved) = (0, 0);
        for (mover, &position) in self.positions.iter().enumerate() {
            // The sites that earlier sensors have left are on offer too.
            let rows = self.near.get(mover).into_iter().flatten().chain(&self.shared);
            let mut among: Vec<usize> =
                rows.filter_map(|row| places.get(row).copied()).chain(0..mover).collect();
            among.retain(|&place| {
                !swaps.holds(sites[place]) && swaps.keeps_totals(position, sites[place])
            });
            if among.is_empty() {
                continue;
            }
            let (gains, least) = trial.gains(Some(mover), &among)?;
            let rows: Vec<usize> = among.iter().map(|&place| sites[place]).collect();
            tried += rows.len();
            if let Some(at) = rule.by_gain(&Choice { swaps, position, rows: &rows }, &gains, least)
            {
                trial.apply(Some(mover), among[at]);
                swaps.apply(position, rows[at]);
                moved += 1;
            }
        }
        let whole = panel_work(work, 1, sites.len(), tried, moved);
        effort.work -= work.panel + share * (whole - work.panel);
        Ok(moved > 0)
    }
}

impl Swapper for LocalSwapper<'_> {
    fn levels(&self, breadth: Breadth) -> usize {
        let levels = self.search.model.levels();
        let last = self.search.model.work(Purpose::Swaps { level: levels - 1, weakness: &[] });
        let ends_on_every_site = breadth == Breadth::Thorough
            && self.search.open.len() > ALL_SITES
            && complete_work(self.search, last) <= MOST_COMPLETE_WORK;
        levels + usize::from(ends_on_every_site)
    }

    fn annealing_rounds(&self, k: usize) -> usize {
        HEATED_ROUNDS_PER_SENSOR * k
    }

    fn set_level(&mut self, level: usize) {
        self.level = level;
    }

    fn patience(&self) -> usize {
        usize::from(!self.tries_every_site())
    }

    fn assess(&mut self, rows: &[usize], effort: &mut Effort) -> Result<Assessment> {
        effort.work -= self.work().assessment;
        let assessment;
        (assessment, self.weakness) =
            self.search.model.assess(rows, self.model_level(), effort.context)?;
        Ok(assessment)
    }

    fn round(
        &mut self,
        swaps: &mut Swaps,
        rule: &mut SwapRule,
        effort: &mut Effort,
    ) -> Result<bool> {
        if self.tries_every_site() {
            let has_moved = self.sweep(&self.complete_panels(), swaps, rule, effort)?;
            return Ok(!has_moved && self.work().is_exact);
        }
        let LocalSearch { problem, open, k, .. } = self.search;
        let neighbours = around_sensors(problem, swaps, open, effort.context)?;
        let wanted = self.wanted_sites(swaps, rule.price);
        let passes = open.len() as f64 * (k + 2 * WEAK_SPOTS) as f64 * ENTRY_WORK;
        effort.work -= passes;
        let sweeps =
            (passes + self.work().assessment) / sweep_work(self.search, self.model_level());
        for _ in 0..(sweeps.ceil() as usize).clamp(1, MOST_SWEEPS) {
            let mut panels = self.near_panels(swaps.rows(), &neighbours);
            panels.extend(self.far_panels(&wanted));
            self.sweep(&panels, swaps, rule, effort)?;
        }
        Ok(false)
    }
}
