//! QR with column pivoting.

use ndarray::ArrayView2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{PivotedQr, ensure_request};
use crate::engine::{factor_memory, place_by_qr};
use crate::linalg::{Tiled, unit_scale};
use crate::low_rank::Basis;
use crate::{Context, Placement, Result};

/// Businger and Golub's Householder QR, which always takes the column with the largest residual.
/// Exact ties go to the lowest column.
///
/// ```
/// use sensorpick::{Context, PivotedQr, ndarray::array, qr::Qrcp};
///
/// let matrix = array![[1.0, 3.0, 2.9], [1.0, 0.0, 0.1]];
/// assert_eq!(Qrcp::default().pivots(matrix.view(), 2, &Context::default())?, [1, 0]);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Qrcp {}

#[typetag::serde(name = "qrcp")]
impl PivotedQr for Qrcp {
    fn pivots(
        &self,
        matrix: ArrayView2<'_, f64>,
        k: usize,
        context: &Context,
    ) -> Result<Vec<usize>> {
        ensure_request(matrix, k)?;
        let (n, scale) = (matrix.ncols(), unit_scale(matrix)?);
        let mut rows = Tiled::from_dense((0..n).collect(), matrix.t())?;
        // Near the top of the range, the squares of even the tiniest columns do not underflow.
        let lift = |entry: &mut f64| *entry = *entry / scale * 2f64.powi(480);
        rows.tiles_mut().for_each(|tile| tile.entries.iter_mut().for_each(lift));
        let mut placement = Placement::unconstrained(n, k);
        place_by_qr(rows, &mut placement, context)?;
        Ok(placement.finish())
    }

    fn place(&self, basis: Basis, placement: &mut Placement, context: &Context) -> Result<()> {
        place_by_qr(basis.0, placement, context)
    }

    fn memory(&self, n: usize, k: usize) -> u64 {
        factor_memory(n, k)
    }
}
