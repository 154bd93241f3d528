//! Vecchia's likelihood, in time and memory that are linear in the number of observations.
//!
//! The joint density is a product of conditional ones, and each keeps only the nearest of the
//! observations before it. A term needs the last row b of L⁻¹, for the Cholesky factor L of its own
//! small covariance, and the sum of all bbᵀ stands in for A⁻¹. The gradient and the Fisher
//! information come in the same pass, as in Guinness (2021), "Gaussian process learning via Fisher
//! scoring of Vecchia's approximation".

use std::f64::consts::TAU;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use rayon::prelude::*;

use super::data::{FitData, Hypothesis};
use super::likelihood::{Direction, LeaveOneOut, NUDGE, Slope};
use super::neighbours::conditioning_sets;
use crate::covariance::JITTER;
use crate::linalg::{self, add_product, entries_mut, product, zeros};
use crate::{Context, Error, Kernel, Points, Result};

const NEIGHBOURS: usize = 30;
/// The terms are summed in this many runs, whatever the number of threads.
const RUNS: usize = 32;

pub(super) struct Vecchia {
    /// For each term, the rows that it is conditioned on and then its own.
    sets: Arc<Vec<Vec<usize>>>,
}

impl Vecchia {
    pub(super) fn new(places: &Points, context: &Context) -> Result<Self> {
        Ok(Self { sets: Arc::new(conditioning_sets(places, NEIGHBOURS, context)?) })
    }

    /// About `count` of the terms: the first ones, which know the long scales, and an even sample of
    /// the rest. Unlike a sample of the observations, it keeps the short scales too.
    pub(super) fn thinned(&self, count: usize) -> Self {
        if self.sets.len() <= count {
            return Self { sets: self.sets.clone() };
        }
        let (first, rest) = self.sets.split_at(count / 4);
        let wanted = count - first.len();
        let sample = (0..wanted).map(|at| &rest[at * rest.len() / wanted]);
        Self { sets: Arc::new(first.iter().chain(sample).cloned().collect()) }
    }

    pub(super) fn slope(
        &self,
        data: &FitData,
        at: &Hypothesis,
        directions: &[Direction],
        context: &Context,
    ) -> Result<Slope> {
        data.problem(at)?;
        let nothing = || Sums::new(1 + data.term_count(), directions.len());
        let run = |(index, sets): (usize, &[Vec<usize>])| {
            context.checkpoint("fitting", index, RUNS)?;
            let mut sums = nothing();
            for rows in sets {
                sums.add_term(&Term::new(data, at, rows)?, at, directions);
            }
            Ok(sums)
        };
        let runs = self.sets.par_chunks(self.sets.len().div_ceil(RUNS)).enumerate().map(run);
        let sums = runs.collect::<Result<Vec<_>>>()?.into_iter().fold(nothing(), Sums::and);
        let trend = Regression::new(&sums.gram)?;
        let inverse = linalg::invert_lower(trend.lower.view());
        let along = |(log_det, half): (&f64, &Array2<f64>)| {
            let in_trend = product(inverse.view(), half.slice(s![1.., 1..])) * &inverse;
            -0.5 * log_det - in_trend.sum() - trend.contrast.dot(&half.dot(&trend.contrast))
        };
        Ok(Slope {
            value: trend.log_likelihood(&sums, self.sets.len()),
            gradient: sums.log_det_changes.iter().zip(&sums.gram_changes).map(along).collect(),
            information: sums.information,
        })
    }

    /// As for the exact likelihood, with the sum of all bbᵀ in place of A⁻¹.
    pub(super) fn leave_one_out(&self, data: &FitData, at: &Hypothesis) -> Result<LeaveOneOut> {
        data.problem(at)?;
        let (n, width) = (data.len(), 1 + data.term_count());
        let (mut sums, mut solved) = (Sums::new(width, 0), Array2::<f64>::zeros((n, width)));
        let mut diagonal = vec![0.0; n];
        for sets in self.sets.chunks(1024) {
            let terms = sets.par_iter().map(|rows| Term::new(data, at, rows));
            for term in terms.collect::<Result<Vec<_>>>()? {
                sums.add_term(&term, at, &[]);
                for (&row, &weight) in term.rows.iter().zip(&term.weights) {
                    diagonal[row] += weight * weight;
                    solved.row_mut(row).scaled_add(weight, &term.innovations);
                }
            }
        }
        let trend = Regression::new(&sums.gram)?;
        let mut spread = linalg::column_major(solved.slice(s![.., 1..]));
        linalg::solve_rows(spread.view_mut(), trend.lower.view());
        let less_trend =
            |(whole, row): (&f64, ArrayView1<f64>)| (whole - row.dot(&row)).max(JITTER * whole);
        let precisions: Array1<f64> = diagonal.iter().zip(spread.rows()).map(less_trend).collect();
        Ok(LeaveOneOut {
            log_likelihood: trend.log_likelihood(&sums, n),
            residuals: (solved.dot(&trend.contrast) / &precisions).to_vec(),
            precisions: precisions.to_vec(),
            coefficients: -&trend.contrast.slice(s![1..]),
            trend_lower: trend.lower,
        })
    }
}

/// One observation, given its neighbours.
struct Term<'a> {
    rows: &'a [usize],
    points: Points,
    /// Without the noise.
    covariance: Array2<f64>,
    lower: Array2<f64>,
    /// b.
    weights: Array1<f64>,
    responses: Array2<f64>,
    /// What is new in the observation's value and in its trend's terms, in standard deviations.
    innovations: Array1<f64>,
}

impl<'a> Term<'a> {
    fn new(data: &FitData, at: &Hypothesis, rows: &'a [usize]) -> Result<Self> {
        let points = data.points.select(rows);
        let covariance = block(&*at.kernel, &points);
        let mut noisy = covariance.clone();
        for (variance, &row) in noisy.diag_mut().iter_mut().zip(rows) {
            *variance += at.noise.std(row).powi(2).max(JITTER * *variance);
        }
        let lower = linalg::cholesky(noisy).ok_or_else(not_definite)?;
        let mut weights = Array1::zeros(rows.len());
        weights[rows.len() - 1] = 1.0;
        linalg::solve_lower_transposed(lower.view(), weights.view_mut().insert_axis(Axis(1)));
        let responses = data.responses(rows);
        let innovations = responses.t().dot(&weights);
        Ok(Self { rows, points, covariance, lower, weights, responses, innovations })
    }

    /// L⁻¹A′b, with a column for each direction.
    fn changes(&self, at: &Hypothesis, directions: &[Direction]) -> Array2<f64> {
        let mut changes = zeros(self.rows.len(), directions.len());
        for (mut change, direction) in changes.columns_mut().into_iter().zip(directions) {
            match direction {
                Direction::Kernel(nudged) => {
                    let difference = block(&**nudged, &self.points) - &self.covariance;
                    change.scaled_add(1.0 / NUDGE, &difference.t().dot(&self.weights));
                }
                Direction::Noise => {
                    change.scaled_add(2.0 * at.noise.mean_variance(), &self.weights)
                }
            }
        }
        linalg::solve_lower(self.lower.view(), changes.view_mut());
        changes
    }
}

fn block(kernel: &dyn Kernel, points: &Points) -> Array2<f64> {
    let mut block = zeros(points.len(), points.len());
    kernel.block(points, points, entries_mut(&mut block));
    block
}

fn not_definite() -> Error {
    Error::Indefinite("the observations' covariance has no factorisation".to_owned())
}

/// Sums over terms. Z holds the values and the trend's terms as columns.
struct Sums {
    /// log det A.
    log_det: f64,
    /// ZᵀA⁻¹Z.
    gram: Array2<f64>,
    log_det_changes: Array1<f64>,
    /// For each direction, a matrix that gives the change of `gram` when its transpose is added.
    gram_changes: Vec<Array2<f64>>,
    information: Array2<f64>,
}

impl Sums {
    fn new(width: usize, directions: usize) -> Self {
        Self {
            log_det: 0.0,
            gram: zeros(width, width),
            log_det_changes: Array1::zeros(directions),
            gram_changes: vec![zeros(width, width); directions],
            information: zeros(directions, directions),
        }
    }

    fn add_term(&mut self, term: &Term, at: &Hypothesis, directions: &[Direction]) {
        let last = term.rows.len() - 1;
        self.log_det += 2.0 * term.lower[[last, last]].ln();
        add_outer(&mut self.gram, 1.0, term.innovations.view(), term.innovations.view());
        if directions.is_empty() {
            return;
        }
        let mut changes = term.changes(at, directions);
        self.log_det_changes += &changes.row(last);
        add_product(self.information.view_mut(), 1.0, changes.t(), changes.view());
        add_outer(&mut self.information, -0.5, changes.row(last), changes.row(last));
        // This makes the columns minus the changes of b.
        changes.row_mut(last).mapv_inplace(|change| change / 2.0);
        linalg::solve_lower_transposed(term.lower.view(), changes.view_mut());
        let of_innovations = product(term.responses.t(), changes.view());
        for (sum, change) in self.gram_changes.iter_mut().zip(of_innovations.columns()) {
            add_outer(sum, -1.0, change, term.innovations.view());
        }
    }

    fn and(mut self, other: Self) -> Self {
        self.log_det += other.log_det;
        self.gram += &other.gram;
        self.log_det_changes += &other.log_det_changes;
        self.gram_changes.iter_mut().zip(&other.gram_changes).for_each(|(sum, more)| *sum += more);
        self.information += &other.information;
        self
    }
}

fn add_outer(sum: &mut Array2<f64>, scale: f64, left: ArrayView1<f64>, right: ArrayView1<f64>) {
    for (mut column, &factor) in sum.columns_mut().into_iter().zip(right) {
        column.scaled_add(scale * factor, &left);
    }
}

/// The generalised least-squares fit of the trend.
struct Regression {
    /// The Cholesky factor of M = FᵀA⁻¹F.
    lower: Array2<f64>,
    /// (1, -β), which takes Z to the residuals.
    contrast: Array1<f64>,
}

impl Regression {
    fn new(gram: &Array2<f64>) -> Result<Self> {
        let mut of_terms = linalg::column_major(gram.slice(s![1.., 1..]));
        // A thinned likelihood may miss a rare category.
        of_terms.diag_mut().mapv_inplace(|entry| entry * (1.0 + JITTER) + f64::MIN_POSITIVE);
        let lower = linalg::cholesky(of_terms).ok_or_else(not_definite)?;
        let mut contrast = -&gram.column(0);
        contrast[0] = 1.0;
        let mut coefficients = contrast.slice_mut(s![1..]).insert_axis(Axis(1));
        linalg::solve_lower(lower.view(), coefficients.view_mut());
        linalg::solve_lower_transposed(lower.view(), coefficients);
        Ok(Self { lower, contrast })
    }

    fn log_likelihood(&self, sums: &Sums, terms: usize) -> f64 {
        let misfit = self.contrast.dot(&sums.gram.dot(&self.contrast));
        let constant = (terms - self.lower.nrows()) as f64 * TAU.ln();
        -0.5 * (sums.log_det + linalg::log_det(self.lower.view()) + misfit + constant)
    }
}
