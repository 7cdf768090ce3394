"""All columns of a wide table in one picture."""

from typing import Any

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from ._base import ESTIMATE

_MOST_CELLS = 600  # across; a longer table is shown as the means of blocks
_MOST_NAMED = 24  # columns
_DARKEST = 2.5  # standard deviations


def standardized(X: Floats) -> np.ma.MaskedArray:
    """Give each column the mean 0 and the variance 1, and mask its gaps."""
    Z = np.ma.masked_invalid(X)
    Z = (Z - Z.min(axis=0)) / (np.ma.ptp(Z, axis=0) + 1e-300)
    return (Z - Z.mean(axis=0)) / (Z.std(axis=0) + 1e-300)


def rises_at(X: Floats, row: int) -> Floats:
    """Return how far each column lies higher from a row on, or else 0."""
    Z = standardized(X)
    return np.ma.filled(Z[row:].mean(axis=0) - Z[:row].mean(axis=0), 0.0)


def draw_heat_map(
    ax: Any, x: Any, series: dict[str, Floats], changes: Integers, moved: Flags
) -> None:
    """Draw the columns from top to bottom, with a dot where a change moves one."""
    Z, count = standardized(np.column_stack([*series.values()])), len(series)
    starts = np.arange(0, len(Z), -(-len(Z) // _MOST_CELLS))
    sums, counts = (np.add.reduceat(y, starts) for y in (Z.filled(0), 1 - Z.mask * 1))
    edges = np.append(x[starts], x[-1] + (x[-1] - x[-2]))
    mesh = ax.pcolormesh(
        edges,
        np.arange(count + 1) - 0.5,
        (sums / np.ma.masked_equal(counts, 0)).T,
        cmap="PuOr_r",
        vmin=-_DARKEST,
        vmax=_DARKEST,
        rasterized=True,
    )
    which, columns = np.nonzero(moved)
    if len(which):
        size = float(np.clip(200 / len(changes), 2, 4))
        style = {"color": ESTIMATE, "markersize": size, "markeredgewidth": 0}
        ax.plot(x[changes[which]], columns, "o", label="moved", clip_on=False, **style)
    ax.set(ylim=(count - 0.5, -0.5), facecolor="0.75", yticks=[])
    if count <= _MOST_NAMED:
        ax.set_yticks(range(count), [*series], fontsize=7, parse_math=False)
    else:
        ax.set_ylabel(f"{count} columns")
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes([1.015, 0, 0.02, 1]))
    bar.set_label("standard deviations from the column's mean", fontsize="small")
