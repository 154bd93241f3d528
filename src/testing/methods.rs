//! What a low-rank method, a pivoted QR and a selector must satisfy.

use ndarray::{Array2, Axis};

use super::{ensure, random_points, round_trip};
use crate::kernel::Matern;
use crate::linalg::{TILE, product, thin_svd};
use crate::qr::ensure_pivots;
use crate::{
    Constraints, Context, Covariance, Groups, LowRankApprox, PivotedQr, Problem, Random, Result,
    Selector, place,
};

/// Numbers of sites and of sensors: the smallest, k = n, and more than one tile.
const SIZES: [(usize, usize); 4] = [(1, 1), (12, 12), (TILE + 1, 10), (300, 25)];

/// A smooth field on `n` sites at only `distinct` places.
pub(super) fn field(n: usize, distinct: usize) -> Result<Covariance> {
    let rows: Vec<usize> = (0..n).map(|row| row % distinct).collect();
    Covariance::from_kernel(Matern::new(2.5, 2.0, 0.5), random_points(distinct, 2)?.select(&rows))
}

/// Checks, on several sizes and past the numerical rank, that `method` gives orthonormal bases that
/// capture most of the covariance; that any pivots are valid; that a seed repeats its result; and
/// that it survives a round trip through YAML.
///
/// # Errors
/// The first check that fails.
pub fn check_low_rank(method: &dyn LowRankApprox) -> Result<()> {
    let (copy, context) = (round_trip::<dyn LowRankApprox>(method)?, Context::default());
    for (n, k, distinct) in SIZES.map(|(n, k)| (n, k, n)).into_iter().chain([(60, 30, 4)]) {
        let covariance = field(n, distinct)?;
        method.validate(&covariance)?;
        let approximation = method.approximate(&covariance, k, &context)?;
        let repeats =
            approximation.factor() == copy.approximate(&covariance, k, &context)?.factor();
        ensure(repeats, || format!("one seed gave two factors for n = {n}"))?;
        if let Some(pivots) = approximation.pivots() {
            ensure_pivots(method.typetag_name(), pivots, pivots.len(), n)?;
        }

        let basis = approximation.into_basis(k)?.to_array();
        let overlaps = product(basis.t(), basis.view()) - Array2::<f64>::eye(basis.ncols());
        ensure(overlaps.iter().all(|error| error.abs() < 1e-8), || {
            format!("the basis for n = {n} is not orthonormal")
        })?;
        let all = Vec::from_iter(0..n);
        let matrix = covariance.block(&all, &all);
        let share = (product(matrix.view(), basis.view()) * &basis).sum() / matrix.diag().sum();
        ensure(share > 0.7, || {
            format!("rank {k} of {n} captures only {share:.2} of the variance")
        })?;
    }
    Ok(())
}

/// Checks, on several shapes and scales, that `method` returns distinct, valid pivots whose columns
/// are well conditioned although most are repeats; and that it survives a round trip through YAML.
///
/// # Errors
/// The first check that fails.
pub fn check_qr(method: &dyn PivotedQr) -> Result<()> {
    round_trip::<dyn PivotedQr>(method)?;
    method.validate()?;
    let mut random = Random::new(0);
    for ((n, k), scale) in SIZES.into_iter().zip([1.0, 1.0, 1e-9, 1e9]) {
        let distinct = Array2::from_shape_simple_fn((k, (2 * k).min(n)), || random.normal());
        let matrix =
            distinct.select(Axis(1), &Vec::from_iter((0..n).map(|j| j * distinct.ncols() / n)));
        let pivots = method.pivots((&matrix * scale).view(), k, &Context::default())?;
        ensure_pivots(method.typetag_name(), &pivots, k, n)?;
        let least = thin_svd(matrix.select(Axis(1), &pivots).view())?.values[k - 1];
        ensure(least > 1e-4, || {
            format!("the pivots {pivots:?} have the singular value {least:e}")
        })?;
    }
    Ok(())
}

/// Checks that `selector` returns k distinct, feasible rows on several sizes, past the numerical
/// rank and under every constraint; that a seed repeats its design; and that it survives a round
/// trip through YAML. The problems have 2-D points and training snapshots.
///
/// # Errors
/// The first check that fails.
pub fn check_selector(selector: &dyn Selector) -> Result<()> {
    let (copy, context, mut random) =
        (round_trip::<dyn Selector>(selector)?, Context::default(), Random::new(0));
    let mut problem = |n: usize, distinct: usize| {
        let snapshots = Array2::from_shape_simple_fn((n, 40), || random.normal());
        Problem::new(field(n, distinct)?, 0.1)?.with_training(snapshots)
    };
    let constraints = Constraints::new()
        .existing([0, 1])
        .exclude(2..30)
        .min_distance(0.12)
        .groups(Groups::new((0..200).map(|row| (row % 3).to_string())).min(4).max(6))
        .budget((0..200).map(|row| f64::from(1 + row % 5)).collect(), 30.0);
    let mut cases =
        vec![(problem(60, 4)?, 10), (problem(200, 200)?.with_constraints(constraints)?, 15)];
    for (n, k) in SIZES {
        cases.push((problem(n, n)?, k));
    }
    cases.iter().try_for_each(|(problem, k)| {
        let (first, second) =
            (place(selector, problem, *k, &context)?, place(&*copy, problem, *k, &context)?);
        ensure(first.indices == second.indices, || {
            format!("one seed gave both {:?} and {:?}", first.indices, second.indices)
        })
    })
}
