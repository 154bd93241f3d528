//! Where the cells of a regular grid are.

use ndarray::Array2;

use crate::table::{Crs, Sites};
use crate::{Error, Result};

/// The most cells along one side.
const MAX_SIDE: usize = 10_000_000;

/// Rows and columns of cells, which are counted row by row.
#[derive(Clone, Debug)]
pub(in crate::data) struct Lattice {
    pub(in crate::data) width: usize,
    pub(in crate::data) height: usize,
    /// The outer corner of the first cell.
    pub(super) corner: [f64; 2],
    /// The steps from one column to the next, and from one row to the next.
    pub(super) across: [f64; 2],
    pub(super) down: [f64; 2],
    pub(super) crs: Option<Crs>,
    /// Its system as the GeoTIFF that it came from states it, which may say more than `crs` does.
    #[cfg(feature = "gis")]
    pub(super) geo_keys: Option<geotiff_core::GeoKeyDirectory>,
}

impl Lattice {
    /// Cells of this `size`, in rows from north to south, from the north-western `corner` on.
    pub(in crate::data) fn north_up(
        [width, height]: [usize; 2],
        corner: [f64; 2],
        size: [f64; 2],
        crs: Option<Crs>,
    ) -> Self {
        Self {
            width,
            height,
            corner,
            across: [size[0], 0.0],
            down: [0.0, -size[1]],
            crs,
            #[cfg(feature = "gis")]
            geo_keys: None,
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let Self { width, height, corner, across, down, .. } = self;
        if ![width, height].iter().all(|side| (1..=MAX_SIDE).contains(side)) {
            return Err(Error::Input(format!(
                "it has {width} x {height} cells, but a side must have from 1 to {MAX_SIDE}"
            )));
        }
        if !(self.cell_area().is_normal() && (corner[0] + corner[1]).is_finite()) {
            return Err(Error::Input(format!(
                "its cells are nowhere: they start at {corner:?}, in steps of {across:?} and {down:?}"
            )));
        }
        Ok(())
    }

    pub(in crate::data) fn centre(&self, cell: usize) -> [f64; 2] {
        let (row, column) = ((cell / self.width) as f64 + 0.5, (cell % self.width) as f64 + 0.5);
        [0, 1].map(|axis| self.corner[axis] + column * self.across[axis] + row * self.down[axis])
    }

    /// The row and the column of the cell that holds a position. The outer edges count as inside.
    pub(super) fn cell_at(&self, x: f64, y: f64, is_longitude: bool) -> Option<[usize; 2]> {
        let turns: &[f64] = if is_longitude { &[0.0, -360.0, 360.0] } else { &[0.0] };
        let index = |steps: f64, len: usize| {
            (0.0..=len as f64).contains(&steps).then(|| (steps as usize).min(len - 1))
        };
        turns.iter().find_map(|turn| {
            let (dx, dy) = (x + turn - self.corner[0], y - self.corner[1]);
            let column = (dx * self.down[1] - dy * self.down[0]) / self.cell_area();
            let row = (dy * self.across[0] - dx * self.across[1]) / self.cell_area();
            Some([index(row, self.height)?, index(column, self.width)?])
        })
    }

    /// Sites at the centres of these `cells`.
    pub(in crate::data) fn sites(&self, cells: Vec<usize>) -> Result<Sites> {
        let is_geographic = self.crs.as_ref().is_some_and(Crs::is_geographic);
        let (names, order) =
            if is_geographic { (["lat", "lon"], [1, 0]) } else { (["x", "y"], [0, 1]) };
        let centres = Array2::from_shape_fn((cells.len(), 2), |(row, axis)| {
            self.centre(cells[row])[order[axis]]
        });
        let mut sites = Sites::of_grid(centres.view(), names.map(String::from).to_vec())?;
        sites.crs = self.crs.clone();
        #[cfg(feature = "gis")]
        sites.grid.replace(crate::table::GridCells {
            writer: std::sync::Arc::new(self.clone()),
            cells: cells.into(),
        });
        Ok(sites)
    }

    /// It is negative where rows run southwards.
    fn cell_area(&self) -> f64 {
        self.across[0] * self.down[1] - self.across[1] * self.down[0]
    }
}
