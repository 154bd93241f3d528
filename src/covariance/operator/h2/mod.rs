//! An H² matrix, built from entries of the kernel alone.
//!
//! Points are split into a tree of clusters. Blocks between near leaves are exact. A block between
//! far clusters is interpolated from the entries between their skeletons, and each skeleton is
//! chosen from those of the cluster's children, which makes the bases nested.
//!
//! Only the kernel's own matrix K is compressed. The covariance is `D K D + G Gᵀ - V Vᵀ`, and the
//! scales D, the trend's part G and the part V that existing sensors explain are applied exactly.

mod basis;
mod interpolation;
mod product;
#[cfg(test)]
mod tests;
mod tree;

use ndarray::{Array2, Axis, s};

use super::{Workload, ensure_finite};
use crate::context::matrix_bytes;
use crate::covariance::trend::FOLDED_VAGUENESS;
use crate::covariance::{PerSite, SiteSet};
use crate::kernel::Role;
use crate::linalg::simd::dot;
use crate::linalg::{add_product, ordered_sum, unit_scale};
use crate::{Context, Covariance, Error, Random, Result};
use basis::{Basis, Compressor};
use tree::{Place, Tree};

const TASK: &str = "H² compression";

/// The share of the tolerance that one basis may use, as errors add up over the levels.
const SHARE: f64 = 0.03;

/// How many times the bases are built, each time more tightly, before a miss is accepted.
const ATTEMPTS: usize = 3;

/// Multiplies by a covariance in O(n) time for each vector.
pub(crate) struct H2 {
    tree: Tree,
    /// Neither scaled nor conditioned, and in the tree's order.
    kernel: Covariance,
    /// All sites of the covariance, for their scales and what is explained of them.
    sites: SiteSet,
    /// G, with a row for each site.
    trend: Array2<f64>,
    bases: Vec<Basis>,
    error: f64,
}

impl H2 {
    /// Compresses `covariance`, tightening the bases until sampled rows are well within the
    /// workload's tolerance. It gives `None` if that would take more than `budget` flops.
    pub(super) fn new(
        covariance: &Covariance,
        Workload { tolerance, width, .. }: Workload,
        budget: f64,
        context: &Context,
    ) -> Result<Option<Self>> {
        let tree = Tree::new(places(covariance)?);
        let scale = PerSite::Same(1.0);
        let bare = Covariance { trend: None, condition: None, scale, ..covariance.clone() };
        let sites = covariance.sites(&Vec::from_iter(0..covariance.len()));
        let probe = Probe::new(covariance, &sites, &tree.order)?;
        let mut allowed = (SHARE * tolerance).powi(2) * probe.unscaled_row_square(&sites);
        let mut trend = Array2::zeros((sites.len(), 0));
        if let Some(variance) = covariance.folded_variance() {
            trend = covariance.terms_of(&sites) * variance.sqrt();
            // The trend's part dwarfs the kernel's, which must stay as accurate as without it.
            allowed /= FOLDED_VAGUENESS.powi(2);
        }
        let reserved = matrix_bytes(covariance.len(), 5 * width);
        let kernel = bare.restricted(&tree.order);
        let mut h2 = Self { tree, kernel, sites, trend, bases: Vec::new(), error: f64::INFINITY };
        for _ in 0..ATTEMPTS {
            let compressor = Compressor { kernel: &h2.kernel, tree: &h2.tree, allowed, reserved };
            let Some(bases) = compressor.bases(budget, context)? else { return Ok(None) };
            h2.bases = bases;
            h2.error = probe.error(&h2, context)?;
            if h2.error <= tolerance / 2.0 || h2.bases.iter().any(Basis::is_cut_short) {
                break;
            }
            allowed *= (0.1 * tolerance / h2.error).powi(2);
        }
        Ok(Some(h2))
    }

    /// The relative error of products on sampled rows.
    pub(super) fn error(&self) -> f64 {
        self.error
    }

    /// An estimate of the bytes for the tree, the bases, and the sources of `width` vectors. Bases
    /// can be larger in 3-D, so they are checked against the limit again as they grow.
    pub(super) fn memory(n: usize, width: usize) -> u64 {
        matrix_bytes(n, width.saturating_mul(3).saturating_add(300))
    }
}

/// Where the sites are, in a space in which the kernel varies about as fast along every axis.
///
/// # Errors
/// If an H² matrix does not apply to `covariance`.
pub(super) fn places(covariance: &Covariance) -> Result<impl Iterator<Item = Place>> {
    let refuse = |reason: &str| {
        Error::Input(format!("the `h2` operator {reason}; use `operator: {{type: direct}}`"))
    };
    let (Some(kernel), Some(points)) = (covariance.kernel(), covariance.points()) else {
        return Err(refuse("needs a `kernel`, and cannot compress a given `covariance`"));
    };
    let points = if kernel.distance().is_geographic() { points.directions() } else { points };
    let axes = points.dimensions();
    if axes > 3 {
        return Err(refuse(&format!("works in 1 to 3 dimensions, but the points have {axes}")));
    }
    let parameters = kernel.parameters();
    let unit = |axis| {
        let lengths = parameters.iter().filter(|each| each.role == Role::Length(Some(axis)));
        lengths.map(|length| length.value).reduce(f64::min).unwrap_or(1.0)
    };
    let units = [0, 1, 2].map(unit);
    let along =
        move |axis, row| if axis < axes { points.axis(axis)[row] / units[axis] } else { 0.0 };
    Ok((0..points.len()).map(move |row| [0, 1, 2].map(|axis| along(axis, row))))
}

/// Some rows of the exact product with a few Gaussian vectors.
struct Probe {
    rows: Vec<usize>,
    vectors: Array2<f64>,
    exact: Array2<f64>,
}

impl Probe {
    const ROWS: usize = 192;
    const VECTORS: usize = 8;
    const BAND: usize = 256;

    /// The rows are spread evenly over `order`, and so over space.
    fn new(covariance: &Covariance, sites: &SiteSet, order: &[usize]) -> Result<Self> {
        let (n, mut random) = (order.len(), Random::new(0));
        let runs = order.chunks(n.div_ceil(Self::ROWS));
        let rows: Vec<usize> = runs.map(|run| run[random.below(run.len())]).collect();
        let vectors = Array2::from_shape_simple_fn((n, Self::VECTORS), || random.normal());
        let sampled = sites.subset(rows.iter().copied());
        let exact =
            ordered_sum(n.div_ceil(Self::BAND), (rows.len(), Self::VECTORS), |band, sum| {
                let span = band * Self::BAND..n.min((band + 1) * Self::BAND);
                let block = covariance.between(&sampled, &sites.subset(span.clone()));
                add_product(sum.view_mut(), 1.0, block.view(), vectors.slice(s![span, ..]));
            });
        ensure_finite(&exact)?;
        Ok(Self { rows, vectors, exact })
    }

    /// The covariance's mean squared row norm, in the units of the kernel.
    fn unscaled_row_square(&self, sites: &SiteSet) -> f64 {
        let mean_scale = dot(sites.scale(), sites.scale()) / sites.len() as f64;
        (&self.exact / mean_scale).pow2().sum() / self.exact.len() as f64
    }

    fn error(&self, h2: &H2, context: &Context) -> Result<f64> {
        let found = h2.apply(self.vectors.view(), context)?.select(Axis(0), &self.rows);
        ensure_finite(&found)?;
        let unit = unit_scale(self.exact.view())?;
        let norm = |matrix: Array2<f64>| (matrix / unit).pow2().sum().sqrt();
        let (error, size) = (norm(found - &self.exact), norm(self.exact.clone()));
        Ok(if error == 0.0 { 0.0 } else { (error / size).min(1.0) })
    }
}
