"""Times the selector `optimal` on the benchmarks of maximum-entropy sampling, and on the Meuse.

    cargo build --release
    python3 benches/proofs.py FOLDER

The folder is the one that docs/contributing.md describes for the tests on real data.
"""

import argparse
from pathlib import Path
from typing import Any

from harness import RELEASE, run_pipeline

Keys = dict[str, Any]
COLUMNS = "{:<8}{:>4}{:>13}{:>19}{:>10}{:>10}{:>9}"


def problems(data: Path) -> dict[str, tuple[Keys, list[int]]]:
    """Each problem's keys and sizes. The Meuse's model is the one fitted to its elevations."""

    def matrix(name: str) -> Keys:
        return {"covariance": {"type": "csv", "path": str(data / "mesp" / name)}, "noise_std": 0}

    meuse = {
        "candidates": {"type": "csv", "path": str(data / "meuse/meuse.csv"), "columns": ["x", "y"]},
        "kernel": {"type": "matern", "nu": 1.5, "signal_std": 0.88914, "length_scale": 559.11},
        "noise_std": 0.72692,
    }
    return {
        "cov63": (matrix("cov63.csv"), list(range(3, 61))),
        "cov90": (matrix("cov90.csv"), [10, 20, 30, 40, 45, 50, 60, 70, 80]),
        "meuse": (meuse, [5, 10, 20]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("--seconds", type=float, default=60.0, help="the limit for each design")
    parser.add_argument("--binary", type=Path, default=RELEASE)
    arguments = parser.parse_args()

    print(COLUMNS.format("case", "k", "score", "certificate's gap", "gap left", "nodes", "seconds"))
    selectors = [{"type": "optimal", "seconds": arguments.seconds}, {"type": "greedy"}]
    common = {"selectors": selectors, "evaluate": {"certificate": True}}
    for name, (keys, sizes) in problems(arguments.data.resolve()).items():
        total = 0.0
        for k in sizes:
            best, plain = run_pipeline(arguments.binary, keys | common | {"k": k}).results[
                "designs"
            ]
            total += best["seconds"]
            cells = (
                f"{best['d_optimality']:.6f}",
                f"{plain['upper_bound'] - best['d_optimality']:.3f}",
                "proved" if best["proved_optimal"] else f"{best['gap']:.3f}",
                best["nodes"],
                f"{best['seconds']:.2f}",
            )
            print(COLUMNS.format(name, k, *cells), flush=True)
        print(COLUMNS.format(name, "all", "", "", "", "", f"{total:.2f}"))


if __name__ == "__main__":
    main()
