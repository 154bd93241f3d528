from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, final

from ._functions import Function
from ._tables import Array, Held

__all__ = [
    "VERSION",
    "Call",
    "Failure",
    "Job",
    "Outcome",
    "Predictor",
    "main",
    "run_pipeline",
    "with_defaults",
]

VERSION: str

class Failure(Exception): ...

@final
class Job:
    def __new__(
        cls,
        threads: int | None,
        memory_limit: int | None,
        show_progress: Callable[[str, int, int], object],
        functions: Sequence[Function],
    ) -> Job: ...
    def warnings(self) -> list[str]: ...

@final
class Call:
    def __new__(cls, keys: str, inputs: Mapping[str, Held]) -> Call: ...
    def choose(self, job: Job) -> tuple[str, Predictor]: ...
    def run(self, job: Job) -> Outcome: ...
    def predictor(self, job: Job) -> Predictor: ...
    def fit(self, job: Job) -> str: ...
    def guess(self, job: Job, k: int, stated: str) -> str: ...

@final
class Outcome:
    def results(self) -> str: ...
    def std(self) -> Array: ...
    def html(self, job: Job) -> str: ...
    def write(self, job: Job, folder: str) -> list[Path]: ...

@final
class Predictor:
    def predict(
        self,
        job: Job,
        readings: tuple[list[int], Array] | tuple[str, list[str]],
        at: str | None,
        inputs: Mapping[str, Held],
        refit: bool,
    ) -> tuple[Array, Array, list[str]]: ...
    def geometry(self) -> dict[str, Any]: ...

def main(arguments: Sequence[str]) -> int: ...
def run_pipeline(job: Job, path: str | None, keys: str) -> Outcome: ...
def with_defaults(kernel: str) -> str: ...
