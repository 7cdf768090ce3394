"""Estimates on many windows of rows at once.

Each table has the shape (n, n_parameters, n_starts). Entry [j, :, s] belongs to the
j + 1 rows from row s on, and is NaN where those run out or leave it undefined.
Every window is centred at its own first row. Differences of prefix sums would be
as fast, but lose all digits beside a change of 1e6 standard deviations.
"""

from collections.abc import Callable

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import contiguous, kernel
from ._scaling import magnitude


def from_running(
    running: Callable[[Floats], Floats], X: Floats, n_starts: int
) -> Floats:
    """Fill a table from a function that gives the estimates on X[:1], X[:2], ..."""
    first = running(X)
    table = np.full((*first.shape, n_starts), np.nan)
    for start in range(n_starts):
        table[: len(X) - start, :, start] = running(X[start:]) if start else first
    return table


def running_means(values: Floats) -> Floats:
    """Return the means of values[:1], values[:2], ..."""
    counts = np.arange(1, len(values) + 1)[:, None]
    return values[0] + np.cumsum(values - values[0], axis=0) / counts


def covariances(
    X: Floats, i: Integers, j: Integers, n_starts: int
) -> tuple[Floats, Floats]:
    """Return the covariances of columns i and j after scaling them, and the scales."""
    scale = magnitude(X - X[0])
    table = np.empty((len(X), len(i), n_starts))
    _fill_covariances(contiguous((X / scale).T), i.copy(), j.copy(), table)
    return table, scale


@kernel
def _fill_covariances(columns: Floats, i: Integers, j: Integers, table: Floats) -> None:
    n, n_pairs, n_starts = table.shape
    for pair in range(n_pairs):
        x, y = columns[i[pair]], columns[j[pair]]
        sum_x = np.zeros(n_starts)
        sum_y = np.zeros(n_starts)
        sum_xy = np.zeros(n_starts)
        for row in range(n):
            share, count = 1.0 / (row + 1), min(n_starts, n - row)
            for s in range(count):
                a, b = x[np.uint64(row + s)] - x[s], y[np.uint64(row + s)] - y[s]
                sum_x[s] += a
                sum_y[s] += b
                sum_xy[s] += a * b
                table[row, pair, s] = (sum_xy[s] - sum_x[s] * sum_y[s] * share) * share
            for s in range(count, n_starts):
                table[row, pair, s] = np.nan


def autocorrelations(X: Floats, lag: int, n_starts: int) -> Floats:
    """Return each column's sample autocorrelation at one lag."""
    table = np.full((*X.shape, n_starts), np.nan)
    _fill_autocorrelations(contiguous((X / magnitude(X - X[0])).T), lag, table)
    return table


@kernel
def _fill_autocorrelations(columns: Floats, lag: int, table: Floats) -> None:
    n, width, n_starts = table.shape
    for column in range(width):
        x = columns[column]
        sums, squares = np.zeros(n_starts), np.zeros(n_starts)
        pairs, products = np.zeros(n_starts), np.zeros(n_starts)
        for row in range(n):
            share, count = 1.0 / (row + 1), min(n_starts, n - row)
            for s in range(count):
                now = x[np.uint64(row + s)] - x[s]
                sums[s] += now
                squares[s] += now * now
            for s in range(count if row >= lag else 0):
                now = x[np.uint64(row + s)] - x[s]
                past = x[np.uint64(row + s - lag)] - x[s]
                pairs[s] += now + past
                products[s] += now * past
                mean = sums[s] * share
                top = products[s] - mean * (pairs[s] - (row + 1 - lag) * mean)
                bottom = squares[s] - mean * sums[s]
                table[row, column, s] = top / bottom if bottom > 0 else np.nan


def quantiles(X: Floats, levels: Floats, n_starts: int) -> Floats:
    """Return the quantiles: all columns for each level."""
    table = np.full((len(X), len(levels) * X.shape[1], n_starts), np.nan)
    for column in range(X.shape[1]):
        x = contiguous(X[:, column])
        order = np.argsort(x)
        for row, level in enumerate(levels):
            _fill_quantiles(x, order, level, row * X.shape[1] + column, table)
    return table


@kernel
def _fill_quantiles(
    x: Floats, order: Integers, level: float, parameter: int, table: Floats
) -> None:
    """Link the rows in sorted order, then unlink them from the last: O(1) a window."""
    n = len(x)
    ranks = np.empty(n, np.intp)
    below, above = np.empty(n + 2, np.intp), np.empty(n + 2, np.intp)
    for rank in range(n):
        ranks[order[rank]] = rank + 1
    for start in range(table.shape[2]):
        last = 0
        for rank in range(1, n + 1):
            above[last], below[rank] = rank, last
            last = rank if order[rank - 1] >= start else last
        above[last], below[n + 1] = n + 1, last
        at, place = 0, 0
        for count in range(n - start, 0, -1):
            wanted = int(np.ceil(count * level))
            while place < wanted:
                at, place = above[at], place + 1
            while place > wanted:
                at, place = below[at], place - 1
            table[count - 1, parameter, start] = x[order[at - 1]]
            gone = ranks[start + count - 1]
            above[below[gone]], below[above[gone]] = above[gone], below[gone]
            place -= gone <= at
            at = below[gone] if gone == at else at
