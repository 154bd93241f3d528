"""The arguments of `select` that name some of the sites, or other places, as keys."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from . import _sites, _tables
from ._errors import InputError
from ._request import Request
from ._tables import is_a


def existing(request: Request, value: Any, noise_std: Any) -> dict[str, Any] | None:
    if value is None or (isinstance(value, list | tuple | np.ndarray) and len(value) == 0):
        return None
    if (subset := _subset(request, value, "existing")) is not None:
        if noise_std is not None:
            raise InputError(
                "`existing_noise_std` needs `existing` as coordinates, and not as candidates"
            )
        return subset
    sensors = _sites.read(value, "existing")
    if not isinstance(noise_std, Real | None):
        noise_std = {"column": _own_column(sensors, noise_std, "existing_noise_std")}
    return {"path": request.path_of(sensors), "noise_std": noise_std}


def excluded(request: Request, value: Any) -> dict[str, Any] | None:
    if value is None:
        return None
    if (subset := _subset(request, value, "exclude")) is not None:
        return subset
    if not (_tables.is_path(value) or _tables.is_area(value)):
        raise InputError(
            "`exclude` must be rows, labels, a mask of booleans or polygons, "
            f"but holds {np.asarray(value).dtype} in the shape {np.shape(value)}"
        )
    return {"polygon": request.hold(value, "exclude")}


def targets(request: Request, value: Any, weights: Any) -> dict[str, Any] | None:
    if value is None:
        return None if weights is None else {"weight": request.column(weights, "weights")}
    points = _sites.read(value, "targets")
    weight = None if weights is None else _own_column(points, weights, "weights")
    return {"path": request.path_of(points), "weight": weight}


def _own_column(sites: _sites.Sites, value: Any, name: str) -> str:
    return value if isinstance(value, str) else sites.add_column(name, value)


def _subset(request: Request, value: Any, name: str) -> dict[str, Any] | None:
    """The keys for some of the candidates, unless `value` is about other places."""
    if isinstance(value, str):
        return {"column": value}
    is_table = (
        isinstance(value, Mapping)
        or is_a(value, "pandas", "DataFrame")
        or is_a(value, "geopandas", "GeoSeries")
    )
    if is_table or _tables.is_path(value) or _tables.is_area(value):
        return None
    try:
        array = np.atleast_1d(sorted(value) if isinstance(value, set) else value)
    except ValueError as cause:
        raise InputError(f"`{name}` is no array: {cause}") from None
    if array.dtype == bool:
        if request.sites.size is None:
            return {"rows": np.flatnonzero(array)}
        return {"column": request.sites.add_column(name, value)}
    if array.ndim > 1 or (array.size and array.dtype.kind not in "iuUSO"):
        return None
    if array.dtype.kind in "iu" or not array.size:
        _refuse_mask_of_integers(array, request.sites.size, name)
        return {"rows": array}
    rows = request.sites.rows_of(array)
    return {"ids": array.astype(str)} if rows is None else {"rows": rows}


def _refuse_mask_of_integers(rows: Any, size: int | None, name: str) -> None:
    if len(rows) == size and size > 2 and np.isin(rows, (0, 1)).all():
        raise InputError(
            f"`{name}` has a 0 or a 1 for each site, but integers are rows; give a mask as booleans"
        )
