//! The least bound that the relaxations give for a whole problem, within a few seconds' work.

use ndarray::{Array1, Array2, s};
use rayon::prelude::*;

use super::factorization::{Factorization, GREATEST_SHARE, Scaled, Tall};
use super::linx::{self, Linx};
use super::{
    Dual, Polytope, Relaxation, available_memory, eigenvalue_error, rounding_share, with_existing,
};
use crate::context::matrix_bytes;
use crate::covariance::JITTER;
use crate::engine::{Cholesky, Factor, factor_memory};
use crate::linalg::{Eigen, TILE, Tiled, symmetric_eigen, symmetric_eigenvalues};
use crate::{Context, Covariance, Error, Problem, Result};

/// Up to this many open sites, the whole spectrum is used.
const DENSE: usize = 400;

/// Floating-point operations for all steps of a relaxation together: a few seconds.
const WORK: f64 = 6e11;
/// Past this work, a fraction of a second, the steps on a factor stop once they have at most
/// [`GOOD_ENOUGH`] for each sensor left to gain. That is about half of the relaxation's own gap.
const PROMPT_WORK: f64 = 3e10;
const GOOD_ENOUGH: f64 = 0.024;
const FEWEST_STEPS: usize = 3;
const MOST_STEPS: usize = 400;
/// Steps over which the gap to the relaxed score must keep closing.
const PATIENCE: usize = 12;
/// A gap below this, times √k, is too small to matter beside the relaxation's own.
const TOLERANCE: f64 = 3e-3;
/// Below the 1 of the classical algorithm for D-optimal weights, since momentum adds to it.
const FIRST_STEP: f64 = 0.7;

/// A factor is large if a step on it takes this much work. It is then cut short and compressed.
const LARGE_STEP: f64 = 1e9;
/// Once the largest residual is this share of the k-th pivot's, further columns gain next to nothing.
const NEGLIGIBLE_RESIDUAL: f64 = 0.1;
/// The most that compression may add to a site's gain, as a share of a typical one.
const COMPRESSION_ERROR: f64 = 4e-3;

/// A bound on the score of every feasible design, and what was learned of the sites on the way.
pub(crate) struct Certificate {
    /// The bound on what the new sensors add.
    pub(super) added: f64,
    pub(crate) upper_bound: f64,
    factorized: Factorized,
}

/// Where the factorisation relaxation ended.
struct Factorized {
    /// The open rows, in the order of the other fields.
    rows: Vec<usize>,
    weights: Vec<f64>,
    polytope: Polytope,
    dual: Dual,
}

/// An open row, as the factorisation relaxation sees it.
pub(super) struct Prospect {
    pub(super) row: usize,
    pub(super) weight: f64,
    /// The most that the new sensors add if one of them is here.
    pub(super) bound: f64,
}

impl Certificate {
    /// There is none if the covariance turns out not to be positive semidefinite, and a warning
    /// says why.
    pub(crate) fn new(problem: &Problem, k: usize, context: &Context) -> Result<Option<Self>> {
        problem.rules().witness(k)?;
        let rows: Vec<usize> = problem.rules().open_rows().collect();
        let open = problem.whitened().restricted(&rows);
        match rayon::scope(|_| Bounding { problem, rows, open, k, context }.least()) {
            Ok((added, factorized)) => {
                Ok(Some(Self { added, upper_bound: with_existing(problem, k, added), factorized }))
            }
            Err(error @ Error::Indefinite(_)) => {
                context.warn(format!("there is no `upper_bound`, because {error}"));
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// One for each open row, in no order.
    pub(super) fn prospects(&self) -> impl Iterator<Item = Prospect> {
        let Factorized { rows, weights, polytope, dual } = &self.factorized;
        dual.alternatives(polytope).enumerate().map(|(site, other)| Prospect {
            row: rows[site],
            weight: weights[site],
            bound: if other.has_site { other.bound } else { dual.bound },
        })
    }
}

struct Bounding<'a> {
    problem: &'a Problem,
    /// The open rows, and their whitened covariance.
    rows: Vec<usize>,
    open: Covariance,
    k: usize,
    context: &'a Context,
}

impl Bounding<'_> {
    fn least(&self) -> Result<(f64, Factorized)> {
        let n = self.rows.len();
        // A matrix has been checked whole, to within the rounding of a file. The dense bound raises the
        // eigenvalues that this leaves negative, and so stays true.
        if self.open.kernel().is_some() || n > DENSE {
            self.problem.covariance().probe_definiteness()?;
        }
        let (least, factorized) = if n <= DENSE { self.by_spectrum()? } else { self.by_factor()? };
        let has_room = matrix_bytes(n, 6 * n) <= available_memory(self.problem, self.context);
        if self.k < n && linx::is_worthwhile(n, self.k) && (n <= DENSE || has_room) {
            return Ok((self.by_linx(least)?, factorized));
        }
        Ok((least, factorized))
    }

    fn by_factor(&self) -> Result<(f64, Factorized)> {
        let (n, k, rank) = (self.rows.len(), self.k, self.affordable_rank());
        let is_large = 2.0 * n as f64 * (rank as f64).powi(2) > LARGE_STEP;
        // Constraints may crowd the sensors, and so bring smaller residuals into play.
        let may_stop = is_large && !self.problem.rules().are_coupled();
        let is_enough = |variances: &[f64]| {
            may_stop
                && variances.len() > k
                && variances[variances.len() - 1] < NEGLIGIBLE_RESIDUAL * variances[k - 1]
        };
        let factor = Cholesky::greedy_until(&self.open, rank, is_enough, self.context)?;
        if factor.indefinite {
            let remedy = self.open.remedy();
            return Err(Error::Indefinite(format!("a variance became negative{remedy}")));
        }
        let (order, variances) = (factor.columns.order(), self.open.diagonal());
        let rows = order.iter().map(|&site| self.rows[site]).collect();
        let variances = order.iter().map(|&site| variances[site].max(0.0)).collect();
        let shift = self.shift(factor.columns.ncols());
        let bytes = self.memory(rank) as f64 + GREATEST_SHARE * matrix_bytes(n, rank) as f64;
        let has_room = bytes <= available_memory(self.problem, self.context) as f64;
        let tolerance = (is_large && has_room).then(|| compression_tolerance(&factor, k, shift));
        let tall = Tall::new(factor.columns, variances, shift, tolerance)?;
        self.factorize(tall, rows, f64::INFINITY)
    }

    /// The lesser of the bounds for choosing k sites of B and for leaving out n - k sites of B⁻¹, by
    /// Jacobi's identity det B\[S,S\] = det B · det B⁻¹\[T,T\] for the complement T.
    fn by_spectrum(&self) -> Result<(f64, Factorized)> {
        let (n, k) = (self.rows.len(), self.k);
        let Eigen { values, vectors } = symmetric_eigen(self.matrix().view())?;
        let shift = self.shift(0) + eigenvalue_error(n, values[0]);
        let values: Vec<f64> = values.iter().map(|value| value.max(0.0) + shift).collect();
        let log_det: f64 = values.iter().map(|value| value.ln()).sum();
        let complement = |rival: f64| {
            if k == n {
                return Ok(log_det);
            }
            let inverse: Vec<f64> = values.iter().rev().map(|value| 1.0 / value).collect();
            let tall = from_spectrum(&inverse, &vectors.slice(s![.., ..;-1]).to_owned())?;
            let polytope = Polytope::unconstrained(n, n - k);
            Ok::<_, Error>(log_det + self.ascend(tall, &polytope, rival - log_det)?.0)
        };
        // The likelier form goes first, and the other stops once it cannot do better.
        let rival = if 2 * k > n { complement(f64::INFINITY)? } else { f64::INFINITY };
        let tall = from_spectrum(&values, &vectors)?;
        let (least, factorized) = self.factorize(tall, self.rows.clone(), rival)?;
        Ok((least.min(if 2 * k > n { rival } else { complement(least)? }), factorized))
    }

    fn by_linx(&self, rival: f64) -> Result<f64> {
        let (mut matrix, shift) = (self.matrix(), self.shift(0));
        matrix.diag_mut().iter_mut().for_each(|entry| *entry += shift);
        let scales = Linx::first_scales(&symmetric_eigenvalues(matrix.view())?, self.k);
        // Its triangular steps run at a fraction of the speed of a product.
        let work = 10.0 * (self.rows.len() as f64).powi(3);
        let mut linx = Linx::new(matrix.view(), scales);
        let dual = self.converge(&mut linx, &self.polytope(&self.rows), work, rival)?;
        Ok(dual.map_or(rival, |dual| dual.bound.min(rival)))
    }

    fn factorize(&self, tall: Tall, rows: Vec<usize>, rival: f64) -> Result<(f64, Factorized)> {
        let polytope = self.polytope(&rows);
        let (least, dual, weights) = self.ascend(tall, &polytope, rival)?;
        Ok((least, Factorized { rows, weights, polytope, dual }))
    }

    /// The least bound that `tall` gives, its best dual, and its last weights.
    fn ascend(&self, tall: Tall, polytope: &Polytope, rival: f64) -> Result<(f64, Dual, Vec<f64>)> {
        let (mut dual, spectral) = (tall.hadamard(polytope), tall.eigenvalue_bound(polytope.k));
        let (work, rival) = (tall.work(), rival.min(spectral));
        let improve = |relaxation: &mut dyn Relaxation, dual: Dual| {
            let found = self.converge(relaxation, polytope, work, rival.min(dual.bound))?;
            Ok::<_, Error>(found.into_iter().fold(dual, Dual::or))
        };
        let mut start = vec![1.0; self.rows.len()];
        // Scales are far tighter where a constraint binds, and the plain form then stops at once.
        if polytope.is_constrained() {
            let mut scaled = Scaled::new(&tall, FIRST_STEP);
            dual = improve(&mut scaled, dual)?;
            start.copy_from_slice(scaled.weights());
        }
        let mut relaxation = Factorization::new(tall, start, FIRST_STEP);
        let dual = improve(&mut relaxation, dual)?;
        Ok((dual.bound.min(spectral), dual, relaxation.weights().to_vec()))
    }

    /// The best dual that steps of this much `work` each meet. Every one is true, so they may stop at
    /// any time: when the work is spent, they stall, or they cannot beat `rival`.
    fn converge(
        &self,
        relaxation: &mut dyn Relaxation,
        polytope: &Polytope,
        work: f64,
        rival: f64,
    ) -> Result<Option<Dual>> {
        let steps = ((WORK / work) as usize).clamp(FEWEST_STEPS, MOST_STEPS);
        let close_enough = TOLERANCE * (polytope.k as f64).sqrt();
        let (mut best, mut gaps) = (None::<Dual>, Vec::new());
        for done in 0..steps {
            self.context.checkpoint("certificate", done, steps)?;
            let Some(step) = relaxation.step(polytope)? else { break };
            let least = best.take().into_iter().fold(step.dual, Dual::or);
            let gap = least.bound.min(rival) - step.value;
            best = Some(least);
            let earlier = done.checked_sub(PATIENCE).map_or(f64::INFINITY, |at| gaps[at]);
            if gap <= close_enough || gap > earlier - close_enough {
                break;
            }
            let is_overdue = self.rows.len() > linx::MOST_SITES && done as f64 * work > PROMPT_WORK;
            if is_overdue && gap <= GOOD_ENOUGH * polytope.k as f64 {
                break;
            }
            gaps.push(gap);
        }
        Ok(best)
    }

    fn polytope(&self, rows: &[usize]) -> Polytope {
        Polytope::new(self.problem.rules(), self.k, &[], rows).expect("there is a feasible design")
    }

    fn matrix(&self) -> Array2<f64> {
        let sites = self.open.band(0, self.open.len());
        self.open.between(&sites, &sites)
    }

    /// The nugget, raised by the most that rounding can move an eigenvalue of a design's covariance
    /// in `steps` of elimination.
    fn shift(&self, steps: usize) -> f64 {
        let priors = |band| self.open.prior_variances(&self.open.band(band, TILE));
        let bands = (0..self.open.len().div_ceil(TILE)).into_par_iter();
        let largest_prior = bands.flat_map_iter(priors).reduce(|| 1e-200, f64::max);
        let share = rounding_share(self.problem, self.k, steps).max(JITTER);
        self.problem.nugget() + share * largest_prior
    }

    /// A rank well above k, as far as time and the memory limit allow.
    fn affordable_rank(&self) -> usize {
        /// What the factor leaves out loosens the bound, and each step costs the rank squared. Up to
        /// 1.4 k more columns, within these limits, balance the two.
        const FEWEST_EXTRA: usize = 64;
        const MOST_EXTRA: usize = 700;
        let (n, k) = (self.rows.len(), self.k);
        let wanted = (k + (k * 7 / 5).clamp(FEWEST_EXTRA, MOST_EXTRA)).min(n);
        let fits =
            |&rank: &usize| self.memory(rank) <= available_memory(self.problem, self.context);
        let rank = (0..=wanted).rev().find(fits).unwrap_or(0);
        if rank < wanted {
            self.context.warn(format!(
                "the memory limit holds the certificate for k = {k} to rank {rank}, not {wanted}, so \
                 the `upper_bound` is true but loose"
            ));
        }
        rank
    }

    fn memory(&self, rank: usize) -> u64 {
        /// The weights, the gradients and the duals.
        const WORKING_COLUMNS: usize = 16;
        factor_memory(self.rows.len(), rank + WORKING_COLUMNS)
            .saturating_add(factor_memory(rank, rank))
    }
}

/// How far a row of the `factor` may move. Gains are squared lengths of rows, in units of about the
/// variance that `k` sensors leave, or else of the noise.
fn compression_tolerance(factor: &Factor, k: usize, shift: f64) -> f64 {
    let variance = |step: usize| factor.pivot_variances.get(step).copied().unwrap_or(0.0);
    let unit = variance(k - 1).max(0.1 * shift.min(variance(0)));
    0.5 * COMPRESSION_ERROR * unit.sqrt()
}

/// The matrix with these eigenpairs. Moving the least eigenvalue from the factor into the shift
/// tightens the relaxation.
fn from_spectrum(descending: &[f64], vectors: &Array2<f64>) -> Result<Tall> {
    let n = descending.len();
    let (least, error) = (descending[n - 1], eigenvalue_error(n, descending[0]));
    let excess = descending.iter().map(|value| value - least).take_while(|&excess| excess > error);
    let roots: Array1<f64> = excess.map(f64::sqrt).collect();
    let factor = &vectors.slice(s![.., ..roots.len()]) * &roots;
    let variances = factor.rows().into_iter().map(|row| row.dot(&row)).collect();
    Tall::new(
        Tiled::from_dense((0..n).collect(), factor.view())?,
        variances,
        least + 2.0 * error,
        None,
    )
}
