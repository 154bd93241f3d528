"""Grids as GDAL and xarray write them give the design of the clean CSV, and they read our maps."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from pyproj import Transformer
from rasterio import Affine

HEIGHT, WIDTH = 21, 37
ROW, COLUMN = np.indices((HEIGHT, WIDTH))
VALUES = np.round(100 + 40 * np.sin(COLUMN / 5) + 30 * np.cos(ROW / 4) + (ROW * COLUMN) % 3)
# A lake and a ragged edge, which leaves no ties between sites.
PRESENT = ((ROW - 5) ** 2 + (COLUMN - 30) ** 2 > 40) & (9 * ROW + COLUMN < 195)
NORTH_UP = Affine(30, 0, 500_000, 0, -30, 5_300_000)
KERNEL = "--length-scale 170,230"


def clean(transform=NORTH_UP, names=("x", "y")):
    x, y = transform @ (COLUMN[PRESENT] + 0.5, ROW[PRESENT] + 0.5)
    table = pd.DataFrame({names[0]: x, names[1]: y, "v": VALUES[PRESENT]})
    table.to_csv("clean.csv", index=False)
    return table


def write(
    name, dtype="float32", nodata=-9999, count=1, transform=NORTH_UP, crs="EPSG:32632", **options
):
    with rasterio.open(
        name,
        "w",
        width=WIDTH,
        height=HEIGHT,
        count=count,
        dtype=dtype,
        nodata=nodata,
        crs=crs,
        transform=transform,
        **options,
    ) as out:
        for band in range(1, count + 1):
            out.write(
                np.where(PRESENT, VALUES + 7 * (count - band), nodata or 0).astype(dtype), band
            )
        out.set_band_description(count, "v")
        if nodata is None:
            out.write_mask(PRESENT)


TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16}
VARIANTS = [
    {},
    {"compress": "lzw", **TILED},
    {"compress": "lzw", "predictor": 2, "dtype": "int16"},
    {"compress": "deflate", "predictor": 3, "nodata": np.nan, "dtype": "float64", **TILED},
    {"compress": "zstd", "nodata": -3.4028234663852886e38},
    {"compress": "packbits", "dtype": "uint8", "nodata": 255},
    {"compress": "lerc"},
    {"bigtiff": "yes", "endianness": "big", "dtype": "int32"},
    {"count": 3, "interleave": "pixel", "compress": "deflate"},
    {"count": 4, "interleave": "band", "compress": "lzw", **TILED},
    {"nodata": None},
    {"driver": "COG", "blocksize": 128},
    {"driver": "AAIGrid"},
    {"transform": Affine(30, 0, 500_000, 0, 30, 5_300_000)},
    {"transform": NORTH_UP @ Affine.rotation(20)},
    {"crs": "+proj=laea +lat_0=47 +lon_0=9 +x_0=500000 +y_0=5300000 +datum=WGS84"},
    {"crs": None},
]


def read_sensors(cli):
    """Predicts from the values of the clean table at the sensors."""
    sensors = pd.read_csv("results/sensors.csv")
    sensors[["row"]].assign(a=VALUES[PRESENT][sensors.row], b=range(6)).to_csv(
        "readings.csv", index=False
    )
    cli.run("predict results readings.csv --values a")
    return pd.read_csv("predictions/predictions.csv")


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_a_raster_is_its_table_and_its_map_lies_on_it(cli, options):
    name = "v.asc" if options.get("driver") == "AAIGrid" else "a.tif"
    table = clean(options.get("transform", NORTH_UP))
    write(name, **options)
    assert cli.design(f"clean.csv --values v {KERNEL}") == cli.design(f"{name} --values v {KERNEL}")
    predicted = read_sensors(cli)
    assert np.allclose(predicted[["x", "y"]], table[["x", "y"]], rtol=0, atol=1e-6)
    with rasterio.open("predictions/predictions.tif") as out, rasterio.open(name) as given:
        assert (out.crs, out.shape, out.descriptions) == (given.crs, given.shape, ("mean", "std"))
        assert out.transform.almost_equals(given.transform)
        assert np.allclose(
            list(out.sample(table[["x", "y"]].to_numpy())), predicted[["mean", "std"]], rtol=1e-14
        )
        assert (out.read(1, masked=True).mask == ~PRESENT).all()


@pytest.mark.parametrize("name", ["v.tif", "v.nc"])
def test_a_grid_is_sampled_at_sites_in_another_system(cli, name):
    write("v.tif")
    field(NORTH_UP).rio.write_crs(32632).to_netcdf("v.nc")
    table = clean().sample(60, random_state=0)
    shift = np.random.default_rng(0).uniform(-14, 14, (2, 60))
    lon, lat = Transformer.from_crs(32632, 4326, always_xy=True).transform(
        table.x + shift[0], table.y + shift[1]
    )
    pd.DataFrame({"lat": lat, "lon": lon, "known": table.v}).to_csv("sites.csv", index=False)
    for flag in ["--covariates", "--budget 450 --cost"]:
        assert cli.design(f"sites.csv {flag} {name}") == cli.design(f"sites.csv {flag} known")


def field(transform, names=("x", "y")):
    x, y = transform @ (COLUMN + 0.5, ROW + 0.5)
    values = np.where(PRESENT, VALUES, np.nan)
    return xr.DataArray(values, {names[1]: y[:, 0], names[0]: x[0]}, names[::-1], name="v")


PACKED = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 100, "_FillValue": -32768}


@pytest.mark.parametrize("is_projected", [False, True])
@pytest.mark.parametrize(
    ("kind", "encoding"),
    [
        ("NETCDF3_CLASSIC", {}),
        ("NETCDF3_64BIT", PACKED),
        ("NETCDF4", {"zlib": True, "chunksizes": (3, 4, 5), **PACKED}),
    ],
)
def test_a_variable_is_its_table_and_its_map_lies_on_it(cli, is_projected, kind, encoding):
    transform, names = (
        (NORTH_UP, ("x", "y"))
        if is_projected
        else (Affine(0.5, 0, 170, 0, -0.25, 60), ("lon", "lat"))
    )
    clean(transform, names)
    given = field(transform, names).expand_dims(time=pd.date_range("2030-01-01", periods=3))
    given = given.rio.write_crs(32632) if is_projected else given
    given.encoding |= encoding
    given.to_netcdf("a.nc", format=kind)
    assert cli.design("clean.csv --values v") == cli.design("a.nc --values v")
    predicted = read_sensors(cli)
    with xr.open_dataset("predictions/predictions.nc", decode_coords="all") as out:
        at = out.sel({name: xr.DataArray(predicted[name]) for name in names})
        assert np.allclose([at["mean"], at["std"]], predicted[["mean", "std"]].T, rtol=1e-14)
        assert (out["mean"].isnull() == ~PRESENT).all()
        assert out.rio.crs == given.rio.crs
    with rasterio.open("netcdf:predictions/predictions.nc:std") as out:
        assert np.allclose(
            np.ravel(list(out.sample(predicted[list(names)].to_numpy()))), predicted["std"]
        )
    cli.run("predict results readings.csv --values a,b")
    with xr.open_dataset("predictions/predictions.nc") as out:
        assert np.allclose(out["mean"].sel(snapshot="a").values[PRESENT], predicted["mean"])


def test_a_history_in_bands_or_in_chunks_along_time_is_that_of_its_table(cli):
    stack = np.stack([np.round(9 * np.sin(VALUES / (20 + t) + t), 2) for t in range(12)])
    history = field(NORTH_UP).expand_dims(time=12) * 0 + stack
    history.to_netcdf("a.nc", encoding={"v": {"chunksizes": (12, 2, 3)}})
    history.rio.to_raster("a.tif")
    clean().drop(columns="v").assign(**{f"t{t}": stack[t][PRESENT] for t in range(12)}).to_csv(
        "a.csv", index=False
    )
    assert (
        cli.design("--history a.nc")
        == cli.design("--history a.csv")
        == cli.design("--history a.tif")
    )
