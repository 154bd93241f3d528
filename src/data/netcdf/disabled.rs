//! What stands in for the NetCDF reader in a build without it.

use std::path::Path;

use super::{Candidates, Request, Snapshots};
use crate::{Error, Result};

pub(super) fn read_cells(path: &Path, _: &str, _: bool, _: &Request) -> Result<Candidates> {
    Err(disabled(path))
}

pub(super) fn read_snapshots(
    path: &Path,
    _: &str,
    _: Option<f64>,
    _: &Candidates,
    _: &Request,
) -> Result<Snapshots> {
    Err(disabled(path))
}

#[cfg(feature = "cli")]
pub(crate) fn only_field(path: &Path, _: &crate::Context) -> Result<String> {
    Err(disabled(path))
}

fn disabled(path: &Path) -> Error {
    Error::file(path, None, "this build cannot read NetCDF; turn on sensorpick's feature `netcdf`")
}
