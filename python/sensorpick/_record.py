"""Parts of results.json."""

from typing import Any


class Record(dict[str, Any]):
    """A dict whose keys are its attributes too."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"there is no {name!r} among {list(self)}") from None


class Objective(float):
    """The value of an objective, which also has its `name`."""

    name: str

    @property
    def value(self) -> float:
        """The same as a plain number."""
        return float(self)
