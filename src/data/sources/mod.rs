//! The `type`s of a pipeline's `candidates`, `covariance` and `data`.

mod covariance;
mod generated_sites;
mod generated_snapshots;
mod site_files;
mod snapshot_files;

use std::fmt::Debug;
use std::path::Path;
use std::sync::Arc;

pub(crate) use self::generated_sites::ListedPoints;
#[cfg(feature = "cli")]
pub(crate) use self::{site_files::SiteFile, snapshot_files::SnapshotFile};
use super::Setting;
use crate::study::Prior;
use crate::table::{Sites, Snapshots};
use crate::{Context, Error, Result};

/// What the rest of a pipeline tells a source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request<'a> {
    pub(crate) context: &'a Context,
    /// Whether a table of ids alone will do, as it does for a covariance matrix.
    pub(crate) coordinates_optional: bool,
    /// Whether the snapshots are a history to learn from, and so all of one quantity.
    pub(crate) is_history: bool,
    /// Columns that the pipeline uses for other things, and are no default coordinates or data.
    pub(crate) reserved: &'a [&'a str],
    pub(crate) setting: &'a Setting,
}

/// Where candidates come from.
#[typetag::serde(tag = "type")]
pub(crate) trait CandidateSource: Debug + Send + Sync {
    fn read(&self, request: &Request) -> Result<Sites>;

    /// The same source with what it left open filled in from the `sites` that it gave, if it can
    /// leave anything open.
    fn with_defaults(&self, _sites: &Sites) -> Option<Arc<dyn CandidateSource>> {
        None
    }
}

/// Where true values come from.
#[typetag::serde(tag = "type")]
pub(crate) trait DataSource: Debug + Send + Sync {
    /// With no `sites` at all, the snapshots may have any number of rows.
    fn read(&self, sites: &Sites, request: &Request) -> Result<Snapshots>;

    /// The sites of a history that comes without `candidates`, if it says what they are.
    fn sites(&self, _request: &Request) -> Result<Option<Sites>> {
        Ok(None)
    }

    /// The columns that it names, which may be in the candidates' own table.
    fn columns(&self) -> &[String] {
        &[]
    }
}

/// Where a covariance comes from, when no kernel gives it.
#[typetag::serde(tag = "type")]
pub(crate) trait CovarianceSource: Debug + Send + Sync {
    /// The covariance, and its sites if it knows them. If the `candidates` have ids and the source
    /// has the same, its rows are brought into their order.
    fn read(&self, candidates: Option<&Sites>, context: &Context)
    -> Result<(Prior, Option<Sites>)>;

    /// Whether it learns a whole model, noise and mean too, from the snapshots.
    fn is_learned(&self) -> bool {
        false
    }
}

/// Refuses `keys` if they are `stated` for a file that is not what they are `meant_for`.
fn refuse_if(stated: bool, keys: &str, meant_for: &str, path: &Path) -> Result<()> {
    if stated {
        return Err(Error::file(path, None, format!("{keys} for {meant_for}, and this is none")));
    }
    Ok(())
}
