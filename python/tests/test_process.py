"""Signals, threads, forks and pickles."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import types

import numpy as np
import pytest
import sensorpick as sp
from distributed import Client, LocalCluster
from sklearn.gaussian_process.kernels import RationalQuadratic

LONG = {"kernel": sp.Matern(5), "noise_std": 0.1, "selector": {"type": "auto", "effort": 1000}}


def study(length):
    sites = np.random.default_rng(0).uniform(0, 100, (300, 2))
    return sp.select(sites, 8, kernel=sp.Matern(length), noise_std=0.1)


def test_designs_and_models_pickle(points, history):
    model = pickle.loads(pickle.dumps(sp.fit(points, history[0])))
    for arguments in [
        {"model": model},
        {"history": history},
        {"kernel": RationalQuadratic(20), "noise_std": 0.1},
    ]:
        design = sp.select(points, 5, **arguments, progress=lambda *step: None)
        copy = pickle.loads(pickle.dumps(design))
        readings = history[1, design.indices]
        assert np.array_equal(copy.predict(readings), design.predict(readings))
        assert (copy.upper_bound, copy.objective.name) == (design.upper_bound, "d_optimality")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_fork_works_after_the_parent_has():
    serial = study(20)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        forked = pool.map_async(study, [20, 20]).get(timeout=60)
    assert all(list(design.indices) == list(serial.indices) for design in forked)


def test_a_sweep_on_dask_equals_the_serial_one():
    sites, lengths = np.random.default_rng(0).uniform(0, 100, (300, 2)), [5, 10, 20, 40]
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
        ) as cluster,
        Client(cluster) as client,
    ):
        futures = [
            client.submit(sp.select, sites, 8, kernel=sp.Matern(length), noise_std=0.1)
            for length in lengths
        ]
        designs = client.gather(futures)
    for design, serial in zip(designs, map(study, lengths), strict=True):
        assert list(design.indices) == list(serial.indices) and np.array_equal(
            design.std, serial.std
        )


@pytest.fixture
def keyboard():
    """Lets Ctrl-C through, which a job started in a shell's background would ignore."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("keyboard")
def test_ctrl_c_from_another_thread_ends_long_work_and_nothing_else():
    sites, started = np.random.default_rng(0).uniform(0, 100, (20_000, 2)), threading.Event()
    # That thread runs only if the GIL is free.
    threading.Thread(
        target=lambda: started.wait() and signal.raise_signal(signal.SIGINT), daemon=True
    ).start()
    with pytest.raises(KeyboardInterrupt):
        sp.select(sites, 200, **LONG, progress=lambda *step: started.set())
    assert len(study(10)) == 8


def test_a_notebook_gets_a_progress_bar(monkeypatch):
    shown = []

    def display(bar, **options):
        shown.append(bar["text/html"])
        raise KeyboardInterrupt

    monkeypatch.setitem(
        sys.modules,
        "IPython",
        types.SimpleNamespace(get_ipython=lambda: types.SimpleNamespace(kernel=1)),
    )
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=display))
    with pytest.raises(KeyboardInterrupt):
        sp.select(np.random.default_rng(0).uniform(0, 100, (20_000, 2)), 200, **LONG)
    assert shown[0].startswith("<progress")


def test_an_exception_of_a_kernel_comes_through(points):
    with pytest.raises(ZeroDivisionError):
        sp.select(points, 3, kernel=lambda rows, columns: 1 // 0, noise_std=0.1)


def test_only_numpy_is_imported():
    code = (
        "import sys, sensorpick; sensorpick.select([0, 1, 2], 1).predict([1]); print(*sys.modules)"
    )
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"pandas", "xarray", "sklearn", "matplotlib", "scipy"} & set(modules)
