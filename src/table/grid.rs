//! Sites that are cells of a grid, on which maps can be written back.

use std::fmt::Debug;
use std::io::{self, Write};
use std::sync::Arc;

/// A grid, in a format that can hold maps on it.
pub(crate) trait GridWriter: Debug + Send + Sync {
    /// That of the file that it writes.
    fn extension(&self) -> &'static str;

    fn cell_count(&self) -> usize;

    fn write(&self, maps: &[GridMap], file: &mut dyn Write) -> io::Result<()>;
}

/// One snapshot's prediction in every cell of a grid, with NaN in those that are no sites.
pub(crate) struct GridMap<'a> {
    pub(crate) label: &'a str,
    pub(crate) mean: Vec<f64>,
    pub(crate) std: Vec<f64>,
}

/// The cell of a grid that each site is.
#[derive(Clone, Debug)]
pub(crate) struct GridCells {
    pub(crate) writer: Arc<dyn GridWriter>,
    pub(crate) cells: Arc<[usize]>,
}

impl GridCells {
    pub(super) fn select(&self, rows: &[usize]) -> Self {
        Self { cells: rows.iter().map(|&row| self.cells[row]).collect(), ..self.clone() }
    }

    /// From one of `values` for each site to one for each cell.
    pub(crate) fn spread(&self, values: &[f64]) -> Vec<f64> {
        let mut all = vec![f64::NAN; self.writer.cell_count()];
        self.cells.iter().zip(values).for_each(|(&cell, &value)| all[cell] = value);
        all
    }
}
