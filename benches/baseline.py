"""Times the release binary beside the paper's methods in NumPy, in one run.

    cargo build --release
    python3 benches/baseline.py [SUITE ...] --mask lsmask.nc

The sea cases need NOAA's land-sea mask: configs/sea.yaml says where it comes from.
"""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import numpy_methods as methods
from harness import RELEASE, Run, Table, Timing, best_of, run_model, time_binary, time_numpy
from numpy_methods import Model, Rows
from scipy.io import netcdf_file
from scipy.stats import qmc
from threadpoolctl import threadpool_info

Keys = dict[str, Any]


def gks(method: str, **keys: Any) -> Keys:
    return {"type": "gks", "low_rank": {"type": method, **keys}}


AUTO: Keys = {"type": "auto"}
GREEDY: Keys = {"type": "greedy"}
GKS = gks("greedy_cholesky")


def gks_flops(model: Model, k: int) -> float:
    """Cholesky, a Gram matrix and a triangular solve at nk² each, and Householder QR at 2nk²."""
    return 5.0 * len(model.points) * k**2


def square(n: int) -> Model:
    """Uniform points in the unit square. Smaller sets are the start of larger ones."""
    return Model(np.random.default_rng(0).random((n, 2)), 1.0, 0.05, 0.01)


@dataclass
class Bench:
    binary: Path
    mask: Path | None
    repeats: int
    table: Table

    def ours(self, model: Model, k: int, selector: Keys, **more: Any) -> Run:
        keys = {"k": k, "selectors": [selector], **more}
        return best_of(self.repeats, lambda: time_binary(self.binary, model, keys))

    def numpy(self, model: Model, k: int, method: Callable[[Model, int], Rows]) -> Timing:
        return best_of(self.repeats, lambda: time_numpy(lambda: method(model, k), model.score))

    def sea_model(self) -> Model:
        if self.mask is None:
            sys.exit("the sea cases need --mask, or SENSORPICK_DATA with oisst/lsmask.nc in it")
        with netcdf_file(self.mask, mmap=False) as file:
            rows, columns = np.nonzero(np.squeeze(file.variables["mask"].data))
            axes = [file.variables["lat"].data[rows], file.variables["lon"].data[columns]]
        return Model(np.column_stack(axes).astype(np.float64), 4.39, 16.0, 0.033)

    def sea(self) -> None:
        model, k, row = self.sea_model(), 250, self.table.row
        flops = gks_flops(model, k)
        plain = self.numpy(model, k, methods.greedy_cholesky_gks)
        row("sea, greedy Cholesky GKS", self.ours(model, k, GKS), plain, flops)
        row("sea, auto, against plain GKS", self.ours(model, k, AUTO), plain, None)
        against = self.numpy(model, k, methods.rp_cholesky_gks)
        row("sea, RPCholesky GKS", self.ours(model, k, gks("rp_cholesky")), against, flops)
        against = self.numpy(model, k, methods.greedy)
        row("sea, greedy", self.ours(model, k, GREEDY), against, flops / 5)

    def variance(self) -> None:
        """The score is the objective's value, and NumPy's is the same for its own design."""
        model, k = self.sea_model(), 250
        plain = self.numpy(model, k, methods.greedy_cholesky_gks)
        variances = model.variances(methods.greedy_cholesky_gks(model, k))
        for objective, value in (("mean", variances.mean()), ("max", variances.max())):
            run = self.ours(model, k, AUTO, objective=f"{objective}_variance")
            name = f"sea, {objective}_variance, against plain GKS"
            self.table.row(name, run, replace(plain, score=value), None)
        keys = {"k": 200, "objective": "mean_variance"}
        run = time_binary(self.binary, replace(square(1_000_000), length_scale=0.08), keys)
        self.table.row("mean_variance, n = 1,000,000, k = 200", run, None, None)

    def nystrom(self) -> None:
        model, k = self.sea_model(), 250
        against = self.numpy(model, k, methods.nystrom_gks)
        self.table.row("sea, Nystrom GKS", self.ours(model, k, gks("nystrom")), against, None)

    def random(self) -> None:
        model, k, count = self.sea_model(), 250, 10_000
        against = best_of(
            self.repeats,
            lambda: time_numpy(lambda: methods.mean_random_score(model, k, count), float),
        )
        run = self.ours(model, k, {"type": "random"}, evaluate={"random_designs": count})
        self.table.row("sea, 10,000 random designs", run, against, count * k**3 / 3)

    def constrained(self) -> None:
        """Every kind of constraint at once, each of them binding, against none."""
        model, k = self.sea_model(), 250
        lat, lon = model.points.T
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "sites.csv"
            table = np.column_stack([lat, lon, lat > 80, lon // 60, 1 + np.abs(lat) / 30])
            header = "lat,lon,arctic,sector,cost"
            np.savetxt(path, table, fmt="%g", delimiter=",", header=header, comments="")
            keys = {
                "candidates": {"type": "csv", "path": str(path), "columns": ["lat", "lon"]},
                "constraints": {
                    "existing": {"rows": list(range(5000, 43_000, 1900))},
                    "exclude": {"column": "arctic"},
                    "min_distance": 8,
                    "groups": {"column": "sector", "min": 30, "max": 48},
                    "cost": {"column": "cost", "budget": 520},
                },
            }
            for selector in (AUTO, GKS, GREEDY):
                run, free = self.ours(model, k, selector, **keys), self.ours(model, k, selector)
                self.table.row(
                    f"sea, {selector['type']}, constrained against free", run, free, None
                )
            certified = keys | {"k": k, "evaluate": {"certificate": True}}
            design = run_model(self.binary, model, certified).results["designs"][0]
            print(f"sea, constrained: bound {design['upper_bound']:.1f}, gap {design['gap']:.1f}")

    def film(self) -> None:
        model, k = Model(np.linspace(0.0, 10.0, 6001)[:, None], 1.0, 0.5, 4.2784e-4), 30
        against = self.numpy(model, k, methods.dense_exact_gks)
        self.table.row("film, exact GKS", self.ours(model, k, gks("exact")), against, None)

    def zhou(self) -> None:
        points = np.asarray(qmc.LatinHypercube(4, rng=0).random(10_000), dtype=np.float64)
        model, k = Model(points, 6.5, 0.15, 0.2845), 3000
        against = self.numpy(model, k, methods.greedy_cholesky_gks)
        run = self.ours(model, k, GKS)
        self.table.row("Zhou, greedy Cholesky GKS", run, against, gks_flops(model, k))

    def scaling(self) -> None:
        for n in (50_000, 200_000):
            run = self.ours(square(n), 100, gks("nystrom", operator={"type": "h2"}))
            self.table.row(f"H2 Nystrom, n = {n:,}, k = 100", run, None, None)
        for n, k in ((100_000, 250), (100_000, 500), (100_000, 1000), (1_000_000, 500)):
            model = replace(square(n), length_scale=1.1 / k**0.5)
            run = self.ours(model, k, GKS)
            self.table.row(f"GKS, n = {n:,}, k = {k}", run, None, gks_flops(model, k))

    def huge(self) -> None:
        against = self.ours(square(1_000_000), 500, GREEDY)
        keys, flags = {"k": 500, "selectors": [AUTO]}, ("--memory-limit", "4GB")
        run = time_binary(self.binary, square(10_000_000), keys, flags)
        self.table.row("auto on 1e7, against greedy on 1e6", run, against, None)


SUITES = ("sea", "variance", "nystrom", "random", "constrained", "film", "zhou", "scaling", "huge")


def main() -> None:
    data = os.environ.get("SENSORPICK_DATA")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"default: {' '.join(SUITES)}")
    parser.add_argument("--mask", type=Path, default=data and Path(data, "oisst/lsmask.nc"))
    parser.add_argument("--repeats", type=int, default=3, help="the best is kept, on each side")
    parser.add_argument("--binary", type=Path, default=RELEASE)
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite is called {', '.join(sorted(unknown))}")
    if not arguments.binary.exists():
        parser.error(f"{arguments.binary} is missing: run `cargo build --release`")

    for pool in threadpool_info():
        print(*(pool.get(key) for key in ("internal_api", "version", "architecture")), end=", ")
        print(pool["num_threads"], "threads")
    bench = Bench(arguments.binary, arguments.mask, arguments.repeats, Table())
    for suite in arguments.suites or SUITES:
        getattr(bench, suite)()


if __name__ == "__main__":
    main()
