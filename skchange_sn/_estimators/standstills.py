"""Runs of one value, such as a closure's zeros, which have no season and no trend."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._statistics.evidence.detection import Change

_FEWEST = 4  # rows
_OFTEN = 0.2  # the share of other rows that repeat, from which on runs are ordinary
_BY_CHANCE = 1e-4
_LOW_SEASON = 4  # times as often as overall, a value such as zero may come up in one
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
    repeats = np.count_nonzero(X[1:] == X[:-1], axis=0)
    return tuple(
        Standstill(column, start, stop)
        for column in np.flatnonzero(repeats >= _FEWEST - 1).tolist()
        for start, stop in _runs(X[:, column], ticks, periods)
    )


def _runs(
    x: Floats, ticks: Floats, periods: Sequence[float]
) -> Iterator[tuple[int, int]]:
    runs = np.cumsum(np.r_[0, x[1:] != x[:-1]])  # the number of each row's run
    lengths = np.bincount(runs)
    short = lengths < _FEWEST
    if 2 * len(others := x[short[runs]]) < len(x):
        return
    repeat = (np.sum(lengths[short] - 1) + 1) / len(others)
    long = ~short & (len(x) * repeat ** (lengths - 1.0) < _BY_CHANCE)
    if repeat >= _OFTEN or not long.any():
        return
    rows = np.flatnonzero(long[runs])
    for period in periods:
        later = runs[np.searchsorted(ticks[:-1], ticks[rows] + period - 0.5)]
        if np.mean(~short[later] & (later > runs[rows])) >= _RECURS:
            return
    for stop, length in np.c_[np.cumsum(lengths), lengths][long].tolist():
        chance = min(_LOW_SEASON * np.mean(others == x[stop - 1]), 1.0)
        if len(x) * chance**length < _BY_CHANCE:
            yield stop - length, stop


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
    """Keep the change nearest to each further row, and those by a standstill."""
    rows = np.array([change.row for change in changes])
    keep = np.zeros(len(rows), bool)
    for _, start, stop in standstills:  # inside one, other columns may change
        keep |= (start - reach < rows) & (rows < stop + reach)
    keep[[np.abs(rows - row).argmin() for row in further]] = True
    return [change for change, kept in zip(changes, keep, strict=True) if kept]
