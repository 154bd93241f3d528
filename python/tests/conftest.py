import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.filterwarnings("ignore::sensorpick.SensorpickWarning"))


@pytest.fixture
def points():
    return np.random.default_rng(0).uniform(0, 100, (60, 2))


@pytest.fixture
def history(points):
    """80 snapshots of a smooth field at the `points`."""
    random = np.random.default_rng(1)
    squares = ((points[:, None] - points) ** 2).sum(axis=-1)
    lower = np.linalg.cholesky(np.exp(-squares / 4000) + 1e-4 * np.eye(len(points)))
    return 10 + random.normal(size=(80, len(points))) @ lower.T


@pytest.fixture
def command():
    """Runs the command that the wheel has installed, and gives its results."""

    def run(*arguments):
        program = Path(sys.executable).with_name("sensorpick")
        done = subprocess.run(
            [program, *map(str, arguments), "--json"], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def data():
    if "SENSORPICK_DATA" not in os.environ:
        pytest.skip("SENSORPICK_DATA is not set")
    return Path(os.environ["SENSORPICK_DATA"])
