//! Recovering known snapshots from a design's readings, and measuring the error.

use ndarray::{Array2, ArrayView2, Axis, s};

use crate::gp::{Mean, Posterior, Transform, by_missing_pattern, training_mean};
use crate::linalg::{self, TILE, ordered_sum};
use crate::{Context, Error, Problem, Result};

/// Estimates at the candidates of the given rows, with one column for each snapshot.
type Estimator<'a> = dyn Fn(&[usize]) -> Array2<f64> + Send + Sync + 'a;

/// Snapshots of a field, as they are recovered from their noise-free values at the sensors.
///
/// The truth has one row for each candidate and one column for each snapshot. A NaN is left out of
/// its snapshot, as a reading and as truth. Existing sensors off the list have no reading.
pub struct Reconstruction<'a> {
    problem: &'a Problem,
    truth: ArrayView2<'a, f64>,
    estimate: Box<Estimator<'a>>,
    /// What the truth and the training snapshots have been through.
    transform: Transform,
    context: Context,
}

/// One error for each snapshot, in the Euclidean norm over all candidates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Errors {
    /// ‖estimate - truth‖.
    pub absolute: Vec<f64>,
    /// ‖estimate - truth‖ / ‖truth‖.
    pub relative: Vec<f64>,
    /// ‖estimate - truth‖ / ‖truth - training mean‖, if the problem has training snapshots.
    pub anomaly: Option<Vec<f64>>,
}

impl<'a> Reconstruction<'a> {
    /// By the posterior mean of the design with new sensors at `rows`.
    ///
    /// # Errors
    /// Those of [`Posterior`], or if `truth` has the wrong number of rows.
    pub fn by_posterior(
        problem: &'a Problem,
        rows: &[usize],
        mean: Mean,
        truth: ArrayView2<'a, f64>,
        context: &Context,
    ) -> Result<Self> {
        ensure_truth(problem, truth)?;
        let posterior = Posterior::new(problem, rows, context)?.with_mean(mean)?;
        let sensors = posterior.sensor_rows();
        let readings =
            Array2::from_shape_fn((sensors.len(), truth.ncols()), |(sensor, snapshot)| {
                sensors[sensor].map_or(f64::NAN, |row| truth[[row, snapshot]])
            });
        let off_list = sensors.iter().filter(|row| row.is_none()).count();
        if off_list > 0 {
            context.warn(format!(
                "{off_list} existing sensors are off the list of candidates and have no true \
                 values, so reconstructions leave them out"
            ));
        }
        let weights = posterior.weights(readings.view())?;
        let estimate = Box::new(move |rows: &[usize]| posterior.mean_at_rows(rows, &weights));
        Ok(Self { problem, truth, estimate, transform: Transform::None, context: context.clone() })
    }

    /// By the least-squares fit of [`modes`](crate::Selector::modes), about the training mean, to
    /// the readings at `rows` and at the existing sensors. With every row, it is the projection.
    ///
    /// # Errors
    /// If the problem has no training snapshots, or a row or a shape does not fit it.
    pub fn by_modes(
        problem: &'a Problem,
        rows: &[usize],
        modes: Array2<f64>,
        truth: ArrayView2<'a, f64>,
        context: &Context,
    ) -> Result<Self> {
        ensure_truth(problem, truth)?;
        ensure_truth(problem, modes.view())?;
        problem.ensure_rows(rows)?;
        let site_means = ndarray::Array1::from(training_mean(problem)?).insert_axis(Axis(1));
        let mut sensors = [problem.existing_rows(), rows].concat();
        sensors.sort_unstable();
        sensors.dedup();
        let anomalies = truth.select(Axis(0), &sensors) - site_means.select(Axis(0), &sensors);
        let weights = least_squares(modes.select(Axis(0), &sensors).view(), anomalies.view())?;
        let estimate = Box::new(move |rows: &[usize]| {
            linalg::product(modes.select(Axis(0), rows).view(), weights.view())
                + site_means.select(Axis(0), rows)
        });
        Ok(Self { problem, truth, estimate, transform: Transform::None, context: context.clone() })
    }

    /// The same in the readings' units, where it was made on the scale of a `transform`. `stds` are the
    /// estimates' standard deviations there, if they have any.
    pub(crate) fn restored(self, transform: Transform, stds: Option<Vec<f64>>) -> Self {
        let on_its_scale = self.estimate;
        let estimate = Box::new(move |rows: &[usize]| {
            let mut estimates = on_its_scale(rows);
            for ((at, _), estimate) in estimates.indexed_iter_mut() {
                let std = stds.as_ref().map_or(0.0, |stds| stds[rows[at]]);
                // The cap keeps the squares of the errors finite.
                *estimate = transform.restore(*estimate, std).0.min(1e150);
            }
            estimates
        });
        Self { estimate, transform, ..self }
    }

    /// The estimate of one snapshot at every candidate.
    ///
    /// # Panics
    /// If there is no such snapshot.
    pub fn snapshot(&self, snapshot: usize) -> Vec<f64> {
        use rayon::prelude::*;
        let tiles = (0..self.problem.len().div_ceil(TILE)).into_par_iter();
        tiles
            .flat_map_iter(|tile| (self.estimate)(&self.tile(tile)).column(snapshot).to_vec())
            .collect()
    }

    /// The errors of all snapshots. Where a norm to divide by is zero, the absolute error stands
    /// in, with a warning.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn errors(&self) -> Result<Errors> {
        self.context.checkpoint("reconstruction", 0, 1)?;
        let site_means = training_mean(self.problem).ok();
        let (tiles, snapshots) = (self.problem.len().div_ceil(TILE), self.truth.ncols());
        let restore = |value: f64| self.transform.restore(value, 0.0).0;
        let squares = ordered_sum(tiles, (3, snapshots), |tile, sums| {
            let rows = self.tile(tile);
            for ((at, snapshot), estimate) in (self.estimate)(&rows).indexed_iter() {
                let truth = restore(self.truth[[rows[at], snapshot]]);
                if !truth.is_nan() {
                    let site_mean =
                        site_means.as_ref().map_or(0.0, |means| restore(means[rows[at]]));
                    sums[[0, snapshot]] += (estimate - truth).powi(2);
                    sums[[1, snapshot]] += truth.powi(2);
                    sums[[2, snapshot]] += (truth - site_mean).powi(2);
                }
            }
        });
        let norms = squares.mapv(f64::sqrt);
        let relative_to = |index: usize, what: &str| {
            let ratio = |snapshot: usize| {
                let (error, norm) = (norms[[0, snapshot]], norms[[index, snapshot]]);
                if norm > 0.0 {
                    return error / norm;
                }
                self.context.warn(format!(
                    "the {what} of snapshot {snapshot} is zero, so its error is absolute"
                ));
                error
            };
            (0..snapshots).map(ratio).collect()
        };
        Ok(Errors {
            absolute: norms.row(0).to_vec(),
            relative: relative_to(1, "norm"),
            anomaly: site_means.as_ref().map(|_| relative_to(2, "anomaly")),
        })
    }

    fn tile(&self, tile: usize) -> Vec<usize> {
        (tile * TILE..self.problem.len().min((tile + 1) * TILE)).collect()
    }
}

impl std::fmt::Debug for Reconstruction<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reconstruction").field("shape", &self.truth.dim()).finish_non_exhaustive()
    }
}

fn ensure_truth(problem: &Problem, values: ArrayView2<f64>) -> Result<()> {
    let (rows, n) = (values.nrows(), problem.len());
    if rows != n {
        return Err(Error::Input(format!("there are {rows} rows of values for {n} candidates")));
    }
    match values.indexed_iter().find(|(_, value)| value.abs() > 1e100) {
        Some(((row, column), value)) => Err(Error::Input(format!(
            "the value at row {row} of snapshot {column} must be within ±1e100, but is {value:e}"
        ))),
        None => Ok(()),
    }
}

/// The shortest weights that best fit `modes` to each column of `values`, without its NaNs.
///
/// The modes are rows of an orthonormal basis, so the normal equations are safe.
fn least_squares(modes: ArrayView2<f64>, values: ArrayView2<f64>) -> Result<Array2<f64>> {
    let mut weights = linalg::zeros(modes.ncols(), values.ncols());
    for (present, snapshots) in by_missing_pattern(values) {
        let modes = modes.select(Axis(0), &present);
        let values = values.select(Axis(1), &snapshots).select(Axis(0), &present);
        let eigen =
            linalg::symmetric_eigen(linalg::inner_products(modes.view(), modes.view()).view())?;
        let rank =
            eigen.values.iter().take_while(|&&value| value > 1e-13 * eigen.values[0]).count();
        let vectors = eigen.vectors.slice(s![.., ..rank]);
        let projected = linalg::product(
            vectors.t(),
            linalg::inner_products(modes.view(), values.view()).view(),
        );
        let solved = linalg::product(
            (&vectors / &ndarray::aview1(&eigen.values[..rank])).view(),
            projected.view(),
        );
        for (&snapshot, column) in snapshots.iter().zip(solved.columns()) {
            weights.column_mut(snapshot).assign(&column);
        }
    }
    Ok(weights)
}
