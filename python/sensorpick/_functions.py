"""Kernels that are Python functions of two blocks of points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import InputError
from ._tables import Array, numbers

# The points in a block whose diagonal alone is wanted.
_BLOCK = 128


class Function:
    """What the library calls for such a kernel. It checks each result."""

    def __init__(self, function: Callable[[Array, Array], Any]) -> None:
        self.function = function

    def block(self, rows: Array, columns: Array) -> Array:
        return _checked(self.function(rows, columns), (len(rows), len(columns)))

    def diagonal(self, points: Array) -> Array:
        if hasattr(self.function, "diag"):
            return _checked(self.function.diag(points), (len(points),))
        blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
        return np.concatenate([self.block(block, block).diagonal() for block in blocks])


def _checked(result: Any, shape: tuple[int, ...]) -> Array:
    array = numbers(result, "kernel")
    if array.shape != shape:
        raise InputError(
            f"`kernel` must give an array of shape {shape} for these points, but gave {array.shape}"
        )
    if not np.isfinite(array).all():
        raise InputError(
            f"`kernel` must give finite numbers, but gave {array[~np.isfinite(array)][0]}"
        )
    return array
