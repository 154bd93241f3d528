"""Every container gives the design of the plain array, and gets its results in its own form."""

import geopandas as gpd
import matplotlib
import numpy as np
import pandas as pd
import pytest
import sensorpick as sp
import shapely
import xarray as xr

MODEL = {"kernel": sp.Matern([25, 60]), "noise_std": 0.1, "selector": "greedy"}
READINGS = np.array([1.0, -2.0, 0.5, 3.0])


def test_arrays_of_any_layout_and_type(points):
    whole = points.round()
    expected = list(sp.select(whole, 4, **MODEL).indices)
    padded = np.repeat(whole, 2, axis=1)[::-1].copy()[::-1, ::2]
    forms = [
        whole.tolist(),
        np.asfortranarray(whole),
        padded,
        np.ma.array(whole),
        pd.DataFrame(whole),
        {"y": whole[:, 1], "x": whole[:, 0]},
        np.rec.fromarrays(whole.T, names="x,y"),
    ]
    for sites in forms + [whole.astype(kind) for kind in ["u1", ">i4", "f2", ">f8", object]]:
        assert list(sp.select(sites, np.int64(4), **MODEL).indices) == expected
    assert sp.select(whole.astype("u1"), 4, **MODEL).sites.dtype == "u1"


def test_a_design_keeps_what_it_was_given(points):
    sites, existing = points.copy(), [3]
    design = sp.select(sites, 4, **MODEL, existing=existing)
    sites[:], existing[0] = 0, 7
    assert design.std == pytest.approx(sp.select(points, 4, **MODEL, existing=[3]).std)


def test_frames_go_by_names_and_labels(points):
    labels = [f"s{row}" for row in range(60)]
    price, zone = 1 + np.arange(60) % 4, pd.Categorical(["a", "b", "c"] * 20)
    frame = pd.DataFrame(
        {
            "price": pd.array(price, "Int64"),
            "Northing": points[:, 1],
            "Easting": points[:, 0],
            "zone": zone,
            "day": pd.Timestamp("2030-01-01"),
        },
        labels,
    )
    limits = {"budget": 9, "group_max": {"a": 1}, **MODEL}
    plain = sp.select(
        points, 4, cost=price, groups=list(zone), existing=[8], exclude=price == 1, **limits
    )
    design = sp.select(
        frame,
        4,
        cost="price",
        groups="zone",
        existing=["s8"],
        exclude=(frame.price == 1).astype(bool)[::-1],
        **limits,
    )
    pd.testing.assert_frame_equal(design.sites, frame.iloc[plain.indices])
    readings = pd.Series([9, *READINGS], ["s8", *design.sites.index])
    expected = pd.Series(plain.predict([9, *READINGS])[0], labels, name="mean")
    pd.testing.assert_series_equal(design.predict(readings[::-1])[0], expected)
    pd.testing.assert_series_equal(
        design.predict(frame.loc[readings.index].assign(v=readings), values="v")[0], expected
    )
    both, _ = design.predict(pd.DataFrame([readings, 2 * readings], ["june", "july"]))
    assert both.loc["july"].to_numpy() == pytest.approx(2 * expected.to_numpy())


def test_a_history_frame_is_matched_by_label_or_read_as_a_table(points, history):
    labels = [f"s{row}" for row in range(60)]
    wide = pd.DataFrame(history, pd.date_range("2030-01-01", periods=80, name="date"), labels)
    expected = list(sp.select(points, 5, history=history).indices)
    assert (
        list(
            sp.select(
                pd.DataFrame(points, labels, ["x", "y"]), 5, history=wide.iloc[:, ::-1]
            ).indices
        )
        == expected
    )
    alone = sp.select(history=wide, k=5)
    assert list(alone.sites) == [labels[row] for row in sp.select(history=history, k=5).indices]
    long = wide.rename_axis(columns="station").stack().rename("pm").reset_index()
    assert list(sp.select(history=long, k=5).indices) == list(alone.indices)


def test_geopandas_brings_its_systems(points):
    utm = 10 * points + [500_000, 5_300_000]
    sites = gpd.GeoDataFrame({"n": range(60)}, geometry=gpd.points_from_xy(*utm.T), crs=32632)
    lake = shapely.box(500_000, 5_300_000, 500_400, 5_301_000)
    model = {"kernel": sp.Matern(300), "noise_std": 0.1, "selector": "greedy"}
    plain = sp.select(utm, 4, existing=utm[:2] + 30, exclude=utm[:, 0] < 500_400, **model)
    design = sp.select(
        sites,
        4,
        existing=sites[:2].translate(30, 30).to_crs(4326),
        exclude=gpd.GeoSeries([lake], crs=32632).to_crs(3035),
        **model,
    )
    assert list(design.sites.n) == list(plain.indices) and design.sites.crs == sites.crs
    assert design.d_optimality == pytest.approx(plain.d_optimality)
    assert sp.select(lake, 3, spacing=100, **model).results["n"] == 40


def test_a_data_array_has_its_cells_that_are_not_missing():
    y, x = np.arange(8) * 13.0, np.arange(11) * 10.0
    values = np.where(np.add.outer(y, x) > 40, np.add.outer(np.sin(y), x), np.nan)
    grid = xr.DataArray(values, {"y": y, "x": x}, ("y", "x"), "height")
    cells = np.stack(np.meshgrid(x, y), axis=-1)[~np.isnan(values)]
    plain = sp.select(
        cells, 4, **MODEL, covariates=values[~np.isnan(values)], exclude=cells[:, 0] > 80
    )
    design = sp.select(grid, 4, **MODEL, covariates="height", exclude=grid.x > 80)
    assert np.array_equal(np.column_stack([design.sites.x, design.sites.y]), plain.sites)
    mean, _ = design.predict(READINGS)
    assert mean.dims == grid.dims and (mean.isnull() == grid.isnull()).all()
    assert mean.values[~np.isnan(values)] == pytest.approx(plain.predict(READINGS)[0])

    stack = xr.concat(
        [np.sin(grid / (30 + step) + step) for step in range(12)], "time"
    ).assign_coords(time=range(12))
    learned = sp.select(history=stack.transpose("x", "time", "y"), k=4)
    assert learned.sites.dims == ("time", "sensor") or learned.sites.dims == ("sensor", "time")
    mean, _ = learned.predict(learned.sites)
    assert mean.sizes == stack.sizes and abs(mean - stack).max() < 0.5
    assert sp.fit(grid).validation.count == len(cells)


def test_the_report_the_files_and_the_plot_show_the_design(points, tmp_path):
    matplotlib.use("agg")
    design = sp.select(points, 4, **MODEL, existing=[[5, 5]], random_designs=20)
    assert design.results["random"][0]["count"] == 20
    assert design._repr_html_().startswith("<iframe") and "<svg" in design.report()
    design.save(tmp_path)
    assert list(pd.read_csv(tmp_path / "sensors.csv").row) == list(design.indices)
    _, existing, new = design.plot().collections
    assert np.array_equal(new.get_offsets(), design.sites) and existing.get_offsets().tolist() == [
        [5, 5]
    ]
    line = sp.select(np.arange(9.0), 2, kernel=sp.Matern(3), noise_std=0.1)
    assert line.plot().lines[0].get_ydata() == pytest.approx(line.std)
