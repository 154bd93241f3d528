//! The exact product, from blocks of entries that are used once and dropped.

use ndarray::{Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

use crate::covariance::{Covariance, SiteSet};
use crate::linalg::{add_product, as_matrix, zeros};
use crate::{Context, Result};

/// The side of a block, which then fits in the second-level cache.
const BLOCK: usize = 256;

/// Multiplies by a covariance in O(n²) time for each vector.
pub(crate) struct Direct<'a> {
    covariance: &'a Covariance,
    bands: Vec<SiteSet>,
}

impl<'a> Direct<'a> {
    pub(crate) fn new(covariance: &'a Covariance) -> Self {
        let bands = (0..covariance.len().div_ceil(BLOCK)).into_par_iter();
        Self { covariance, bands: bands.map(|band| covariance.band(band, BLOCK)).collect() }
    }

    pub(crate) fn apply(&self, vectors: ArrayView2<f64>, context: &Context) -> Result<Array2<f64>> {
        let mut product = zeros(vectors.nrows(), vectors.ncols());
        let outputs = product.axis_chunks_iter_mut(Axis(0), BLOCK).into_par_iter();
        outputs.zip(&self.bands).enumerate().try_for_each(|(band, (mut out, rows))| {
            let mut block = vec![0.0; BLOCK * BLOCK];
            for (index, columns) in self.bands.iter().enumerate() {
                let block = &mut block[..rows.len() * columns.len()];
                self.covariance.fill(rows, columns, block);
                let inputs = vectors.slice(s![index * BLOCK..index * BLOCK + columns.len(), ..]);
                add_product(out.view_mut(), 1.0, as_matrix(block, rows.len()), inputs);
            }
            context.checkpoint("covariance product", band, self.bands.len())
        })?;
        Ok(product)
    }
}
