"""Sites in each form that they come in, and results in that same form."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _tables
from ._errors import InputError
from ._tables import Array, Column, Held, Table, is_a

Rows = NDArray[np.intp]


class Sites:
    """Sites that only the library can count: those of a file or an area, or of no input at all."""

    size: int | None = None
    # What the library gets, unless they are in the file at `path`.
    held: Held | None = None
    path: str | None = None
    crs: str | None = None

    def __init__(self, name: str) -> None:
        self.name = name

    def each(self, value: Any, name: str) -> Any:
        """`value`, which has an entry for each site, as a vector in their order."""
        if self.size is None:
            raise InputError(
                f"`{name}` cannot be an array, since `{self.name}` is none; name a column"
            )
        if np.shape(value) != (self.size,):
            raise InputError(
                f"`{name}` must have a value for each of the {self.size} sites, "
                f"but its shape is {np.shape(value)}"
            )
        return value

    def add_column(self, name: str, value: Any) -> str:
        """Adds a value for each site under this `name`, in place of any column that has it."""
        column = _tables.column(self.each(value, name), name)
        if isinstance(self.held, np.ndarray):
            self.held = Table(
                [(str(axis), values) for axis, values in enumerate(self.held.T)], self.held.shape[1]
            )
        table = self.held if isinstance(self.held, Table) else Table([])
        others: list[tuple[str, Column]] = [pair for pair in table.columns if pair[0] != name]
        self.held = table._replace(columns=[*others, (name, column)])
        return name

    def snapshots(self, value: Any, name: str) -> Array:
        """`value`, which has a row for each snapshot, with a row for each site."""
        array = _tables.numbers(value, name)
        if array.ndim < 2 or array.size == 0 or self.size not in (None, array[0].size):
            sites = "sites" if self.size is None else f"{self.size} sites"
            raise InputError(
                f"`{name}` must be snapshots x {sites}, but its shape is {array.shape}"
            )
        return array.reshape(len(array), -1).T

    def rows_of(self, labels: Any) -> Rows | None:
        """The row of each of the `labels`, if the sites have them all."""
        return None

    def take(self, rows: Rows) -> Any:
        """The sites in these `rows`, unless only the library knows them."""
        return None

    def wrap(self, values: Array, name: str, snapshots: Any = None) -> Any:
        """A value for each site, or a row of them for each of the labels `snapshots`."""
        return values


class _Numbered(Sites):
    def __init__(self, name: str, size: int) -> None:
        self.name, self.size = name, size


class _Points(Sites):
    def __init__(self, name: str, points: Any) -> None:
        self.name, self.held = name, _tables.matrix(points, name)
        self.size, self._points = len(self.held), np.array(points)

    def take(self, rows: Rows) -> Any:
        return self._points[rows]


class _Columns(Sites):
    def __init__(self, name: str, columns: Any) -> None:
        self.name, self.held = name, _tables.table(columns, name)
        is_array = isinstance(columns, np.ndarray)
        self._columns = (
            columns.copy()
            if is_array
            else {key: np.array(values) for key, values in columns.items()}
        )
        self.size = len(self.held.columns[0][1]) if self.held.columns else 0

    def take(self, rows: Rows) -> Any:
        if isinstance(self._columns, dict):
            return {key: values[rows] for key, values in self._columns.items()}
        return self._columns[rows]


class _Labelled(Sites):
    """Sites with a pandas index."""

    def __init__(self, name: str, index: Any) -> None:
        self.name, self.size, self._index = name, len(index), index

    def each(self, value: Any, name: str) -> Any:
        if is_a(value, "pandas", "Series") and self._is_labelled_alike(value.index):
            value = value.reindex(self._index)
        return super().each(value, name)

    def snapshots(self, value: Any, name: str) -> Array:
        if is_a(value, "pandas", "DataFrame") and self._is_labelled_alike(value.columns):
            value = value.reindex(columns=self._index)
        return super().snapshots(value, name)

    def _is_labelled_alike(self, labels: Any) -> bool:
        return bool(labels.is_unique and self._index.is_unique and self._index.isin(labels).all())

    def rows_of(self, labels: Any) -> Rows | None:
        rows = self._index.get_indexer(labels) if self._index.is_unique else np.array([-1])
        return None if (rows < 0).any() else rows

    def take(self, rows: Rows) -> Any:
        return self._index[rows]

    def wrap(self, values: Array, name: str, snapshots: Any = None) -> Any:
        import pandas as pd

        if values.ndim == 1:
            return pd.Series(values, self._index, name=name)
        return pd.DataFrame(values, snapshots, self._index)


class _Frame(_Labelled):
    def __init__(self, name: str, frame: Any) -> None:
        super().__init__(name, frame.index)
        self._frame = frame.copy()
        if is_a(frame, "geopandas", "GeoSeries"):
            frame = frame.to_frame("geometry")
        # A frame that was made from an array has no names of its own.
        is_bare = is_a(frame, "pandas", "Series") or list(frame.columns) == list(
            range(frame.shape[1])
        )
        self.held = _tables.matrix(frame, name) if is_bare else _tables.table(frame, name)

    def take(self, rows: Rows) -> Any:
        return self._frame.iloc[rows]


class _Cells(Sites):
    """The cells of an xarray object that have a value, in at least one snapshot."""

    def __init__(self, name: str, grid: Any, time: Any) -> None:
        variables = dict(grid.data_vars) if is_a(grid, "xarray", "Dataset") else {grid.name: grid}
        variables = {key: variable for key, variable in variables.items() if variable.ndim}
        has_value: Any = True
        for variable in variables.values():
            present = variable if variable.dtype == bool else variable.notnull()
            has_value = has_value & (present.any(time) if time in present.dims else present)
        if has_value is True or not has_value.any() or not has_value.ndim:
            raise InputError(f"`{name}` must have cells with a value, but has none")
        self.name, self._grid, self._has_value = name, grid.copy(), has_value
        self.size = int(has_value.sum())
        axes = {dimension: has_value[dimension] for dimension in has_value.dims}
        coordinates = {key: value for key, value in has_value.coords.items() if value.ndim}
        # A dimension that only counts is no coordinate beside real ones.
        coordinates = coordinates or axes
        maps = {
            key: value
            for key, value in variables.items()
            if key is not None and time not in value.dims
        }
        columns = {
            key: self.each(value, str(key)) for key, value in {**coordinates, **maps}.items()
        }
        self.held = _tables.table(columns, name)
        systems = (value.attrs.get("crs_wkt") for value in grid.coords.values())
        self.crs = next(filter(None, systems), None)

    def each(self, value: Any, name: str) -> Any:
        if is_a(value, "xarray", "DataArray"):
            value = self._aligned(value, name).values
        if np.shape(value) == self._has_value.shape:
            value = np.asanyarray(value)[self._has_value.values]
        return super().each(value, name)

    def snapshots(self, value: Any, name: str) -> Array:
        if is_a(value, "xarray", "DataArray"):
            value = self._aligned(value, name, time_of(value)).values
        if np.shape(value)[1:] == self._has_value.shape:
            value = np.asanyarray(value)[:, self._has_value.values]
        return super().snapshots(value, name)

    def _aligned(self, value: Any, name: str, *others: Any) -> Any:
        """`value` on this grid, with the dimensions `others` first."""
        grid = self._has_value
        try:
            on_grid = value.sel(
                {key: labels for key, labels in grid.indexes.items() if key in value.indexes}
            )
            return on_grid.broadcast_like(grid).transpose(*others, *grid.dims)
        except (KeyError, ValueError):
            sizes = f"{dict(value.sizes)}, and that has {dict(grid.sizes)}"
            raise InputError(
                f"`{name}` must be on the grid of `{self.name}`: it has {sizes}"
            ) from None

    def take(self, rows: Rows) -> Any:
        import xarray as xr

        cells = zip(self._has_value.dims, np.nonzero(self._has_value.values), strict=True)
        return self._grid.isel({key: xr.DataArray(at[rows], dims="sensor") for key, at in cells})

    def wrap(self, values: Array, name: str, snapshots: Any = None) -> Any:
        import xarray as xr

        grid = self._has_value
        spread = np.full(values.shape[:-1] + grid.shape, np.nan)
        spread[..., grid.values] = values
        if values.ndim == 1:
            return xr.DataArray(spread, grid.coords, grid.dims, name)
        dimension = getattr(snapshots, "name", None) or "snapshot"
        stack = xr.DataArray(spread, grid.coords, (dimension, *grid.dims), name)
        return (
            stack if snapshots is None else stack.assign_coords({dimension: np.asarray(snapshots)})
        )


def time_of(history: Any) -> Any:
    """The dimension of a DataArray that counts its snapshots."""
    return "time" if "time" in history.dims else next(iter(history.dims), None)


def read(value: Any, name: str) -> Sites:
    """The sites in `value`, which the caller knows by this `name`."""
    sites = Sites(name)
    if _tables.is_path(value):
        sites.path = os.path.abspath(value)
    elif _tables.is_area(value):
        sites.held = _tables.geojson(value)
    elif is_a(value, "xarray", "DataArray", "Dataset"):
        return _Cells(name, value, "time")
    elif is_a(value, "pandas", "DataFrame", "Series"):
        return _Frame(name, value)
    elif isinstance(value, Mapping) or getattr(getattr(value, "dtype", None), "names", None):
        return _Columns(name, value)
    else:
        return _Points(name, value)
    return sites


def of_columns(matrix: Any, name: str) -> Sites:
    """The sites that the columns of a history or a covariance stand for."""
    if is_a(matrix, "xarray", "DataArray") and name == "history":
        return _Cells(name, matrix, time_of(matrix))
    if is_a(matrix, "pandas", "DataFrame"):
        return _Labelled(name, matrix.columns)
    if _tables.is_path(matrix):
        return Sites(name)
    return _Numbered(name, int(np.prod(_tables.numbers(matrix, name).shape[1:])))


def names(value: str | Sequence[Any] | None) -> list[str] | None:
    """One name or several, as a list."""
    return (
        None
        if value is None
        else [value]
        if isinstance(value, str)
        else [str(name) for name in value]
    )
