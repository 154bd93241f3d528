//! Finding one feasible design, or the reason that there is none.
//!
//! Quotas and a budget are decided exactly. With a spacing the question is NP-hard, so a local
//! search looks for a design, and only an exhaustive one can prove that there is none.

use super::roster::Roster;
use super::rules::{Closed, Rules};
use crate::{Error, Random, Result};

/// Site visits that the local search, and then the exhaustive one, may spend.
const WORK: usize = 200_000_000;

pub(super) fn search(rules: &Rules, k: usize) -> Result<Vec<usize>> {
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
    let mut exhaustive = Exhaustive { rules, k, roster: Roster::new(rules, k, &[]), work: WORK };
    if exhaustive.extend(rules.cheapest_first()) {
        return Ok(exhaustive.roster.members().to_vec());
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
    let sizes = rules.head_counts(rules.cheapest_first());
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
    let mut head_counts = vec![0; rules.quotas.len()];
    let (mut required, mut optional) = (Vec::new(), Vec::new());
    for &row in rules.cheapest_first() {
        let group = rules.group(row);
        head_counts[group] += 1;
        if head_counts[group] <= rules.quotas[group].min {
            required.push(row);
        } else if head_counts[group] <= rules.quotas[group].max && optional.len() < k {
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

/// The fullest, then cheapest, roster that a walk of forced insertions finds.
fn local_search(rules: &Rules, k: usize) -> Vec<usize> {
    let by_cost = rules.cheapest_first();
    let mut roster = Roster::new(rules, k, &[]);
    roster.fill(by_cost.iter().copied());
    if rules.has_budget() && !roster.is_full() {
        let mut by_position = by_cost.to_vec();
        let sweep = |row: &usize| rules.spacing.as_ref().map_or(0.0, |s| s.sweep_position(*row));
        by_position.sort_by(|a, b| sweep(a).total_cmp(&sweep(b)));
        roster = Roster::new(rules, k, &[]);
        roster.fill(by_position);
    }

    let mut random = Random::new(0);
    let merit = |roster: &Roster<&Rules>| (roster.members().len(), -roster.cost());
    let mut best = (merit(&roster), roster.members().to_vec());
    for _ in 0..WORK / (by_cost.len() + 4000) {
        if roster.is_feasible() {
            return roster.members().to_vec();
        }
        // Sites with one neighbour in the roster give moves that lose nothing.
        let draws = (0..8).map(|_| by_cost[random.below(by_cost.len())]);
        let outsiders = draws.filter(|&row| rules.quotas[rules.group(row)].max > 0);
        let Some(row) = outsiders
            .filter(|row| !roster.members().contains(row))
            .min_by_key(|&row| roster.crowding(row))
        else {
            continue;
        };
        if !can_ever_join(rules, k, row) {
            continue;
        }
        let before = merit(&roster);
        let change = roster.force(row, 0, |_| true);
        let after = merit(&roster);
        let sideways = after.0 == before.0 && (!roster.is_full() || random.uniform() < 0.02);
        if after > best.0 {
            best = (after, roster.members().to_vec());
        }
        if after < before && !sideways && random.uniform() > 1e-3 {
            roster.undo(change);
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
    roster: Roster<&'a Rules>,
    work: usize,
}

impl Exhaustive<'_> {
    /// Whether the roster can be completed from `rows`, which ascend in cost. If so, it has been.
    fn extend(&mut self, rows: &[usize]) -> bool {
        let missing = self.k - self.roster.members().len();
        if missing == 0 {
            return self.roster.is_feasible();
        }
        // Too deep a search is hopeless, and would strain the stack.
        self.work = if self.k > 200 { 0 } else { self.work.saturating_sub(rows.len() + 200) };
        let rows: Vec<usize> = rows.iter().copied().filter(|&row| self.roster.fits(row)).collect();
        for (position, cheapest) in rows.windows(missing).enumerate() {
            let least_cost = self.roster.cost() + self.rules.total_cost(cheapest);
            if self.work == 0 || !self.rules.affords(least_cost) {
                break;
            }
            self.roster.push(cheapest[0]);
            if self.extend(&rows[position + 1..]) {
                return true;
            }
            self.roster.remove(self.roster.members().len() - 1);
        }
        false
    }
}
