"""Choosing the sites."""

import os
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from . import _constraints, _sites, _tables
from ._design import Design
from ._errors import InputError
from ._fit import Model
from ._request import Request
from ._work import Progress, Resources

Quota = int | Mapping[Any, int] | None


def select(
    sites: Any = None,
    k: int | None = None,
    *,
    kernel: Any = None,
    model: Model | None = None,
    history: Any = None,
    covariance: Any = None,
    noise_std: Any = None,
    mean: Literal["zero", "constant", "training"] | None = None,
    trend: Any = None,
    covariates: Any = None,
    transform: Literal["none", "log"] | None = None,
    train: int | None = None,
    objective: str | Mapping[str, Any] | None = None,
    selector: str | Mapping[str, Any] | None = None,
    until_std: float | None = None,
    targets: Any = None,
    weights: Any = None,
    existing: Any = None,
    existing_noise_std: Any = None,
    exclude: Any = None,
    min_distance: float | None = None,
    groups: Any = None,
    group_min: Quota = None,
    group_max: Quota = None,
    cost: Any = None,
    budget: float | None = None,
    columns: Any = None,
    id: str | None = None,
    crs: Any = None,
    spacing: float | None = None,
    within: Any = None,
    random_designs: int | None = None,
    certificate: bool | None = None,
    seed: int | None = None,
    threads: int | None = None,
    memory_limit: float | None = None,
    progress: Progress = True,
) -> Design:
    """Chooses where `k` new sensors go among the `sites`.

    An argument that is left out has the default of its key in a pipeline. One with a value for
    each site may be an array, the name of a column, polygons, or the `pathlib.Path` of a raster.

    Parameters
    ----------
    sites : array, frame, DataArray, polygons or path
        A row of coordinates for each candidate; a frame, whose coordinates are found by name; the
        cells of a grid that are not missing; a study area; or a file of any format. It may be left
        out with `history` or `covariance`.
    k : int
        The number of new sensors, or with `until_std` the most.
    kernel : Kernel, scikit-learn kernel, dict or function
        How the field varies. A function takes two arrays of points, m x d and n x d, and gives
        their m x n covariance. With no kernel, model, history or covariance, one is guessed that
        spreads the sensors evenly.
    model : Model
        What `fit` has found: a kernel, a noise, and a mean or a trend.
    history : array, frame, DataArray or path
        Past readings to learn the covariance, the mean and the noise from: snapshots x sites, with
        NaN for gaps. With `train`, only so many are learned from, and the others test the design.
    covariance : array, frame, dict or path
        An n x n matrix, or beside `history` the keys of an "empirical" one.
    noise_std : float, or a value for each site
        The standard deviation of a reading's error.
    mean : {"zero", "constant", "training"}
        The field's mean, taken as known.
    trend : dict, int or list of str
        A mean with unknown coefficients: "constant" or `{}`, the degree of a polynomial, the
        names of covariates, or a dict of `covariates`, `categories` and `coordinates`.
    covariates : list of str, dict, frame or array
        More of the trend's covariates, by name or with a value for each site.
    transform : {"log"}
        Makes the model that of the readings' logarithm.
    objective : {"d_optimality", "mean_variance", "max_variance"}
        What the design is chosen for. "mean_variance" gives the most accurate map.
    selector : str or dict
        The method, such as "auto", "greedy", or `{"type": "optimal", "seconds": 10}`.
    until_std : float
        Finds the fewest sensors that bring the map's standard deviation down to this.
    targets, weights
        The points where the map has to be accurate, in any form of `sites`, and how much each of
        them, or else each site, matters.
    existing : rows, labels, mask, column name, or points in any form of `sites`
        The sensors that are already there. Those given as points may have `existing_noise_std`.
    exclude : rows, labels, mask, column name, polygons or Path
        Where no new sensor may go.
    min_distance : float
        The least distance from a new sensor to any other, in the kernel's distance.
    groups, group_min, group_max
        Each site's group, and the fewest and the most new sensors: for every group, or by group.
    cost, budget
        Each site's cost, and the most that the new sensors may cost together.
    columns, id : str
        A table's columns of coordinates, and of ids.
    crs, spacing, within
        The coordinate system to work in, the distance between the sites that fill a study area,
        and polygons outside which sites are dropped.
    random_designs : int
    certificate : bool
        Whether `Design.results` and the report compare it with so many random designs, and a bound.
    seed : int
        Fixes every random choice.
    threads, memory_limit : int
        By default all cores and most of the memory, in bytes. Results depend on neither.
    progress : bool or function
        Whether long work shows its progress, or a function of its task, steps done and total.

    Raises
    ------
    InputError
        If an argument cannot be used, or no design meets the constraints.
    """
    if k is None or np.ndim(k):
        raise InputError(f"`k` must be the number of new sensors, but is {k!r}")
    sources = {"kernel": kernel, "model": model, "history": history, "covariance": covariance}
    if history is not None and isinstance(covariance, Mapping):
        del sources["covariance"]
    given = [name for name, source in sources.items() if source is not None]
    if len(given) > 1:
        raise InputError(f"give `{given[0]}` or `{given[1]}`, not both")
    if model is not None and not isinstance(model, Model):
        raise InputError(f"`model` must be what `fit` returns, but is a {type(model).__name__}")

    request = Request(
        _candidates(sites, history, covariance), Resources(threads, memory_limit, progress)
    )
    keys = request.keys
    keys.update(k=k if until_std is None else {"until_std": until_std, "max": k}, seed=seed)
    request.place_sites(columns, id, crs)
    request.site_keys["spacing"] = spacing
    keys["within"] = None if within is None else request.hold(within, "within")

    if model is not None:
        kernel, noise_std = model.kernel, model.noise_std if noise_std is None else noise_std
        if mean is None and trend is None:
            mean, trend = model.mean, model.trend
        transform = transform or model.transform
    request.set_noise(noise_std)
    request.set_kernel(kernel)
    request.set_trend(trend, covariates)
    keys.update(mean=mean, transform=transform)
    _set_covariance(request, history, covariance, train)

    if groups is None and (group_min is not None or group_max is not None):
        raise InputError("`group_min` and `group_max` need `groups`")
    if cost is None and budget is not None:
        raise InputError("`budget` needs a `cost` for each site")
    keys["constraints"] = {
        "existing": _constraints.existing(request, existing, existing_noise_std),
        "exclude": _constraints.excluded(request, exclude),
        "min_distance": min_distance,
        "groups": None
        if groups is None
        else {"column": request.column(groups, "groups"), "min": group_min, "max": group_max},
        "cost": None
        if cost is None
        else {"column": request.column(cost, "cost"), "budget": budget},
    }
    keys["targets"] = _constraints.targets(request, targets, weights)
    keys["objective"] = objective
    keys["selectors"] = (
        None
        if selector is None
        else [{"type": selector} if isinstance(selector, str) else selector]
    )
    keys["evaluate"] = {"random_designs": random_designs, "certificate": certificate}
    if not given:
        _guess_kernel(request, k)
    request.freeze()
    return Design(request)


def _candidates(sites: Any, history: Any, covariance: Any) -> _sites.Sites:
    if sites is not None:
        return _sites.read(sites, "sites")
    if history is not None:
        return (
            _sites.Sites("history") if _is_table(history) else _sites.of_columns(history, "history")
        )
    if covariance is not None:
        return _sites.of_columns(covariance, "covariance")
    raise InputError("`sites` must be given, unless there is a `history` or a `covariance`")


def _is_table(history: Any) -> bool:
    """Whether it is a frame with columns of times or ids, whose layout the library has to find."""
    return _tables.is_a(history, "pandas", "DataFrame") and any(
        dtype.kind not in "biuf" for dtype in history.infer_objects().dtypes
    )


def _set_covariance(request: Request, history: Any, covariance: Any, train: int | None) -> None:
    def source(value: Any, name: str, held: Any) -> dict[str, Any]:
        if _tables.is_path(value):
            return {"type": "file", "path": os.path.abspath(value)}
        request.inputs[name] = held(value, name)
        return {"type": "file", "path": name}

    if history is not None:
        data = source(
            history, "history", _tables.table if _is_table(history) else request.sites.snapshots
        )
        request.keys.update(
            data={**data, "train": train}, covariance=covariance or {"type": "learned"}
        )
        if (
            train is None
            and covariance
            and isinstance(held := request.inputs.get("history"), np.ndarray)
        ):
            request.keys["data"]["train"] = held.shape[1]
    elif train is not None:
        raise InputError("`train` needs a `history`")
    elif covariance is not None:
        request.keys["covariance"] = source(covariance, "covariance", _tables.matrix)


def _guess_kernel(request: Request, k: int) -> None:
    guess, stated = request.guess(k), request.keys["noise_std"] is not None
    guessed = [name for name in guess["guessed"] if name != "noise_std" or not stated]
    request.keys.update(kernel=guess["kernel"], guessed=guessed)
    if not stated:
        request.keys["noise_std"] = guess["noise_std"]
