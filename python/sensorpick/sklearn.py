"""Sensor selection in the conventions of scikit-learn and pysensors."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ._errors import InputError, SensorpickWarning
from ._select import select
from ._sites import Rows
from ._tables import Array

__all__ = ["SensorSelector"]


class SensorSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Chooses the columns of X, which is snapshots x sites, that best predict the others.

    It takes the place of pysensors' `SSPOR`, and learns as `select` does from `history`. X may have
    NaN for gaps.

    Parameters
    ----------
    n_sensors : int, optional
        How many to choose. By default one for each snapshot, up to half of the sites.
    sites : array or frame, optional
        The sites' coordinates, which help where snapshots are few. `fit` takes them too.
    objective, selector, noise_std
        As for `select`. "mean_variance" gives the most accurate predictions.
    options : dict, optional
        Any other arguments of `select`, such as constraints.
    random_state : int, optional
        The seed.

    Attributes
    ----------
    design_ : Design
    selected_sensors : array of int
        The columns of the chosen sensors and of any existing ones, ascending as in `transform`.
    """

    def __init__(
        self,
        n_sensors: int | None = None,
        *,
        sites: Any = None,
        objective: str | Mapping[str, Any] | None = None,
        selector: str | Mapping[str, Any] | None = None,
        noise_std: Any = None,
        options: Mapping[str, Any] | None = None,
        random_state: int | None = None,
    ) -> None:
        self.n_sensors = n_sensors
        self.sites = sites
        self.objective = objective
        self.selector = selector
        self.noise_std = noise_std
        self.options = options
        self.random_state = random_state

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        sites: Any = None,
        seed: int | None = None,
        quiet: bool = False,
    ) -> "SensorSelector":
        """Learns from the snapshots X, and chooses the sensors. `y` is ignored.

        As in pysensors, `seed` goes before `random_state`, and `quiet` mutes warnings.
        """
        X = validate_data(
            self,
            X,
            dtype=np.float64,
            ensure_all_finite="allow-nan",
            ensure_min_samples=2,
            ensure_min_features=2,
        )
        self._means: Array = np.ma.masked_invalid(X).mean(axis=0).filled(np.nanmean(X))
        self._arguments = {
            "sites": self.sites if sites is None else sites,
            "history": X,
            "objective": self.objective,
            "selector": self.selector,
            "noise_std": self.noise_std,
            "seed": self.random_state if seed is None else seed,
            **(self.options or {}),
        }
        usual = min(len(X), X.shape[1] // 2)
        with warnings.catch_warnings():
            if quiet:
                warnings.simplefilter("ignore", SensorpickWarning)
            self._choose(usual if self.n_sensors is None else self.n_sensors)
        return self

    def set_n_sensors(self, n_sensors: int) -> None:
        """Chooses so many sensors afresh, from the same snapshots."""
        check_is_fitted(self)
        self._choose(n_sensors)
        self.n_sensors = n_sensors

    set_number_of_sensors = set_n_sensors

    def _choose(self, k: int) -> None:
        try:
            self.design_ = select(k=k, **self._arguments)
        except InputError as error:
            message = str(error).replace("`k`", "`n_sensors`").replace("`history`", "`X`")
            raise InputError(message) from None
        existing = self.design_._geometry["existing_rows"]
        self._sensors = np.array([*existing, *self.design_.indices], dtype=np.intp)

    @property
    def selected_sensors(self) -> Rows:
        check_is_fitted(self)
        return np.sort(self._sensors)

    def get_selected_sensors(self) -> Rows:
        """`selected_sensors`, as pysensors also gives them."""
        return self.selected_sensors

    def predict(self, X: Any) -> Array:
        """Every site's value from the `selected_sensors`. X has their columns alone, or all."""
        sensors = self.selected_sensors
        readings = check_array(X, dtype=np.float64, ensure_2d=False, ensure_all_finite="allow-nan")
        if readings.shape[-1] != len(sensors):
            readings = validate_data(self, X, reset=False, ensure_all_finite="allow-nan")[
                :, sensors
            ]
        snapshots = np.atleast_2d(readings)[:, np.searchsorted(sensors, self._sensors)]
        # A snapshot without any reading is at each site's mean.
        restored = np.tile(self._means, (len(snapshots), 1))
        if (is_read := ~np.isnan(snapshots).all(axis=1)).any():
            restored[is_read] = self.design_.predict(snapshots[is_read])[0]
        return restored if readings.ndim == 2 else restored[0]

    def score(self, X: Any, y: Any = None) -> float:
        """Minus the root mean squared error with which the sensors' columns predict all of X."""
        check_is_fitted(self)
        truth = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan")
        return -float(
            np.sqrt(np.nanmean((self.predict(truth[:, self.selected_sensors]) - truth) ** 2))
        )

    def _get_support_mask(self) -> NDArray[np.bool_]:
        sensors = self.selected_sensors
        return np.isin(np.arange(self.n_features_in_), sensors)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
