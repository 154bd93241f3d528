//! The moments of a matrix that is held whole, without a factor of it.
//!
//! The moment matrix has the nonzero eigenvalues of √x W √x, which needs only the sites that have
//! weight. Those are few, and the matrix changes at every node of a search.

use ndarray::{Array2, ArrayView2, ShapeBuilder, s};

use super::{Evaluation, Levelled, Moments};
use crate::Result;
use crate::linalg::simd::add_row_squares;
use crate::linalg::{column_major, entries, product, select_columns, symmetric_eigen};

/// A site with less than this share of the mean weight is left out of the moments, which costs no
/// rigour. So are the lightest past this many, or twice k.
const NEGLIGIBLE_WEIGHT: f64 = 0.01;
const MOST_SITES: usize = 500;
/// Past this relative error, the first-order allowance for rounding would not be safe.
const MOST_ROUNDING: f64 = 1e-2;

/// t I + W, for a positive semidefinite W.
pub(in crate::bound) struct Dense {
    excess: Array2<f64>,
    shift: f64,
}

impl Dense {
    /// For a `matrix` with no eigenvalue below `floor`. The higher that is, the tighter the bound.
    /// A negative one raises the matrix, and the bound with it.
    pub(in crate::bound) fn new(matrix: ArrayView2<f64>, floor: f64) -> Self {
        let mut excess = column_major(matrix);
        excess.diag_mut().iter_mut().for_each(|entry| *entry -= floor);
        Self { excess, shift: floor.max(0.0) }
    }
}

impl Moments for Dense {
    fn evaluate(&self, weights: &[f64], k: usize) -> Result<Option<Evaluation>> {
        let support = support(weights, k);
        let roots: Vec<f64> = support.iter().map(|&site| weights[site].sqrt()).collect();
        let mut columns = select_columns(self.excess.view(), &support);
        columns
            .columns_mut()
            .into_iter()
            .zip(&roots)
            .for_each(|(mut column, &root)| column *= root);
        let entry = |(i, j): (usize, usize)| roots[i] * columns[[support[i], j]];
        let moments = Array2::from_shape_fn((support.len(), support.len()).f(), entry);
        let mut eigen = symmetric_eigen(moments.view())?;
        eigen.values.iter_mut().for_each(|value| *value = value.max(0.0));
        let levelled = Levelled::new(&eigen.values, 0.0, self.shift, k);

        let variances = self.excess.diag();
        let size = moments.diag().sum() + variances.fold(0.0, |a: f64, &b| a.max(b));
        let roundings = 8.0 * (support.len() + k) as f64 * (k as f64).sqrt();
        let rounding = roundings * f64::EPSILON * (1.0 + size / levelled.level);
        if rounding.is_nan() || rounding > MOST_ROUNDING {
            return Ok(None);
        }

        let mut directions = eigen.vectors.slice_mut(s![.., ..levelled.leading.len()]);
        let scales = levelled.discounts().zip(&eigen.values).map(|(by, value)| (by / value).sqrt());
        directions.columns_mut().into_iter().zip(scales).for_each(|(mut column, by)| column *= by);
        let mut gradient: Vec<f64> = variances.iter().map(|w| w / levelled.level).collect();
        add_row_squares(&mut gradient, -1.0, entries(&product(columns.view(), directions.view())));
        gradient.iter_mut().for_each(|g| *g = g.max(0.0) * (1.0 + rounding) + rounding);

        // To first order, the sites that were left out add their gradients to the value.
        let share = |site: usize| weights[site] * gradient[site];
        let left_out = (0..weights.len()).map(share).sum::<f64>()
            - support.iter().map(|&site| share(site)).sum::<f64>();
        let mut evaluation = levelled.with_gradient(gradient);
        evaluation.value += left_out;
        evaluation.constant += 2.0 * k as f64 * rounding;
        Ok(Some(evaluation))
    }
}

/// The sites whose weight counts.
fn support(weights: &[f64], k: usize) -> Vec<usize> {
    let negligible = NEGLIGIBLE_WEIGHT * k as f64 / weights.len() as f64;
    let mut sites: Vec<usize> = (0..weights.len()).filter(|&j| weights[j] > negligible).collect();
    let most = MOST_SITES.max(2 * k);
    if sites.len() > most {
        sites.select_nth_unstable_by(most, |&a, &b| weights[b].total_cmp(&weights[a]));
        sites.truncate(most);
    }
    sites
}
