"""A design, and what is worked out from it when it is asked for."""

import html
import json
import os
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from . import _core, _sites, _tables
from ._errors import InputError, in_arguments
from ._record import Objective, Record
from ._request import Request
from ._tables import is_a

# What the library holds of a design, which is made again after pickling.
_NATIVE = ("_predictor", "_outcome")


class Design:
    """Where the new sensors go. `select` makes it, and in a notebook it shows its report.

    Attributes
    ----------
    indices : array of int
        The positions of the new sensors among the sites, counted from 0. The missing cells of a
        DataArray do not count.
    d_optimality : float
        log det(I + K / noise_std²) over existing and new sensors; log det K without noise.
    objective : float
        The value of what it was chosen for, whose name is `objective.name`.
    proved_optimal : bool
        Whether the selector "optimal" has proved that no design has a higher `d_optimality`.
    until_std, learned : Record or None
        The search for the number of sensors, and what was learned from a history.
    warnings : list of str
    """

    __module__ = "sensorpick"

    def __init__(self, request: Request) -> None:
        (chosen, self._predictor), self.warnings = request.perform(
            lambda call, job: call.choose(job)
        )
        self._request = request
        self._chosen, learned = json.loads(chosen)
        self.indices: _sites.Rows = np.array(self._chosen["indices"], dtype=np.intp)
        self.d_optimality: float = self._chosen["d_optimality"]
        self.objective = Objective(self._chosen["objective"]["value"])
        self.objective.name = self._chosen["objective"]["name"]
        self.proved_optimal: bool = self._chosen.get("proved_optimal", False)
        self.until_std = Record(self._chosen["until_std"]) if "until_std" in self._chosen else None
        self.learned = Record(learned) if learned else None

    @property
    def sites(self) -> Any:
        """The chosen sites, in the form that the candidates had. For a file, their coordinates."""
        chosen = self._request.sites.take(self.indices)
        if chosen is None and self._geometry["axes"]:
            return self._geometry["points"][np.searchsorted(self._geometry["rows"], self.indices)]
        return self.indices if chosen is None else chosen

    @cached_property
    def upper_bound(self) -> float | None:
        """No design of this size has a higher `d_optimality`. It is computed on first use."""
        bound: float | None = self._chosen.get("upper_bound")
        if bound is None:
            is_due = self._request.keys["evaluate"].get("certificate")
            outcome = self._outcome if is_due else self._evaluated(evaluate={"certificate": True})
            bound = json.loads(outcome.results())["designs"][0].get("upper_bound")
        return bound

    @property
    def std(self) -> Any:
        """The standard deviation that is left at every site, before any transform is undone."""
        return self._request.sites.wrap(self._outcome.std(), "std")

    @cached_property
    def results(self) -> dict[str, Any]:
        """All its figures, as in results.json. They are computed on first use."""
        results = dict(json.loads(self._outcome.results()))
        results["designs"][0].update(self._chosen)
        return results

    def predict(
        self, readings: Any, *, values: Any = None, at: Any = None, refit: bool = False
    ) -> tuple[Any, Any]:
        """The mean and the standard deviation of the field, in the form of the sites or of `at`.

        Parameters
        ----------
        readings : array, Series, frame or path
            One for each existing sensor, as they were given, and then for each of `indices`; or a
            row of them for each of several snapshots. NaN is a missing one. A Series or a frame
            that has the sensors' labels may have them in any order.
        values : str or list of str
            Makes `readings` a table with these columns of readings, and the coordinates or the
            `row` of each. They may be from anywhere.
        at : points in any form of `sites`
            Where to predict, in place of the candidates.
        refit : bool
            Fits a kernel and a noise to each snapshot's own readings.
        """
        own = Request(self._request.sites, self._request.resources)
        places = own.sites if at is None else _sites.read(at, "at")
        path = None if at is None else own.path_of(places)
        given: tuple[list[int], _tables.Array] | tuple[str, list[str]]
        if values is not None or _tables.is_path(readings):
            given = (own.hold(readings, "readings"), _sites.names(values) or [])
        else:
            array = self._in_order(readings)
            given = (self._chosen["indices"], np.atleast_2d(array))
        predictor = self._predictor
        (mean, std, labels), _ = own.resources.perform(
            lambda job: predictor.predict(job, given, path, own.inputs, bool(refit)),
            self._request.functions,
            reword=_about_readings,
        )
        if isinstance(given[0], str):
            is_one, snapshots = len(labels) == 1, labels
        else:
            is_one, snapshots = array.ndim == 1, _snapshot_labels(readings)
        if is_one:
            return places.wrap(mean[0], "mean"), places.wrap(std[0], "std")
        return places.wrap(mean, "mean", snapshots), places.wrap(std, "std", snapshots)

    def report(self) -> str:
        """The report, as one HTML page."""
        outcome = self._outcome
        return self._request.resources.perform(outcome.html, self._request.functions)[0]

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Writes results.json, sensors.csv, the report and its figures, and gives their paths."""
        outcome, request = self._outcome, self._request
        return request.resources.perform(
            lambda job: outcome.write(job, os.fspath(folder)), request.functions
        )[0]

    def plot(self, ax: Any = None) -> Any:
        """Draws the sensors over the standard deviation on Matplotlib axes, and gives those."""
        from ._plot import draw

        chosen = np.searchsorted(self._geometry["rows"], self.indices)
        return draw(ax, self._outcome.std(), chosen, self._geometry)

    def __len__(self) -> int:
        return len(self.indices)

    def __repr__(self) -> str:
        indices = np.array2string(self.indices, threshold=12, separator=", ")
        return f"Design(indices={indices}, {self.objective.name}={self.objective:.6g})"

    def _repr_html_(self) -> str:
        # A frame keeps the page's style out of the notebook's.
        style, page = "width:100%;height:44em;border:0", html.escape(self.report())
        return f'<iframe sandbox style="{style}" srcdoc="{page}"></iframe>'

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _NATIVE}

    @cached_property
    def _predictor(self) -> _core.Predictor:
        return self._request.perform(lambda call, job: call.predictor(job), self.warnings)[0]

    @cached_property
    def _outcome(self) -> _core.Outcome:
        return self._evaluated()

    @cached_property
    def _geometry(self) -> dict[str, Any]:
        return self._predictor.geometry()

    def _evaluated(self, **changes: Any) -> _core.Outcome:
        given = {"type": "given", "name": self._chosen["name"], "rows": self._chosen["indices"]}
        changes.update(k=self._chosen["k"], selectors=[given])
        return self._request.perform(lambda call, job: call.run(job), self.warnings, **changes)[0]

    def _in_order(self, readings: Any) -> _tables.Array:
        if is_a(readings, "xarray", "DataArray") and "sensor" in readings.dims:
            readings = readings.transpose(..., "sensor")
        array = _tables.numbers(readings, "readings")
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(
                f"`readings` must be a vector or snapshots x sensors, but is {array.shape}"
            )
        if is_a(readings, "pandas", "Series", "DataFrame"):
            rows = self._request.sites.rows_of(readings.axes[-1])
            sensors = [*self._geometry["existing_rows"], *self._chosen["indices"]]
            if rows is not None and sorted(rows) == sorted(sensors):
                order = np.argsort(rows)
                return array[..., order[np.searchsorted(rows, sensors, sorter=order)]]
        return array


def _about_readings(message: str) -> str:
    message = in_arguments(message)
    is_unnamed = re.match(r"there (are|is) .*reading|(the )?reading ", message)
    return f"`readings`: {message}" if is_unnamed else message


def _snapshot_labels(readings: Any) -> Any:
    if is_a(readings, "xarray", "DataArray"):
        return (
            readings[next(key for key in readings.dims if key != "sensor")]
            if readings.ndim > 1
            else None
        )
    return readings.index if is_a(readings, "pandas", "DataFrame") else None
