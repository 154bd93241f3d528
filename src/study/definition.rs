//! What a study consists of.

use std::sync::Arc;

use ndarray::Array2;

use super::{
    Comparison, ErrorLocator, ExistingTable, Model, NamedConstraints, NoiseSource, Observations,
    Quota, Subset, TargetColumns,
};
use crate::gp::Fit;
use crate::table::{Area, Origin, Sites, Snapshots, Table};
use crate::{Objective, Result, Selector};

/// Sites, a model, constraints and selectors, in memory. [`run`](Self::run) checks and runs it.
///
/// [`Study::new`] has the defaults of a pipeline, and [`Study::guess`] those of `sensorpick select`.
/// Errors call each setting by its key in a pipeline.
///
/// ```
/// use sensorpick::study::{Model, Readings};
/// use sensorpick::table::{Column, Sites, Table};
/// use sensorpick::{Context, Study, kernel::Matern};
///
/// let table = Table::new([
///     Column::numbers("x", [0.0, 1.0, 2.0, 9.0]),
///     Column::numbers("price", [5.0, 1.0, 1.0, 1.0]),
/// ])?;
/// let sites = Sites::from_table(table, &["x"], None)?;
/// let model = Model::from_kernel(Matern::new(1.5, 1.0, 4.0), 0.1);
/// let context = Context::default();
/// let outcome = Study::new(sites, model, [2]).with_budget("price", 3.0).run(&context)?;
///
/// let mut rows = outcome.best().indices.clone();
/// rows.sort();
/// assert_eq!(rows, [1, 3]);
/// let map = outcome.predictor().predict(&Readings::new(rows, [0.5, -1.0]), &context)?;
/// assert!((map.mean[1] - 0.5).abs() < 0.01);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Study {
    pub(crate) sites: Sites,
    pub(crate) model: Model,
    /// Known values, and how many of the first are for training.
    pub(crate) snapshots: Option<(Snapshots, usize)>,
    pub(crate) fit: Option<(Fit, Observations)>,
    pub(crate) constraints: NamedConstraints,
    pub(crate) targets: Option<TargetColumns>,
    /// Absent for the default one.
    pub(crate) objective: Option<Arc<dyn Objective>>,
    pub(crate) comparison: Comparison,
    pub(crate) locator: ErrorLocator,
    /// What was guessed, in sentences.
    pub(super) assumptions: Vec<String>,
}

impl Study {
    /// Places each of `ks` sensors among `sites` with `auto`, and no constraints.
    pub fn new(sites: Sites, model: Model, ks: impl IntoIterator<Item = usize>) -> Self {
        Self {
            sites,
            model,
            snapshots: None,
            fit: None,
            constraints: NamedConstraints::default(),
            targets: None,
            objective: None,
            comparison: Comparison { sizes: ks.into_iter().collect(), ..Comparison::default() },
            locator: ErrorLocator::default(),
            assumptions: Vec::new(),
        }
    }

    /// What [`guess`](Self::guess) assumed, in sentences for the user.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// Adds known values of the field: a row for each site, a column for each snapshot, and NaN for
    /// a gap. The first `train` are for training, and designs are judged on recovering the others.
    ///
    /// # Errors
    /// If the number of rows is wrong, or a value is infinite.
    pub fn with_snapshots(self, values: Array2<f64>, train: usize) -> Result<Self> {
        let snapshots = Snapshots::of_array(values, &self.sites, &Origin::default())?;
        Ok(Self { snapshots: Some((snapshots, train)), ..self })
    }

    /// Fits the kernel and the noise to `observations` first, starting from the model's.
    pub fn with_fit(self, fit: Fit, observations: Observations) -> Self {
        Self { fit: Some((fit, observations)), ..self }
    }

    /// Adds existing sensors at these sites.
    pub fn with_existing(mut self, sites: Subset) -> Self {
        self.constraints.existing.add(sites);
        self
    }

    /// Sets a table of existing sensors, with the sites' coordinate columns. They may be anywhere,
    /// and have the model's noise unless they have a `noise_std` of their own.
    pub fn with_existing_at(mut self, table: Table, noise_std: Option<f64>) -> Self {
        let noise = noise_std.map(|std| NoiseSource::Stated(std.into()));
        self.constraints.existing_table = Some(ExistingTable { table, coordinates: None, noise });
        self
    }

    /// Forbids new sensors at these sites.
    pub fn with_excluded(mut self, sites: Subset) -> Self {
        self.constraints.excluded.add(sites);
        self
    }

    /// Forbids new sensors in this area.
    pub fn with_excluded_area(mut self, area: Area) -> Self {
        self.constraints.excluded_areas.push(area);
        self
    }

    /// Keeps each new sensor at least this far from every other, in the kernel's distance.
    pub fn with_min_distance(mut self, distance: f64) -> Self {
        self.constraints.min_distance = Some(distance);
        self
    }

    /// Limits how many new sensors go to each of the groups that `column` names.
    pub fn with_groups(
        mut self,
        column: impl Into<String>,
        min: Option<Quota>,
        max: Option<Quota>,
    ) -> Self {
        self.constraints.groups = Some((column.into(), min, max));
        self
    }

    /// Keeps the total of the new sensors' costs, which are in `column`, within `budget`.
    pub fn with_budget(mut self, column: impl Into<String>, budget: f64) -> Self {
        self.constraints.budget = Some((column.into(), budget));
        self
    }

    /// Sets where the map has to be accurate: at the points of a `table`, or else at the sites. A
    /// column `weight` of whichever it is says how much each matters.
    pub fn with_targets(self, table: Option<Table>, weight: Option<&str>) -> Self {
        let targets = TargetColumns { table, coordinates: None, weight: weight.map(str::to_owned) };
        Self { targets: Some(targets), ..self }
    }

    /// Sets what the designs are chosen for and compared by, in place of D-optimality.
    pub fn with_objective(self, objective: impl Into<Box<dyn Objective>>) -> Self {
        Self { objective: Some(objective.into().into()), ..self }
    }

    /// Has each selector find the fewest sensors that bring the standard deviation down to `std`, up
    /// to the largest k. That is the root of the objective, or of the mean variance over the targets
    /// if the objective is no variance.
    pub fn with_until_std(mut self, std: f64) -> Self {
        self.comparison.until_std = Some(std);
        self
    }

    /// Adds a selector, whose designs get this `name`. The default one runs only if there is no other.
    pub fn with_selector(
        mut self,
        name: impl Into<String>,
        selector: impl Into<Box<dyn Selector>>,
    ) -> Self {
        let named = (Some(name.into()), selector.into().into());
        self.comparison.selectors.get_or_insert_default().push(named);
        self
    }

    /// Compares the designs with `count` random ones for each k.
    pub fn with_random_designs(mut self, count: usize) -> Self {
        self.comparison.random_designs = count;
        self
    }

    /// Turns on or off the bound on what any design can score.
    pub fn with_certificate(mut self, is_wanted: bool) -> Self {
        self.comparison.certificate = is_wanted;
        self
    }

    /// Turns on or off the [bounds from the eigenvalues](crate::evaluate::Bounds).
    pub fn with_bounds(mut self, are_wanted: bool) -> Self {
        self.comparison.bounds = are_wanted;
        self
    }
}
