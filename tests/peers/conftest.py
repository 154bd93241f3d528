"""Runs the binary that SENSORPICK names, in a folder of each test's own."""

import json
import os
import subprocess
from pathlib import Path

import pytest

BINARY = Path(os.environ.get("SENSORPICK", "target/debug/sensorpick")).absolute()


class Command:
    """The command line. `stderr` is that of its last run."""

    stderr = ""

    def run(self, arguments, code=0):
        done = subprocess.run([BINARY, *arguments.split()], capture_output=True, text=True)
        self.stderr = done.stderr
        assert done.returncode == code, done.stderr

    def select(self, arguments):
        """The results of a quick and repeatable design."""
        self.run(f"select {arguments} -k 6 --selector greedy --random-designs 0 --no-certificate")
        return json.loads(Path("results/results.json").read_text())

    def design(self, arguments):
        """What two forms of one input must agree in."""
        results = self.select(arguments)
        design = results["designs"][0]
        return results["n"], design["indices"], pytest.approx(design["d_optimality"], rel=1e-4)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command()
