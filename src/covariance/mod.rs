//! The n x n covariance of the candidates, evaluated block by block and never stored whole.

mod definiteness;
mod kriging;
mod learned;
mod matrix;
pub(crate) mod operator;
mod site_set;
mod trend;

use std::sync::{Arc, OnceLock};

use ndarray::{Array2, AsArray, Axis, Ix2};
use rayon::prelude::*;

pub(crate) use definiteness::{JITTER, MANY_SITES, RANK_TOLERANCE};
pub(crate) use kriging::{Explained, Kriging, Solution};
pub(crate) use learned::{Blend, History, Learned};
pub(crate) use site_set::{Places, SiteSet};
use trend::Trend;
pub(crate) use trend::{TrendTerms, first_dependent_column};

use crate::linalg::{self, TILE};
use crate::points::spatial_order;
use crate::{Distance, Error, Kernel, Points, Result};

/// The covariance of a field at n sites: a kernel on points, a given matrix, or an estimate from
/// snapshots. Entries are computed on demand, and clones are cheap.
///
/// ```
/// use sensorpick::{Covariance, Points, kernel::Matern, ndarray::array};
///
/// let points = Points::new(&array![[0.0], [1.0], [3.0]])?;
/// let covariance = Covariance::from_kernel(Matern::new(0.5, 2.0, 1.0), points)?;
/// assert_eq!(covariance.diagonal(), [4.0; 3]);
/// assert!((covariance.block(&[0], &[2])[[0, 0]] - 4.0 * f64::exp(-3.0)).abs() < 1e-15);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Covariance {
    len: usize,
    source: Source,
    points: Option<Arc<Points>>,
    /// The source's row for each site, once some have been left out.
    source_rows: Option<Arc<[usize]>>,
    trend: Option<Trend>,
    condition: Option<Arc<Condition>>,
    /// What each site's row and column are multiplied by.
    scale: PerSite,
    /// The least and the greatest eigenvalue that [`Self::probe_definiteness`] found.
    probed: Arc<OnceLock<[f64; 2]>>,
}

#[derive(Clone, Debug)]
enum Source {
    Kernel(Arc<dyn Kernel>),
    Matrix(Arc<Array2<f64>>),
    /// `F Fᵀ + diag(extra)`, for a row-major `F`.
    Factored(Arc<(Array2<f64>, Vec<f64>)>),
    Learned(Arc<Learned>),
}

/// Sensors that a covariance is conditioned on.
#[derive(Debug)]
pub(crate) struct Condition {
    pub(crate) sensors: SiteSet,
    /// The Cholesky factor of the covariance of their scaled, noisy readings.
    pub(crate) lower: Array2<f64>,
}

/// A number for each site, often the same for all.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PerSite {
    Same(f64),
    Each(Arc<[f64]>),
}

impl PerSite {
    pub(crate) fn at(&self, row: usize) -> f64 {
        match self {
            Self::Same(value) => *value,
            Self::Each(values) => values[row],
        }
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        match self {
            Self::Same(value) => Self::Same(*value),
            Self::Each(values) => Self::Each(rows.iter().map(|&row| values[row]).collect()),
        }
    }
}

impl Covariance {
    /// The covariance that `kernel` gives to `points`.
    ///
    /// # Errors
    /// If the kernel refuses its parameters or the points, or a variance is negative or not finite.
    pub fn from_kernel(
        kernel: impl Into<Box<dyn Kernel>>,
        points: impl Into<Arc<Points>>,
    ) -> Result<Self> {
        Self::from_shared_kernel(kernel.into().into(), points.into())
    }

    pub(crate) fn from_shared_kernel(kernel: Arc<dyn Kernel>, points: Arc<Points>) -> Result<Self> {
        kernel.validate(&points)?;
        if kernel.distance().is_geographic() {
            // A plugin's own `validate` may leave this out.
            kernel.distance().validate(&points)?;
            points.directions();
        }
        let variances = kernel.diagonal(&points);
        let name = kernel.typetag_name();
        if variances.len() != points.len() {
            let (found, n) = (variances.len(), points.len());
            return Err(Error::plugin(format!("`{name}` gives {found} variances for {n} points")));
        }
        if let Some(row) = variances.iter().position(|v| !(0.0..1e150).contains(v)) {
            return Err(Error::Input(format!(
                "the kernel `{name}` gives row {row} the variance {:e}, but it must be between 0 \
                 and 1e150",
                variances[row]
            )));
        }
        let len = points.len();
        Ok(Self { points: Some(points), ..Self::new(len, Source::Kernel(kernel)) })
    }

    /// A covariance that is given entry by entry.
    ///
    /// # Errors
    /// Unless `matrix` is square, finite, symmetric and positive semidefinite, to within the
    /// rounding of a saved file. The error names the entry at fault.
    pub fn from_matrix(matrix: Array2<f64>) -> Result<Self> {
        let matrix = matrix::validated(matrix)?;
        Ok(Self::new(matrix.nrows(), Source::Matrix(Arc::new(matrix))))
    }

    /// The sample covariance S of `snapshots`, which have one row for each site and one column for
    /// each time, shrunk towards its diagonal: (1 - `shrinkage`) S + `shrinkage` diag(S).
    ///
    /// A NaN is a missing reading, and counts as its site's mean.
    ///
    /// # Errors
    /// If `shrinkage` is outside [0, 1], or a site has fewer than two readings.
    pub fn empirical<'a>(snapshots: impl AsArray<'a, f64, Ix2>, shrinkage: f64) -> Result<Self> {
        let factored = matrix::shrunk_factor(snapshots.into(), shrinkage)?;
        Ok(Self::new(factored.1.len(), Source::Factored(Arc::new(factored))))
    }

    pub(crate) fn from_learned(learned: Learned) -> Self {
        Self::new(learned.len(), Source::Learned(Arc::new(learned)))
    }

    fn new(len: usize, source: Source) -> Self {
        let scale = PerSite::Same(1.0);
        Self {
            len,
            source,
            points: None,
            source_rows: None,
            trend: None,
            condition: None,
            scale,
            probed: Arc::default(),
        }
    }

    /// Gives coordinates to the sites of a matrix or an empirical covariance, for `min_distance`
    /// and for selectors that need them.
    ///
    /// # Errors
    /// If there is not one point for each site, or the covariance has its points already.
    pub fn with_points(self, points: impl Into<Arc<Points>>) -> Result<Self> {
        let points = points.into();
        if self.points.is_some() {
            return Err(Error::Input("the covariance has its points already".to_owned()));
        }
        if points.len() != self.len {
            let (n, found) = (self.len, points.len());
            return Err(Error::Input(format!(
                "the covariance is {n} x {n}, but there are {found} candidates"
            )));
        }
        Ok(Self { points: Some(points), ..self })
    }

    /// The number of sites, n.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no sites. No constructor allows that.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The sites' coordinates, if they have any.
    pub fn points(&self) -> Option<&Points> {
        self.points.as_deref()
    }

    /// The entries at `rows` and `columns`.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn block(&self, rows: &[usize], columns: &[usize]) -> Array2<f64> {
        self.between(&self.sites(rows), &self.sites(columns))
    }

    /// Each site's variance.
    pub fn diagonal(&self) -> Vec<f64> {
        let tiles = (0..self.len.div_ceil(TILE)).into_par_iter();
        tiles.flat_map_iter(|tile| self.variances(&self.band(tile, TILE))).collect()
    }

    /// The kernel, unless the covariance comes from a matrix or from snapshots.
    pub(crate) fn kernel(&self) -> Option<&Arc<dyn Kernel>> {
        match &self.source {
            Source::Kernel(kernel) => Some(kernel),
            Source::Matrix(_) | Source::Factored(_) | Source::Learned(_) => None,
        }
    }

    /// The distance that the kernel works in, or the Euclidean one without a kernel.
    pub fn distance(&self) -> Distance {
        self.kernel().map(|kernel| kernel.distance()).unwrap_or_default()
    }

    /// Checks that the covariance extends to `places` off the list, which `what` names.
    pub(crate) fn ensure_defined_at(&self, places: &Places, what: &str) -> Result<()> {
        let Places { points, terms } = places;
        if terms.ncols() != self.term_count() {
            return Err(Error::Input(format!("{what} off the list need the terms of the `trend`")));
        }
        let (Some(kernel), Some(candidates)) = (self.kernel(), self.points()) else {
            return Err(Error::Input(format!(
                "{what} off the list of candidates need a `kernel`: a `covariance` says nothing \
                 about other places"
            )));
        };
        if points.dimensions() != candidates.dimensions() {
            return Err(Error::Input(format!(
                "{what} have {} coordinates, but the candidates have {}",
                points.dimensions(),
                candidates.dimensions()
            )));
        }
        kernel.validate(points).map_err(|error| Error::Input(format!("{what}: {error}")))
    }

    /// The sensors that this is conditioned on.
    pub(crate) fn condition(&self) -> Option<&Condition> {
        self.condition.as_deref()
    }

    /// The covariance of the sites at `rows` alone.
    pub(crate) fn restricted(&self, rows: &[usize]) -> Self {
        Self {
            len: rows.len(),
            points: self.points.as_ref().map(|points| Arc::new(points.select(rows))),
            source_rows: Some(rows.iter().map(|&row| self.source_row(row)).collect()),
            scale: self.scale.select(rows),
            probed: Arc::default(),
            ..self.clone()
        }
    }

    /// The covariance of the field times `scale`, in place of any earlier scale.
    pub(crate) fn scaled(&self, scale: PerSite) -> Self {
        Self { scale, ..self.clone() }
    }

    /// What is left once the sensors of `condition` have been read, in place of any earlier ones.
    pub(crate) fn conditioned(&self, condition: Condition) -> Self {
        Self { condition: Some(Arc::new(condition)), probed: Arc::default(), ..self.clone() }
    }

    /// The covariance before any sensor is read.
    pub(crate) fn unconditioned(&self) -> Self {
        Self { condition: None, probed: Arc::default(), ..self.clone() }
    }

    /// An order of the rows in which each run of [`TILE`] is compact in space, and ascending.
    pub(crate) fn tile_order(&self) -> Vec<usize> {
        self.spatial_order(TILE).unwrap_or_else(|| (0..self.len).collect())
    }

    /// The same for runs of `leaf` rows, if the sites have coordinates.
    pub(crate) fn spatial_order(&self, leaf: usize) -> Option<Vec<usize>> {
        let points = self.points()?;
        let is_geographic = self.distance().is_geographic();
        Some(spatial_order(if is_geographic { points.directions() } else { points }, leaf))
    }

    /// The covariance of `rows` with `columns`, on all threads when it is large.
    pub(crate) fn between_threaded(&self, rows: &SiteSet, columns: &SiteSet) -> Array2<f64> {
        let mut out = linalg::zeros(rows.len(), columns.len());
        let bands = out.axis_chunks_iter_mut(Axis(1), TILE).into_par_iter().enumerate();
        bands.for_each(|(band, mut out)| {
            let span = band * TILE..band * TILE + out.ncols();
            out.assign(&self.between(rows, &columns.subset(span)));
        });
        out
    }

    fn source_row(&self, row: usize) -> usize {
        self.source_rows.as_ref().map_or(row, |rows| rows[row])
    }
}
