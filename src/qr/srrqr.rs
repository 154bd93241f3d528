//! Strong rank-revealing QR.

use std::ops::Range;

use ndarray::{ArrayView2, Axis};
use serde::{Deserialize, Serialize};

use super::tableau::Tableau;
use super::{PivotedQr, Qrcp};
use crate::context::matrix_bytes;
use crate::linalg::unit_scale;
use crate::low_rank::Basis;
use crate::problem::{Rules, Swaps};
use crate::{Context, Error, Placement, Result};

/// Rounding errors grow with the gains of the swaps. Past this product of gains, or as many swaps
/// as there are pivots, the tableau is computed afresh.
const GROWTH: f64 = 1e6;

/// Gu and Eisenstat's strong rank-revealing QR. From the pivots of [`Qrcp`], it swaps columns while
/// that multiplies |det R₁₁| by more than `f`. Every entry of R₁₁⁻¹R₁₂ is then within ±`f`.
///
/// Under constraints it makes only the swaps that keep them.
///
/// ```
/// use sensorpick::{Context, PivotedQr, ndarray::array, qr::Srrqr};
///
/// // The longest column is not one of the pair that spans the largest area.
/// let matrix = array![[1.0, 0.7, 0.7], [0.0, 0.7, -0.7]];
/// let mut pivots = Srrqr::new(1.01).pivots(matrix.view(), 2, &Context::default())?;
/// pivots.sort();
/// assert_eq!(pivots, [1, 2]);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Srrqr {
    f: f64,
}

impl Default for Srrqr {
    fn default() -> Self {
        Self::new(2.0)
    }
}

impl Srrqr {
    /// With the bound `f`, which is above 1. The default is 2, and a lower one takes more swaps.
    pub fn new(f: f64) -> Self {
        Self { f }
    }

    /// Swaps the columns at `positions` of `design` until no allowed swap gains more than `f`.
    fn strengthen(
        &self,
        matrix: ArrayView2<f64>,
        mut design: Swaps,
        positions: Range<usize>,
        context: &Context,
    ) -> Result<Vec<usize>> {
        if positions.is_empty() {
            return Ok(design.rows().to_vec());
        }
        let factorize = |rows: &[usize]| Tableau::new(matrix.select(Axis(1), rows).view(), matrix);
        let mut tableau = factorize(&design.rows()[positions.clone()]);
        // Columns past the numerical rank have no volume to gain, and stay as they are.
        let (first, rank) = (positions.start, tableau.rank());
        loop {
            let (before, volume) = (design.rows().to_vec(), tableau.log_volume());
            let (mut swaps, mut growth) = (0, 1.0);
            while swaps < rank
                && growth < GROWTH
                && let Some(swap) =
                    tableau.best_swap(self.f, |at, row| design.allows(first + at, row))
            {
                design.apply(first + swap.position, swap.column);
                tableau.apply(swap);
                (swaps, growth) = (swaps + 1, growth * swap.gain);
                context.checkpoint("strong rank-revealing QR", swaps, rank)?;
            }
            if swaps == 0 {
                return Ok(before);
            }
            drop(tableau);
            tableau = factorize(&design.rows()[first..first + rank]);
            if tableau.rank() < rank || tableau.log_volume() <= volume {
                // The gains were rounding error.
                return Ok(before);
            }
        }
    }
}

#[typetag::serde(name = "srrqr")]
impl PivotedQr for Srrqr {
    fn pivots(
        &self,
        matrix: ArrayView2<'_, f64>,
        k: usize,
        context: &Context,
    ) -> Result<Vec<usize>> {
        self.validate()?;
        let start = Qrcp::default().pivots(matrix, k, context)?;
        let (scaled, rules) = (&matrix / unit_scale(matrix)?, Rules::none(matrix.ncols()));
        if k == 0 {
            return Ok(start);
        }
        // Pivots past the numerical rank are arbitrary, and must not keep a column from the others.
        let chosen = scaled.select(Axis(1), &start);
        let rank = Tableau::new(chosen.view(), chosen.view()).rank();
        let leading = Swaps::new(&rules, start[..rank].to_vec());
        let strong = self.strengthen(scaled.view(), leading, 0..rank, context)?;
        let rest = start.iter().filter(|column| !strong.contains(column));
        Ok(strong.iter().chain(rest).take(k).copied().collect())
    }

    fn place(&self, basis: Basis, placement: &mut Placement, context: &Context) -> Result<()> {
        self.validate()?;
        let (columns, mut trial) = (basis.to_array(), placement.clone());
        Qrcp::default().place(basis, &mut trial, context)?;
        let (rules, placed) = (trial.rules().clone(), placement.rows().len()..trial.rows().len());
        // Swaps are judged on a whole design, so that they leave room for any sensors to come.
        let start = if rules.are_coupled() { trial.finish() } else { trial.rows().to_vec() };
        let design =
            self.strengthen(columns.t(), Swaps::new(&rules, start), placed.clone(), context)?;
        if rules.are_coupled() {
            *placement = Placement::around(&rules, &design);
        }
        placement.offer_all(design[..placed.end].iter().copied());
        Ok(())
    }

    fn swap_bound(&self) -> Option<f64> {
        Some(self.f)
    }

    fn validate(&self) -> Result<()> {
        if self.f > 1.0 && self.f.is_finite() {
            return Ok(());
        }
        Err(Error::parameter("f", self.f, "a number above 1"))
    }

    fn memory(&self, n: usize, k: usize) -> u64 {
        matrix_bytes(n, 2 * k + 16).saturating_add(matrix_bytes(k, 6 * k))
    }
}
