"""Times the release binary beside the paper's methods in NumPy, in one run.

    cargo build --release
    python3 benches/baseline.py [SUITE ...] --data data

The sea cases need NOAA's files: docs/contributing.md lists them. The suite `build` compiles this
commit and release 1 from nothing, and `sea` then times release 1 too.
"""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import numpy_methods as methods
from harness import (
    BINARY,
    RELEASE,
    Run,
    Table,
    Timing,
    best_of,
    run_model,
    time_binary,
    time_cold_build,
    time_command,
    time_numpy,
)
from numpy_methods import Model, Rows
from scipy.io import netcdf_file
from scipy.stats import qmc
from threadpoolctl import threadpool_info

Keys = dict[str, Any]

RELEASE_1 = "596336f"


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
    data: Path | None
    mask: Path | None
    release_1: Path | None
    repeats: int
    scratch: Path
    table: Table

    def ours(self, model: Model, k: int, selector: Keys, **more: Any) -> Run:
        keys = {"k": k, "selectors": [selector], **more}
        return best_of(self.repeats, lambda: time_binary(self.binary, model, keys))

    def numpy(self, model: Model, k: int, method: Callable[[Model, int], Rows]) -> Timing:
        return best_of(self.repeats, lambda: time_numpy(lambda: method(model, k), model.score))

    def command(self, *arguments: str) -> Run:
        return best_of(self.repeats, lambda: time_command(self.binary, *arguments))

    def file(self, name: str) -> Path:
        if self.data is None:
            sys.exit(f"this suite needs --data, or SENSORPICK_DATA, with {name} in it")
        return self.data / name

    def mask_file(self) -> Path:
        return self.mask or self.file("oisst/lsmask.nc")

    def sea_model(self) -> Model:
        with netcdf_file(self.mask_file(), mmap=False) as file:
            rows, columns = np.nonzero(np.squeeze(file.variables["mask"].data))
            axes = [file.variables["lat"].data[rows], file.variables["lon"].data[columns]]
        return Model(np.column_stack(axes).astype(np.float64), 4.39, 16.0, 0.033)

    @cached_property
    def plain(self) -> Timing:
        """NumPy's greedy Cholesky GKS on the sea: the unit of time for all that it cannot do."""
        return self.numpy(self.sea_model(), 250, methods.greedy_cholesky_gks)

    def build(self) -> None:
        against = time_cold_build(RELEASE_1, self.scratch / RELEASE_1)
        self.release_1 = self.scratch / RELEASE_1 / BINARY
        run = time_cold_build("HEAD", self.scratch / "head")
        self.table.row("a cold build, against release 1", run, against, goal=1 / 1.25)

    def sea(self) -> None:
        model, k, row = self.sea_model(), 250, self.table.row
        flops, run = gks_flops(model, k), self.ours(model, k, GKS)
        row("sea, greedy Cholesky GKS", run, self.plain, flops, goal=10)
        if self.release_1:
            earlier = replace(self, binary=self.release_1).ours(model, k, GKS)
            row("sea, greedy Cholesky GKS, against release 1", run, earlier, goal=1.4)
        row("sea, auto, against plain GKS", self.ours(model, k, AUTO), self.plain, goal=2)
        against = self.numpy(model, k, methods.rp_cholesky_gks)
        row("sea, RPCholesky GKS", self.ours(model, k, gks("rp_cholesky")), against, flops)
        against = self.numpy(model, k, methods.greedy)
        row("sea, greedy", self.ours(model, k, GREEDY), against, flops / 5)

    def select(self) -> None:
        """Whole processes. The certificate's also reads the sites and scores one design."""
        model, k, row = self.sea_model(), 250, self.table.row

        def certify() -> Run:
            keys = {"k": k, "selectors": [{"type": "random"}], "evaluate": {"certificate": True}}
            process = run_model(self.binary, model, keys)
            bound = process.results["designs"][0]["upper_bound"]
            return Run(process.seconds, bound, process.peak_bytes, [])

        row(
            "sea, the certificate, against plain GKS",
            best_of(self.repeats, certify),
            self.plain,
            goal=2,
        )
        sea = ["select", str(self.mask_file()), "--mask", "-k", str(k)]
        flags = ["--kernel=squared_exponential", "--distance=euclidean"]
        for name in ("signal_std", "length_scale", "noise_std"):
            flags.append(f"--{name.replace('_', '-')}={getattr(model, name)}")
        row(
            "sea, all of select, against plain GKS",
            self.command(*sea, *flags),
            self.plain,
            goal=1 / 1.2,
        )
        unit = replace(self.plain, score=None)
        row("the same with the kernel that it guesses", self.command(*sea), unit, goal=1 / 1.2)
        run = self.command("select", str(self.file("ersst/sst.mnmean.nc")), "--values=sst", "-k40")
        row("ersst, select with a fit, against the same", run, unit, goal=1 / 1.5)

    def kernels(self) -> None:
        """A product with a few columns, whose time is nearly all in the matrix's entries."""
        sea = self.sea_model()
        model = replace(sea, points=sea.points[::3])

        def product(nu: float, distance: str) -> Run:
            kernel = {"type": "matern", "nu": nu, "signal_std": 1, "length_scale": 2000}
            selector = gks("nystrom", oversample=2, operator={"type": "direct"})
            return self.ours(model, 2, selector, kernel=kernel | {"distance": distance})

        run, against = product(0.5, "wgs84"), product(0.5, "great_circle")
        self.table.row("wgs84, against great_circle", run, against, goal=1 / 3)
        run, against = product(1.2, "chordal"), product(1.5, "chordal")
        self.table.row("Matern 1.2, against 3/2", run, against, goal=1 / 2)

    def variance(self) -> None:
        """The score is the objective's value, and NumPy's is the same for its own design."""
        model, k = self.sea_model(), 250
        variances = model.variances(methods.greedy_cholesky_gks(model, k))
        for objective, value in (("mean", variances.mean()), ("max", variances.max())):
            run = self.ours(model, k, AUTO, objective=f"{objective}_variance")
            name = f"sea, {objective}_variance, against plain GKS"
            self.table.row(name, run, replace(self.plain, score=value))
        keys = {"k": 200, "objective": "mean_variance"}
        run = time_binary(self.binary, replace(square(1_000_000), length_scale=0.08), keys)
        self.table.row("mean_variance, n = 1,000,000, k = 200", run, None)

    def nystrom(self) -> None:
        model, k = self.sea_model(), 250
        against = self.numpy(model, k, methods.nystrom_gks)
        self.table.row("sea, Nystrom GKS", self.ours(model, k, gks("nystrom")), against)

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
                self.table.row(f"sea, {selector['type']}, constrained against free", run, free)
            certified = keys | {"k": k, "evaluate": {"certificate": True}}
            design = run_model(self.binary, model, certified).results["designs"][0]
            print(f"sea, constrained: bound {design['upper_bound']:.1f}, gap {design['gap']:.1f}")

    def film(self) -> None:
        model, k = Model(np.linspace(0.0, 10.0, 6001)[:, None], 1.0, 0.5, 4.2784e-4), 30
        against = self.numpy(model, k, methods.dense_exact_gks)
        self.table.row("film, exact GKS", self.ours(model, k, gks("exact")), against)

    def zhou(self) -> None:
        points = np.asarray(qmc.LatinHypercube(4, rng=0).random(10_000), dtype=np.float64)
        model, k = Model(points, 6.5, 0.15, 0.2845), 3000
        against = self.numpy(model, k, methods.greedy_cholesky_gks)
        run = self.ours(model, k, GKS)
        self.table.row("Zhou, greedy Cholesky GKS", run, against, gks_flops(model, k), goal=6)

    def scaling(self) -> None:
        for n in (50_000, 200_000):
            run = self.ours(square(n), 100, gks("nystrom", operator={"type": "h2"}))
            self.table.row(f"H2 Nystrom, n = {n:,}, k = 100", run, None)
        for n, k in ((100_000, 250), (100_000, 500), (100_000, 1000), (1_000_000, 500)):
            model = replace(square(n), length_scale=1.1 / k**0.5)
            run = self.ours(model, k, GKS)
            self.table.row(f"GKS, n = {n:,}, k = {k}", run, None, gks_flops(model, k))

    def huge(self) -> None:
        against = self.ours(square(1_000_000), 500, GKS)
        keys, flags = {"k": 500, "selectors": [AUTO]}, ("--memory-limit", "4GB")
        run = time_binary(self.binary, square(10_000_000), keys, flags)
        self.table.row("auto on 1e7, against GKS on 1e6", run, against, goal=1 / 2)


SUITES = (
    "build",
    "sea",
    "select",
    "kernels",
    "variance",
    "nystrom",
    "random",
    "constrained",
    "film",
    "zhou",
    "scaling",
    "huge",
)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"default: {' '.join(SUITES)}")
    parser.add_argument("--data", type=Path, default=os.environ.get("SENSORPICK_DATA"))
    parser.add_argument("--mask", type=Path, help="default: oisst/lsmask.nc in --data")
    parser.add_argument("--release-1", type=Path, help="its binary, if `build` is not to make it")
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
    with tempfile.TemporaryDirectory() as scratch:
        inputs = (arguments.binary, arguments.data, arguments.mask, arguments.release_1)
        bench = Bench(*inputs, arguments.repeats, Path(scratch), Table())
        for suite in arguments.suites or SUITES:
            getattr(bench, suite)()


if __name__ == "__main__":
    main()
