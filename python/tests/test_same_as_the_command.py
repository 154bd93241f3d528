"""Python and the command line are two doors to one study. The manual's examples run."""

import re

import numpy as np
import pandas as pd
import pytest
import sensorpick as sp
import xarray as xr


def assert_same(design, results):
    (expected,) = results["designs"]
    assert list(design.indices) == expected["indices"]
    scores = [expected["d_optimality"], expected["objective"]["value"]]
    assert [design.d_optimality, design.objective] == pytest.approx(scores, rel=1e-8)


def test_the_film(command, root):
    results = command("run", root / "configs/film.yaml")
    keys, ours = results["pipeline"], sp.run(root / "configs/film.yaml")
    for design in results["designs"] + ours["designs"]:
        del design["seconds"]
    assert ours["designs"] == results["designs"]
    design = sp.select(
        10 * np.arange(6001) / 6000, 30, kernel=keys["kernel"], noise_std=keys["noise_std"]
    )
    assert_same(design, {"designs": results["designs"][:1]})


def test_the_sea(command, data):
    path = data / "oisst/lsmask.nc"
    results = command(
        "select",
        path,
        "--mask",
        "-k",
        250,
        "--length-scale",
        1500,
        "--selector",
        "gks",
        "--no-certificate",
        "--random-designs",
        0,
    )
    with xr.open_dataset(path, decode_times=False) as file:
        sea = file["mask"].load() == 1
    assert_same(
        sp.select(
            sea, 250, kernel=sp.Matern(1500, distance="chordal"), noise_std=0.1, selector="gks"
        ),
        results,
    )


def test_meuse(command, data):
    paths = data / "meuse/meuse.csv", data / "meuse/meuse_grid.csv"
    samples, grid = (pd.read_csv(path, float_precision="round_trip") for path in paths)
    flags = "-k 10 --values zinc --log --covariates dist --objective mean_variance".split()
    model = sp.fit(samples, "zinc", transform="log", covariates="dist")
    results = command("select", paths[0], *flags)
    assert model.kernel.to_dict() == results["fit"]["kernel"]
    assert_same(sp.select(samples, 10, model=model, objective="mean_variance"), results)

    # A fit among other candidates differs in its last digits, which break the ties on a lattice.
    results = command("select", paths[1], "--observations", paths[0], *flags)
    fitted = {key: results["fit"][key] for key in ["kernel", "noise_std"]}
    assert model.kernel.length_scale == pytest.approx(fitted["kernel"]["length_scale"], rel=1e-8)
    assert_same(sp.select(grid, 10, **fitted, trend="dist", objective="mean_variance"), results)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(root, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (root / page).read_text(), re.DOTALL)), names)
    assert isinstance(names["design"], sp.Design)


def test_a_pipelines_errors_keep_its_keys(tmp_path):
    keys = {
        "candidates": {"type": "list", "points": np.eye(3)},
        "kernel": sp.Matern(1),
        "noise_std": 0.1,
        "k": [1, 2],
    }
    assert [design["k"] for design in sp.run(keys, out=tmp_path)["designs"]] == [1, 2]
    assert (tmp_path / "report.html").exists()
    with pytest.raises(sp.InputError, match="^unknown key `sed`.*`seed`"):
        sp.run({**keys, "sed": 1})
