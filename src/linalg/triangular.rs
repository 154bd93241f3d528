//! Triangular solves, on one thread.

use std::ops::Range;

use faer::Par;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer_ext::IntoFaer;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};

use super::simd::vectorized;
use super::{add_product, as_matrix, as_matrix_mut, zeros};

/// Columns that are solved by substitution. With 64 rows they fit in the first-level cache.
const BLOCK: usize = 32;

/// `b ← L⁻¹ b`.
pub(crate) fn solve_lower(lower: ArrayView2<f64>, b: ArrayViewMut2<f64>) {
    solve_lower_triangular_in_place(lower.into_faer(), b.into_faer(), Par::Seq);
}

/// `b ← L⁻ᵀ b`.
pub(crate) fn solve_lower_transposed(lower: ArrayView2<f64>, b: ArrayViewMut2<f64>) {
    solve_upper_triangular_in_place(lower.into_faer().transpose(), b.into_faer(), Par::Seq);
}

/// The inverse of a lower triangular matrix.
pub(crate) fn invert_lower(lower: ArrayView2<f64>) -> Array2<f64> {
    let mut inverse = zeros(lower.nrows(), lower.nrows());
    invert_lower_triangular(inverse.view_mut().into_faer(), lower.into_faer(), Par::Seq);
    inverse
}

/// The diagonal of (L Lᵀ)⁻¹.
pub(crate) fn inverse_diagonal(lower: ArrayView2<f64>) -> Vec<f64> {
    invert_lower(lower).columns().into_iter().map(|column| column.dot(&column)).collect()
}

/// `x ← x L⁻ᵀ`: solves with `L` for each row of `x`.
pub(crate) fn solve_rows(mut x: ArrayViewMut2<f64>, lower: ArrayView2<f64>) {
    match Rows::<false>::new(&mut x, lower) {
        Some(mut rows) => rows.solve(0..lower.nrows()),
        None => solve_lower(lower, x.reversed_axes()),
    }
}

/// `x ← x L⁻¹`: solves with `Lᵀ` for each row of `x`.
pub(crate) fn solve_rows_transposed(mut x: ArrayViewMut2<f64>, lower: ArrayView2<f64>) {
    match Rows::<true>::new(&mut x, lower.t()) {
        Some(mut rows) => rows.solve(0..lower.nrows()),
        None => solve_lower_transposed(lower, x.reversed_axes()),
    }
}

/// The rows of a contiguous, column-major tile, solved side by side with a `triangle` that is lower
/// or `UPPER`.
///
/// This is the innermost step of every selector. A general solver recurses down to blocks of 4 and
/// spends most of its time there, while substitution across the rows runs at the speed of a product.
struct Rows<'a, const UPPER: bool> {
    entries: &'a mut [f64],
    height: usize,
    triangle: ArrayView2<'a, f64>,
}

impl<'a, const UPPER: bool> Rows<'a, UPPER> {
    fn new<'t: 'a>(x: &'a mut ArrayViewMut2<f64>, triangle: ArrayView2<'t, f64>) -> Option<Self> {
        let height = x.nrows();
        let entries = x.view_mut().reversed_axes().into_slice().filter(|_| height >= 8)?;
        Some(Self { entries, height, triangle: triangle.reborrow() })
    }

    fn solve(&mut self, columns: Range<usize>) {
        if columns.len() <= BLOCK {
            return self.substitute(columns);
        }
        let middle = columns.start + (columns.len() / 2).next_multiple_of(8);
        let (low, high) = (columns.start..middle, middle..columns.end);
        let (first, second) = if UPPER { (high, low) } else { (low, high) };
        self.solve(first.clone());
        let both = &mut self.entries[columns.start * self.height..columns.end * self.height];
        let (low, high) = both.split_at_mut((middle - columns.start) * self.height);
        let (solved, rest) = if UPPER { (high, low) } else { (low, high) };
        let coupling = self.triangle.slice(s![second.clone(), first]);
        add_product(
            as_matrix_mut(rest, self.height),
            -1.0,
            as_matrix(solved, self.height),
            coupling.t(),
        );
        self.solve(second);
    }

    fn substitute(&mut self, columns: Range<usize>) {
        let (height, width) = (self.height, columns.len());
        let triangle = self.triangle.slice(s![columns.clone(), columns.clone()]);
        let entries = &mut self.entries[columns.start * height..columns.end * height];
        vectorized!({
            let mut coefficients = [0.0; BLOCK];
            for step in 0..width {
                let (column, known) =
                    if UPPER { (width - 1 - step, width - step..width) } else { (step, 0..step) };
                for other in known.clone() {
                    coefficients[other] = -triangle[[column, other]];
                }
                let step = Step {
                    column,
                    known,
                    coefficients: &coefficients,
                    scale: 1.0 / triangle[[column, column]],
                };
                let done = step.apply::<64>(entries, height, 0);
                let done = step.apply::<8>(entries, height, done);
                step.apply::<1>(entries, height, done);
            }
        });
    }
}

/// One column of a substitution: it gets `coefficients` times the `known` columns, and is scaled.
struct Step<'a> {
    column: usize,
    known: Range<usize>,
    coefficients: &'a [f64; BLOCK],
    scale: f64,
}

impl Step<'_> {
    /// Does as many strips of `LANES` rows from `row` on as fit, and returns the next row.
    #[inline(always)]
    fn apply<const LANES: usize>(
        &self,
        entries: &mut [f64],
        height: usize,
        mut row: usize,
    ) -> usize {
        while row + LANES <= height {
            let mut sums = [0.0; LANES];
            sums.copy_from_slice(&entries[self.column * height + row..][..LANES]);
            for other in self.known.clone() {
                let values = &entries[other * height + row..][..LANES];
                for lane in 0..LANES {
                    sums[lane] = self.coefficients[other].mul_add(values[lane], sums[lane]);
                }
            }
            let out = &mut entries[self.column * height + row..][..LANES];
            for lane in 0..LANES {
                out[lane] = sums[lane] * self.scale;
            }
            row += LANES;
        }
        row
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;
    use crate::linalg::column_major;

    #[test]
    fn solving_undoes_a_product_at_every_shape_and_layout() {
        let mut random = Random::new(0);
        for (height, width) in [(1, 5), (8, 1), (9, 33), (75, 32), (128, 0), (128, 100), (203, 71)]
        {
            let mut entry = |(i, j)| {
                if i == j {
                    2.0 + random.uniform()
                } else {
                    f64::from(i > j) * 0.1 * random.normal()
                }
            };
            let lower = Array2::from_shape_fn((width, width), &mut entry);
            let x = Array2::from_shape_simple_fn((height, width), || random.normal());
            for layout in
                [column_major, |matrix: ArrayView2<f64>| matrix.as_standard_layout().into_owned()]
            {
                let (mut forward, mut backward) =
                    (layout(x.dot(&lower.t()).view()), layout(x.dot(&lower).view()));
                solve_rows(forward.view_mut(), lower.view());
                solve_rows_transposed(backward.view_mut(), lower.view());
                assert!(
                    (forward - &x).iter().chain(&(backward - &x)).all(|error| error.abs() < 1e-13)
                );
            }
        }
    }
}
