//! Which single swaps keep a design feasible.

use super::Rules;
use crate::Points;

/// A feasible design, and the swaps that keep it so. It holds O(k) state, whatever n is.
#[derive(Clone, Debug)]
pub(crate) struct Swaps<'a> {
    rules: &'a Rules,
    rows: Vec<usize>,
    sorted: Vec<usize>,
    gathered: Option<Points>,
    group_counts: Vec<usize>,
    cost: f64,
}

/// The sensors that a candidate may replace, as far as its site decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Vacancy {
    Any,
    /// The candidate is too close to the sensor at this position, and to no other.
    Only(usize),
    None,
}

impl<'a> Swaps<'a> {
    pub(crate) fn new(rules: &'a Rules, rows: Vec<usize>) -> Self {
        let mut sorted = rows.clone();
        sorted.sort_unstable();
        Self {
            rules,
            sorted,
            gathered: rules.spacing.as_ref().map(|spacing| spacing.gather(&rows)),
            group_counts: rules.group_counts(&rows),
            cost: rules.total_cost(&rows),
            rows,
        }
    }

    pub(crate) fn rows(&self) -> &[usize] {
        &self.rows
    }

    pub(crate) fn rules(&self) -> &'a Rules {
        self.rules
    }

    pub(crate) fn cost(&self) -> f64 {
        self.cost
    }

    /// Whether a sensor is at `row`.
    pub(crate) fn holds(&self, row: usize) -> bool {
        self.sorted.binary_search(&row).is_ok()
    }

    /// Whether the sensor at `position` may move to `row`.
    pub(crate) fn allows(&self, position: usize, row: usize) -> bool {
        self.keeps_totals(position, row)
            && [Vacancy::Any, Vacancy::Only(position)].contains(&self.vacancy(row))
    }

    /// The half of [`Self::allows`] that costs O(k), and is the same for every position.
    pub(crate) fn vacancy(&self, row: usize) -> Vacancy {
        if !self.rules.is_open(row) || self.holds(row) {
            return Vacancy::None;
        }
        let (Some(spacing), Some(gathered)) = (&self.rules.spacing, &self.gathered) else {
            return Vacancy::Any;
        };
        match spacing.clashes(row, &self.rows, gathered)[..] {
            [] => Vacancy::Any,
            [position] => Vacancy::Only(position),
            _ => Vacancy::None,
        }
    }

    /// The half of [`Self::allows`] that costs O(1): the quotas and the budget.
    pub(crate) fn keeps_totals(&self, position: usize, row: usize) -> bool {
        let (rules, leaving) = (self.rules, self.rows[position]);
        let (from, to) = (rules.group(leaving), rules.group(row));
        let within_quotas = from == to
            || (self.group_counts[from] > rules.quotas[from].min
                && self.group_counts[to] < rules.quotas[to].max);
        let extra = rules.cost(row) - rules.cost(leaving);
        within_quotas && (extra <= 0.0 || rules.affords(self.cost + extra))
    }

    /// Moves the sensor at `position` to `row`, which [`Self::allows`].
    pub(crate) fn apply(&mut self, position: usize, row: usize) {
        let leaving = std::mem::replace(&mut self.rows[position], row);
        self.sorted.remove(self.sorted.partition_point(|&other| other < leaving));
        self.sorted.insert(self.sorted.partition_point(|&other| other < row), row);
        self.group_counts[self.rules.group(leaving)] -= 1;
        self.group_counts[self.rules.group(row)] += 1;
        if self.rules.has_budget() {
            self.cost = self.rules.total_cost(&self.rows);
        }
        self.gathered = self.rules.spacing.as_ref().map(|spacing| spacing.gather(&self.rows));
    }
}
