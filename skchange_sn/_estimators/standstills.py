"""Runs of one value, such as a closure's zeros, which have no season and no trend."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._statistics.evidence.detection import Change

_FEWEST = 4  # rows
_OFTEN = 0.2  # the share of other rows that repeat, from which on runs are ordinary
_BY_CHANCE = 1e-4
_RECURS = 0.4  # the share of rows that are in another run one period later


class Standstill(NamedTuple):
    """Rows of one column that are all equal."""

    column: int
    start: int
    stop: int


def find_standstills(
    X: Floats, ticks: Floats, periods: Sequence[float]
) -> tuple[Standstill, ...]:
    """Find the runs that neither chance nor a season explains."""
    repeats = X[1:] == X[:-1]
    return tuple(
        Standstill(column, start, stop)
        for column in np.flatnonzero(repeats.sum(axis=0) >= _FEWEST - 1).tolist()
        for start, stop in _runs(
            np.cumsum(np.r_[0, ~repeats[:, column]]), ticks, periods
        )
    )


def _runs(
    runs: Integers, ticks: Floats, periods: Sequence[float]
) -> Iterator[tuple[int, int]]:
    """Yield those of one column, given the number of each row's run."""
    lengths = np.bincount(runs)
    short = lengths[lengths < _FEWEST]
    if 2 * short.sum() < len(runs):
        return
    repeat = (np.sum(short - 1) + 1) / short.sum()
    long = (lengths >= _FEWEST) & (len(runs) * repeat ** (lengths - 1.0) < _BY_CHANCE)
    if repeat >= _OFTEN or not long.any():
        return
    rows = np.flatnonzero(long[runs])
    for period in periods:
        later = runs[np.searchsorted(ticks[:-1], ticks[rows] + period - 0.5)]
        if np.mean((lengths[later] >= _FEWEST) & (later > runs[rows])) >= _RECURS:
            return
    stops = np.cumsum(lengths)
    yield from zip((stops - lengths)[long].tolist(), stops[long].tolist(), strict=True)


def rows_outside(standstills: Sequence[Standstill], count: int) -> Integers:
    """Return the rows in which no column stands still."""
    moving = np.ones(count, bool)
    for _, start, stop in standstills:
        moving[start:stop] = False
    return np.flatnonzero(moving)


def confirmed(
    changes: list[Change],
    standstills: Sequence[Standstill],
    further: Sequence[int],
    reach: int,
) -> list[Change]:
    """Keep the change nearest to each further row, and those in reach of an edge."""
    rows = np.array([change.row for change in changes])
    edges = np.array([standstill[1:] for standstill in standstills]).ravel()
    keep = np.abs(rows[:, None] - edges).min(axis=1) < reach
    keep[[np.abs(rows - row).argmin() for row in further]] = True
    return [change for change, kept in zip(changes, keep, strict=True) if kept]
