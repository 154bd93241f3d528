//! Rasters: bands of values on a regular grid, as sites, snapshots and overlays.

mod ascii;
#[cfg(feature = "gis")]
mod geo_keys;
#[cfg(feature = "gis")]
mod geotiff;
mod lattice;
#[cfg(feature = "gis")]
mod write;

use std::fmt::Debug;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use ndarray::Array2;

pub(super) use self::lattice::Lattice;
use super::content::ensure_memory;
use super::format::Grid;
use super::presence::Presence;
use super::{Contents, InputFile, Kind};
use crate::context::matrix_bytes;
use crate::table::names::simplify;
use crate::table::{Column, MAX_CANDIDATES, Overlay, Positions, Sites, Snapshots};
use crate::words::{listed, quoted};
use crate::{Context, Error, Result};

/// How many values are read at once.
const BLOCK: usize = 1 << 22;

/// Where a raster's values come from.
trait Pixels: Debug + Send + Sync {
    /// A window of one band, with NaN for each value that is missing.
    fn read(&self, band: usize, rows: Range<usize>, columns: Range<usize>) -> Result<Array2<f64>>;

    /// Whether the file says which values are missing.
    fn states_fill_values(&self) -> bool;
}

#[derive(Debug)]
struct Raster {
    path: PathBuf,
    lattice: Lattice,
    /// Each band's position in the file, and its name.
    bands: Vec<(usize, String)>,
    pixels: Box<dyn Pixels>,
    context: Context,
}

impl Raster {
    /// The contents of a `file` whose bands have these `descriptions`, or none.
    fn contents(
        file: &InputFile,
        lattice: Lattice,
        descriptions: Vec<Option<String>>,
        pixels: impl Pixels + 'static,
    ) -> Result<Contents> {
        lattice.validate()?;
        let stem = file.unpacked.name.file_stem().filter(|_| descriptions.len() == 1);
        let unnamed = |band: usize| {
            stem.map_or(format!("band_{}", band + 1), |stem| stem.to_string_lossy().into_owned())
        };
        let bands = descriptions
            .into_iter()
            .enumerate()
            .map(|(band, name)| (band, name.unwrap_or_else(|| unnamed(band))));
        let (path, context) = (file.path.to_owned(), file.context.clone());
        let mut raster =
            Self { path, lattice, bands: bands.collect(), pixels: Box::new(pixels), context };
        raster.bands = raster.bands_called(file.part)?;
        Ok(Contents(Kind::Grid(Arc::new(raster))))
    }

    /// The band with this `name` or number, or all of them without one.
    fn bands_called(&self, name: Option<&str>) -> Result<Vec<(usize, String)>> {
        let Some(name) = name else { return Ok(self.bands.clone()) };
        let simple = simplify(name);
        let number: Option<usize> =
            simple.trim_start_matches("band").trim_start_matches('b').parse().ok();
        let stem = self.path.file_stem().map(|stem| simplify(&stem.to_string_lossy()));
        let is_only = self.bands.len() == 1
            && (stem.as_ref() == Some(&simple) || ["value", "values"].contains(&&*simple));
        let named = self
            .bands
            .iter()
            .find(|(_, own)| own == name)
            .or_else(|| self.bands.iter().find(|(_, own)| simplify(own) == simple));
        let found = named
            .or_else(|| self.bands.iter().find(|(band, _)| is_only || number == Some(band + 1)));
        found.map(|band| vec![band.clone()]).ok_or_else(|| {
            let all = listed(self.bands.iter().map(|(_, name)| name.as_str()));
            self.error(format!(
                "there is no band {}; give a number from 1, or one of {all}",
                quoted(name)
            ))
        })
    }

    /// A row for each of the `positions` and a column for each of the `bands`. Only the parts of the
    /// file that hold a position are read.
    fn values_at(
        &self,
        bands: &[(usize, String)],
        positions: &Positions,
        context: &Context,
    ) -> Result<Array2<f64>> {
        let own = positions
            .in_system(self.lattice.crs.as_ref(), context)
            .map_err(|cause| self.error(cause))?;
        let count = own.x.len();
        ensure_memory(&self.path, matrix_bytes(count, bands.len() + 3), context)?;
        let cell = |at: usize| {
            Some((self.lattice.cell_at(own.x[at], own.y[at], own.are_geographic())?, at))
        };
        let mut wanted = Vec::from_iter((0..count).filter_map(cell));
        wanted.sort_unstable();
        let mut values = Array2::from_elem((count, bands.len()), f64::NAN);
        let (step, mut done) = (self.rows_at_once(bands.len()), 0);
        for strip in wanted.chunk_by(|([a, _], _), ([b, _], _)| a / step == b / step) {
            let span = |axis: usize| {
                let indices = strip.iter().map(|(cell, _)| cell[axis]);
                indices.clone().min().unwrap_or(0)..indices.max().map_or(0, |last| last + 1)
            };
            let (rows, columns) = (span(0), span(1));
            for (mut out, (band, _)) in values.columns_mut().into_iter().zip(bands) {
                let window = self.pixels.read(*band, rows.clone(), columns.clone())?;
                strip.iter().for_each(|&([row, column], at)| {
                    out[at] = window[[row - rows.start, column - columns.start]]
                });
            }
            done += strip.len();
            context.checkpoint("sampling a raster", done, wanted.len())?;
        }
        Ok(values)
    }

    fn rows_at_once(&self, bands: usize) -> usize {
        (BLOCK / self.lattice.width / bands).max(1)
    }

    fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::file(&self.path, None, message)
    }
}

/// A place has the value of the cell that it is in.
impl Overlay for Raster {
    fn has(&self, name: &str) -> bool {
        self.bands_called(Some(name)).is_ok()
    }

    fn sample(&self, name: &str, positions: &Positions, context: &Context) -> Result<Column> {
        Ok(Column::numbers(
            name,
            self.values_at(&self.bands_called(Some(name))?, positions, context)?,
        ))
    }
}

impl Grid for Raster {
    fn default_variable(&self) -> Result<Option<String>> {
        Ok(if let [(_, only)] = &self.bands[..] { Some(only.clone()) } else { None })
    }

    fn cells(self: Arc<Self>, variable: Option<&str>, mask: bool) -> Result<Sites> {
        let (bands, Lattice { width, height, .. }) = (self.bands_called(variable)?, &self.lattice);
        let count = width.saturating_mul(*height);
        if count > MAX_CANDIDATES {
            return Err(self.error(format!(
                "it has {count} cells, past the limit of {MAX_CANDIDATES}; give a study area with a \
                 `spacing`, and this raster among its `overlays`"
            )));
        }
        ensure_memory(&self.path, matrix_bytes(count, 8), &self.context)?;
        let (mut presence, step) = (Presence::new(count, mask), self.rows_at_once(bands.len()));
        for start in (0..*height).step_by(step) {
            for (band, _) in &bands {
                let window =
                    self.pixels.read(*band, start..(*height).min(start + step), 0..*width)?;
                presence.see(start * width, window.iter());
            }
            self.context.checkpoint("reading a raster", start, *height)?;
        }
        let name = listed(bands.iter().map(|(_, name)| name.as_str()));
        let mut sites = self.lattice.sites(presence.cells(&name, &self.path, &self.context)?)?;
        sites.overlays.push(self);
        Ok(sites)
    }

    fn snapshots(
        &self,
        variable: Option<&str>,
        _: Option<f64>,
        sites: &Sites,
    ) -> Result<Snapshots> {
        let bands = self.bands_called(variable)?;
        let values = self.values_at(&bands, &sites.positions_for("data")?, &self.context)?;
        if values.iter().all(|value| value.is_nan()) {
            return Err(
                self.error(format!("it has no value at any candidate; {}", sites.whereabouts()))
            );
        }
        Ok(Snapshots { values, labels: bands.into_iter().map(|(_, name)| name).collect() })
    }

    fn states_fill_values(&self) -> bool {
        self.pixels.states_fill_values()
    }
}
