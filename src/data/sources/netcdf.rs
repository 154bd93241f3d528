//! Candidates and true values from a NetCDF variable.

use serde::{Deserialize, Serialize};

use super::{CandidateSource, DataSource, Request, Snapshots};
use crate::Result;
use crate::data::netcdf::{read_cells, read_snapshots};
use crate::data::{Candidates, InputPath};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Cells {
    path: InputPath,
    variable: String,
    #[serde(default)]
    mask: bool,
}

#[typetag::serde(name = "netcdf")]
impl CandidateSource for Cells {
    fn read(&self, request: &Request) -> Result<Candidates> {
        read_cells(&self.path, &self.variable, self.mask, request)
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Values {
    path: InputPath,
    variable: String,
    /// How far a candidate may be from its cell. The default allows for rounding only.
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
}

#[typetag::serde(name = "netcdf")]
impl DataSource for Values {
    fn read(&self, candidates: &Candidates, request: &Request) -> Result<Snapshots> {
        self.tolerance
            .map(|tolerance| crate::ensure_positive("tolerance", tolerance))
            .transpose()?;
        read_snapshots(&self.path, &self.variable, self.tolerance, candidates, request)
    }
}
