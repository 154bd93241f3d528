//! Column selection by pivoted QR: the [`PivotedQr`] trait and the built-in methods.

mod qrcp;
mod srrqr;
mod tableau;

use std::collections::HashSet;
use std::fmt::Debug;

use ndarray::ArrayView2;

pub use qrcp::Qrcp;
pub use srrqr::Srrqr;

use crate::context::matrix_bytes;
use crate::low_rank::Basis;
use crate::{Context, Error, Placement, Result};

/// A way to pick well-conditioned columns of a matrix.
///
/// Only [`pivots`](Self::pivots) is required. Register an implementation with `#[typetag::serde]`,
/// and it can fill the `qr` slot of a pipeline.
#[typetag::serde(tag = "type")]
pub trait PivotedQr: Debug + Send + Sync {
    /// `k` distinct columns of `matrix`, the most important first. `k` is at most its number of
    /// rows and of columns.
    ///
    /// # Errors
    /// If `k` is too large, an entry is not finite, or the work is cancelled.
    fn pivots(
        &self,
        matrix: ArrayView2<'_, f64>,
        k: usize,
        context: &Context,
    ) -> Result<Vec<usize>>;

    /// Offers `placement` the pivots of the transposed `basis`, whose columns are the sites.
    ///
    /// The caller completes the design if some are refused. A method that can react to a refusal
    /// as it goes makes better constrained designs by overriding this.
    ///
    /// # Errors
    /// Those of [`pivots`](Self::pivots), or if the pivots are not valid.
    fn place(&self, basis: Basis, placement: &mut Placement, context: &Context) -> Result<()> {
        let columns = basis.to_array();
        drop(basis);
        let k = columns.ncols().min(placement.remaining());
        let pivots = self.pivots(columns.t(), k, context)?;
        ensure_pivots(self.typetag_name(), &pivots, k, columns.nrows())?;
        placement.offer_all(pivots);
        Ok(())
    }

    /// Checks the parameters before any work starts.
    ///
    /// # Errors
    /// One that names the parameter at fault.
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    /// An estimate of the peak bytes in [`place`](Self::place), the n x k basis included.
    fn memory(&self, n: usize, k: usize) -> u64 {
        matrix_bytes(n, k).saturating_mul(2)
    }

    /// The f of a strong rank-revealing QR: no swap of a pivot for another column multiplies the
    /// pivots' volume by more than this. Other methods have none.
    fn swap_bound(&self) -> Option<f64> {
        None
    }
}

impl<Q: PivotedQr + 'static> From<Q> for Box<dyn PivotedQr> {
    fn from(method: Q) -> Self {
        Box::new(method)
    }
}

/// Checks that the method `name` returned `k` distinct pivots below `n`.
pub(crate) fn ensure_pivots(name: &str, pivots: &[usize], k: usize, n: usize) -> Result<()> {
    let mut seen = HashSet::new();
    let fault = match pivots.iter().find(|&&pivot| pivot >= n || !seen.insert(pivot)) {
        Some(pivot) if *pivot >= n => format!("the pivot {pivot}, for {n} columns"),
        Some(pivot) => format!("the pivot {pivot} twice"),
        None if pivots.len() != k => format!("{} pivots, not {k}", pivots.len()),
        None => return Ok(()),
    };
    Err(Error::plugin(format!("`{name}` returned {fault}")))
}

/// Checks the arguments of [`PivotedQr::pivots`].
fn ensure_request(matrix: ArrayView2<'_, f64>, k: usize) -> Result<()> {
    let (rows, columns) = matrix.dim();
    if k > rows.min(columns) {
        let expected = format_args!("at most the shorter side of the {rows} x {columns} matrix");
        return Err(Error::parameter("k", k, expected));
    }
    match matrix.indexed_iter().find(|(_, value)| !value.is_finite()) {
        Some((at, value)) => Err(Error::Input(format!("entry {at:?} of the matrix is {value}"))),
        None => Ok(()),
    }
}
