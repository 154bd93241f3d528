"""Times fits: against scikit-learn on 1,500 observations, and from 10,000 to 100,000.

    pip install -r benches/requirements-peers.txt
    cargo build --release
    python3 benches/fits.py

The field has a Matérn 3/2 covariance, with a length of 0.1 in the unit square and a noise of 0.2.
Our times are those of the whole command, which also validates the fit.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import RELEASE, Process, run_pipeline
from maps import Array, write_table
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

COLUMNS = "{:<14}{:>9}{:>9}{:>16}{:>9}"


def simulate(n: int, waves: int = 3000) -> tuple[Array, Array]:
    """A sum of waves from the kernel's spectrum, which is Student's t with 3 degrees of freedom."""
    random = np.random.default_rng(n)
    points, values = random.random((n, 2)), 0.2 * random.normal(size=n)
    for _ in range(waves):
        frequency = random.normal(size=2) / np.sqrt(random.chisquare(3) / 3) / 0.1
        values += np.sqrt(2 / waves) * np.cos(points @ frequency + 2 * np.pi * random.random())
    return points, values


def fit(binary: Path, points: Array, values: Array, search: str) -> Process:
    start = {"kernel": {"type": "matern", "length_scale": 1}, "noise_std": 1}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "observations.csv"
        write_table(path, {"x": points[:, 0], "y": points[:, 1], "v": values})
        keys = {
            "candidates": {"type": "grid", "lower": [0, 0], "upper": [1, 1], "points": [5, 5]},
            "k": 3,
            "fit": {"type": search, "observations": {"path": str(path), "value": "v"}},
        }
        return run_pipeline(binary, keys | (start if search == "optimize" else {}))


def report(name: str, n: int, process: Process) -> None:
    likelihood = f"{process.results['fit']['log_marginal_likelihood']:.5f}"
    peak = f"{process.peak_bytes / 1e6:.0f}"
    print(COLUMNS.format(name, n, f"{process.seconds:.2f}", likelihood, peak), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--binary", type=Path, default=RELEASE)
    binary = parser.parse_args().binary

    print(COLUMNS.format("method", "n", "seconds", "log likelihood", "peak MB"))
    points, values = simulate(1500)
    started = time.perf_counter()
    peer = GaussianProcessRegressor(ConstantKernel() * Matern(nu=1.5) + WhiteKernel())
    likelihood = peer.fit(points, values).log_marginal_likelihood_value_
    seconds = time.perf_counter() - started
    print(COLUMNS.format("scikit-learn", 1500, f"{seconds:.2f}", f"{likelihood:.5f}", ""))

    for n in (1500, 10_000, 100_000):
        points, values = simulate(n)
        for search in ("optimize", "auto"):
            report(search, n, fit(binary, points, values, search))


if __name__ == "__main__":
    main()
