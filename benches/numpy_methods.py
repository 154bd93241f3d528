"""The methods of Chen, Ji and Saibaba in plain NumPy and SciPy, for a squared exponential kernel.

This is what a careful user would write: BLAS and LAPACK do all heavy work, arrays are laid out for
them, and temporaries are reused. Nothing holds an n x n matrix.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.spatial.distance import cdist

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Model:
    points: Floats
    signal_std: float
    length_scale: float
    noise_std: float

    def covariance(self, a: Floats, b: Floats) -> Floats:
        block: Floats = cdist(a, b, "sqeuclidean").astype(np.float64, copy=False)
        block *= -0.5 / self.length_scale**2
        np.exp(block, out=block)
        block *= self.signal_std**2
        return block

    def factor(self, rows: Rows) -> Floats:
        sensors = self.points[rows]
        block = self.covariance(sensors, sensors)
        block.flat[:: len(rows) + 1] += self.noise_std**2
        lower: Floats = linalg.cholesky(block.T, lower=True, overwrite_a=True, check_finite=False)
        return lower

    def score(self, rows: Rows) -> float:
        return float(2 * np.log(np.diag(self.factor(rows)) / self.noise_std).sum())

    def variances(self, rows: Rows) -> Floats:
        cross = self.covariance(self.points[rows], self.points)
        explained = linalg.solve_triangular(self.factor(rows), cross, lower=True)
        left: Floats = self.signal_std**2 - np.square(explained).sum(axis=0)
        return left


def pivoted_cholesky(
    model: Model, k: int, nugget: float = 0.0, random: np.random.Generator | None = None
) -> tuple[Floats, Rows]:
    """The k x n factor and the pivots: the greedy ones, or with `random` those of RPCholesky."""
    n = len(model.points)
    factor = np.empty((k, n))
    residual = np.full(n, model.signal_std**2 + nugget)
    pivots = np.empty(k, dtype=np.intp)
    for step in range(k):
        if random is None:
            pivot = int(residual.argmax())
        else:
            totals = residual.cumsum()
            pivot = int(totals.searchsorted(random.random() * totals[-1], side="right"))
        column = model.covariance(model.points[pivot : pivot + 1], model.points)[0]
        column -= factor[:step, pivot] @ factor[:step]
        np.divide(column, np.sqrt(residual[pivot]), out=factor[step])
        residual -= factor[step] ** 2
        residual[pivot] = 0.0
        np.maximum(residual, 0.0, out=residual)
        pivots[step] = pivot
    return factor, pivots


def gks(factor: Floats, k: int) -> Rows:
    """Pivoted QR on the k dominant left singular vectors of a tall factor."""
    vectors = linalg.svd(factor, full_matrices=False, overwrite_a=True, check_finite=False)[0]
    wide = np.asfortranarray(vectors[:, :k].T)
    pivots = linalg.qr(wide, mode="raw", pivoting=True, overwrite_a=True, check_finite=False)[-1]
    return np.asarray(pivots[:k], dtype=np.intp)


def greedy(model: Model, k: int) -> Rows:
    return pivoted_cholesky(model, k, nugget=model.noise_std**2)[1]


def greedy_cholesky_gks(model: Model, k: int) -> Rows:
    return gks(pivoted_cholesky(model, k)[0].T, k)


def rp_cholesky_gks(model: Model, k: int) -> Rows:
    return gks(pivoted_cholesky(model, k, random=np.random.default_rng(0))[0].T, k)


def nystrom_gks(model: Model, k: int, oversample: int = 10, band: int = 256) -> Rows:
    """The sketch comes from the direct product, a band of the covariance at a time."""
    n = len(model.points)
    gaussian = np.random.default_rng(0).standard_normal((k + oversample, n)).T
    test = linalg.qr(gaussian, mode="economic", overwrite_a=True, check_finite=False)[0]
    sketch = np.empty(test.shape)
    for start in range(0, n, band):
        rows = slice(start, start + band)
        np.matmul(model.covariance(model.points[rows], model.points), test, out=sketch[rows])
    sketch += np.sqrt(n) * np.finfo(float).eps * np.linalg.norm(sketch) * test
    lower = linalg.cholesky(test.T @ sketch, lower=True, check_finite=False)
    factor = linalg.solve_triangular(lower, sketch.T, lower=True, check_finite=False).T
    return gks(np.asarray(factor, dtype=np.float64), k)


def mean_random_score(model: Model, k: int, count: int) -> float:
    random = np.random.default_rng(0)
    designs = (random.choice(len(model.points), k, replace=False) for _ in range(count))
    return float(np.mean([model.score(rows) for rows in designs]))


def dense_exact_gks(model: Model, k: int) -> Rows:
    """The paper's conceptual method, which alone forms the whole matrix."""
    n = len(model.points)
    matrix = model.covariance(model.points, model.points)
    vectors = linalg.eigh(matrix.T, subset_by_index=(n - k, n - 1), overwrite_a=True)[1]
    return gks(np.asarray(vectors, dtype=np.float64), k)
