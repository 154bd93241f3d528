//! Files in, as people save them: candidates, snapshots, matrices and areas.

#![cfg_attr(
    not(feature = "report"),
    expect(dead_code, unused_imports, reason = "some of this serves only the result files")
)]

mod candidates;
mod file;
mod fill;
mod film;
mod geojson;
mod matching;
pub(crate) mod names;
#[cfg_attr(not(feature = "netcdf"), path = "netcdf/disabled.rs")]
mod netcdf;
mod npy;
mod sources;
mod table;
mod texts;

pub(crate) use candidates::Candidates;
pub(crate) use file::{Decoded, InputPath, line_at, read_text};
pub(crate) use fill::blank_fill_values;
pub(crate) use geojson::Area;
pub(crate) use matching::nearest_rows;
#[cfg(feature = "cli")]
pub(crate) use netcdf::only_field;
pub(crate) use sources::{
    CandidateSource, CovarianceSource, DataSource, ListedPoints, Request, Snapshots,
};
pub(crate) use table::{Missing, Table};
pub(crate) use texts::{Texts, neutralise};

const MAX_CANDIDATES: usize = 100_000_000;
const MAX_DIMENSIONS: usize = 1000;
