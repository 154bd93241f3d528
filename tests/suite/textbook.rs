//! Slow, plain versions of the algorithms, which share no code with the library.

use sensorpick::ndarray::{Array1, Array2, Axis};

/// The first position of the largest value.
pub fn arg_max(values: impl IntoIterator<Item = f64>) -> usize {
    let first_best =
        |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().reduce(first_best).unwrap().0
}

/// The Schur complement of one pivot, at full size.
pub fn eliminate(matrix: &mut Array2<f64>, pivot: usize) {
    let column = &matrix.column(pivot) / matrix[[pivot, pivot]].sqrt();
    for (mut row, &factor) in matrix.rows_mut().into_iter().zip(&column) {
        row.scaled_add(-factor, &column);
    }
}

/// Cholesky with complete pivoting: the pivots, and what is left of the matrix.
pub fn pivoted_cholesky(mut matrix: Array2<f64>, k: usize) -> (Vec<usize>, Array2<f64>) {
    let mut pivots = Vec::new();
    for _ in 0..k {
        pivots.push(arg_max(matrix.diag().iter().copied()));
        eliminate(&mut matrix, pivots[pivots.len() - 1]);
    }
    (pivots, matrix)
}

/// The pivots of Householder QR with column pivoting, with norms that cannot overflow.
pub fn householder_pivots(mut matrix: Array2<f64>, k: usize) -> Vec<usize> {
    let norm = |values: &Array1<f64>| values.fold(0.0, |norm: f64, &x| norm.hypot(x));
    let mut pivots = Vec::new();
    for _ in 0..k {
        let length =
            |j| if pivots.contains(&j) { -1.0 } else { norm(&matrix.column(j).to_owned()) };
        let pivot = arg_max((0..matrix.ncols()).map(length));
        let mut v = matrix.column(pivot).to_owned();
        v[0] += norm(&v).copysign(v[0]);
        v /= norm(&v);
        for mut column in matrix.columns_mut() {
            let along = v.dot(&column);
            column.scaled_add(-2.0 * along, &v);
        }
        matrix.remove_index(Axis(0), 0);
        pivots.push(pivot);
    }
    pivots
}

pub fn submatrix(matrix: &Array2<f64>, rows: &[usize]) -> Array2<f64> {
    Array2::from_shape_fn((rows.len(), rows.len()), |(i, j)| matrix[[rows[i], rows[j]]])
}

/// log det of a principal submatrix, or minus infinity if that is not positive definite.
pub fn log_det(matrix: &Array2<f64>, rows: &[usize]) -> f64 {
    let mut block = submatrix(matrix, rows);
    let mut sum = 0.0;
    for pivot in 0..rows.len() {
        if block[[pivot, pivot]] <= 0.0 {
            return f64::NEG_INFINITY;
        }
        sum += block[[pivot, pivot]].ln();
        eliminate(&mut block, pivot);
    }
    sum
}

/// Gauss-Jordan inversion of a positive definite matrix.
pub fn inverse(matrix: &Array2<f64>) -> Array2<f64> {
    let n = matrix.nrows();
    let mut work = sensorpick::ndarray::concatenate![Axis(1), *matrix, Array2::eye(n)]
        .as_standard_layout()
        .into_owned();
    for pivot in 0..n {
        let scaled = &work.row(pivot) / work[[pivot, pivot]];
        for mut row in work.rows_mut() {
            let factor = row[pivot];
            row.scaled_add(-factor, &scaled);
        }
        work.row_mut(pivot).assign(&scaled);
    }
    work.select(Axis(1), &Vec::from_iter(n..2 * n))
}

/// Every ascending choice of `k` of `0..n`.
pub fn subsets(n: usize, k: usize) -> impl Iterator<Item = Vec<usize>> {
    let members = move |mask: u32| (0..n).filter(|bit| mask >> bit & 1 == 1).collect();
    (0..1u32 << n).filter(move |mask| mask.count_ones() as usize == k).map(members)
}

/// Universal kriging by the formulas, on a `covariance` and trend `terms` of all sites.
pub struct Kriging<'a> {
    pub covariance: &'a Array2<f64>,
    pub terms: &'a Array2<f64>,
    pub noise_std: f64,
}

impl Kriging<'_> {
    /// A, F and M = FᵀA⁻¹F.
    fn system(&self, rows: &[usize]) -> [Array2<f64>; 3] {
        let a = submatrix(self.covariance, rows)
            + Array2::<f64>::eye(rows.len()) * self.noise_std.powi(2);
        let f = self.terms.select(Axis(0), rows);
        let m = f.t().dot(&inverse(&a)).dot(&f);
        [a, f, m]
    }

    /// log det A + log det M.
    pub fn log_det(&self, rows: &[usize]) -> f64 {
        let [a, _, m] = self.system(rows);
        [a, m].iter().map(|matrix| log_det(matrix, &Vec::from_iter(0..matrix.nrows()))).sum()
    }

    /// The coefficients, and their standard errors.
    pub fn coefficients(&self, rows: &[usize], values: &[f64]) -> [Array1<f64>; 2] {
        let [a, f, m] = self.system(rows);
        let estimates =
            inverse(&m).dot(&f.t()).dot(&inverse(&a)).dot(&Array1::from(values.to_vec()));
        [estimates, inverse(&m).diag().sqrt()]
    }

    /// The mean and the variance at every site.
    pub fn predict(&self, rows: &[usize], values: &[f64]) -> [Array1<f64>; 2] {
        let ([a, f, m], [beta, _]) = (self.system(rows), self.coefficients(rows, values));
        let c = self.covariance.select(Axis(1), rows);
        let weights = c.dot(&inverse(&a));
        let u = self.terms - weights.dot(&f);
        let mean =
            self.terms.dot(&beta) + weights.dot(&(Array1::from(values.to_vec()) - f.dot(&beta)));
        let added = (u.dot(&inverse(&m)) * &u).sum_axis(Axis(1));
        [mean, &self.covariance.diag() - (weights * c).sum_axis(Axis(1)) + added]
    }

    pub fn variances(&self, rows: &[usize]) -> Array1<f64> {
        let [_, variances] = self.predict(rows, &vec![0.0; rows.len()]);
        variances
    }
}
