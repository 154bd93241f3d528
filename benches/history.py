"""Compares a learned covariance with pysensors, on snapshots that come after those for training.

    pip install -r benches/requirements-peers.txt
    cargo build --release
    python3 benches/history.py FOLDER

The folder is the one that docs/contributing.md describes for the tests on real data. Errors are
over every reading of the later snapshots. For each k, pysensors gets the best of 20 settings, as
judged on those same snapshots.
"""

import argparse
import itertools
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
import pysensors
from harness import RELEASE, run_pipeline, time_command
from maps import Array, read_columns, write_table

COLUMNS = "{:<14}{:>4}{:>10}{:>11}{:>7}"


@dataclass(frozen=True)
class History:
    name: str
    axes: dict[str, Array]
    # A row for each site, and NaN for a gap.
    snapshots: Array
    train: int
    sizes: list[int]


def histories(data: Path) -> list[History]:
    def of_table(name: str, axes: list[str], train: int, sizes: list[int]) -> History:
        table = read_columns(data / "fields" / f"{name}.csv")
        values = np.column_stack([column for key, column in table.items() if key[-1].isdigit()])
        kept = np.isfinite(values[:, :train]).sum(axis=1) >= 2
        return History(name, {axis: table[axis][kept] for axis in axes}, values[kept], train, sizes)

    with netCDF4.Dataset(data / "ersst/sst.mnmean.nc") as file:
        sst = file["sst"][:].filled(np.nan).astype(float)
        lat, lon = np.meshgrid(file["lat"][:].data, file["lon"][:].data, indexing="ij")
    kept = (np.abs(lat) <= 30) & (lon >= 130) & (lon <= 280) & np.isfinite(sst[0])
    axes = {"lat": lat[kept], "lon": lon[kept]}
    return [
        of_table("pm10_germany", ["x", "y"], 240, [5, 10, 20]),
        of_table("era5_uk", ["lat", "lon"], 84, [10, 20, 40]),
        History("ersst Pacific", axes, sst[:, kept].T, 96, [10, 20, 40]),
    ]


def learned_errors(binary: Path, case: History) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        sites, snapshots = Path(folder) / "sites.csv", Path(folder) / "snapshots.npy"
        write_table(sites, case.axes)
        np.save(snapshots, case.snapshots)
        keys = {
            "candidates": {"type": "file", "path": str(sites)},
            "data": {"type": "file", "path": str(snapshots), "train": case.train},
            "covariance": {"type": "learned"},
            "objective": "mean_variance",
            "k": case.sizes,
        }
        designs = run_pipeline(binary, keys).results["designs"]
    count = np.isfinite(case.snapshots[:, case.train :]).sum()
    norms = (design["reconstruction"]["absolute"]["errors"] for design in designs)
    return [float(np.linalg.norm(each) / np.sqrt(count)) for each in norms]


def pysensors_error(case: History, k: int) -> float:
    """It takes no gaps, so each gets its site's mean."""
    anomalies = (case.snapshots.T - np.nanmean(case.snapshots[:, : case.train], axis=1)).copy()
    training, truth = np.nan_to_num(anomalies[: case.train]), anomalies[case.train :]
    errors = []
    for modes, optimizer in itertools.product((k, 2 * k), ("QR", "TPGR")):
        basis = pysensors.basis.SVD(n_basis_modes=modes, random_state=0)
        settings = {"n_sensors": k} if optimizer == "TPGR" else {}
        chooser = getattr(pysensors.optimizers, optimizer)(**settings)
        with warnings.catch_warnings(action="ignore"):
            model = pysensors.SSPOR(basis, chooser, k).fit(training, quiet=True, seed=0)
            readings = np.nan_to_num(truth[:, model.get_selected_sensors()])
            estimates = [model.predict(readings, method="unregularized")]
            for share in (0.03, 0.1, 0.3, 1.0):
                estimates.append(model.predict(readings, noise=share * training.std()))
        errors += [float(np.sqrt(np.nanmean((each - truth) ** 2))) for each in estimates]
    return min(errors)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("--binary", type=Path, default=RELEASE)
    arguments = parser.parse_args()

    print(COLUMNS.format("field", "k", "learned", "pysensors", "ratio"))
    for case in histories(arguments.data):
        ours = np.array(learned_errors(arguments.binary, case))
        theirs = np.array([pysensors_error(case, k) for k in case.sizes])
        for k, own, other in zip(case.sizes, ours, theirs, strict=True):
            print(COLUMNS.format(case.name, k, f"{own:.4g}", f"{other:.4g}", f"{own / other:.2f}"))
        print(COLUMNS.format("", "", "", "mean", f"{np.mean(ours / theirs):.2f}"), flush=True)

    sea = str(arguments.data / "ersst/sst.mnmean.nc")
    for objective in ("d_optimality", "mean_variance"):
        flags = ["--history", sea, "-k", "40", "--objective", objective]
        run = time_command(arguments.binary, "select", *flags)
        print(f"all of ersst, {objective}: {run.seconds:.1f} s, {run.peak_bytes / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
