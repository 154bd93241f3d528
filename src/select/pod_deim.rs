//! Discrete empirical interpolation of the training data's principal modes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};

use super::{Selector, Sweep, greedy, largest};
use crate::context::matrix_bytes;
use crate::engine::{factor_memory, place_by_qr};
use crate::linalg::{
    Eigen, Tiled, add_product, inner_products, present_mean, product, symmetric_eigen,
    tall_product, thin_svd,
};
use crate::{Context, Error, Placement, Problem, Result};

/// A combination of modes with less than this share of its squared length at the sensors is unseen.
const UNSEEN: f64 = 1e-10;

/// POD-DEIM in its Q-DEIM form: pivoted QR on the leading modes of the
/// [training snapshots](Problem::with_training), about each site's mean. It needs no kernel.
///
/// A missing reading counts as its site's mean. Existing sensors on the list count as the first
/// pivots. Once there is a sensor for each mode, each further one goes where it most enlarges the
/// determinant of the least-squares fit.
///
/// ```
/// use sensorpick::{Context, Covariance, Problem, ndarray::array, place, select::PodDeim};
///
/// let snapshots = array![[1.0, 2.0, 3.0], [5.0, 5.0, 5.0], [0.0, 4.0, 8.0]];
/// let problem = Problem::new(Covariance::empirical(&snapshots, 0.0)?, 0.1)?;
/// let design = place(&PodDeim::default(), &problem.with_training(snapshots)?, 1, &Context::default())?;
/// assert_eq!(design.indices, [2]);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PodDeim {
    #[serde(skip_serializing_if = "Option::is_none")]
    modes: Option<usize>,
}

impl PodDeim {
    /// Uses this many modes, at most one for each training snapshot. The default is k.
    #[must_use]
    pub fn with_modes(self, modes: usize) -> Self {
        Self { modes: Some(modes) }
    }

    fn count(&self, k: usize) -> usize {
        self.modes.unwrap_or(k)
    }

    /// The design from the leading ones of the `available` modes.
    fn place(
        &self,
        available: ArrayView2<f64>,
        problem: &Problem,
        k: usize,
        context: &Context,
    ) -> Result<Vec<usize>> {
        let (wanted, rank) = (self.count(k), available.ncols());
        if rank < wanted {
            context.warn(format!(
                "`pod_deim` uses {rank} `modes`, not {wanted}: the training snapshots have no \
                 more about their mean"
            ));
        }
        let modes = available.slice(s![.., ..wanted.min(rank)]);
        let mut placement = Placement::new(problem, k)?;
        let unseen = unseen_part(modes, problem.existing_rows())?;
        let order = problem.covariance().tile_order();
        place_by_qr(Tiled::from_dense(order, unseen.view())?, &mut placement, context)?;
        oversample(modes, problem.existing_rows(), &mut placement, context)?;
        greedy::complete(problem, placement, context)
    }
}

#[typetag::serde(name = "pod_deim")]
impl Selector for PodDeim {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        super::only(self.sweep(problem, &[k], context))
    }

    fn sweep<'a>(
        &'a self,
        problem: &'a Problem,
        ks: &'a [usize],
        context: &'a Context,
    ) -> Sweep<'a> {
        match principal_modes(problem, self.count(largest(ks))) {
            Ok(all) => {
                Box::new(ks.iter().map(move |&k| self.place(all.view(), problem, k, context)))
            }
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    fn validate(&self, problem: &Problem, k: usize) -> Result<()> {
        let (snapshots, count) = (training(problem)?.ncols(), self.count(k));
        if (1..=snapshots).contains(&count) {
            return Ok(());
        }
        let origin = if self.modes.is_none() { ", as it defaults to k" } else { "" };
        let expected = format!("between 1 and the {snapshots} training snapshots");
        Err(Error::parameter("modes", format_args!("{count}{origin}"), expected))
    }

    fn memory(&self, problem: &Problem, ks: &[usize], _context: &Context) -> u64 {
        let snapshots = problem.training().map_or(0, |snapshots| snapshots.ncols());
        let (n, short_side) = (problem.len(), snapshots.min(problem.len()));
        let svd = matrix_bytes(n + 2 * short_side, 4 * snapshots);
        svd.max(factor_memory(n, largest(ks)))
    }

    fn modes(&self, problem: &Problem, k: usize) -> Result<Option<Array2<f64>>> {
        principal_modes(problem, self.count(k)).map(Some)
    }
}

fn training(problem: &Problem) -> Result<ArrayView2<'_, f64>> {
    problem.training().ok_or_else(|| {
        Error::Input("`pod_deim` needs training snapshots: set `train` in `data`".to_owned())
    })
}

/// Up to `count` left singular vectors of the training anomalies, without any that are rounding.
fn principal_modes(problem: &Problem, count: usize) -> Result<Array2<f64>> {
    let mut anomalies = training(problem)?.to_owned();
    let largest = anomalies.fold(0.0, |largest: f64, value| largest.max(value.abs()));
    for mut site in anomalies.rows_mut() {
        let mean = present_mean(&site).unwrap_or(0.0);
        site.mapv_inplace(|value| if value.is_nan() { 0.0 } else { value - mean });
    }
    // Taking off the mean leaves errors in proportion to the readings, not to the anomalies.
    let rounding = 16.0 * f64::EPSILON * largest * (anomalies.len() as f64).sqrt();
    let svd = thin_svd(anomalies.view())?;
    let rank = svd.values.iter().take(count).take_while(|&&value| value > rounding).count();
    Ok(svd.left.slice(s![.., ..rank]).to_owned())
}

/// The eigenpairs of `U[sensors]ᵀ U[sensors]`: how well the sensors see each combination of modes.
fn visibility(modes: ArrayView2<f64>, sensors: &[usize]) -> Result<Eigen> {
    let sampled = modes.select(Axis(0), sensors);
    symmetric_eigen(inner_products(sampled.view(), sampled.view()).view())
}

/// The combinations of `modes` that vanish at the `sensors`.
fn unseen_part(modes: ArrayView2<f64>, sensors: &[usize]) -> Result<Array2<f64>> {
    if sensors.is_empty() {
        return Ok(modes.to_owned());
    }
    let eigen = visibility(modes, sensors)?;
    let seen = eigen.values.iter().take_while(|&&value| value > UNSEEN).count();
    Ok(tall_product(modes, eigen.vectors.slice(s![.., seen..])))
}

/// Fills `placement` with the rows u of greatest leverage `uᵀ (U[sensors]ᵀ U[sensors])⁻¹ u`, one
/// after another. Each multiplies that matrix's determinant by one plus its leverage.
fn oversample(
    modes: ArrayView2<f64>,
    existing: &[usize],
    placement: &mut Placement,
    context: &Context,
) -> Result<()> {
    if placement.remaining() == 0 || modes.is_empty() {
        return Ok(());
    }
    let eigen = visibility(modes, &[existing, placement.rows()].concat())?;
    let roots = Array1::from_iter(eigen.values.iter().map(|x| x.max(UNSEEN).sqrt()));
    // In these coordinates the matrix is the identity, and a leverage is a squared length.
    let rows = tall_product(modes, (eigen.vectors / roots).view());
    let (mut leverages, mut inverse) = (rows.pow2().sum_axis(Axis(1)), Array2::eye(rows.ncols()));
    let mut waiting = Vec::from_iter(0..rows.nrows());
    while placement.remaining() > 0 {
        // The bits of numbers that are not negative sort as the numbers do.
        let claim = |&row: &usize| (leverages[row].max(0.0).to_bits(), Reverse(row));
        let mut queue: BinaryHeap<_> = waiting.iter().map(claim).collect();
        let mut best_first = std::iter::from_fn(|| queue.pop()).map(|(_, Reverse(row))| row);
        let Some(row) = best_first.find(|&row| placement.offer(row)) else { break };
        waiting = queue.into_iter().map(|(_, Reverse(row))| row).collect();

        let solved = product(inverse.view(), rows.slice(s![row..=row, ..]).t());
        let step = &solved / (1.0 + rows.row(row).dot(&solved.column(0))).sqrt();
        add_product(inverse.view_mut(), -1.0, step.view(), step.t());
        leverages -= &tall_product(rows.view(), step.view()).column(0).pow2();
        let placed = placement.rows().len();
        context.checkpoint("oversampling", placed, placed + placement.remaining())?;
    }
    Ok(())
}
