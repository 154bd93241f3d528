//! Maximum-volume pivoting for sensorpick (Goreinov, Oseledets, Savostyanov, Tyrtyshnikov and
//! Zamarashkin 2010).

use sensorpick::ndarray::{Array2, ArrayView2, Axis};
use sensorpick::{Context, Error, PivotedQr, Result};
use serde::{Deserialize, Serialize};

/// Starts from Gaussian elimination with complete pivoting, and swaps columns while that grows the
/// pivots' volume by more than a factor. Every column is then a combination of the pivots with
/// coefficients within that factor.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Maxvol {
    /// The factor, at least 1.001. The default is 1.01.
    pub growth: f64,
}

impl Default for Maxvol {
    fn default() -> Self {
        Self { growth: 1.01 }
    }
}

#[typetag::serde(name = "maxvol")]
impl PivotedQr for Maxvol {
    fn pivots(
        &self,
        matrix: ArrayView2<'_, f64>,
        k: usize,
        context: &Context,
    ) -> Result<Vec<usize>> {
        self.validate()?;
        // Each pivot turns one row into the coefficients of all columns on that pivot.
        let mut tableau = matrix.as_standard_layout().into_owned();
        let (mut free_rows, mut rows, mut pivots) =
            (Vec::from_iter(0..matrix.nrows()), Vec::new(), Vec::new());
        while pivots.len() < k {
            context.checkpoint("maxvol", pivots.len(), k)?;
            let (at, column) = largest_above(&tableau, &free_rows, 0.0).ok_or_else(|| {
                Error::parameter(
                    "k",
                    k,
                    format!("at most the rank of the matrix, {}", pivots.len()),
                )
            })?;
            let row = free_rows.remove(at);
            eliminate(&mut tableau, row, column);
            rows.push(row);
            pivots.push(column);
        }
        while let Some((at, column)) = largest_above(&tableau, &rows, self.growth) {
            context.checkpoint("maxvol", k, k)?;
            eliminate(&mut tableau, rows[at], column);
            pivots[at] = column;
        }
        Ok(pivots)
    }

    fn validate(&self) -> Result<()> {
        if self.growth >= 1.001 {
            return Ok(());
        }
        Err(Error::parameter("growth", self.growth, "at least 1.001"))
    }
}

/// The position in `rows` and the column of the largest finite entry, if that is above `least`.
fn largest_above(tableau: &Array2<f64>, rows: &[usize], mut least: f64) -> Option<(usize, usize)> {
    let mut found = None;
    for (at, &row) in rows.iter().enumerate() {
        for (column, entry) in tableau.row(row).iter().enumerate() {
            if entry.abs() > least && entry.is_finite() {
                (least, found) = (entry.abs(), Some((at, column)));
            }
        }
    }
    found
}

/// A Gauss-Jordan step, which makes `column` the unit vector of `row`.
fn eliminate(tableau: &mut Array2<f64>, row: usize, column: usize) {
    let scaled = &tableau.row(row) / tableau[[row, column]];
    for mut other in tableau.axis_iter_mut(Axis(0)) {
        let factor = other[column];
        other.scaled_add(-factor, &scaled);
    }
    tableau.row_mut(row).assign(&scaled);
}
