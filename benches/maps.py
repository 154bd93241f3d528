"""Measures the maps that each model makes of real fields, from random samples of their sites.

    cargo build --release
    python3 benches/maps.py FOLDER

The folder is the one that docs/contributing.md describes for the tests on real data. Errors are
over the sites that are not in the sample. The intervals allow for the fitted noise.
"""

import argparse
import csv
import json
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from harness import RELEASE
from numpy.typing import NDArray

Array = NDArray[np.float64]
COLUMNS = "{:<28}{:>8}{:>10}{:>8}{:>10}{:>12}{:>10}"


@dataclass(frozen=True)
class Field:
    name: str
    axes: dict[str, Array]
    values: Array
    sample_size: int
    covariates: dict[str, Array] = field(default_factory=dict)


def read_columns(path: Path) -> dict[str, Array]:
    """Text counts as missing."""

    def number(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return np.nan

    with path.open(newline="") as file:
        names, *rows = csv.reader(file)
    return {name: np.array([number(row[at]) for row in rows]) for at, name in enumerate(names)}


def fields(data: Path) -> list[Field]:
    def of(file: str, value: str, size: int, covariates: tuple[str, ...] = ()) -> Field:
        table = read_columns(data / "fields" / f"{file}.csv")
        table = {name: column[np.isfinite(table[value])] for name, column in table.items()}
        axes = {name: table[name] for name in table if name in ("x", "y", "lat", "lon")}
        return Field(f"{file} {value}", axes, table[value], size, {c: table[c] for c in covariates})

    meuse = read_columns(data / "meuse/meuse.csv")
    plane, root = {"x": meuse["x"], "y": meuse["y"]}, {"root": np.sqrt(meuse["dist"])}
    return [
        of("amhara", "lst", 80, ("dem", "evi", "nir", "red")),
        Field("meuse log zinc", plane, np.log(meuse["zinc"]), 60, root),
        of("sic97", "rainfall", 100, ("elevation",)),
        of("sic2004", "dose", 200),
        of("era5_uk", "t20190301_00", 80),
        of("era5_uk", "t20190315_12", 80),
        of("pm10_germany", "d20050101", 35),
        of("pm10_germany", "d20050701", 35),
    ]


def write_table(path: Path, columns: dict[str, Array]) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, delimiter=",", header=",".join(columns), comments="", fmt="%.12g")


def map_error(binary: Path, case: Field, seed: int, flags: list[str]) -> tuple[float, float]:
    """The RMSE at the other sites, and the share of them that their 95% intervals hold."""
    order = np.random.default_rng(seed).permutation(len(case.values))
    sample, others = order[: case.sample_size], order[case.sample_size :]
    sites = case.axes | case.covariates
    observed = {name: column[sample] for name, column in (sites | {"v": case.values}).items()}
    select = "select sites.csv -k 8 --observations sample.csv --values v --selector greedy"
    commands = [
        [*select.split(), "--random-designs", "0", "--no-certificate", *flags],
        ["predict", "results", "sample.csv", "--values", "v"],
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_table(folder / "sites.csv", sites)
        write_table(folder / "sample.csv", observed)
        for command in commands:
            subprocess.run([binary, *command], cwd=folder, capture_output=True, check=True)
        noise_std = json.loads((folder / "results/results.json").read_text())["fit"]["noise_std"]
        mean, std = np.load(folder / "predictions/predictions.npy")[others].T
    errors = mean - case.values[others]
    is_held = np.abs(errors) <= 1.96 * np.hypot(std, noise_std)
    return float(np.sqrt(np.mean(errors**2))), float(np.mean(is_held))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("--samples", type=int, default=10)
    parser.add_argument("--binary", type=Path, default=RELEASE)
    parser.add_argument("--against", type=Path, help="another binary for the plain fit")
    arguments = parser.parse_args()
    binary, seeds = arguments.binary.resolve(), range(arguments.samples)

    def measure(binary: Path, case: Field, *flags: str) -> Array:
        each = [map_error(binary, case, seed, list(flags)) for seed in seeds]
        return np.asarray(np.mean(each, axis=0))

    print("RMSE with --values alone; ratios to it and 95% coverage with --fit auto, and covariates")
    print(COLUMNS.format("field", "sample", "plain", "auto", "coverage", "covariates", "coverage"))
    for case in fields(arguments.data):
        plain = measure((arguments.against or binary).resolve(), case)[0]
        cells = [f"{plain:.4g}"]
        for flags in (["--fit", "auto"], ["--covariates", ",".join(case.covariates)]):
            if flags[1]:
                error, coverage = measure(binary, case, *flags)
                cells += [f"{error / plain:.3f}", f"{coverage:.1%}"]
        print(COLUMNS.format(case.name, case.sample_size, *cells, "", ""), flush=True)


if __name__ == "__main__":
    main()
