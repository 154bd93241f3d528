//! Files in, as people save them. Each [`Format`] turns a file into a table, an area or a grid.

mod content;
mod delimited;
mod features;
mod file;
mod film;
mod foreign;
mod format;
mod geojson;
#[cfg(feature = "gis")]
mod geopackage;
mod held;
mod netcdf;
mod npy;
mod npz;
mod overlay;
mod packed;
#[cfg(feature = "parquet")]
mod parquet;
mod presence;
mod raster;
mod read;
#[cfg(feature = "gis")]
mod shapefile;
mod sources;
mod study_area;
#[cfg(any(feature = "gis", feature = "parquet"))]
mod wkb;
#[cfg(feature = "excel")]
mod workbook;

pub(crate) use file::{Decoded, InputPath, line_at, read_text};
pub(crate) use format::Kind;
#[doc(hidden)]
pub use format::Registration;
#[cfg(feature = "cli")]
pub(crate) use format::format_names;
pub use format::{Contents, Format, InputFile};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use held::Held;
#[doc(hidden)]
pub use inventory::submit;
pub(crate) use overlay::{Region, Setting};
pub(crate) use read::Input;
#[cfg(feature = "cli")]
pub(crate) use read::split_part;
pub use read::{read_area, read_table};
pub(crate) use sources::{CandidateSource, CovarianceSource, DataSource, ListedPoints, Request};
#[cfg(feature = "cli")]
pub(crate) use sources::{SiteFile, SnapshotFile};
