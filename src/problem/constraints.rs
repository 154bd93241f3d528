//! Constraints as the user states them.

use std::collections::{BTreeMap, HashMap};

use super::Noise;
use crate::covariance::Places;
use crate::{Distance, Points};

/// The sensors that are already there, and the rules for new ones. All are hard, and any may be
/// combined. [`Problem::with_constraints`](crate::Problem::with_constraints) validates them.
///
/// ```
/// use sensorpick::{Constraints, Groups};
///
/// let constraints = Constraints::new()
///     .existing([0])
///     .exclude([3])
///     .min_distance(250.0)
///     .groups(Groups::new(["clay", "clay", "sand", "sand"]).min(1))
///     .budget(vec![1.0, 2.0, 1.5, 9.0], 4.0);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Constraints {
    pub(super) existing_rows: Vec<usize>,
    pub(super) existing_places: Option<Places>,
    pub(super) existing_noise: Option<Noise>,
    pub(super) excluded: Vec<usize>,
    pub(super) min_distance: Option<f64>,
    pub(super) distance: Option<Distance>,
    pub(super) groups: Option<Groups>,
    pub(super) budget: Option<(Vec<f64>, f64)>,
}

impl Constraints {
    /// No constraints.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds existing sensors at these candidates, which cannot be chosen again.
    pub fn existing(mut self, rows: impl IntoIterator<Item = usize>) -> Self {
        self.existing_rows.extend(rows);
        self
    }

    /// Sets the existing sensors that are off the list of candidates. Without a `noise_std` of
    /// their own, they have the one that all candidates share.
    pub fn existing_at(self, points: Points, noise_std: Option<Noise>) -> Self {
        self.existing_at_places(points.into(), noise_std)
    }

    pub(crate) fn existing_at_places(self, places: Places, noise_std: Option<Noise>) -> Self {
        Self { existing_places: Some(places), existing_noise: noise_std, ..self }
    }

    /// Forbids new sensors at these candidates. They still count in reconstruction and variance.
    pub fn exclude(mut self, rows: impl IntoIterator<Item = usize>) -> Self {
        self.excluded.extend(rows);
        self
    }

    /// Keeps each new sensor at least this far from every other sensor, new or existing, in the
    /// kernel's distance.
    pub fn min_distance(self, distance: f64) -> Self {
        Self { min_distance: Some(distance), ..self }
    }

    /// Measures [`min_distance`](Self::min_distance) in this distance, not in the kernel's.
    pub fn measured_in(self, distance: Distance) -> Self {
        Self { distance: Some(distance), ..self }
    }

    /// Limits how many new sensors each group gets.
    pub fn groups(self, groups: Groups) -> Self {
        Self { groups: Some(groups), ..self }
    }

    /// Keeps the total of the new sensors' `costs`, one for each candidate, within `budget`.
    pub fn budget(self, costs: Vec<f64>, budget: f64) -> Self {
        Self { budget: Some((costs, budget)), ..self }
    }
}

/// A division of the candidates into named groups, with quotas of new sensors.
#[derive(Clone, Debug)]
#[must_use]
pub struct Groups {
    pub(super) names: Vec<String>,
    /// Each candidate's position in `names`.
    pub(super) membership: Vec<usize>,
    pub(super) min: Quota,
    pub(super) max: Quota,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Quota {
    pub(super) every: Option<usize>,
    pub(super) named: BTreeMap<String, usize>,
}

impl Groups {
    /// Groups the candidates by their `labels`, one for each, with no quotas yet.
    pub fn new(labels: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let (mut names, mut positions) = (Vec::new(), HashMap::new());
        let mut position = |label: &str| {
            positions.get(label).copied().unwrap_or_else(|| {
                positions.insert(label.to_owned(), names.len());
                names.push(label.to_owned());
                names.len() - 1
            })
        };
        let membership = labels.into_iter().map(|label| position(label.as_ref())).collect();
        Self { names, membership, min: Quota::default(), max: Quota::default() }
    }

    /// Gives every group at least `count` new sensors.
    pub fn min(mut self, count: usize) -> Self {
        self.min.every = Some(count);
        self
    }

    /// Gives no group more than `count` new sensors.
    pub fn max(mut self, count: usize) -> Self {
        self.max.every = Some(count);
        self
    }

    /// Sets the least for one group, in place of [`min`](Self::min).
    pub fn min_for(mut self, label: impl Into<String>, count: usize) -> Self {
        self.min.named.insert(label.into(), count);
        self
    }

    /// Sets the most for one group, in place of [`max`](Self::max).
    pub fn max_for(mut self, label: impl Into<String>, count: usize) -> Self {
        self.max.named.insert(label.into(), count);
        self
    }
}
