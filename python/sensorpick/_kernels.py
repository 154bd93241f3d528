"""The library's kernels."""

import json
from collections.abc import Mapping
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _core
from ._errors import translated
from ._keys import to_json

Distance = Literal["euclidean", "chordal", "great_circle", "wgs84"]


class Kernel:
    """A kernel of any `type` that a pipeline can name, with that type's keys.

    Its keys are its attributes. Kernels can be added and multiplied.
    """

    __module__ = "sensorpick"

    def __init__(self, type: str, **keys: Any) -> None:
        with translated():
            self._keys: dict[str, Any] = json.loads(
                _core.with_defaults(to_json({"type": type, **keys}, "kernel"))
            )

    def to_dict(self) -> dict[str, Any]:
        """The kernel as a pipeline states it."""
        return dict(json.loads(json.dumps(self._keys)))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._keys:
            raise AttributeError(f"the kernel has no {name!r}")
        return (
            [from_keys(part) for part in self._keys[name]]
            if name == "kernels"
            else self._keys[name]
        )

    def __add__(self, other: "Kernel") -> "Kernel":
        return Kernel("sum", kernels=[self, other]) if isinstance(other, Kernel) else NotImplemented

    def __mul__(self, other: "Kernel") -> "Kernel":
        return (
            Kernel("product", kernels=[self, other])
            if isinstance(other, Kernel)
            else NotImplemented
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernel) and self._keys == other._keys

    def __hash__(self) -> int:
        return hash(self._keys["type"])

    def __repr__(self) -> str:
        shown = [key for key in self._keys if key != "type" or type(self) is Kernel]
        return (
            f"{type(self).__name__}({', '.join(f'{key}={getattr(self, key)!r}' for key in shown)})"
        )


class Matern(Kernel):
    """The Matérn kernel, whose field is the smoother the larger `nu` is (by default 1.5).

    Parameters
    ----------
    length_scale : float or array
        One length, or one for each axis. It is in km with any `distance` but "euclidean".
    signal_std : float, default 1
        The field's standard deviation, which is not its variance.
    angle : float, optional
        In a plane, the degrees anticlockwise from the first axis to that of the first length.
    distance : str, default "euclidean"
        The others are for latitude and longitude. Every kernel is valid with "chordal".
    """

    __module__ = "sensorpick"

    def __init__(
        self,
        length_scale: ArrayLike,
        *,
        signal_std: float | None = None,
        nu: float | None = None,
        angle: float | None = None,
        distance: Distance | None = None,
    ) -> None:
        super().__init__(
            "matern",
            length_scale=length_scale,
            signal_std=signal_std,
            nu=nu,
            angle=angle,
            distance=distance,
        )


class SquaredExponential(Kernel):
    """The Gaussian kernel, which scikit-learn calls RBF. Its parameters are those of `Matern`."""

    __module__ = "sensorpick"

    def __init__(
        self,
        length_scale: ArrayLike,
        *,
        signal_std: float | None = None,
        angle: float | None = None,
        distance: Distance | None = None,
    ) -> None:
        super().__init__(
            "squared_exponential",
            length_scale=length_scale,
            signal_std=signal_std,
            angle=angle,
            distance=distance,
        )


def from_keys(keys: Mapping[str, Any]) -> Kernel:
    """The kernel with these keys, of its own class if it has one."""
    own_class = {"matern": Matern, "squared_exponential": SquaredExponential}.get(keys["type"])
    return (
        own_class(**{key: value for key, value in keys.items() if key != "type"})
        if own_class
        else Kernel(**keys)
    )
