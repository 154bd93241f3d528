//! The log marginal likelihood.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, Axis};

use crate::context::matrix_bytes;
use crate::engine::{Cholesky, factor_memory};
use crate::linalg::{self, add_product, ordered_sum};
use crate::{Context, Error, Problem, Result};

/// log p(`values`) for one noisy, zero-mean reading at every site of `problem`. Its constraints and
/// existing sensors play no part.
///
/// Without a `rank` it is exact, in O(n³) time and O(n²) memory. With one, the covariance is
/// replaced by its randomly pivoted Cholesky approximation, as in Chen, Ji and Saibaba, for
/// O(n `rank`²).
///
/// # Errors
/// If there is not one finite value for each site, the covariance is singular or indefinite, the
/// memory limit would be passed, or `rank` is 0 or given with no noise.
pub fn log_marginal_likelihood(
    problem: &Problem,
    values: &[f64],
    rank: Option<usize>,
    context: &Context,
) -> Result<f64> {
    let n = problem.len();
    ensure_values(values, n)?;
    let whitening = problem.noise().whitening();
    let whitened: Array1<f64> = (0..n).map(|row| values[row] * whitening.at(row)).collect();
    let (log_det, misfit) = match rank {
        None => exact(problem, whitened, context)?,
        Some(rank) => by_low_rank(problem, &whitened, rank, context)?,
    };
    let jacobian: f64 = (0..n).map(|row| whitening.at(row).ln()).sum();
    Ok(jacobian - 0.5 * (misfit + log_det + n as f64 * TAU.ln()))
}

pub(super) fn ensure_values(values: &[f64], n: usize) -> Result<()> {
    if values.len() != n {
        return Err(Error::Input(format!("there are {} values for {n} sites", values.len())));
    }
    match values.iter().position(|value| value.is_nan() || value.abs() > 1e50) {
        Some(row) => Err(Error::Input(format!(
            "the value at row {row} must be a number within ±1e50, but is {:e}",
            values[row]
        ))),
        None => Ok(()),
    }
}

/// log det B and yᵀB⁻¹y, for the whitened covariance B of the readings y.
fn exact(problem: &Problem, values: Array1<f64>, context: &Context) -> Result<(f64, f64)> {
    let n = problem.len();
    let advice = "give `fit` a `rank`, for the low-rank likelihood";
    context.ensure_memory(
        &format!("the exact likelihood of {n} values"),
        matrix_bytes(n, n),
        advice,
    )?;
    let covariance = problem.covariance().scaled(problem.noise().whitening());
    let lower = covariance.factorize(&covariance.band(0, n), problem.nugget())?;
    Ok((linalg::log_det(lower.view()), solved_length(&lower, values)))
}

/// The same for B = I + F Fᵀ, by the determinant lemma and Woodbury's identity.
fn by_low_rank(
    problem: &Problem,
    values: &Array1<f64>,
    rank: usize,
    context: &Context,
) -> Result<(f64, f64)> {
    if rank == 0 {
        return Err(Error::parameter("rank", rank, "at least 1"));
    }
    if problem.nugget() == 0.0 {
        return Err(Error::parameter("noise_std", 0, "positive for a low-rank likelihood"));
    }
    let task = format!("the likelihood at rank {rank}");
    context.ensure_memory(&task, factor_memory(problem.len(), rank), "lower `rank`")?;
    let covariance = problem.covariance().scaled(problem.noise().whitening());
    let factor =
        Cholesky::randomized(&covariance, rank, &mut context.random("likelihood"), context)?
            .columns;
    let projected = ordered_sum(factor.tile_count(), (factor.ncols(), 1), |index, sum| {
        let tile = factor.tile(index);
        let values = values.select(Axis(0), tile.rows).insert_axis(Axis(1));
        add_product(sum.view_mut(), 1.0, tile.view().t(), values.view());
    });
    let mut core = factor.gram();
    core.diag_mut().mapv_inplace(|entry| entry + 1.0);
    let lower = linalg::cholesky(core).ok_or_else(|| {
        Error::Input(
            "`noise_std` is too small beside the signal for a low-rank likelihood".to_owned(),
        )
    })?;
    let explained = solved_length(&lower, projected.column(0).to_owned());
    Ok((linalg::log_det(lower.view()), (values.dot(values) - explained).max(0.0)))
}

/// |L⁻¹ y|².
fn solved_length(lower: &Array2<f64>, mut y: Array1<f64>) -> f64 {
    linalg::solve_lower(lower.view(), y.view_mut().insert_axis(Axis(1)));
    y.dot(&y)
}
