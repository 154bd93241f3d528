"""What Python adds to the library's time on the sea, and to NumPy's import.

Usage: bindings.py FOLDER, with the package installed and the release binary built.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import sensorpick as sp

ROOT = Path(__file__).parents[1]
REPEATS = 9
IMPORT = (
    "import time, numpy; t = time.perf_counter(); import sensorpick; print(time.perf_counter() - t)"
)


def output(*command: object) -> str:
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=True
    ).stdout


def main(folder: Path) -> None:
    path = folder / "oisst/sea_points.csv"
    sites = np.loadtxt(path, delimiter=",", skiprows=1)
    kernel = sp.SquaredExponential(16, signal_std=4.39)
    flags = (
        "-k 250 --kernel squared_exponential --length-scale 16 --signal-std 4.39 --noise-std 0.033"
    )
    flags += " --distance euclidean --random-designs 0 --no-certificate --json --selector"
    for selector in ["gks", "auto"]:
        ratios = []
        for _ in range(REPEATS):
            results = output(
                ROOT / "target/release/sensorpick", "select", path, *flags.split(), selector
            )
            started = time.perf_counter()
            sp.select(sites, 250, kernel=kernel, noise_std=0.033, selector=selector, progress=False)
            ratios.append(
                (time.perf_counter() - started) / json.loads(results)["designs"][0]["seconds"]
            )
        print(
            f"{selector}: the whole call takes {np.median(ratios):.2f} times the binary's selection"
        )
    seconds = [float(output(sys.executable, "-c", IMPORT)) for _ in range(REPEATS)]
    print(f"the import takes {np.median(seconds):.3f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
