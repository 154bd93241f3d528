//! An upper bound on the score of every design. `docs/certificate.md` derives it.

mod relaxation;
mod weights;

use ndarray::{Array2, s};
use rayon::prelude::*;

use crate::covariance::JITTER;
use crate::engine::{Cholesky, factor_memory};
use crate::linalg::{Tiled, symmetric_eigen};
use crate::{Context, Covariance, Error, Problem, Result};
use relaxation::Relaxation;

/// Up to this many open sites, the whole spectrum is used.
const DENSE: usize = 400;

/// A number that no feasible design of `k` new sensors scores above, rounding error included.
///
/// It uses the existing sensors and the closed sites. It holds under the other constraints too,
/// but gains nothing from them. If the covariance turns out not to be positive semidefinite there
/// is no bound, and a warning says why.
///
/// ```
/// use sensorpick::{Context, Covariance, Problem, evaluate::upper_bound, ndarray::array};
///
/// let problem = Problem::new(Covariance::from_matrix(array![[3.0, 1.0], [1.0, 1.0]])?, 1.0)?;
/// let bound = upper_bound(&problem, 1, &Context::default())?.expect("a valid covariance");
/// assert!(bound >= f64::ln(4.0) && bound < f64::ln(4.001));
/// # Ok::<(), sensorpick::Error>(())
/// ```
///
/// # Errors
/// If no feasible design is found, or the work is cancelled.
pub fn upper_bound(problem: &Problem, k: usize, context: &Context) -> Result<Option<f64>> {
    problem.rules().witness(k)?;
    match rayon::scope(|_| bound_on_new_sensors(problem, k, context)) {
        Ok(bound) => {
            let existing = problem.existing_score();
            Ok(Some(existing + bound + 1e-12 * (existing.abs() + bound.abs() + k as f64)))
        }
        Err(error @ Error::Indefinite(_)) => {
            context.warn(format!("there is no `upper_bound`, because {error}"));
            Ok(None)
        }
        Err(error) => Err(error),
    }
}

fn bound_on_new_sensors(problem: &Problem, k: usize, context: &Context) -> Result<f64> {
    let open = problem.whitened().restricted(&problem.rules().open_rows().collect::<Vec<_>>());
    // A matrix has been checked whole, to within the rounding of a file. The dense bound raises the
    // eigenvalues that this leaves negative, and so stays true.
    if open.kernel().is_some() || open.len() > DENSE {
        problem.covariance().probe_definiteness()?;
    }
    let rounding = Rounding::new(&open, k);
    if open.len() <= DENSE {
        return from_spectrum(&open, problem.nugget(), rounding, k, context);
    }
    let rank = affordable_rank(problem, open.len(), k, context);
    let factor = Cholesky::greedy(&open, rank, context)?;
    if factor.indefinite {
        return Err(Error::Indefinite(format!("a variance became negative{}", open.remedy())));
    }
    let variances = open.diagonal();
    let variances = factor.columns.order().iter().map(|&row| variances[row].max(0.0)).collect();
    let shift = problem.nugget() + rounding.after(factor.columns.ncols());
    Relaxation::new(factor.columns, variances, shift, k).least_bound(f64::INFINITY, context)
}

/// How far rounding can move an eigenvalue of a design's covariance.
#[derive(Clone, Copy)]
struct Rounding {
    largest_prior: f64,
    k: usize,
    existing: usize,
}

impl Rounding {
    fn new(open: &Covariance, k: usize) -> Self {
        let priors = |band| open.prior_variances(&open.band(band, DENSE));
        let bands = (0..open.len().div_ceil(DENSE)).into_par_iter();
        let largest_prior = bands.flat_map_iter(priors).reduce(|| 1e-200, f64::max);
        Self { largest_prior, k, existing: open.condition().map_or(0, |given| given.sensors.len()) }
    }

    /// After `steps` of elimination, each entry is off by at most that many roundings.
    fn after(self, steps: usize) -> f64 {
        let roundings = (self.k * (steps + self.existing + self.k + 8)) as f64;
        self.largest_prior * (roundings * f64::EPSILON).max(JITTER)
    }
}

/// A rank well above k, as far as time and the memory limit allow.
fn affordable_rank(problem: &Problem, n: usize, k: usize, context: &Context) -> usize {
    /// What the factor leaves out loosens the bound, and each step costs the rank squared. Up to
    /// 1.4 k more columns, within these limits, balance the two.
    const FEWEST_EXTRA: usize = 64;
    const MOST_EXTRA: usize = 700;
    let wanted = (k + (k * 7 / 5).clamp(FEWEST_EXTRA, MOST_EXTRA)).min(n);
    let available = context.memory_limit().unwrap_or(u64::MAX).saturating_sub(problem.memory());
    // The weights and gradients take a dozen more columns, and the caller needs some room too.
    let bytes = |rank: usize| factor_memory(n, rank + 12).saturating_add(factor_memory(rank, rank));
    let fits = |&rank: &usize| bytes(rank) <= available / 4 * 3;
    let rank = (0..=wanted).rev().find(fits).unwrap_or(0);
    if rank < wanted {
        context.warn(format!(
            "the memory limit holds the certificate for k = {k} to rank {rank}, not {wanted}, so \
             the `upper_bound` is true but loose"
        ));
    }
    rank
}

/// The lesser of the bounds for choosing k sites of B and for leaving out n - k sites of B⁻¹, by
/// Jacobi's identity det B\[S,S\] = det B · det B⁻¹\[T,T\] for the complement T.
fn from_spectrum(
    open: &Covariance,
    nugget: f64,
    rounding: Rounding,
    k: usize,
    context: &Context,
) -> Result<f64> {
    let (n, sites) = (open.len(), open.band(0, open.len()));
    let eigen = symmetric_eigen(open.between(&sites, &sites).view())?;
    let slack = |largest: f64| 8.0 * n as f64 * f64::EPSILON * largest;
    let shift = nugget + rounding.after(0) + slack(eigen.values[0].abs());
    let spectrum: Vec<f64> = eigen.values.iter().map(|value| value.max(0.0) + shift).collect();
    let log_det: f64 = spectrum.iter().map(|value| value.ln()).sum();
    if k == n {
        return Ok(log_det);
    }

    // Moving the least eigenvalue from the factor into the shift tightens the relaxation.
    let relax = |values: &[f64], vectors: Array2<f64>, k: usize| {
        let (least, slack) = (values[n - 1], slack(values[0]));
        let excess = values.iter().map(|value| value - least).take_while(|&excess| excess > slack);
        let roots: ndarray::Array1<f64> = excess.map(f64::sqrt).collect();
        let factor = &vectors.slice(s![.., ..roots.len()]) * &roots;
        let variances = factor.rows().into_iter().map(|row| row.dot(&row)).collect();
        let factor = Tiled::from_dense((0..n).collect(), factor.view())?;
        Ok::<_, Error>(Relaxation::new(factor, variances, least + 2.0 * slack, k))
    };
    let inverse: Vec<f64> = spectrum.iter().rev().map(|value| 1.0 / value).collect();
    let mut forms = [
        (0.0, relax(&spectrum, eigen.vectors.clone(), k)?),
        (log_det, relax(&inverse, eigen.vectors.slice(s![.., ..;-1]).to_owned(), n - k)?),
    ];
    // The likelier form goes first, and the other stops once it cannot do better.
    if 2 * k > n {
        forms.reverse();
    }
    forms.iter().try_fold(f64::INFINITY, |least, (offset, relaxation)| {
        Ok(least.min(offset + relaxation.least_bound(least - offset, context)?))
    })
}
