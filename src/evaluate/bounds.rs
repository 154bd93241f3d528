//! The bounds of Chen, Ji and Saibaba on a design's score, from the covariance's eigenvalues.

use ndarray::{Array2, Axis, s};
use serde::{Deserialize, Serialize};

use crate::context::matrix_bytes;
use crate::covariance::JITTER;
use crate::linalg::thin_svd;
use crate::low_rank::{Accuracy, Operator, Spectrum, mean_prior_variance};
use crate::objective::Form;
use crate::select::Guarantee;
use crate::{Context, Error, Problem, Result, Selector};

/// Bounds on `d_optimality` from the covariance's k largest eigenvalues. Each is left out where
/// its assumptions do not hold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bounds {
    /// Theorem 1: no design scores higher.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub upper: Option<f64>,
    /// Theorem 1: this design scores at least this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lower: Option<f64>,
    /// What the selector guarantees before it has run. There is one for `gks` with `srrqr`, on
    /// `exact`, `nystrom` or `greedy_cholesky`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub a_priori_lower: Option<f64>,
    /// The least probability with which `a_priori_lower` holds, if the selector is random.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub a_priori_probability: Option<f64>,
    /// For `greedy`, which gains at least 1 - 1/e of what the best design does: no design scores
    /// higher.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub greedy_upper: Option<f64>,
}

/// The eigenpairs that give the [`Bounds`] of any design of up to k sensors.
///
/// They are those of a partial Cholesky factor of the open sites' covariance, given the existing
/// sensors. Each bound allows for what that factor leaves out, so it is true at any rank.
///
/// ```
/// use sensorpick::evaluate::SpectralBounds;
/// use sensorpick::{Context, Covariance, Problem, ndarray::array, select::Greedy};
///
/// let problem = Problem::new(Covariance::from_matrix(array![[2.0, 1.0], [1.0, 2.0]])?, 1.0)?;
/// let spectral = SpectralBounds::new(&problem, 1, &Context::default())?.expect("valid");
/// let bounds = spectral.of(&Greedy::default(), &[0])?;
/// assert!((bounds.upper.unwrap() - f64::ln(1.0 + 3.0)).abs() < 1e-9);
/// assert!((bounds.lower.unwrap() - f64::ln(1.0 + 3.0 / 2.0)).abs() < 1e-9);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Debug)]
pub struct SpectralBounds<'a> {
    problem: &'a Problem,
    open: Vec<usize>,
    /// Each is at most the true one.
    values: Vec<f64>,
    /// How much the true ones, all n of them, exceed `values` by in all.
    unexplained: f64,
    vectors: Array2<f64>,
    /// How far rounding can move an eigenvalue.
    rounding: f64,
}

impl<'a> SpectralBounds<'a> {
    /// Prepares for designs of up to `k` new sensors. If the covariance turns out not to be
    /// positive semidefinite there are no bounds, and a warning says why.
    ///
    /// # Errors
    /// If no design is feasible, the memory limit would be passed, or the work is cancelled.
    pub fn new(problem: &'a Problem, k: usize, context: &Context) -> Result<Option<Self>> {
        problem.rules().witness(k)?;
        let open: Vec<usize> = problem.rules().open_rows().collect();
        let covariance = problem.whitened().restricted(&open);
        let width = affordable_width(problem, open.len(), k, context)?;
        let spectrum = Spectrum::new(&covariance, width, k, context)?;
        let probe = problem.covariance().probe_definiteness();
        if spectrum.indefinite || matches!(probe, Err(Error::Indefinite(_))) {
            context.warn("there are no `bounds`, as the covariance is not positive semidefinite");
            return Ok(None);
        }
        probe?;
        Ok(Some(Self {
            rounding: JITTER * mean_prior_variance(&covariance) * open.len() as f64,
            vectors: spectrum.vectors.to_dense(),
            values: spectrum.values,
            unexplained: spectrum.unexplained,
            problem,
            open,
        }))
    }

    /// Refuses what [`Self::new`] would for lack of memory, without the work.
    pub(crate) fn ensure_room(problem: &Problem, k: usize, context: &Context) -> Result<()> {
        affordable_width(problem, problem.rules().open_rows().count(), k, context).map(drop)
    }

    /// The bounds on the design with new sensors at `rows`, which `selector` chose.
    ///
    /// # Errors
    /// If `rows` is not a feasible design.
    pub fn of(&self, selector: &dyn Selector, rows: &[usize]) -> Result<Bounds> {
        self.problem.check(rows)?;
        let (k, existing) = (rows.len(), self.problem.existing_score());
        let overstated = self.problem.folding_error(rows)?;
        let lower = self.lower(rows)?.map(|bound| bound - overstated);
        let mut bounds = Bounds { upper: self.upper(k), lower, ..Bounds::default() };
        // The other theorems are about a free choice of any k sites.
        if self.problem.rules().are_coupled() {
            return Ok(bounds);
        }
        match selector.guarantee() {
            Some(Guarantee::Greedy)
                if self.problem.nugget() > 0.0
                    && self.problem.objective().form() == Form::Determinant =>
            {
                let gain = self.problem.score(rows)? + overstated - existing;
                bounds.greedy_upper = Some(existing + gain / (1.0 - f64::exp(-1.0)));
            }
            Some(Guarantee::StrongGks { accuracy, f }) => {
                if let Some((values, probability)) = self.guaranteed_values(accuracy, k) {
                    let loss = 1.0 + f * f * (k * (self.open.len() - k)) as f64;
                    let kept = values.iter().map(|value| value / loss);
                    bounds.a_priori_lower =
                        self.score_at_least(kept, k).map(|bound| bound - overstated);
                    bounds.a_priori_probability = bounds.a_priori_lower.and(probability);
                }
            }
            _ => {}
        }
        Ok(bounds)
    }

    /// The score of the k largest eigenvalues. What is unexplained is added where it would count
    /// most: to the least of them, up to a common level.
    fn upper(&self, k: usize) -> Option<f64> {
        let value = |at: usize| self.values.get(at).copied().unwrap_or(0.0);
        let (mut pool, mut level) = (self.unexplained, f64::INFINITY);
        for at in (0..k).rev() {
            pool += value(at);
            level = level.min(pool / (k - at) as f64);
        }
        self.score((0..k).map(|at| value(at).max(level) + self.rounding))
    }

    /// The score of the eigenvalues over ‖(VᵀS)⁻¹‖².
    fn lower(&self, rows: &[usize]) -> Result<Option<f64>> {
        let positions =
            Vec::from_iter(rows.iter().map(|row| self.open.partition_point(|x| x < row)));
        let count = rows.len().min(self.vectors.ncols());
        let sampled = self.vectors.slice(s![.., ..count]).select(Axis(0), &positions);
        let least = thin_svd(sampled.view())?.values.last().copied().unwrap_or(0.0);
        let values = self.values[..count].iter().map(|value| value * least * least);
        Ok(self.score_at_least(values, rows.len()))
    }

    /// What the k eigenvalues of an approximation of this `accuracy` are at least, and with what
    /// probability if it is random.
    fn guaranteed_values(&self, accuracy: Accuracy, k: usize) -> Option<(Vec<f64>, Option<f64>)> {
        let (n, leading) = (self.open.len(), self.values.get(..k)?);
        // The theorems are for exact arithmetic, so the k-th eigenvalue must be well resolved.
        let tolerance = match accuracy {
            Accuracy::Exact { tolerance } | Accuracy::GaussianSketch { tolerance, .. } => tolerance,
            Accuracy::CompletePivoting => 0.0,
        };
        let tolerance = tolerance.max(Operator::default_tolerance());
        if *leading.last()? <= (10.0 * tolerance * leading[0]).max(10.0 * self.rounding) {
            return None;
        }
        match accuracy {
            Accuracy::Exact { .. } => Some((leading.to_vec(), None)),
            Accuracy::CompletePivoting => {
                let loss = |at: usize| 4f64.powi(at as i32) * (n - at) as f64;
                Some(((0..k).map(|at| leading[at] / loss(at)).collect(), None))
            }
            Accuracy::GaussianSketch { oversample, .. } => {
                let p = Some(oversample as f64).filter(|&p| p >= 4.0)?;
                let gamma = self.sketch_loss(k, p);
                let values = leading.iter().map(|value| value / (1.0 + gamma / value));
                Some((values.collect(), Some(1.0 - 3.0 * f64::exp(-p))))
            }
        }
    }

    /// The γ of the Nyström theorem for the oversampling `p`, from upper bounds on the tail.
    fn sketch_loss(&self, k: usize, p: f64) -> f64 {
        let (tail, k) = (&self.values[k..], k as f64);
        let next = tail.first().unwrap_or(&0.0) + self.unexplained;
        let trace = tail.iter().sum::<f64>() + self.unexplained;
        let by_norm = 16.0 * (next * (1.0 + k / (p + 1.0))).sqrt();
        (by_norm + 8.0 * (trace * (k + p)).sqrt() / (p + 1.0)).powi(2)
    }

    /// The score of `k` sensors whose covariance has at least these leading eigenvalues.
    fn score_at_least(&self, values: impl Iterator<Item = f64>, k: usize) -> Option<f64> {
        let rounding = self.rounding * k as f64 / self.open.len() as f64;
        let safe = values.map(|value| (value * (1.0 - 1e-10) - rounding).max(0.0));
        self.score(safe.chain(std::iter::repeat(0.0)).take(k))
    }

    /// The score of new sensors whose covariance has these eigenvalues, if it is finite.
    fn score(&self, values: impl Iterator<Item = f64>) -> Option<f64> {
        let gain: f64 = values.map(|value| (self.problem.nugget() + value).ln()).sum();
        gain.is_finite().then(|| self.problem.existing_score() + gain)
    }
}

/// A factor's width that is well above `k`, as far as a few seconds and the memory limit allow.
fn affordable_width(problem: &Problem, n: usize, k: usize, context: &Context) -> Result<usize> {
    let bytes = |width: usize| Spectrum::memory(n, width) + matrix_bytes(n, k) + problem.memory();
    context.ensure_memory("`bounds`", bytes(k), "use `certificate`, which adapts to the limit")?;
    /// Multiplications for the factor, about a second's worth.
    const WORK: u64 = 1 << 35;
    /// Past this, the eigenvalues of the factor's core would take longer than the factor.
    const WIDEST: usize = 1024;
    let affordable = ((WORK / n as u64).isqrt() as usize).min(WIDEST);
    let wanted = (k + k.min(WIDEST / 2)).max(affordable).min(n);
    let limit = context.memory_limit().unwrap_or(u64::MAX) / 4 * 3;
    Ok((k..=wanted).rev().find(|&width| bytes(width) <= limit).unwrap_or(k))
}
