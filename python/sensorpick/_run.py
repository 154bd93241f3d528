"""Running a pipeline."""

import json
import os
from collections.abc import Mapping
from typing import Any

from . import _core, _sites
from ._errors import InputError
from ._keys import to_json
from ._request import Request
from ._work import Progress, Resources


def run(
    pipeline: str | os.PathLike[str] | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    memory_limit: float | None = None,
    progress: Progress = True,
) -> dict[str, Any]:
    """Runs a pipeline, which may compare several selectors and sizes, and gives its results.json.

    Parameters
    ----------
    pipeline : path or dict
        A YAML file, or its keys. Those may hold arrays and any `kernel` that `select` takes, and
        their paths start at the working directory.
    out : path, optional
        A folder for the results and the report. Without it, no file is written.
    threads, memory_limit, progress
        As for `select`.

    Raises
    ------
    InputError
        If a key or a file cannot be used.
    """
    request, path = (
        Request(_sites.Sites("candidates"), Resources(threads, memory_limit, progress)),
        None,
    )
    if isinstance(pipeline, Mapping):
        request.keys.update(pipeline)
        request.set_kernel(pipeline.get("kernel"))
    elif isinstance(pipeline, str | os.PathLike):
        path = os.fspath(pipeline)
    else:
        raise InputError(f"`pipeline` must be a path or a dict, but is a {type(pipeline).__name__}")

    def work(job: _core.Job) -> str:
        outcome = _core.run_pipeline(job, path, to_json(request.keys))
        if out is not None:
            outcome.write(job, os.fspath(out))
        return outcome.results()

    # The keys of a dict are all on one line of a text that the caller has never seen.
    results, _ = request.resources.perform(
        work, request.functions, reword=lambda text: text.removeprefix("pipeline, line 1: ")
    )
    return dict(json.loads(results))
