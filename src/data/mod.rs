//! Files in, as people save them. Each [`Format`] turns a file into a table or an area.

mod delimited;
mod file;
mod film;
mod format;
mod geojson;
mod netcdf;
mod npy;
mod read;
mod sources;

pub(crate) use file::{Decoded, InputPath, line_at, read_text};
pub(crate) use format::Kind;
#[doc(hidden)]
pub use format::Registration;
#[cfg(feature = "cli")]
pub(crate) use format::format_names;
pub use format::{Contents, Format, InputFile};
#[doc(hidden)]
pub use inventory::submit;
pub(crate) use read::open_table;
pub use read::{read_area, read_table};
pub(crate) use sources::{CandidateSource, CovarianceSource, DataSource, ListedPoints, Request};
#[cfg(feature = "cli")]
pub(crate) use sources::{SiteFile, SnapshotFile};
