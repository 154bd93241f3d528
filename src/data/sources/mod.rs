//! The `type`s of a pipeline's `candidates`, `covariance` and `data`.

mod candidates;
mod covariance;
mod netcdf;
mod snapshots;

use std::fmt::Debug;

use ndarray::{Array2, ArrayView2};

pub(crate) use self::candidates::ListedPoints;
use super::Candidates;
use crate::{Context, Covariance, Result};

/// What the rest of a pipeline tells a source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request<'a> {
    pub(crate) context: &'a Context,
    /// Whether the kernel takes (latitude, longitude).
    pub(crate) geographic: bool,
    /// Whether a table of ids alone will do, as it does for a covariance matrix.
    pub(crate) points_optional: bool,
    /// Columns that the pipeline uses for other things, and are no default coordinates or data.
    pub(crate) reserved: &'a [&'a str],
}

/// Where candidates come from.
#[typetag::serde(tag = "type")]
pub(crate) trait CandidateSource: Debug + Send + Sync {
    fn read(&self, request: &Request) -> Result<Candidates>;
}

/// Where true values come from.
#[typetag::serde(tag = "type")]
pub(crate) trait DataSource: Debug + Send + Sync {
    fn read(&self, candidates: &Candidates, request: &Request) -> Result<Snapshots>;

    /// The columns that it names, which may be in the candidates' own table.
    fn columns(&self) -> &[String] {
        &[]
    }
}

/// Where a covariance comes from, when no kernel gives it.
#[typetag::serde(tag = "type")]
pub(crate) trait CovarianceSource: Debug + Send + Sync {
    /// The covariance, and its sites as far as it knows them. If the `candidates` have ids and
    /// the source has the same, its rows are brought into their order.
    fn read(
        &self,
        candidates: Option<&Candidates>,
        training: Option<ArrayView2<f64>>,
        context: &Context,
    ) -> Result<(Covariance, Candidates)>;

    fn needs_training(&self) -> bool {
        false
    }
}

/// True values of the field.
#[derive(Clone, Debug)]
pub(crate) struct Snapshots {
    /// A row for each candidate and a column for each snapshot. NaN is a missing reading.
    pub(crate) values: Array2<f64>,
    pub(crate) labels: Vec<String>,
}
