//! What a kernel must satisfy.

use ndarray::Array2;

use super::{ensure, round_trip};
use crate::kernel::Parameter;
use crate::linalg::{entries_mut, symmetric_eigen, zeros};
use crate::{Kernel, Points, Result};

/// Rounding error, as a share of the largest entry.
const TOLERANCE: f64 = 1e-11;

/// Checks, on up to a few hundred `points`, that `kernel` is finite, symmetric and positive
/// semidefinite; that its block and diagonal equal its entries; that it takes back the parameters
/// that it names; and that it survives a round trip through YAML.
///
/// # Errors
/// The first check that fails.
pub fn check_kernel(kernel: &dyn Kernel, points: &Points) -> Result<()> {
    kernel.validate(points)?;
    let matrix = entry_by_entry(kernel, points);
    if let Some((at, value)) = matrix.indexed_iter().find(|(_, value)| !value.is_finite()) {
        return ensure(false, || format!("entry {at:?} is {value}"));
    }
    ensure_same(&matrix.t().to_owned(), &matrix, "it is not symmetric: its transpose")?;
    let values = symmetric_eigen(matrix.view())?.values;
    let least = values[points.len() - 1];
    ensure(least >= -TOLERANCE * values[0].abs(), || {
        format!("it is not positive semidefinite: it has the eigenvalue {least:e}")
    })?;
    check_fast_paths(kernel, points, &matrix)?;
    check_parameters(kernel, points, &matrix)?;
    let copy = round_trip::<dyn Kernel>(kernel)?;
    ensure_same(&entry_by_entry(&*copy, points), &matrix, "after a round trip through YAML, it")
}

fn check_fast_paths(kernel: &dyn Kernel, points: &Points, matrix: &Array2<f64>) -> Result<()> {
    // Not square, so that a block in the wrong layout shows.
    let columns: Vec<usize> = (0..points.len()).rev().step_by(3).collect();
    let mut block = zeros(points.len(), columns.len());
    block.fill(f64::NAN);
    kernel.block(points, &points.select(&columns), entries_mut(&mut block));
    ensure_same(&block, &matrix.select(ndarray::Axis(1), &columns), "`block`")?;

    let diagonal = ndarray::Array1::from(kernel.diagonal(points));
    ensure(diagonal.len() == points.len(), || {
        format!("`diagonal` has {} entries", diagonal.len())
    })?;
    ensure_same(&Array2::from_diag(&diagonal), &Array2::from_diag(&matrix.diag()), "`diagonal`")
}

fn check_parameters(kernel: &dyn Kernel, points: &Points, matrix: &Array2<f64>) -> Result<()> {
    let values =
        |kernel: &dyn Kernel| kernel.parameters().iter().map(Parameter::value).collect::<Vec<_>>();
    let given = values(kernel);
    if given.is_empty() {
        return Ok(());
    }
    let same = kernel.with_parameters(&given)?;
    ensure_same(&entry_by_entry(&*same, points), matrix, "with its own parameters, it")?;
    let changed: Vec<f64> =
        given.iter().zip(1..).map(|(value, i)| value * (1.0 + 0.01 * f64::from(i))).collect();
    let taken = values(&*kernel.with_parameters(&changed)?);
    let agree = taken.len() == changed.len()
        && taken.iter().zip(&changed).all(|(a, b)| (a - b).abs() <= TOLERANCE * b);
    ensure(agree, || format!("it was given the parameters {changed:?}, but reports {taken:?}"))
}

fn entry_by_entry(kernel: &dyn Kernel, points: &Points) -> Array2<f64> {
    let n = points.len();
    Array2::from_shape_fn((n, n), |(i, j)| kernel.eval(&points.point(i), &points.point(j)))
}

fn ensure_same(found: &Array2<f64>, expected: &Array2<f64>, what: &str) -> Result<()> {
    let tolerance = TOLERANCE * expected.fold(0.0, |largest: f64, value| largest.max(value.abs()));
    found.indexed_iter().try_for_each(|(at, value)| {
        ensure((value - expected[at]).abs() <= tolerance, || {
            format!("{what} has {value} at {at:?}, where `eval` gives {}", expected[at])
        })
    })
}
