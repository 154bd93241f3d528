//! What a design is chosen for: a covariance, the sensors' noise, the constraints and the objective.

mod constraints;
mod existing;
mod noise;
mod numbering;
mod objective;
mod partial_design;
mod placement;
mod rules;
mod spacing;
mod swaps;
mod targets;
mod trend;
mod witness;

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};

pub use constraints::{Constraints, Groups};
pub use noise::Noise;
pub(crate) use numbering::Numbering;
pub(crate) use objective::Form;
pub use objective::{Measure, Objective};
pub use placement::Placement;
pub(crate) use rules::Rules;
pub(crate) use swaps::{Swaps, Vacancy};
pub use targets::Targets;
pub(crate) use trend::undetermined;

use crate::context::matrix_bytes;
use crate::covariance::{JITTER, Kriging, SiteSet};
use crate::linalg::log_det;
use crate::{Context, Covariance, Error, Points, Result};

/// A sensor placement problem, for any number of sensors. Clones are cheap.
///
/// A design S scores log det(I + D⁻¹ K\[S,S\] D⁻¹), where K is the covariance and D the diagonal of
/// the noise's standard deviations. With no noise it scores log det K\[S,S\].
///
/// ```
/// use sensorpick::{Covariance, Problem, ndarray::array};
///
/// let covariance = Covariance::from_matrix(array![[2.0, 1.0], [1.0, 2.0]])?;
/// let problem = Problem::new(covariance, 1.0)?;
/// assert!((problem.score(&[0, 1])? - f64::ln(3.0 * 3.0 - 1.0)).abs() < 1e-14);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    prior: Covariance,
    noise: Noise,
    /// The prior in units of the noise, given the existing sensors.
    whitened: Covariance,
    existing_rows: Vec<usize>,
    existing_points: Option<Points>,
    rules: Arc<Rules>,
    training: Option<Arc<Array2<f64>>>,
    targets: Option<Arc<Targets>>,
    /// Absent for the default one.
    pub(crate) objective: Option<Arc<dyn Objective>>,
    pub(crate) numbering: Numbering,
}

impl Problem {
    /// The problem with no constraints. `noise_std` is one number, or a `Vec` with one for each site.
    ///
    /// # Errors
    /// If the noise is negative, not finite, zero at only some sites, or of the wrong length.
    pub fn new(covariance: Covariance, noise_std: impl Into<Noise>) -> Result<Self> {
        let noise = noise_std.into();
        noise.validate(covariance.len())?;
        Ok(Self {
            whitened: covariance.with_trend_folded_in().scaled(noise.whitening()),
            rules: Arc::new(Rules::none(covariance.len())),
            prior: covariance,
            numbering: Numbering::default(),
            noise,
            existing_rows: Vec::new(),
            existing_points: None,
            training: None,
            targets: None,
            objective: None,
        })
    }

    /// Sets the existing sensors and the rules for new ones, in place of any earlier ones.
    ///
    /// # Errors
    /// If a constraint does not fit the candidates, or has a value outside its domain.
    pub fn with_constraints(self, constraints: Constraints) -> Result<Self> {
        self.constrained(constraints, &Context::default())
    }

    /// The same with progress and a memory limit, which thousands of existing sensors need.
    pub(crate) fn constrained(self, constraints: Constraints, context: &Context) -> Result<Self> {
        let whitened = existing::condition(&self.prior, &self.noise, &constraints, context)?;
        let existing_rows = constraints.existing_rows.clone();
        let existing_points = constraints.existing_places.clone().map(|places| places.points);
        let rules = Arc::new(Rules::new(&self.prior, constraints)?);
        Ok(Self { whitened, existing_rows, existing_points, rules, ..self })
    }

    /// Adds past values of the field for data-driven selectors: one row for each site, one column
    /// for each snapshot, and NaN for a missing reading.
    ///
    /// # Errors
    /// If the number of rows is wrong, there is no snapshot, or a value is infinite.
    pub fn with_training(self, snapshots: Array2<f64>) -> Result<Self> {
        let ((rows, columns), n) = (snapshots.dim(), self.len());
        if rows != n || columns == 0 {
            return Err(Error::Input(format!(
                "training data needs {n} rows and at least one snapshot, but is {rows} x {columns}"
            )));
        }
        if let Some(((row, column), value)) =
            snapshots.indexed_iter().find(|(_, x)| x.is_infinite())
        {
            return Err(Error::Input(format!(
                "training snapshot {column} is {value} at row {row}"
            )));
        }
        Ok(Self { training: Some(Arc::new(snapshots)), ..self })
    }

    /// Sets where, and how much, the posterior variance matters to the objectives that minimise it.
    ///
    /// # Errors
    /// If the points or weights do not fit the covariance.
    pub fn with_targets(self, targets: Targets) -> Result<Self> {
        targets.validate(&self.prior)?;
        Ok(Self { targets: Some(Arc::new(targets)), ..self })
    }

    /// Sets what a design is chosen for, in place of D-optimality.
    #[must_use]
    pub fn with_objective(self, objective: impl Into<Box<dyn Objective>>) -> Self {
        Self { objective: Some(objective.into().into()), ..self }
    }

    /// The number of candidates, n, excluded ones included.
    pub fn len(&self) -> usize {
        self.prior.len()
    }

    /// Whether there are no candidates. No constructor allows that.
    pub fn is_empty(&self) -> bool {
        self.prior.is_empty()
    }

    /// The candidates' coordinates, if they have any.
    pub fn points(&self) -> Option<&Points> {
        self.prior.points()
    }

    /// The covariance of the field, before any sensor is read.
    pub fn covariance(&self) -> &Covariance {
        &self.prior
    }

    /// The matrix W that selectors work on: the covariance given the existing sensors, in units of
    /// each site's noise. New sensors S add log det([`nugget`](Self::nugget) I + W\[S,S\]) to the score.
    pub fn whitened(&self) -> &Covariance {
        &self.whitened
    }

    /// The noise's variance in the units of [`whitened`](Self::whitened): 1, or 0 with no noise.
    pub fn nugget(&self) -> f64 {
        if self.noise.is_zero() { 0.0 } else { 1.0 }
    }

    /// The sensors' noise.
    pub fn noise(&self) -> &Noise {
        &self.noise
    }

    /// The rows of the existing sensors that are on the list of candidates.
    pub fn existing_rows(&self) -> &[usize] {
        &self.existing_rows
    }

    /// The places of the existing sensors that are off the list.
    pub fn existing_points(&self) -> Option<&Points> {
        self.existing_points.as_ref()
    }

    /// Where the map has to be accurate, unless that is every candidate alike.
    pub fn targets(&self) -> Option<&Targets> {
        self.targets.as_deref()
    }

    /// The training snapshots, if there are any.
    pub fn training(&self) -> Option<ArrayView2<'_, f64>> {
        self.training.as_ref().map(|snapshots| snapshots.view())
    }

    /// The D-optimality of the existing sensors together with new ones at `rows`, from the exact
    /// covariance. Constraints are not checked.
    ///
    /// # Errors
    /// If a row is out of range, or the score is undefined: see [`Error::Singular`] and
    /// [`Error::Indefinite`].
    pub fn score(&self, rows: &[usize]) -> Result<f64> {
        let existing = if self.has_trend() { 0.0 } else { self.existing_score() };
        Ok(existing + self.kriging(rows)?.log_det())
    }

    /// The equations of the sensors, which end with new ones at `rows`. They are for sites of the
    /// [`kriged`](Self::kriged) covariance.
    pub(crate) fn kriging(&self, rows: &[usize]) -> Result<Kriging> {
        self.ensure_rows(rows)?;
        let sensors =
            if self.has_trend() { self.all_sensors(rows)?.0 } else { self.whitened.sites(rows) };
        Kriging::new(self.kriged(), sensors, self.nugget())
    }

    /// The existing sensors are factorised once, in `whitened`, unless a trend must be estimated
    /// from them and the new ones together.
    pub(crate) fn kriged(&self) -> &Covariance {
        if self.has_trend() { &self.prior } else { &self.whitened }
    }

    /// Checks that `rows` are distinct candidates that meet every constraint as a whole design.
    ///
    /// # Errors
    /// [`Error::Design`], which names the constraint and the rows that break it.
    pub fn check(&self, rows: &[usize]) -> Result<()> {
        self.rules.check(rows)
    }

    /// The number of existing sensors, on the list or off it.
    pub fn existing_count(&self) -> usize {
        self.whitened.condition().map_or(0, |condition| condition.sensors.len())
    }

    pub(crate) fn ensure_rows(&self, rows: &[usize]) -> Result<()> {
        rules::ensure_rows("rows", rows, self.len())
    }

    /// The existing sensors and then new ones at `rows`, as sites of the prior scaled to unit
    /// noise, and the row of each that has one.
    pub(crate) fn all_sensors(&self, rows: &[usize]) -> Result<(SiteSet, Vec<Option<usize>>)> {
        self.ensure_rows(rows)?;
        let scaled = self.prior.scaled(self.noise.whitening());
        let existing = self.whitened.condition().map(|condition| condition.sensors.clone());
        let mut sensors = existing.unwrap_or_else(|| scaled.sites(&[]));
        sensors.append(&scaled.sites(rows));
        let existing_rows =
            (0..self.existing_count()).map(|at| self.existing_rows.get(at).copied());
        Ok((sensors, existing_rows.chain(rows.iter().copied().map(Some)).collect()))
    }

    /// What the score has beside the new sensors' determinant in [`whitened`](Self::whitened). With a
    /// trend, the sum of the two is a little above the score.
    pub(crate) fn existing_score(&self) -> f64 {
        let condition = self.whitened.condition();
        condition.map_or(0.0, |given| log_det(given.lower.view())) - self.whitened.folded_log_det()
    }

    pub(crate) fn rules(&self) -> &Arc<Rules> {
        &self.rules
    }

    /// The nugget at each of the whitened `sites`, raised where rounding error would drown it, so
    /// that a selector can always go on.
    pub(crate) fn working_nuggets(&self, sites: &SiteSet) -> Vec<f64> {
        let priors = self.whitened.prior_variances(sites);
        priors.into_iter().map(|prior| self.nugget().max(JITTER * prior)).collect()
    }

    /// The Cholesky factor of the whitened `sites` with their working nuggets.
    pub(crate) fn working_factor(&self, sites: &SiteSet) -> Result<Array2<f64>> {
        self.whitened.factorize_with(sites, &self.working_nuggets(sites))
    }

    /// An estimate of the bytes that the problem holds.
    pub(crate) fn memory(&self) -> u64 {
        let coordinates = self.points().map_or(0, Points::dimensions);
        let directions = if self.prior.distance().is_geographic() { 3 } else { 0 };
        let rules = if self.rules.are_coupled() { 6 + 4 * coordinates } else { 1 };
        let terms = self.prior.term_count();
        let snapshots = self.training().map_or(0, |snapshots| snapshots.ncols());
        matrix_bytes(self.len(), coordinates + directions + rules + snapshots + terms)
    }

    /// The same choice among the ascending `rows` alone. It is for D-optimal selection only: it has
    /// no targets, and no longer knows which rows the existing sensors are at.
    pub(crate) fn restricted(&self, rows: &[usize]) -> Self {
        let prior = self.prior.restricted(rows);
        Self {
            numbering: Numbering::default(),
            noise: self.noise.select(rows),
            whitened: self.whitened.restricted(rows),
            existing_rows: Vec::new(),
            existing_points: None,
            rules: Arc::new(self.rules.restricted(rows)),
            training: self.training.as_ref().map(|all| Arc::new(all.select(Axis(0), rows))),
            targets: None,
            objective: None,
            prior,
        }
    }
}
