"""Timing the release binary and NumPy, and printing them side by side."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy_methods import Model

ROOT = Path(__file__).parent.parent
BINARY = "target/release/sensorpick"
RELEASE = ROOT / BINARY

# A child's peak memory starts from its parent's, so a small process does the launching.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.run(sys.argv[1:]).returncode
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
peak *= 1 if sys.platform == "darwin" else 1024
print(time.perf_counter() - start, peak, file=sys.stderr)
sys.exit(code)
"""


@dataclass(frozen=True)
class Timing:
    seconds: float
    score: float | None


@dataclass(frozen=True)
class Run(Timing):
    peak_bytes: int
    indices: list[int]


@dataclass(frozen=True)
class Process:
    seconds: float
    peak_bytes: int
    results: dict[str, Any]


T = TypeVar("T", bound=Timing)


def best_of(repeats: int, measure: Callable[[], T]) -> T:
    return min((measure() for _ in range(repeats)), key=lambda timing: timing.seconds)


def time_numpy(method: Callable[[], Any], score: Callable[[Any], float]) -> Timing:
    start = time.perf_counter()
    result = method()
    return Timing(time.perf_counter() - start, score(result))


def run_pipeline(binary: Path, keys: dict[str, Any], flags: tuple[str, ...] = ()) -> Process:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pipeline.yaml"
        path.write_text(json.dumps(keys))
        return run_command(binary, "run", str(path), *flags)


def run_command(binary: Path, *arguments: str) -> Process:
    launch = [sys.executable, "-c", LAUNCHER, str(binary), *arguments, "--json"]
    done = subprocess.run(launch, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)
    seconds, peak_bytes = done.stderr.split()[-2:]
    return Process(float(seconds), int(peak_bytes), json.loads(done.stdout))


def run_model(
    binary: Path, model: Model, keys: dict[str, Any], flags: tuple[str, ...] = ()
) -> Process:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "points.npy"
        np.save(path, model.points)
        pipeline = {
            "candidates": {"type": "npy", "path": str(path)},
            "kernel": {
                "type": "squared_exponential",
                "signal_std": model.signal_std,
                "length_scale": model.length_scale,
            },
            "noise_std": model.noise_std,
        }
        return run_pipeline(binary, pipeline | keys, flags)


def time_binary(
    binary: Path, model: Model, keys: dict[str, Any], flags: tuple[str, ...] = ()
) -> Run:
    """The time of the selection or, with `evaluate`, that of the whole process."""
    process = run_model(binary, model, keys, flags)
    design, peak = process.results["designs"][0], process.peak_bytes
    if "evaluate" in keys:
        return Run(process.seconds, process.results["random"][0]["mean"], peak, design["indices"])
    # Release 1 knows no other objective.
    score = design["objective"]["value"] if "objective" in design else design["d_optimality"]
    return Run(design["seconds"], score, peak, design["indices"])


def time_command(binary: Path, *arguments: str) -> Run:
    """The time of a whole command, with its files and its report."""
    with tempfile.TemporaryDirectory() as folder:
        process = run_command(binary, *arguments, "--out", folder)
    design = process.results["designs"][0]
    return Run(process.seconds, design["d_optimality"], process.peak_bytes, design["indices"])


def time_cold_build(commit: str, folder: Path) -> Timing:
    """Builds a commit in `folder`, from nothing but its downloaded dependencies."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    subprocess.run(["cargo", "fetch", "--locked", "--quiet"], cwd=folder, check=True)
    start = time.perf_counter()
    build = ["cargo", "build", "--release", "--locked", "--quiet", "--target-dir", "target"]
    subprocess.run(build, cwd=folder, check=True)
    return Timing(time.perf_counter() - start, None)


def product_rate(size: int = 3000) -> float:
    """Floating-point operations a second in a large matrix product, on all cores."""
    matrix = np.random.default_rng(0).random((size, size))
    other = matrix.copy()
    timing = best_of(5, lambda: time_numpy(lambda: matrix @ other, lambda _: 0.0))
    return 2 * size**3 / timing.seconds


class Table:
    COLUMNS = "{:<46}{:>9}{:>9}{:>8}{:>7}{:>11}{:>11}{:>9}{:>7}"

    def __init__(self) -> None:
        self.rate = product_rate()
        print(f"matrix product: {self.rate / 1e9:.0f} Gflop/s")
        names = ("seconds", "against", "ratio", "goal", "score", "against", "peak MB", "rate")
        print(self.COLUMNS.format("case", *names))

    def row(
        self,
        name: str,
        run: Timing,
        against: Timing | None,
        flops: float | None = None,
        goal: float | None = None,
    ) -> None:
        """`ratio` is the time of what the run is set against, over its own. `goal` is its least."""
        ratio = against and against.seconds / run.seconds
        scores = [side and side.score for side in (run, against)]
        cells = (
            name,
            f"{run.seconds:.3f}",
            f"{against.seconds:.3f}" if against else "",
            f"{ratio:.2f}" if ratio else "",
            f"{goal:.2f}" if goal else "",
            *("" if score is None else f"{score:.6g}" for score in scores),
            f"{run.peak_bytes / 1e6:.0f}" if isinstance(run, Run) else "",
            f"{flops / run.seconds / self.rate:.0%}" if flops else "",
        )
        verdict = "  missed" if goal and ratio and ratio < goal else ""
        print(self.COLUMNS.format(*cells) + verdict, flush=True)
