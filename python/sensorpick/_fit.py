"""Finding a model in measurements."""

import json
from collections.abc import Mapping
from typing import Any, Literal

from . import _kernels, _sites, _tables
from ._errors import InputError
from ._kernels import Distance, Kernel
from ._record import Record
from ._request import Request
from ._work import Progress, Resources


class Model:
    """What `fit` has found. Give it to `select` as `model`.

    Attributes
    ----------
    kernel : Kernel
    noise_std : float or None
        It is None if each observation had its own.
    log_marginal_likelihood : float
        With a trend, the restricted one.
    validation : Record
        How well each observation is predicted from the others: `count`, `rmse`, `mean_error` and
        `coverage_95`.
    coefficients : list of Record
        Each term of the trend, with its `name`, `coefficient` and `std`.
    mean, trend, transform
        As `select` takes them.
    """

    __module__ = "sensorpick"

    def __init__(self, result: Mapping[str, Any], keys: Mapping[str, Any]) -> None:
        self.kernel: Kernel = _kernels.from_keys(result["kernel"])
        self.noise_std: float | None = result.get("noise_std")
        self.log_marginal_likelihood: float = result["log_marginal_likelihood"]
        self.validation = Record(result.get("validation", {}))
        self.coefficients = [Record(term) for term in result.get("trend", [])]
        self.mean: Literal["zero", "constant"] = keys["mean"]
        self.trend: dict[str, Any] | None = keys.get("trend")
        self.transform: Literal["none", "log"] | None = keys.get("transform")

    def __repr__(self) -> str:
        return (
            f"Model(kernel={self.kernel}, noise_std={self.noise_std}, validation={self.validation})"
        )


def fit(
    sites: Any,
    values: Any = None,
    *,
    kernel: Any = None,
    method: Literal["auto", "optimize"] | Mapping[str, Any] | None = None,
    noise_std: Any = None,
    hold_noise: bool | None = None,
    nu: float | None = None,
    distance: Distance | None = None,
    mean: Literal["zero", "constant"] | None = None,
    trend: Any = None,
    covariates: Any = None,
    transform: Literal["none", "log"] | None = None,
    columns: Any = None,
    crs: Any = None,
    seed: int | None = None,
    threads: int | None = None,
    memory_limit: float | None = None,
    progress: Progress = True,
) -> Model:
    """Finds the kernel and the noise of greatest likelihood for `values` at `sites`.

    Arguments that `select` has too mean the same here. Unless one states the mean, it is an unknown
    constant with "auto", and else the average of the values.

    Parameters
    ----------
    sites : array, frame, DataArray or path
        Where the measurements were made.
    values : array or str
        A value for each site, or the name of their column. NaN is a missing one. A DataArray
        of `sites` has its own.
    kernel : Kernel, scikit-learn kernel or dict
        The kernel whose parameters are fitted, starting from its own.
    method : {"auto", "optimize"} or dict
        "auto" chooses the smoothness and the anisotropy too, and is the default without a `kernel`.
        A dict has the keys of a pipeline's `fit`, as for a grid.
    noise_std, hold_noise
        "auto" keeps a noise that is given, and "optimize" starts from it, unless `hold_noise`
        says otherwise.
    nu, distance
        For "auto": the only smoothness to try, and the distance if there is no `kernel`.

    Raises
    ------
    InputError
        If an argument cannot be used.
    """
    request = Request(_sites.read(sites, "sites"), Resources(threads, memory_limit, progress))
    keys = request.keys
    keys.update(k=1, seed=seed, transform=transform)
    request.place_sites(columns, None, crs)
    request.set_noise(noise_std)
    request.set_kernel(kernel)
    request.set_trend(trend, covariates)
    if values is None and not _tables.is_a(sites, "xarray", "DataArray"):
        raise InputError(
            "`values` must be given: a value for each site, or the name of their column"
        )
    column = request.column(sites if values is None else values, "values")

    method = method or ("auto" if kernel is None else "optimize")
    search = {
        "hold_noise": hold_noise,
        "nu": nu,
        **({"type": method} if isinstance(method, str) else method),
    }
    if request.sites.path:
        search["observations"] = {"path": request.sites.path, "value": column}
    else:
        keys["data"] = {"type": "file", "path": "sites", "columns": [column]}
    is_auto = search.get("type") == "auto"
    if kernel is not None and distance is not None:
        raise InputError("give `distance` in the `kernel`, since there is one")
    guess = request.guess(1, auto=is_auto, distance=distance, mean=mean, trend=keys.get("trend"))
    keys.update(
        {
            name: guess[name]
            for name in ("kernel", "noise_std", "mean", "trend")
            if keys.get(name) is None
        }
    )
    keys["fit"] = {**search, "distance": distance if is_auto else None}
    request.freeze()
    result, _ = request.perform(lambda call, job: call.fit(job))
    return Model(json.loads(result), request.keys)
