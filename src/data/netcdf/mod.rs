//! NetCDF 3 and 4 files.

#[cfg(feature = "netcdf")]
mod axes;
#[cfg(feature = "netcdf")]
mod field;
#[cfg(feature = "netcdf")]
mod grid;
#[cfg(feature = "netcdf")]
mod packing;
#[cfg(feature = "netcdf")]
mod ragged;
#[cfg(feature = "netcdf")]
mod source;
#[cfg(feature = "netcdf")]
mod write;

use std::path::Path;

use super::{Contents, Format, InputFile};
use crate::Result;

/// A build without the reader still recognises the files, so as to say what it lacks.
#[derive(Debug)]
pub(super) struct NetCdf;

crate::register_format!(NetCdf);

impl Format for NetCdf {
    fn name(&self) -> &'static str {
        "NetCDF"
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        matches!(start, [b'C', b'D', b'F', ..=5, ..] | [0x89, b'H', b'D', b'F', ..])
    }

    #[cfg(feature = "netcdf")]
    fn read(&self, file: &InputFile) -> Result<Contents> {
        use std::sync::Arc;
        let source = Arc::new(source::Source::open(file.content(), file.context)?);
        let variables = grid::Variables { source, chosen: file.part.map(str::to_owned) };
        Ok(Contents(super::Kind::Grid(Arc::new(variables))))
    }

    #[cfg(not(feature = "netcdf"))]
    fn read(&self, file: &InputFile) -> Result<Contents> {
        let why = "this build cannot read NetCDF; turn on sensorpick's feature `netcdf`";
        Err(crate::Error::file(file.path, None, why))
    }

    fn has_parts(&self) -> bool {
        true
    }

    fn source_type(&self) -> &'static str {
        "netcdf"
    }
}
