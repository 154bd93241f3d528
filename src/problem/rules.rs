//! Constraints in validated form, and the check of a whole design against them.

use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::constraints::{Constraints, Groups, Quota};
use super::spacing::Spacing;
use crate::error::ensure_non_negative;
use crate::{Covariance, Error, Result};

/// The rules for new sensors. Without groups there is one group with no quota, and without a
/// budget every site is free, so that the code that consults them has one case.
#[derive(Debug)]
pub(crate) struct Rules {
    n: usize,
    /// Why each site is closed, or nothing if all are open.
    closed: Vec<Option<Closed>>,
    pub(super) spacing: Option<Spacing>,
    pub(super) quotas: Vec<GroupQuota>,
    membership: Vec<usize>,
    costs: Vec<f64>,
    pub(super) budget: f64,
    cheapest_first: OnceLock<Vec<usize>>,
    /// A feasible design for each k that has been asked for.
    pub(super) witnesses: Mutex<BTreeMap<usize, Vec<usize>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Closed {
    Existing,
    Excluded,
    NearExisting,
}

#[derive(Clone, Debug)]
pub(super) struct GroupQuota {
    pub(super) name: String,
    pub(super) min: usize,
    pub(super) max: usize,
}

impl Rules {
    pub(crate) fn none(n: usize) -> Self {
        Self {
            n,
            closed: Vec::new(),
            spacing: None,
            quotas: vec![GroupQuota { name: String::new(), min: 0, max: usize::MAX }],
            membership: Vec::new(),
            costs: Vec::new(),
            budget: f64::INFINITY,
            cheapest_first: OnceLock::new(),
            witnesses: Mutex::default(),
        }
    }

    pub(super) fn new(covariance: &Covariance, constraints: Constraints) -> Result<Self> {
        let n = covariance.len();
        let mut rules = Self { spacing: spacing(covariance, &constraints)?, ..Self::none(n) };
        rules.close(&constraints)?;
        if let Some(groups) = constraints.groups {
            ensure_one_each("`groups`", groups.membership.len(), n)?;
            rules.quotas = quotas(&groups)?;
            rules.membership = groups.membership;
        }
        if let Some((costs, budget)) = constraints.budget {
            ensure_one_each("`cost`", costs.len(), n)?;
            ensure_amounts("cost", &costs)?;
            ensure_non_negative("budget", budget)?;
            (rules.costs, rules.budget) = (costs, budget);
        }
        Ok(rules)
    }

    fn close(&mut self, constraints: &Constraints) -> Result<()> {
        ensure_rows("exclude", &constraints.excluded, self.n)?;
        let mut closed = vec![None; self.n];
        if let Some(spacing) = &self.spacing {
            let mut crowd = |row: usize| closed[row] = Some(Closed::NearExisting);
            constraints.existing_rows.iter().for_each(|&row| spacing.neighbours(row, &mut crowd));
            constraints
                .existing_places
                .iter()
                .for_each(|at| spacing.neighbours_of(&at.points, &mut crowd));
        }
        constraints.excluded.iter().for_each(|&row| closed[row] = Some(Closed::Excluded));
        constraints.existing_rows.iter().for_each(|&row| closed[row] = Some(Closed::Existing));
        if closed.iter().any(Option::is_some) {
            self.closed = closed;
        }
        Ok(())
    }

    /// The rules among the ascending `rows`. Feasible designs found within them stay known.
    pub(super) fn restricted(&self, rows: &[usize]) -> Self {
        fn select<T: Copy>(values: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().filter_map(|&row| values.get(row).copied()).collect()
        }
        let renumber = |(&k, design): (&usize, &Vec<usize>)| {
            let positions = design.iter().map(|row| rows.binary_search(row).ok());
            Some((k, positions.collect::<Option<Vec<usize>>>()?))
        };
        let witnesses = self.witnesses.lock().unwrap_or_else(PoisonError::into_inner);
        Self {
            closed: select(&self.closed, rows),
            spacing: self.spacing.as_ref().map(|spacing| spacing.restricted(rows)),
            quotas: self.quotas.clone(),
            membership: select(&self.membership, rows),
            costs: select(&self.costs, rows),
            budget: self.budget,
            witnesses: Mutex::new(witnesses.iter().filter_map(renumber).collect()),
            ..Self::none(rows.len())
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.n
    }

    /// Whether one new sensor can rule out another.
    pub(crate) fn are_coupled(&self) -> bool {
        self.spacing.is_some() || !self.membership.is_empty() || self.has_budget()
    }

    pub(crate) fn budget(&self) -> f64 {
        self.budget
    }

    pub(crate) fn has_budget(&self) -> bool {
        !self.costs.is_empty()
    }

    /// Whether a new sensor may go to `row`, if no other is in its way.
    pub(crate) fn is_open(&self, row: usize) -> bool {
        row < self.n && self.why_closed(row).is_none()
    }

    pub(super) fn why_closed(&self, row: usize) -> Option<Closed> {
        self.closed.get(row).copied().flatten()
    }

    pub(crate) fn open_rows(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.n).filter(|&row| self.is_open(row))
    }

    pub(crate) fn group(&self, row: usize) -> usize {
        self.membership.get(row).copied().unwrap_or(0)
    }

    pub(crate) fn cost(&self, row: usize) -> f64 {
        self.costs.get(row).copied().unwrap_or(0.0)
    }

    /// exp(-`price` x cost): what a penalty on cost multiplies the gain at `row` by. It never
    /// underflows to zero.
    pub(crate) fn cost_discount(&self, row: usize, price: f64) -> f64 {
        if price == 0.0 { 1.0 } else { (-(price * self.cost(row)).min(200.0)).exp() }
    }

    pub(crate) fn total_cost(&self, rows: &[usize]) -> f64 {
        rows.iter().fold(0.0, |total, &row| total + self.cost(row))
    }

    /// Whether `total` is within the budget. Three costs of 0.1 are within 0.3.
    pub(super) fn affords(&self, total: f64) -> bool {
        total <= self.budget * (1.0 + 1e-13)
    }

    /// The open rows by cost, and at equal cost in an order that packs tightly.
    pub(super) fn cheapest_first(&self) -> &[usize] {
        self.cheapest_first.get_or_init(|| {
            let sweep = |row| self.spacing.as_ref().map_or(0.0, |s| s.sweep_position(row));
            let mut rows: Vec<usize> = self.open_rows().collect();
            rows.sort_by(|&a, &b| {
                self.cost(a).total_cmp(&self.cost(b)).then(sweep(a).total_cmp(&sweep(b)))
            });
            rows
        })
    }

    /// The fewest and the most new sensors of each group.
    pub(crate) fn quota_ranges(&self) -> impl Iterator<Item = RangeInclusive<usize>> {
        self.quotas.iter().map(|quota| quota.min..=quota.max)
    }

    /// Calls `visit` with each other row that is too close to `row`.
    pub(crate) fn neighbours(&self, row: usize, mut visit: impl FnMut(usize)) {
        if let Some(spacing) = &self.spacing {
            spacing.neighbours(row, |other| {
                if other != row {
                    visit(other);
                }
            });
        }
    }

    /// How many of `rows` are in each group.
    pub(crate) fn group_counts(&self, rows: &[usize]) -> Vec<usize> {
        let mut counts = vec![0; self.quotas.len()];
        rows.iter().for_each(|&row| counts[self.group(row)] += 1);
        counts
    }

    pub(super) fn check(&self, rows: &[usize]) -> Result<()> {
        let fault = self.site_fault(rows).or_else(|| self.spacing_fault(rows));
        let fault = fault.or_else(|| self.quota_fault(rows)).or_else(|| self.budget_fault(rows));
        fault.map_or(Ok(()), |fault| Err(Error::Design(fault)))
    }

    fn site_fault(&self, rows: &[usize]) -> Option<String> {
        let mut seen = HashSet::new();
        rows.iter().find_map(|&row| {
            let fault = match self.why_closed(row) {
                _ if row >= self.n => &format!("is past the last of the {} candidates", self.n),
                _ if !seen.insert(row) => "appears twice",
                Some(Closed::Existing) => "has an `existing` sensor",
                Some(Closed::Excluded) => "is forbidden by `exclude`",
                Some(Closed::NearExisting) => "is within `min_distance` of an existing sensor",
                None => return None,
            };
            Some(format!("row {row} {fault}"))
        })
    }

    fn spacing_fault(&self, rows: &[usize]) -> Option<String> {
        let spacing = self.spacing.as_ref()?;
        let gathered = spacing.gather(rows);
        rows.iter().enumerate().find_map(|(at, &row)| {
            let clash = spacing.clashes(row, rows, &gathered).into_iter().find(|&c| c != at)?;
            Some(format!(
                "rows {row} and {} are {} apart, less than the `min_distance` of {}",
                rows[clash],
                spacing.between(row, rows[clash]),
                spacing.min_distance
            ))
        })
    }

    fn quota_fault(&self, rows: &[usize]) -> Option<String> {
        self.quotas.iter().zip(self.group_counts(rows)).find_map(|(quota, count)| {
            let (key, limit) = match count {
                _ if count < quota.min => ("min", quota.min),
                _ if count > quota.max => ("max", quota.max),
                _ => return None,
            };
            let name = &quota.name;
            Some(format!(
                "group `{name}` has {count} sensors, but its {key} in `groups` is {limit}"
            ))
        })
    }

    fn budget_fault(&self, rows: &[usize]) -> Option<String> {
        let total = self.total_cost(rows);
        // A little more lenient than the selectors, which sum in other orders.
        (!self.affords(total * (1.0 - 1e-12)))
            .then(|| format!("it costs {total}, more than the `budget` of {}", self.budget))
    }
}

fn spacing(covariance: &Covariance, constraints: &Constraints) -> Result<Option<Spacing>> {
    let min_distance = constraints.min_distance.unwrap_or(0.0);
    ensure_non_negative("min_distance", min_distance)?;
    if min_distance == 0.0 {
        return Ok(None);
    }
    let points = covariance.points().ok_or_else(|| {
        Error::Input(format!(
            "a `min_distance` of {min_distance} needs `candidates` with coordinates"
        ))
    })?;
    let distance = constraints.distance.unwrap_or(covariance.distance());
    [points]
        .into_iter()
        .chain(constraints.existing_places.as_ref().map(|places| &places.points))
        .try_for_each(|at| distance.validate(at))?;
    Ok(Some(Spacing::new(points.clone(), distance, min_distance)))
}

fn quotas(groups: &Groups) -> Result<Vec<GroupQuota>> {
    let mut named = groups.min.named.keys().chain(groups.max.named.keys());
    if let Some(unknown) = named.find(|name| !groups.names.contains(name)) {
        let some = groups.names.iter().take(20).map(|name| format!("`{name}`"));
        return Err(Error::Input(format!(
            "`groups` has a quota for `{unknown}`, but no candidate is in that group; there are {}",
            some.collect::<Vec<_>>().join(", ")
        )));
    }
    let quota = |name: &String| {
        let limit = |quota: &Quota| quota.named.get(name).copied().or(quota.every);
        let (min, max) =
            (limit(&groups.min).unwrap_or(0), limit(&groups.max).unwrap_or(usize::MAX));
        if min > max {
            return Err(Error::Input(format!(
                "`groups` gives `{name}` a min of {min}, above its max of {max}"
            )));
        }
        Ok(GroupQuota { name: name.clone(), min, max })
    };
    groups.names.iter().map(quota).collect()
}

fn ensure_one_each(what: &str, found: usize, n: usize) -> Result<()> {
    if found == n {
        return Ok(());
    }
    Err(Error::Input(format!("{what} has {found} values, but there are {n} candidates")))
}

/// Checks that no value is negative or not finite.
pub(super) fn ensure_amounts(name: &str, values: &[f64]) -> Result<()> {
    values.iter().enumerate().try_for_each(|(row, &value)| {
        ensure_non_negative(name, value)
            .map_err(|error| Error::Input(format!("row {row}: {error}")))
    })
}

pub(super) fn ensure_rows(name: &str, rows: &[usize], n: usize) -> Result<()> {
    match rows.iter().find(|&&row| row >= n) {
        Some(row) => Err(Error::Input(format!(
            "`{name}` has row {row}, but the {n} candidates are rows 0 to {}",
            n - 1
        ))),
        None => Ok(()),
    }
}
