"""Running the library: its threads, its memory, its progress and its warnings."""

import sys
import time
from collections.abc import Callable, Collection, Sequence
from numbers import Integral
from typing import Any, TypeVar

from . import _core
from ._errors import InputError, in_arguments, translated, warn
from ._functions import Function

T = TypeVar("T")
Progress = bool | Callable[[str, int, int], object]

# Work that ends within so many seconds shows no progress.
_PATIENCE = 1.0
_MOST_THREADS = 1024


class Resources:
    """What a call and all later work on its result may use."""

    def __init__(self, threads: int | None, memory_limit: float | None, progress: Progress) -> None:
        if threads is not None and not (
            isinstance(threads, Integral) and 0 < threads <= _MOST_THREADS
        ):
            raise InputError(
                f"`threads` must be a whole number from 1 to {_MOST_THREADS}, but is {threads!r}"
            )
        if memory_limit is not None and (
            isinstance(memory_limit, str) or not 0 < memory_limit < 2**63
        ):
            raise InputError(
                f"`memory_limit` must be a positive number of bytes, but is {memory_limit!r}"
            )
        self.threads = threads
        self.memory_limit = None if memory_limit is None else int(memory_limit)
        self.progress = progress

    def __getstate__(self) -> dict[str, Any]:
        # A caller's own display belongs to its process.
        return {**vars(self), "progress": self.progress is True}

    def perform(
        self,
        work: Callable[[_core.Job], T],
        functions: Sequence[Function] = (),
        *,
        known: Collection[str] = (),
        reword: Callable[[str], str] = in_arguments,
    ) -> tuple[T, list[str]]:
        """The result of `work` and its warnings, which are issued unless they are `known`."""
        display = _Display(self.progress is True)
        show = self.progress if callable(self.progress) else display.show
        job = _core.Job(self.threads, self.memory_limit, show, functions)
        try:
            with translated(reword):
                result = work(job)
        finally:
            display.clear()
        messages = [reword(message) for message in job.warnings()]
        for message in messages:
            if message not in known:
                warn(message)
        return result, messages


class _Display:
    """A bar in a notebook, or a line on a terminal."""

    def __init__(self, is_wanted: bool) -> None:
        self._due = time.monotonic() + _PATIENCE if is_wanted else float("inf")
        self._handle: Any = None
        self._has_line = False

    def show(self, task: str, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 0.2
        ipython = sys.modules.get("IPython")
        if ipython and hasattr(ipython.get_ipython(), "kernel"):
            bar = {"text/html": f'<progress value="{done}" max="{total}"></progress> {task}'}
            if self._handle is None:
                self._handle = sys.modules["IPython.display"].display(
                    bar, raw=True, display_id=True
                )
            else:
                self._handle.update(bar, raw=True)
        elif sys.stderr and sys.stderr.isatty():
            self._has_line = True
            print(f"\r{done / total:4.0%} {task}".ljust(60), end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/html": ""}, raw=True)
        if self._has_line:
            print("\r".ljust(60), end="\r", file=sys.stderr, flush=True)
