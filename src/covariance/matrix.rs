//! Covariances that come as numbers: a given matrix, or snapshots to estimate one from.

use ndarray::{Array2, ArrayView2, s};

use crate::linalg::{cholesky, column_major, present_mean};
use crate::{Error, Result};

/// How far a correlation may be off, as in a file saved with six digits.
const SAVED_PRECISION: f64 = 1e-6;

/// Checks `matrix`, and returns it row-major and exactly symmetric.
pub(super) fn validated(matrix: Array2<f64>) -> Result<Array2<f64>> {
    let (n, columns) = matrix.dim();
    if n != columns || n == 0 {
        return Err(Error::Input(format!(
            "a covariance matrix must be square and not empty, but is {n} x {columns}"
        )));
    }
    let usable = |value: &f64| value.abs() < 1e150;
    if let Some(((row, column), value)) = matrix.indexed_iter().find(|(_, value)| !usable(value)) {
        return Err(Error::Input(format!(
            "entry ({row}, {column}) of the covariance must be a number within ±1e150, but is \
             {value:e}"
        )));
    }
    if let Some((row, value)) = matrix.diag().indexed_iter().find(|(_, value)| **value < 0.0) {
        return Err(Error::Indefinite(format!("entry ({row}, {row}), a variance, is {value}")));
    }
    let mut matrix =
        if matrix.is_standard_layout() { matrix } else { column_major(matrix.t()).reversed_axes() };
    symmetrize(&mut matrix)?;
    ensure_semidefinite(matrix.view())?;
    Ok(matrix)
}

fn symmetrize(matrix: &mut Array2<f64>) -> Result<()> {
    let deviations = matrix.diag().mapv(f64::sqrt);
    for row in 0..matrix.nrows() {
        for column in row + 1..matrix.nrows() {
            let (upper, lower) = (matrix[[row, column]], matrix[[column, row]]);
            let largest = deviations[row] * deviations[column];
            if (upper - lower).abs() > SAVED_PRECISION * largest {
                return Err(Error::Input(format!(
                    "the covariance is not symmetric: entry ({row}, {column}) is {upper}, but \
                     entry ({column}, {row}) is {lower}"
                )));
            }
            if upper.abs() > (1.0 + SAVED_PRECISION) * largest {
                return Err(Error::Indefinite(format!(
                    "entry ({row}, {column}) is {upper}, but the variances of its row and column \
                     allow at most ±{largest}"
                )));
            }
            let mean = upper.midpoint(lower);
            (matrix[[row, column]], matrix[[column, row]]) = (mean, mean);
        }
    }
    Ok(())
}

fn ensure_semidefinite(matrix: ArrayView2<f64>) -> Result<()> {
    let n = matrix.nrows();
    // Independent rounding errors move the eigenvalues by about √n times their size.
    let slack = SAVED_PRECISION * (n as f64 + 100.0).sqrt();
    let leading_block_passes = |size: usize| {
        let mut block = column_major(matrix.slice(s![..size, ..size]).t());
        block.diag_mut().mapv_inplace(|v| if v == 0.0 { 1.0 } else { v * (1.0 + slack) });
        cholesky(block).is_some()
    };
    if leading_block_passes(n) {
        return Ok(());
    }
    let row = Vec::from_iter(1..n).partition_point(|&size| leading_block_passes(size));
    Err(Error::Indefinite(format!(
        "entry ({row}, {row}) is {}, less than the variance that rows 0 to {} explain there; if \
         the matrix was rounded, save it with more digits",
        matrix[[row, row]],
        row.saturating_sub(1)
    )))
}

/// The `F` and `extra` of `F Fᵀ + diag(extra)`, the shrunk sample covariance.
pub(super) fn shrunk_factor(
    snapshots: ArrayView2<f64>,
    shrinkage: f64,
) -> Result<(Array2<f64>, Vec<f64>)> {
    if !(0.0..=1.0).contains(&shrinkage) {
        return Err(Error::parameter("shrinkage", shrinkage, "between 0 and 1"));
    }
    if snapshots.nrows() == 0 {
        return Err(Error::Input("an `empirical` covariance needs at least one site".to_owned()));
    }
    let mut factor = snapshots.as_standard_layout().into_owned();
    let mut extra = Vec::with_capacity(factor.nrows());
    for (row, mut readings) in factor.rows_mut().into_iter().enumerate() {
        let count = readings.iter().filter(|value| !value.is_nan()).count() as f64;
        let Some(mean) = present_mean(&readings).filter(|_| count >= 2.0) else {
            return Err(Error::Input(format!(
                "an `empirical` covariance needs 2 training readings at each site, but row {row} \
                 has {count}"
            )));
        };
        let anomaly = |value: f64| (value - mean) / f64::sqrt(count - 1.0);
        readings.mapv_inplace(|value| if value.is_nan() { 0.0 } else { anomaly(value) });
        let variance = readings.dot(&readings);
        if !(0.0..1e150).contains(&variance) {
            return Err(Error::Input(format!(
                "the readings of row {row} have variance {variance}"
            )));
        }
        extra.push(shrinkage * variance);
        readings *= (1.0 - shrinkage).sqrt();
    }
    Ok((factor, extra))
}
