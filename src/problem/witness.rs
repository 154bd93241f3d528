//! Finding one feasible design, or the reason that there is none.
//!
//! Quotas and a budget are decided exactly. With a spacing the question is NP-hard, so a local
//! search looks for a design, and only an exhaustive one can prove that there is none.

use std::ops::RangeInclusive;
use std::sync::PoisonError;

use super::partial_design::PartialDesign;
use super::rules::{Closed, Rules};
use crate::{Error, Random, Result};

/// Site visits that the local search, and then the exhaustive one, may spend.
const WORK: usize = 200_000_000;
/// What a step of the local search, and one of the exhaustive search, costs beside its visits.
const STEP_OVERHEAD: usize = 4000;
const NODE_OVERHEAD: usize = 200;
/// A deeper exhaustive search is hopeless, and would strain the stack.
const DEEPEST: usize = 200;
/// Each step inserts the least crowded of this many random sites.
const DRAWS: usize = 8;
/// The chances of keeping a step that makes a full design dearer, and one that loses a sensor.
/// They let the walk leave a local optimum.
const CHANCE_OF_DEARER: f64 = 0.02;
const CHANCE_OF_SMALLER: f64 = 1e-3;

impl Rules {
    /// Some feasible design of `k` sensors, always the same one: a witness that there is one.
    ///
    /// # Errors
    /// If none exists or none is found.
    pub(crate) fn witness(&self, k: usize) -> Result<Vec<usize>> {
        let known = || self.witnesses.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(design) = known().get(&k) {
            return Ok(design.clone());
        }
        let design = search(self, k)?;
        known().insert(k, design.clone());
        Ok(design)
    }

    /// The numbers of new sensors, up to `most`, for which a feasible design is found.
    ///
    /// # Errors
    /// That of the largest number, if there is no design of any.
    pub(crate) fn feasible_sizes(&self, most: usize) -> Result<RangeInclusive<usize>> {
        let fewest = self.quotas.iter().map(|quota| quota.min).sum::<usize>().max(1);
        let mut k = most.min(self.len());
        // Above the groups' least, a feasible design stays so without one of its sensors.
        loop {
            match self.witness(k) {
                Err(Error::Infeasible { placed, .. }) if (fewest..k).contains(&placed) => {
                    k = placed
                }
                found => return found.map(|_| fewest..=k),
            }
        }
    }
}

fn search(rules: &Rules, k: usize) -> Result<Vec<usize>> {
    ensure_enough_sites(rules, k)?;
    if !rules.are_coupled() {
        return Ok(rules.open_rows().take(k).collect());
    }
    ensure_quotas_fit(rules, k)?;
    let cheapest = cheapest_without_spacing(rules, k);
    if !rules.affords(rules.total_cost(&cheapest)) {
        return Err(over_budget(rules, &cheapest, true));
    }
    let Some(spacing) = &rules.spacing else { return Ok(cheapest) };

    let best = local_search(rules, k);
    if best.len() == k && rules.affords(rules.total_cost(&best)) {
        return Ok(best);
    }
    let mut exhaustive =
        Exhaustive { rules, k, partial: PartialDesign::new(rules, k, &[]), work: WORK };
    if exhaustive.extend(rules.cheapest_first()) {
        return Ok(exhaustive.partial.members().to_vec());
    }
    let proved = exhaustive.work > 0;
    if best.len() == k {
        return Err(over_budget(rules, &best, proved));
    }
    let quotas = if rules.quotas.len() > 1 { ", with the quotas of `groups`" } else { "" };
    let budget = if proved && rules.has_budget() { ", within the `budget`" } else { "" };
    let detail = format!("at least {} apart{quotas}{budget}", spacing.min_distance);
    Err(Error::Infeasible { constraint: "min_distance", k, placed: best.len(), proved, detail })
}

fn impossible(constraint: &'static str, k: usize, placed: usize, detail: String) -> Error {
    Error::Infeasible { constraint, k, placed, proved: true, detail }
}

fn ensure_enough_sites(rules: &Rules, k: usize) -> Result<()> {
    let n = rules.len();
    if k == 0 || k > n {
        return Err(Error::parameter("k", k, format_args!("between 1 and the {n} candidates")));
    }
    let open = rules.open_rows().count();
    if open >= k {
        return Ok(());
    }
    let count = |reason| (0..n).filter(|&row| rules.why_closed(row) == Some(reason)).count();
    let [taken, excluded, near] =
        [Closed::Existing, Closed::Excluded, Closed::NearExisting].map(count);
    let constraint = match () {
        () if open + near >= k => "min_distance",
        () if excluded > 0 => "exclude",
        () => "existing",
    };
    let detail = format!(
        "of {n} candidates, {taken} have an existing sensor, {excluded} are excluded and {near} are \
         too close to an existing sensor"
    );
    Err(impossible(constraint, k, open, detail))
}

fn ensure_quotas_fit(rules: &Rules, k: usize) -> Result<()> {
    let sizes = rules.group_counts(rules.cheapest_first());
    let groups = || rules.quotas.iter().zip(sizes.iter().copied());
    if let Some((quota, size)) = groups().find(|(quota, size)| quota.min > *size) {
        let detail =
            format!("group `{}` needs {} and has {size} open sites", quota.name, quota.min);
        return Err(impossible("groups", k, size.min(k - 1), detail));
    }
    let most: usize = groups().map(|(quota, size)| quota.max.min(size)).sum();
    if most < k {
        return Err(impossible("groups", k, most, "each group is at its max or full".to_owned()));
    }
    let least: usize = rules.quotas.iter().map(|quota| quota.min).sum();
    if least > k {
        return Err(Error::Input(format!(
            "it is impossible to meet `groups` with {k} sensors: the groups' min add up to {least}"
        )));
    }
    Ok(())
}

/// Each group's cheapest sites up to its least, then the cheapest that the quotas allow.
fn cheapest_without_spacing(rules: &Rules, k: usize) -> Vec<usize> {
    let mut group_counts = vec![0; rules.quotas.len()];
    let (mut required, mut optional) = (Vec::new(), Vec::new());
    for &row in rules.cheapest_first() {
        let group = rules.group(row);
        group_counts[group] += 1;
        if group_counts[group] <= rules.quotas[group].min {
            required.push(row);
        } else if group_counts[group] <= rules.quotas[group].max && optional.len() < k {
            optional.push(row);
        }
    }
    required.into_iter().chain(optional).take(k).collect()
}

fn over_budget(rules: &Rules, design: &[usize], proved: bool) -> Error {
    let mut design = design.to_vec();
    design.sort_by(|&a, &b| rules.cost(a).total_cmp(&rules.cost(b)));
    let k = design.len();
    let placed =
        (1..k).take_while(|&size| rules.affords(rules.total_cost(&design[..size]))).count();
    let spacing = if rules.spacing.is_some() { ", with `min_distance`" } else { "" };
    let detail = format!(
        "the budget is {}, and the cheapest design found costs {}{spacing}",
        rules.budget,
        rules.total_cost(&design)
    );
    Error::Infeasible { constraint: "budget", k, placed, proved, detail }
}

/// The fullest, then cheapest, partial design that a walk of forced insertions finds.
fn local_search(rules: &Rules, k: usize) -> Vec<usize> {
    let by_cost = rules.cheapest_first();
    let mut partial = PartialDesign::new(rules, k, &[]);
    partial.fill(by_cost.iter().copied());
    if rules.has_budget() && !partial.is_full() {
        let mut by_position = by_cost.to_vec();
        let sweep = |row: &usize| rules.spacing.as_ref().map_or(0.0, |s| s.sweep_position(*row));
        by_position.sort_by(|a, b| sweep(a).total_cmp(&sweep(b)));
        partial = PartialDesign::new(rules, k, &[]);
        partial.fill(by_position);
    }

    let mut random = Random::new(0);
    let merit = |partial: &PartialDesign<&Rules>| (partial.members().len(), -partial.cost());
    let mut best = (merit(&partial), partial.members().to_vec());
    for _ in 0..WORK / (by_cost.len() + STEP_OVERHEAD) {
        if partial.is_feasible() {
            return partial.members().to_vec();
        }
        // Sites with one neighbour in the partial design give moves that lose nothing.
        let draws = (0..DRAWS).map(|_| by_cost[random.below(by_cost.len())]);
        let outsiders = draws.filter(|&row| rules.quotas[rules.group(row)].max > 0);
        let Some(row) = outsiders
            .filter(|row| !partial.members().contains(row))
            .min_by_key(|&row| partial.crowding(row))
        else {
            continue;
        };
        if !can_ever_join(rules, k, row) {
            continue;
        }
        let before = merit(&partial);
        let change = partial.force(row, 0, |_| true);
        let after = merit(&partial);
        let sideways =
            after.0 == before.0 && (!partial.is_full() || random.uniform() < CHANCE_OF_DEARER);
        if after > best.0 {
            best = (after, partial.members().to_vec());
        }
        if after < before && !sideways && random.uniform() > CHANCE_OF_SMALLER {
            partial.undo(change);
        }
    }
    best.1
}

/// Whether the other groups' least leave a place for the group of `row`.
fn can_ever_join(rules: &Rules, k: usize, row: usize) -> bool {
    let promised = || rules.quotas.iter().map(|quota| quota.min).sum::<usize>();
    rules.quotas[rules.group(row)].min > 0 || promised() < k
}

/// Depth-first search over all designs, while its `work` lasts.
struct Exhaustive<'a> {
    rules: &'a Rules,
    k: usize,
    partial: PartialDesign<&'a Rules>,
    work: usize,
}

impl Exhaustive<'_> {
    /// Whether the partial design can be completed from `rows`, which ascend in cost. If so, it has been.
    fn extend(&mut self, rows: &[usize]) -> bool {
        let missing = self.k - self.partial.members().len();
        if missing == 0 {
            return self.partial.is_feasible();
        }
        self.work =
            if self.k > DEEPEST { 0 } else { self.work.saturating_sub(rows.len() + NODE_OVERHEAD) };
        let rows: Vec<usize> = rows.iter().copied().filter(|&row| self.partial.fits(row)).collect();
        for (position, cheapest) in rows.windows(missing).enumerate() {
            let least_cost = self.partial.cost() + self.rules.total_cost(cheapest);
            if self.work == 0 || !self.rules.affords(least_cost) {
                break;
            }
            self.partial.push(cheapest[0]);
            if self.extend(&rows[position + 1..]) {
                return true;
            }
            self.partial.remove(self.partial.members().len() - 1);
        }
        false
    }
}
