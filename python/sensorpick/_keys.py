"""Python's values as the keys of a pipeline."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import InputError, in_arguments


def to_json(keys: Mapping[str, Any], name: str = "") -> str:
    """`keys` without those that are None, which leaves them at the library's defaults."""
    return json.dumps(_plain(keys, name))


def _plain(value: Any, path: str) -> Any:
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        if math.isfinite(value):
            return value
        raise InputError(in_arguments(f"`{path}` must be a finite number, but is {value}"))
    if isinstance(value, Mapping):
        stated = ((str(key), entry) for key, entry in value.items() if entry is not None)
        return {key: _plain(entry, f"{path}.{key}".lstrip(".")) for key, entry in stated}
    if isinstance(value, list | tuple | range):
        return [_plain(entry, path) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "__array__"):
        return _plain(np.asarray(value).tolist(), path)
    if hasattr(value, "to_dict"):
        return _plain(value.to_dict(), path)
    raise InputError(in_arguments(f"`{path}` cannot be a {type(value).__name__}"))
