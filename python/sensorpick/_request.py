"""From arguments to the keys of a pipeline, and the inputs that stand for its files."""

import json
import math
import os
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from . import _core, _sites, _sklearn_kernels, _tables
from ._errors import InputError, in_arguments
from ._functions import Function
from ._kernels import Kernel
from ._keys import to_json
from ._sites import Sites
from ._tables import Held, is_a
from ._work import Resources

T = TypeVar("T")


class Request:
    """All that the library needs for one study. It holds copies, and pickles."""

    def __init__(self, sites: Sites, resources: Resources) -> None:
        self.sites, self.resources = sites, resources
        self.keys: dict[str, Any] = {}
        self.site_keys: dict[str, Any] = {}
        self.inputs: dict[str, Held] = {}
        self.functions: list[Function] = []

    def perform(
        self,
        work: Callable[[_core.Call, _core.Job], T],
        known: Collection[str] = (),
        **changes: Any,
    ) -> tuple[T, list[str]]:
        """The result and the warnings of `work`, on the keys with these `changes`."""
        keys, inputs, sites = {**self.keys, **changes}, dict(self.inputs), self.sites
        if sites.held is not None:
            inputs["sites"] = sites.held
        if sites.held is not None or sites.path:
            keys["candidates"] = {"type": "file", "path": sites.path or "sites", **self.site_keys}
        text = to_json(keys)

        def reword(message: str) -> str:
            # The only data of a fit are its values.
            message = in_arguments(message)
            return message.replace("`history`", "`values`") if "fit" in self.keys else message

        return self.resources.perform(
            lambda job: work(_core.Call(text, inputs), job),
            self.functions,
            known=known,
            reword=reword,
        )

    def freeze(self) -> None:
        """Makes the keys plain values, which the caller can no longer change."""
        self.keys = json.loads(to_json(self.keys))

    def guess(self, k: Any, **stated: Any) -> dict[str, Any]:
        """What `sensorpick select` assumes of a model, beside what is `stated`."""
        count = int(k) if isinstance(k, int | np.integer) and 0 < k < 2**32 else 1
        stand_in = {"kernel": None, "fit": {"type": "auto"}}
        keys, _ = self.perform(
            lambda call, job: call.guess(job, count, to_json(stated)), (), **stand_in
        )
        return dict(json.loads(keys))

    def place_sites(self, columns: Any, id: str | None, crs: Any) -> None:
        self.site_keys.update(columns=_sites.names(columns), id=id)
        self.keys["crs"] = _tables.crs_text(crs) or (self.sites.crs if columns is None else None)

    def hold(self, value: Any, name: str) -> str:
        """The path of other sites, or of an area."""
        return self.path_of(_sites.read(value, name))

    def path_of(self, sites: Sites) -> str:
        if sites.held is not None:
            self.inputs[sites.name] = sites.held
        return sites.path or sites.name

    def column(self, value: Any, name: str) -> str:
        """The name of the column that `value` names, holds, or is to be sampled for."""
        if isinstance(value, str):
            return value
        if isinstance(value, os.PathLike) or _tables.is_area(value):
            self.keys.setdefault("overlays", {})[name] = self.hold(value, name)
            return name
        return self.sites.add_column(name, value)

    def set_noise(self, noise_std: Any) -> None:
        is_one = isinstance(noise_std, Real | None) or getattr(noise_std, "ndim", None) == 0
        self.keys["noise_std"] = (
            noise_std if is_one else {"column": self.column(noise_std, "noise_std")}
        )

    def set_kernel(self, kernel: Any) -> None:
        """Any white noise in it adds to the noise that has been set."""
        if _sklearn_kernels.is_kernel(kernel):
            kernel, variance = _sklearn_kernels.without_noise(kernel)
            noise_std = self.keys.get("noise_std")
            if variance and isinstance(noise_std, Mapping):
                raise InputError(
                    "`kernel` has white noise, which cannot go with a `noise_std` for each site"
                )
            if variance:
                self.keys["noise_std"] = math.sqrt(variance + (noise_std or 0) ** 2)
            kernel = _sklearn_kernels.own_keys(kernel) or kernel
        if callable(kernel) and not isinstance(kernel, type):
            self.functions.append(Function(kernel))
            kernel = {"type": "python", "index": len(self.functions) - 1}
        if not isinstance(kernel, Kernel | Mapping | None):
            raise InputError(
                f"`kernel` must be a kernel, such as Matern(10), or a function, but is {kernel!r}"
            )
        self.keys["kernel"] = kernel

    def set_trend(self, trend: Any, covariates: Any) -> None:
        if trend is None and covariates is None:
            return
        if isinstance(trend, bool):
            raise InputError(f"`trend` must be {{}}, a degree, names or a dict, but is {trend}")
        if isinstance(trend, str) and trend == "constant":
            trend = 0
        if isinstance(trend, int | np.integer):
            trend = {"coordinates": trend}
        keys = dict(trend) if isinstance(trend, Mapping) else {"covariates": trend}
        terms = self._covariates(keys.get("covariates")) + self._covariates(covariates)
        categories = self._covariates(keys.get("categories"))
        self.keys["trend"] = {
            **keys,
            "covariates": list(dict.fromkeys(terms)),
            "categories": categories,
        }

    def _covariates(self, value: Any) -> list[str]:
        if value is None or isinstance(value, str):
            return _sites.names(value) or []
        if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
            return list(value)
        if is_a(value, "pandas", "Series") or is_a(value, "xarray", "DataArray"):
            value = {value.name or "covariate_0": value}
        elif not hasattr(value, "items"):
            value = {
                f"covariate_{at}": values
                for at, values in enumerate(_tables.matrix(value, "covariates").T)
            }
        return [self.column(values, str(name)) for name, values in value.items()]
