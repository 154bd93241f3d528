//! A partial design that keeps the spacing and can still meet the quotas.

use std::ops::Deref;

use super::Rules;

/// Up to k sites that are far enough apart, with no group over its most, and enough places left for
/// each group's least. The quotas form a matroid, so without a spacing, filling up with the
/// cheapest sites that fit gives the cheapest design. The budget is left to the caller.
#[derive(Clone, Debug)]
pub(super) struct PartialDesign<R> {
    rules: R,
    k: usize,
    members: Vec<usize>,
    /// How many members rule out each site, by being at it or too close to it.
    crowding: Vec<u32>,
    group_counts: Vec<usize>,
    /// Places that are taken, or promised to groups below their least.
    committed: usize,
}

/// What [`PartialDesign::force`] changed, so that it can be undone.
pub(super) struct Change {
    evicted: Vec<usize>,
    /// The members from this position on are new.
    first_new: usize,
}

impl<R: Deref<Target = Rules>> PartialDesign<R> {
    pub(super) fn new(rules: R, k: usize, members: &[usize]) -> Self {
        let mut partial = Self {
            k,
            members: Vec::with_capacity(k + 1),
            crowding: vec![0; rules.len()],
            group_counts: vec![0; rules.quotas.len()],
            committed: rules.quotas.iter().map(|quota| quota.min).sum(),
            rules,
        };
        members.iter().for_each(|&row| partial.push(row));
        partial
    }

    pub(super) fn members(&self) -> &[usize] {
        &self.members
    }

    pub(super) fn is_full(&self) -> bool {
        self.members.len() == self.k
    }

    pub(super) fn cost(&self) -> f64 {
        self.rules.total_cost(&self.members)
    }

    /// Whether the partial design is a feasible design.
    pub(super) fn is_feasible(&self) -> bool {
        self.is_full() && self.rules.affords(self.cost())
    }

    pub(super) fn crowding(&self, row: usize) -> u32 {
        self.crowding[row]
    }

    /// Whether the open site `row` can join without anyone leaving.
    pub(super) fn fits(&self, row: usize) -> bool {
        if self.crowding[row] > 0 {
            return false;
        }
        let group = self.rules.group(row);
        let (count, quota) = (self.group_counts[group], &self.rules.quotas[group]);
        count < quota.min || (count < quota.max && self.committed < self.k)
    }

    pub(super) fn push(&mut self, row: usize) {
        let group = self.rules.group(row);
        self.committed += usize::from(self.group_counts[group] >= self.rules.quotas[group].min);
        self.group_counts[group] += 1;
        self.members.push(row);
        self.update_crowding(row, 1);
    }

    pub(super) fn remove(&mut self, position: usize) -> usize {
        let row = self.members.remove(position);
        let group = self.rules.group(row);
        self.group_counts[group] -= 1;
        self.committed -= usize::from(self.group_counts[group] >= self.rules.quotas[group].min);
        self.update_crowding(row, -1);
        row
    }

    fn update_crowding(&mut self, row: usize, change: i32) {
        let mut update = |site: usize| {
            self.crowding[site] = self.crowding[site].wrapping_add_signed(change);
        };
        match &self.rules.spacing {
            Some(spacing) => spacing.neighbours(row, update),
            None => update(row),
        }
    }

    /// Adds each of `rows` that fits, until the partial design is full.
    pub(super) fn fill(&mut self, rows: impl IntoIterator<Item = usize>) {
        for row in rows {
            if self.is_full() {
                break;
            }
            if self.fits(row) {
                self.push(row);
            }
        }
    }

    /// Puts `row` in, evicts whoever is in its way, and fills up with the cheapest `eligible` sites.
    /// The first `fixed` members stay, and the caller has made sure that `row` can join them.
    pub(super) fn force(
        &mut self,
        row: usize,
        fixed: usize,
        eligible: impl Fn(usize) -> bool,
    ) -> Change {
        let mut evicted = Vec::new();
        if let Some(spacing) = self.rules.spacing.as_ref().filter(|_| self.crowding[row] > 0) {
            let clashes = spacing.clashes(row, &self.members, &spacing.gather(&self.members));
            evicted.extend(clashes.into_iter().rev().map(|position| self.remove(position)));
        }
        if let Some(position) = self.dearest_in_the_way(row, fixed) {
            evicted.push(self.remove(position));
        }
        let first_new = self.members.len();
        self.push(row);
        for position in 0..self.rules.cheapest_first().len() {
            if self.is_full() {
                break;
            }
            let site = self.rules.cheapest_first()[position];
            if self.fits(site) && eligible(site) {
                self.push(site);
            }
        }
        Change { evicted, first_new }
    }

    /// The dearest member whose leaving lets `row` in under the quotas, if one has to leave.
    fn dearest_in_the_way(&self, row: usize, fixed: usize) -> Option<usize> {
        if self.fits(row) {
            return None;
        }
        let (rules, group) = (&*self.rules, self.rules.group(row));
        let group_is_full = self.group_counts[group] >= rules.quotas[group].max;
        let makes_room = |&position: &usize| {
            let own = rules.group(self.members[position]);
            own == group || (!group_is_full && self.group_counts[own] > rules.quotas[own].min)
        };
        let cost = |position: &usize| rules.cost(self.members[*position]);
        (fixed..self.members.len()).filter(makes_room).max_by(|a, b| cost(a).total_cmp(&cost(b)))
    }

    pub(super) fn undo(&mut self, change: Change) {
        while self.members.len() > change.first_new {
            self.remove(self.members.len() - 1);
        }
        change.evicted.into_iter().for_each(|row| self.push(row));
    }

    /// Moves the member `row` to `position`.
    pub(super) fn move_to(&mut self, row: usize, position: usize) {
        if let Some(present) = self.members.iter().position(|&member| member == row) {
            self.members.swap(position, present);
        }
    }
}
