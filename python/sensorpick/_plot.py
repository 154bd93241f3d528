"""A design on Matplotlib axes."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from ._sites import Rows
from ._tables import Array

_LABEL = "posterior standard deviation"


def draw(ax: Any, std: Array, chosen: Rows, geometry: Mapping[str, Any]) -> Any:
    """The sites `chosen`, and the existing sensors, on a map of `std` or along its curve."""
    ax = plt.subplots()[1] if ax is None else ax
    points, names = geometry["points"], list(geometry["axes"]) or ["row"]
    listed, others = geometry["existing_rows"], geometry["existing_points"]
    if len(names) == 1:
        along = points[:, 0] if points.size else geometry["rows"]
        places, names = np.column_stack([along, std]), [*names, _LABEL]
        others = None if others is None else np.column_stack([others, np.zeros(len(others))])
        ax.plot(*places[np.argsort(along)].T)
    else:
        axes = [1, 0] if geometry["is_geographic"] else [0, 1]
        places, names = points[:, axes], [names[axis] for axis in axes]
        others = None if others is None else others[:, axes]
        ax.figure.colorbar(_paint(ax, places, std), ax=ax, label=_LABEL)
        squeeze = np.cos(np.radians(places[:, 1].mean())) if geometry["is_geographic"] else 1
        ax.set_aspect(1 / max(squeeze, 0.2) if points.shape[1] == 2 else "auto")
    existing = places[listed] if others is None else np.vstack([places[listed], others])
    if len(existing):
        ax.scatter(
            *existing.T,
            marker="s",
            c="tab:orange",
            edgecolors="black",
            zorder=3,
            clip_on=False,
            label="existing sensor",
        )
    ax.scatter(
        *places[chosen].T,
        c="white",
        edgecolors="black",
        zorder=3,
        clip_on=False,
        label="new sensor",
    )
    ax.set(xlabel=names[0], ylabel=names[1])
    if len(existing):
        ax.legend()
    return ax


def _paint(ax: Any, places: Array, std: Array) -> Any:
    """Cells if the `places` fill much of a lattice, and else discs."""
    (x, column), (y, row) = (np.unique(axis, return_inverse=True) for axis in places.T)
    if min(len(x), len(y)) < 2 or len(x) * len(y) > 8 * len(std) or len(std) < 16:
        return ax.scatter(
            *places.T, c=std, s=np.clip(2e4 / len(std), 1, 120), rasterized=len(std) > 5000
        )
    cells = np.full((len(y), len(x)), np.nan)
    cells[row, column] = std
    return ax.pcolormesh(x, y, cells, shading="nearest", rasterized=True)
