"""Python's containers as the arrays, tables and files that the library takes.

pandas and xarray are never imported: an object of theirs shows that the caller has done so.
"""

import json
import os
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[np.float64]
Column = Array | list[str]


class Table(NamedTuple):
    """Named columns. The first `bare_axes` are coordinates, or `points` are its geometry."""

    columns: list[tuple[str, Column]]
    bare_axes: int = 0
    points: Array | None = None
    crs: str | None = None


# Bytes are the content of a file.
Held = Array | Table | bytes


def is_a(value: object, package: str, *names: str) -> bool:
    """Whether `value` is of one of the classes that `package` has under these `names`."""
    module = sys.modules.get(package)
    return module is not None and isinstance(value, tuple(getattr(module, name) for name in names))


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def numbers(value: Any, name: str) -> Array:
    """A copy of `value` in double precision, with NaN for all that is masked or missing."""
    try:
        if is_a(value, "pandas", "DataFrame", "Series", "Index"):
            value = (
                value.to_numpy(na_value=np.nan) if value.isna().any(axis=None) else value.to_numpy()
            )
        array = value if np.ma.isMaskedArray(value) else np.asarray(value)
        if array.dtype.kind in "cmMV":
            raise TypeError(f"its type is {array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
    except (TypeError, ValueError) as cause:
        raise InputError(f"`{name}` must hold real numbers: {cause}") from None


def matrix(value: Any, name: str) -> Array:
    """`value` with a row for each site. A vector is one column."""
    array = numbers(value, name)
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"`{name}` must have a row for each site, but its shape is {array.shape}")
    return array.reshape(len(array), -1)


def column(value: Any, name: str) -> Column:
    """A vector of numbers, or else of texts, where an empty one is missing."""
    if is_a(value, "pandas", "Series", "Index"):
        is_text = value.dtype.kind not in "biuf"
        value = (
            np.where(value.isna(), "", value.astype(str))
            if is_text and not _are_numbers(value)
            else numbers(value, name)
        )
    array = value if np.ma.isMaskedArray(value) else np.asarray(value)
    if array.dtype.kind in "biufc" or (array.dtype.kind == "O" and _are_numbers(array)):
        return numbers(array, name)
    return [
        "" if cell is None or cell != cell else str(cell)
        for cell in array.astype(str if array.dtype.kind in "SM" else object)
    ]


def _are_numbers(cells: Any) -> bool:
    """Whether a vector of objects, unlike one of categories, has nothing but numbers and gaps."""
    return bool(cells.dtype == object) and all(
        cell is None or isinstance(cell, int | float | np.number) for cell in cells
    )


def table(columns: Any, name: str) -> Table:
    """A frame, a mapping of columns or a structured array."""
    if isinstance(columns, np.ndarray):
        columns = {field: columns[field] for field in columns.dtype.names or ()}
    pairs = [(str(key), values) for key, values in columns.items() if not _is_geometry(values)]
    for key, values in pairs:
        if np.ndim(values) != 1:
            raise InputError(
                f"`{name}`: column `{key}` must be a vector, but its shape is {np.shape(values)}"
            )
    converted = [(key, column(values, f"{name}[{key!r}]")) for key, values in pairs]
    if not is_a(columns, "geopandas", "GeoDataFrame"):
        return Table(converted)
    points = np.column_stack([columns.geometry.x, columns.geometry.y])
    return Table(converted, points=points, crs=crs_text(columns.crs))


def _is_geometry(values: Any) -> bool:
    return getattr(getattr(values, "dtype", None), "name", None) == "geometry"


def is_area(value: Any) -> bool:
    """Whether `value` has shapes other than points, as GeoPandas, Shapely or GeoJSON hold them."""
    if is_a(value, "geopandas", "GeoDataFrame", "GeoSeries"):
        return not value.geom_type.dropna().eq("Point").all()
    is_geojson = isinstance(value, Mapping) and isinstance(value.get("type"), str)
    return is_geojson or hasattr(value, "__geo_interface__")


def geojson(shapes: Any) -> bytes:
    document = dict(getattr(shapes, "__geo_interface__", shapes))
    if crs := crs_text(getattr(shapes, "crs", None)):
        document["crs"] = {"properties": {"name": crs}}
    return json.dumps(document, default=str).encode()


def crs_text(crs: Any) -> str | None:
    """A coordinate system, given as text, as an EPSG code or as an object of pyproj or rasterio."""
    if hasattr(crs, "to_epsg"):
        crs = crs.to_epsg() or crs.to_wkt()
    return f"EPSG:{crs}" if isinstance(crs, int | np.integer) else None if crs is None else str(crs)
