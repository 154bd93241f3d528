//! Random constraints, and a check of them that shares nothing with the library's.

use sensorpick::ndarray::Array2;
use sensorpick::{Constraints, Groups, Problem, Random};

use crate::cases::Case;
use crate::textbook;

/// A random combination of constraints.
pub struct Rules {
    pub existing: Vec<usize>,
    pub excluded: Vec<usize>,
    pub min_distance: f64,
    pub groups: Vec<usize>,
    pub quotas: [(usize, usize); 3],
    pub costs: Vec<f64>,
    pub budget: Option<f64>,
}

fn apart(case: &Case, a: usize, b: usize) -> f64 {
    (&case.points.row(a) - &case.points.row(b)).fold(0.0, |length: f64, &step| length.hypot(step))
}

impl Rules {
    /// Constraints that a random design of `k` sensors meets, often with nothing to spare.
    pub fn feasible(random: &mut Random, case: &Case, k: usize) -> Self {
        let n = case.noise.len();
        let rows: Vec<usize> = random.permutation(n).collect();
        let (planted, others) = rows.split_at(k);
        let (existing, others) = others.split_at(random.below(3).min(others.len()));
        let groups: Vec<usize> =
            (0..n).map(|row| if row < 3 { row } else { random.below(3) }).collect();
        let costs: Vec<f64> = (0..n).map(|_| (1 + random.below(9)) as f64 / 10.0).collect();
        let pairs =
            planted.iter().flat_map(|&a| planted.iter().chain(existing).map(move |&b| (a, b)));
        let closest =
            pairs.filter(|(a, b)| a != b).map(|(a, b)| apart(case, a, b)).fold(0.5, f64::min);
        let mut coin = || random.uniform() < 0.6;
        let (spaced, grouped, budgeted, fenced) = (coin(), coin(), coin(), coin());
        let quotas = [0, 1, 2].map(|group| {
            let count = planted.iter().filter(|&&row| groups[row] == group).count();
            if grouped {
                (count.saturating_sub(random.below(3)), count + random.below(2))
            } else {
                (0, n)
            }
        });
        Self {
            existing: existing.to_vec(),
            excluded: others[..if fenced { others.len() / 3 } else { 0 }].to_vec(),
            min_distance: if spaced { 0.999 * closest } else { 0.0 },
            budget: budgeted.then(|| planted.iter().map(|&row| costs[row]).sum()),
            groups,
            quotas,
            costs,
        }
    }

    pub fn apply(&self, problem: &Problem) -> Problem {
        let mut groups = Groups::new(self.groups.iter().map(usize::to_string));
        for (group, (min, max)) in self.quotas.into_iter().enumerate() {
            groups = groups.min_for(group.to_string(), min).max_for(group.to_string(), max);
        }
        let mut constraints =
            Constraints::new().existing(self.existing.clone()).exclude(self.excluded.clone());
        constraints = constraints.min_distance(self.min_distance).groups(groups);
        if let Some(budget) = self.budget {
            constraints = constraints.budget(self.costs.clone(), budget);
        }
        problem.clone().with_constraints(constraints).unwrap()
    }

    pub fn allow(&self, case: &Case, design: &[usize]) -> bool {
        let fits = |(at, &row): (usize, &usize)| {
            let mut others = design[..at].iter().chain(&self.existing);
            !self.excluded.contains(&row)
                && others.all(|&other| other != row && apart(case, row, other) >= self.min_distance)
        };
        let within = |(group, (min, max)): (usize, (usize, usize))| {
            (min..=max).contains(&design.iter().filter(|&&row| self.groups[row] == group).count())
        };
        let cost: f64 = design.iter().map(|&row| self.costs[row]).sum();
        design.iter().enumerate().all(fits)
            && self.quotas.into_iter().enumerate().all(within)
            && self.budget.is_none_or(|budget| cost <= budget + 1e-9)
    }

    pub fn score(&self, information: &Array2<f64>, design: &[usize]) -> f64 {
        textbook::log_det(information, &[&self.existing, design].concat())
    }

    pub fn optimum(&self, case: &Case, k: usize) -> Option<f64> {
        let (information, designs) = (case.information(), textbook::subsets(case.noise.len(), k));
        designs
            .filter(|design| self.allow(case, design))
            .map(|design| self.score(&information, &design))
            .reduce(f64::max)
    }
}
