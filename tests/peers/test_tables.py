"""Tables and points as pandas and GDAL write them give the design of the clean CSV."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod, Transformer

RANDOM = np.random.default_rng(1)
SITES = pd.DataFrame(
    {
        "station": [f"S{row:03}" for row in range(40)],
        "x": (500_000 + RANDOM.uniform(0, 9000, 40)).round(2),
        "y": (5_300_000 + RANDOM.uniform(0, 7000, 40)).round(2),
        "price": RANDOM.integers(1, 9, 40),
        "visited": pd.date_range("2030-01-01", periods=40, freq="36h"),
    }
)
SITES["zinc"] = (np.sin(SITES.x / 2000) + np.cos(SITES.y / 1500)).round(3)
SITES.loc[7, "zinc"] = np.nan
FLAGS = "--values zinc --cost price --budget 20"


def points(table=SITES, crs=32632):
    return gpd.GeoDataFrame(
        table.drop(columns=["x", "y"]), geometry=gpd.points_from_xy(table.x, table.y), crs=crs
    )


WRITERS = {
    "a.csv.gz": SITES.to_csv,
    "a.csv.xz": SITES.to_csv,
    "a.csv.zip": SITES.to_csv,
    "a.xlsx": SITES.to_excel,
    "a.ods": SITES.to_excel,
    "a.txt": lambda path: open(path, "w").write(
        SITES.drop(columns="visited").to_string(index=False)
    ),
    **{
        f"{codec}.parquet": lambda path, codec=codec: SITES.to_parquet(path, compression=codec)
        for codec in [None, "snappy", "zstd", "gzip", "lz4"]
    },
    "indexed.parquet": SITES.set_index("station").to_parquet,
    "groups.parquet": lambda path: SITES.astype(
        {"station": "category", "price": "Int8"}
    ).to_parquet(path, row_group_size=7),
    "geo.parquet": points().to_parquet,
    "a.gpkg": points().to_file,
    "a.geojson": points().to_file,
    "a.shp": points(SITES.drop(columns="visited")).to_file,
    "a.shp.zip": points(SITES.drop(columns="visited")).to_file,
    "wkt.csv": points().to_csv,
    "a.npz": lambda path: np.savez(path, **SITES[["x", "y", "price", "zinc"]]),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_form_gives_the_design_of_the_clean_table(cli, name):
    SITES.to_csv("clean.csv", index=False)
    WRITERS[name](name)
    assert cli.design(f"{name} {FLAGS}") == cli.design(f"clean.csv {FLAGS}")


@pytest.mark.parametrize("layout", ["long", "transposed"])
@pytest.mark.parametrize("end", ["xlsx", "parquet"])
def test_dates_order_the_snapshots_of_a_history(cli, layout, end):
    days = pd.date_range("2030-11-20", periods=30, freq="12h", name="date")
    waves = np.cos(np.outer(np.arange(30), SITES.x[:12] / 9000) + SITES.y[:12].to_numpy() / 3000)
    table = pd.DataFrame(waves.round(3), days, SITES.station[:12])
    table = (table.stack().rename("pm") if layout == "long" else table).reset_index()
    table.to_csv("clean.csv", index=False)
    shuffled = table.sort_values("date", ascending=False, kind="stable")
    getattr(shuffled, "to_excel" if end == "xlsx" else "to_parquet")(f"a.{end}", index=False)
    assert cli.design(f"--history a.{end} --train 20") == cli.design(
        "--history clean.csv --train 20"
    )


# Each system, with a longitude and a latitude in its area.
SYSTEMS = {
    32632: (9.5, 48), 32755: (147, -37), 25832: (8, 52), 26918: (-75, 40), 27700: (-2, 53),
    28992: (5.5, 52), 2154: (2.5, 47), 2056: (8, 47), 21781: (8, 47), 31467: (9, 50),
    2193: (174, -41), 3035: (15, 55), 3857: (20, 60), 5070: (-100, 40), 2263: (-73.9, 40.7),
    3006: (16, 60), 3031: (30, -80), 7855: (146, -36), 26714: (-99, 35), 5514: (15, 50),
}  # fmt: skip


def metres_from_pyproj(sensors, code):
    lon, lat = Transformer.from_crs(code, 4326, always_xy=True).transform(sensors.x, sensors.y)
    return Geod(ellps="WGS84").inv(lon, lat, sensors.lon, sensors.lat)[2].max()


@pytest.mark.parametrize("code", SYSTEMS)
@pytest.mark.parametrize("source", ["a.csv --crs EPSG:{}", "a.shp", "a.gpkg"])
def test_positions_are_within_a_metre_of_pyproj(cli, code, source):
    centre = Transformer.from_crs(4326, code, always_xy=True).transform(*SYSTEMS[code])
    table = pd.DataFrame(
        centre + np.random.default_rng(2).uniform(-2e4, 2e4, (20, 2)), columns=["x", "y"]
    )
    table.to_csv("a.csv", index=False)
    for name in ["a.shp", "a.gpkg"]:
        points(table.assign(n=1), code).to_file(name)
    cli.select(source.format(code))
    sensors, drawn = pd.read_csv("results/sensors.csv"), gpd.read_file("results/sensors.geojson")
    assert np.allclose(sensors[["x", "y"]], table.iloc[sensors.row], rtol=0, atol=1e-6)
    assert np.allclose(
        shapely.get_coordinates(drawn.geometry), sensors[["lon", "lat"]], rtol=0, atol=1e-7
    )
    metres = metres_from_pyproj(sensors, code)
    assert metres < (20 if "datum grid" in cli.stderr else 1), cli.stderr


@pytest.mark.parametrize(("code", "place"), [(22033, (15, -11.6)), (3727, (55.5, -21.1))])
def test_a_shift_that_the_registry_has_withdrawn_is_not_used_silently(cli, code, place):
    centre = Transformer.from_crs(4326, code, always_xy=True).transform(*place)
    table = SITES[["x", "y"]]
    (table - table.mean() + centre).to_csv("a.csv", index=False)
    cli.select(f"a.csv --crs EPSG:{code}")
    sensors = pd.read_csv("results/sensors.csv")
    metres = metres_from_pyproj(sensors, code)
    assert metres < 1 or "withdrawn" in cli.stderr, cli.stderr


@pytest.mark.parametrize("end", ["geojson", "shp", "gpkg", "parquet"])
def test_an_area_in_another_system_bounds_excludes_and_groups(cli, end):
    ring = shapely.Point(504_000, 5_303_000).buffer(3000) - shapely.Point(
        504_000, 5_303_000
    ).buffer(900)
    areas = gpd.GeoDataFrame(
        {"name": ["ring", "rest"]}, geometry=[ring, ring.buffer(9000) - ring], crs=32632
    ).to_crs(4326)
    for name, rows in [("ring", areas[:1]), ("both", areas)]:
        (rows.to_parquet if end == "parquet" else rows.to_file)(f"{name}.{end}")
    inside = shapely.contains_xy(ring, SITES.x, SITES.y)
    SITES.assign(inside=inside).to_csv("a.csv", index=False)
    plain = "a.csv --crs EPSG:32632"
    assert cli.design(f"{plain} --exclude ring.{end}") == cli.design(
        f"{plain} --exclude-column inside"
    )
    assert cli.design(f"{plain} --groups both.{end} --group-max 3") == cli.design(
        f"{plain} --groups inside --group-max 3"
    )
    n, rows, _ = cli.design(f"{plain} --within ring.{end}")
    assert n == inside.sum() and inside[rows].all()
    x, y = np.meshgrid(np.arange(500_050, 508_000, 100), np.arange(5_299_050, 5_307_000, 100))
    assert (
        cli.select(f"ring.{end} --crs EPSG:32632 --spacing 100")["n"]
        == shapely.contains_xy(ring, x, y).sum()
    )
