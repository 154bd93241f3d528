"""Exceptions and warnings, in the words of Python's arguments rather than a pipeline's keys."""

import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from . import _core


class Error(Exception):
    """Any error of sensorpick. Unless it is an `InputError`, the input was not at fault."""

    __module__ = "sensorpick"


class InputError(Error, ValueError):
    """An argument cannot be used. The message names it, and the value."""

    __module__ = "sensorpick"


class SensorpickWarning(UserWarning):
    """Something that a user should know before trusting a result."""

    __module__ = "sensorpick"


# The argument behind each path of keys.
_ARGUMENTS = {
    "candidates": "sites",
    "candidates.columns": "columns",
    "candidates.id": "id",
    "constraints.cost.budget": "budget",
    "constraints.groups.max": "group_max",
    "constraints.groups.min": "group_min",
    "constraints.existing.noise_std": "existing_noise_std",
    "data": "history",
    "data.train": "train",
    "fit": "values",
    "k.max": "k",
    "k.until_std": "until_std",
    "selectors": "selector",
}
_PHRASES = {
    "`transform: log`, or `select --log`": '`transform="log"`',
    "use --distance chordal": 'give the kernel `distance="chordal"`',
    "`skip_missing: true` skips": "drop the",
    "`values` fits it and `length_scale` sets it": "`fit` finds a model, and `kernel` sets one",
    "unless you give --mask, or `mask: true`": "unless it is given as `within` too",
    ", or `fit: {type: auto}`": ", or a `model`",
    "the key `noise_std` is missing": "it must be given with a `kernel` or a `covariance`",
    "give `data` with `train`": "give `history`",
    "`max` must": "`k` must",
    "`rows` must": "each row must",
    " in `data`": "",
    "covariance: a `learned` covariance needs": "data: it needs",
    "constraints: ": "",
    "`min`, `max` or both": "`group_min`, `group_max` or both",
    "`id` in `candidates`": "`id`",
    "which needs `candidates` from a table": "but `sites` has none; give a value for each site",
    "; give its columns those names, or list them under `columns`": "",
    "the kernel `python` cannot take the values []: it must implement `parameters` and "
    "`with_parameters` to be fitted": "only the library's own kinds of `kernel` can be fitted",
    "the kernel `python`": "it",
}


def in_arguments(message: str) -> str:
    """The library's `message`, for a caller of `select`, `fit` or `predict`."""
    for theirs, ours in _PHRASES.items():
        message = message.replace(theirs, ours)
    message = re.sub(r"--columns (\S+),(\S+)", r"`columns=['\1', '\2']`", message)
    message = re.sub(r"`(\w+): (\w+)`", lambda pair: f"`{pair[1]}={_literal(pair[2])}`", message)
    place, colon, rest = message.partition(": ")
    if (
        colon
        and re.fullmatch(r"[a-z_]+(\.[a-z_]+|\.\[\d+\])*", place)
        and not os.path.exists(place)
    ):
        name = _argument(place)
        message = rest if f"`{name}`" in rest else f"`{name}`: {rest}"
    keys = r"`((?:candidates|constraints|data|evaluate|selectors|k\.)[\w.\[\]]*)`"
    return re.sub(keys, lambda path: f"`{_argument(path[1])}`", message)


def _argument(path: str) -> str:
    steps = re.sub(r"\.?\[\d+\]", "", path).split(".")
    if known := _ARGUMENTS.get(".".join(steps)):
        return known
    if steps[0] in ("constraints", "evaluate") and len(steps) > 1:
        return steps[1]
    return ".".join([_ARGUMENTS.get(steps[0], steps[0]), *steps[1:]])


def _literal(word: str) -> str:
    return word if word.isdigit() else f'"{word}"'


@contextmanager
def translated(reword: Callable[[str], str] = in_arguments) -> Iterator[None]:
    """Turns the library's failures into this package's exceptions."""
    try:
        yield
    except _core.Failure as failure:
        kind, message = failure.args
        exception = {"input": InputError, "write": OSError}.get(kind, Error)
        raise exception(reword(message)) from None


def warn(message: str) -> None:
    """Warns at the nearest line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SensorpickWarning, stacklevel=level)
