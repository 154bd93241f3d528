"""scikit-learn's kernels as the library's own, where it has them, which is many times as fast."""

import math
from typing import Any

import numpy as np

from ._errors import InputError
from ._tables import is_a

_PACKAGE = "sklearn.gaussian_process.kernels"


def is_kernel(kernel: object) -> bool:
    return is_a(kernel, _PACKAGE, "Kernel")


def without_noise(kernel: Any) -> tuple[Any, float]:
    """The kernel of the field, and the variance of the white noise that was added to it."""
    field, variance = None, 0.0
    for term in _operands(kernel, "Sum"):
        scale, others = _scale_and_others(term)
        if [_kind(other) for other in others] == ["WhiteKernel"]:
            variance += scale * others[0].noise_level
        else:
            field = term if field is None else field + term
    if field is None or "WhiteKernel(" in repr(field):
        raise InputError(
            f"`kernel` may have white noise only as a term beside others, but is {kernel}"
        )
    return field, variance


def own_keys(kernel: Any) -> dict[str, Any] | None:
    """The keys of the library's kernel that equals it, if there is one."""
    if _kind(kernel) == "Sum":
        terms = [own_keys(term) for term in _operands(kernel, "Sum")]
        return {"type": "sum", "kernels": terms} if all(terms) else None
    scale, others = _scale_and_others(kernel)
    if not others or scale <= 0 or any(_kind(other) not in ("RBF", "Matern") for other in others):
        return None
    factors = [_stationary(other) for other in others]
    factors[0]["signal_std"] = math.sqrt(scale)
    return factors[0] if len(factors) == 1 else {"type": "product", "kernels": factors}


def _stationary(kernel: Any) -> dict[str, Any]:
    nu = getattr(kernel, "nu", math.inf)
    keys = {"type": "squared_exponential"} if math.isinf(nu) else {"type": "matern", "nu": nu}
    # A list of one length holds for every axis.
    lengths = kernel.length_scale
    return {**keys, "length_scale": lengths if kernel.anisotropic else float(np.ravel(lengths)[0])}


def _scale_and_others(kernel: Any) -> tuple[float, list[Any]]:
    factors = _operands(kernel, "Product")
    scale = math.prod(
        factor.constant_value for factor in factors if _kind(factor) == "ConstantKernel"
    )
    return scale, [factor for factor in factors if _kind(factor) != "ConstantKernel"]


def _operands(kernel: Any, operation: str) -> list[Any]:
    if _kind(kernel) != operation:
        return [kernel]
    return _operands(kernel.k1, operation) + _operands(kernel.k2, operation)


def _kind(kernel: Any) -> str | None:
    """The name of its class, unless that is somebody else's, which may compute anything."""
    return type(kernel).__name__ if type(kernel).__module__ == _PACKAGE else None
