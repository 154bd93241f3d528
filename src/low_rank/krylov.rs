//! A block Krylov iteration for the dominant eigenpairs, with thick restarts.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::context::matrix_bytes;
use crate::covariance::operator::Multiplier;
use crate::linalg::{
    Eigen, add_tall_product, inner_products, select_columns, symmetric_eigen, tall_product, zeros,
};
use crate::{Context, Result};

/// The subspace has room for this many blocks, and keeps half of that at a restart.
const BLOCKS: usize = 4;

const MOST_STEPS: usize = 300;

/// An orthonormal basis V of a growing subspace, with K V and Vᵀ K V.
pub(super) struct Krylov<'a> {
    multiplier: &'a Multiplier<'a>,
    context: &'a Context,
    /// The most vectors that a step adds.
    width: usize,
    /// How many columns of the three matrices are in use.
    len: usize,
    basis: Array2<f64>,
    images: Array2<f64>,
    /// Only its lower triangle is kept.
    projected: Array2<f64>,
}

impl<'a> Krylov<'a> {
    pub(super) fn new(
        multiplier: &'a Multiplier<'a>,
        start: Array2<f64>,
        context: &'a Context,
    ) -> Result<Self> {
        let (n, width) = start.dim();
        let room = BLOCKS * width;
        let (basis, images, projected) = (zeros(n, room), zeros(n, room), zeros(room, room));
        let mut krylov = Self { multiplier, context, width, len: 0, basis, images, projected };
        krylov.extend(start)?;
        Ok(krylov)
    }

    /// An estimate of the peak bytes, for blocks of `width` vectors.
    pub(super) fn memory(n: usize, width: usize) -> u64 {
        let room = BLOCKS * width;
        matrix_bytes(n, 2 * room + 6 * width).saturating_add(matrix_bytes(room, 7 * room))
    }

    /// Iterates until the first `rank` pairs have ‖Kv - λv‖ ≤ `tolerance` λ₁, or warns that they
    /// have not. It returns all values of the subspace, and the vectors of the first block.
    pub(super) fn converge(mut self, rank: usize, tolerance: f64) -> Result<Eigen> {
        let mut step = 0;
        loop {
            self.context.checkpoint("eigenvectors", step, MOST_STEPS)?;
            let ritz = symmetric_eigen(self.projected.slice(s![..self.len, ..self.len]))?;
            let (vectors, residuals) = self.leading_pairs(&ritz);
            let errors = lengths(residuals.view()) / ritz.values[0];
            let worst = errors.iter().take(rank).fold(0.0, |worst: f64, error| worst.max(*error));
            if worst <= tolerance {
                return Ok(Eigen { values: ritz.values, vectors });
            }
            let open: Vec<usize> = (0..errors.len()).filter(|&at| errors[at] > tolerance).collect();
            if self.len + open.len() > self.basis.ncols() {
                self.restart(&ritz);
            }
            step += 1;
            if step == MOST_STEPS || self.extend(select_columns(residuals.view(), &open))? == 0 {
                self.context.warn(format!(
                    "`exact` stopped short of its `tolerance`, with a relative residual of \
                     {worst:.1e} after {step} steps"
                ));
                return Ok(Eigen { values: ritz.values, vectors });
            }
        }
    }

    /// The leading Ritz vectors v, and their residuals Kv - λv.
    fn leading_pairs(&self, ritz: &Eigen) -> (Array2<f64>, Array2<f64>) {
        let count = self.width.min(self.len);
        let leading = ritz.vectors.slice(s![.., ..count]);
        let vectors = tall_product(self.basis.slice(s![.., ..self.len]), leading);
        let mut residuals = tall_product(self.images.slice(s![.., ..self.len]), leading);
        for (at, mut residual) in residuals.columns_mut().into_iter().enumerate() {
            residual.scaled_add(-ritz.values[at], &vectors.column(at));
        }
        (vectors, residuals)
    }

    /// Shrinks the subspace to its leading Ritz vectors.
    fn restart(&mut self, ritz: &Eigen) {
        let kept = self.basis.ncols() / 2;
        for matrix in [&mut self.basis, &mut self.images] {
            let rotated =
                tall_product(matrix.slice(s![.., ..self.len]), ritz.vectors.slice(s![.., ..kept]));
            matrix.slice_mut(s![.., ..kept]).assign(&rotated);
        }
        self.projected.fill(0.0);
        self.projected.diag_mut().iter_mut().zip(&ritz.values).for_each(|(out, x)| *out = *x);
        self.len = kept;
    }

    /// Adds the part of `directions` that is new, and returns its dimension.
    fn extend(&mut self, directions: Array2<f64>) -> Result<usize> {
        // The second pass mends the orthogonality that the first loses.
        let new = self.orthonormalize(self.orthonormalize(directions)?)?;
        if new.ncols() == 0 {
            return Ok(0);
        }
        let (start, end) = (self.len, self.len + new.ncols());
        let images = self.multiplier.apply(new.view(), self.context)?;
        self.basis.slice_mut(s![.., start..end]).assign(&new);
        self.images.slice_mut(s![.., start..end]).assign(&images);
        let overlaps = inner_products(images.view(), self.basis.slice(s![.., ..end]));
        self.projected.slice_mut(s![start..end, ..end]).assign(&overlaps);
        self.len = end;
        Ok(end - start)
    }

    /// Orthonormal columns for what `directions` have outside the subspace, without those that are
    /// nearly dependent.
    fn orthonormalize(&self, mut directions: Array2<f64>) -> Result<Array2<f64>> {
        let (basis, units) = (self.basis.slice(s![.., ..self.len]), lengths(directions.view()));
        let overlaps = inner_products(basis, directions.view());
        add_tall_product(directions.view_mut(), -1.0, basis, overlaps.view());
        let column_units = units.view().insert_axis(Axis(1));
        let gram = inner_products(directions.view(), directions.view()) / &units / column_units;
        let Eigen { values, vectors } = symmetric_eigen(gram.view())?;
        let roots = Array1::from_iter(values.iter().take_while(|&&x| x > 1e-12).map(|x| x.sqrt()));
        let mixing = &vectors.slice(s![.., ..roots.len()]) / &roots / column_units;
        Ok(tall_product(directions.view(), mixing.view()))
    }
}

fn lengths(matrix: ArrayView2<f64>) -> Array1<f64> {
    matrix.columns().into_iter().map(|column| column.dot(&column).sqrt()).collect()
}
