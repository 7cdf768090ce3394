"""Where a search starts: the steps, or bends, that white noise would not make.

They are the changes that the best noise without any has swallowed. A series is cut into
the shortest segments, and neighbours are merged from the least different up. A bend is
a step in the moves.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import kernel
from .changes import BEND, STEP, Change, Changes
from .series import RESOLUTION
from .view import REACH, View

# The chi-square that is worth a look. Moves of white noise cancel, and so reach less.
_NOTABLE = {STEP: 10.0, BEND: 3.0}
# More changes than these are tried only if at most this share of them is marginal.
_FEW, _UNCLEAR = 24, 0.1
_MEDIAN_TURN = 2.73  # of the squared second differences of unit normal noise


def white_starts(view: View, shape: int) -> Iterator[Changes]:
    """Yield the sets that are left as the chi-square to be passed doubles."""
    sums, precisions = _running_sums(view, shape)
    rows = np.append(np.arange(0, view.n - view.fewest + 1, view.fewest), view.n)
    squares, least = np.full(len(rows), -1.0), _NOTABLE[shape]
    count = len(rows) - 2
    while count := _merge(sums, precisions, rows, squares, count, view.fewest, least):
        own = squares[1 : count + 1]
        if count <= _FEW or np.mean(own < 2 * least) < _UNCLEAR:
            yield _changes(view, shape, sums, precisions, rows[: count + 2])
        least = max(2 * least, 1.1 * own.min())


def _running_sums(view: View, shape: int) -> Floats:
    """Add up each column's weighted rows, or moves, and their precisions."""
    sums = np.zeros((2, view.n + 1, len(view.columns)))
    for j, column in enumerate(view.columns):
        values, weights, moves = column.values, column.weights, np.diff(column.values)
        turns = np.abs(np.diff(moves)) * np.sqrt(weights[1:-1])
        variance = np.median(turns[:: 1 + view.n // REACH]) ** 2 / _MEDIAN_TURN
        variance += column.floors[0]
        weights = weights / max(variance, RESOLUTION**2)
        if shape == BEND:
            lapses = np.append(column.lapses[1:], 0.0)
            values = np.append(moves, 0.0) / (lapses + 1e-300)
            weights = weights * lapses / 2
            values *= lapses > 0
        np.cumsum([weights * values, weights], axis=1, out=sums[:, 1:, j])
    return sums


def _changes(
    view: View, shape: int, sums: Floats, precisions: Floats, edges: Integers
) -> Changes:
    errors = 1 / (np.diff(precisions[edges], axis=0) + 1e-100)
    steps = np.diff(np.diff(sums[edges], axis=0) * errors, axis=0)
    squares, lengths = steps**2 / (errors[1:] + errors[:-1]), np.diff(edges)
    moved = squares >= np.minimum(_NOTABLE[shape], squares.max(axis=1, keepdims=True))
    # About so many rows are as likely as the best; and each column has a prior too.
    widths = 1 + 4 / (1 / lengths[1:] + 1 / lengths[:-1]) / (1 + squares.max(axis=1))
    counts = moved.sum(axis=1)
    logs = np.log(widths * view.shapes[shape] / view.n)
    logs += counts * np.log(counts / moved.shape[1])
    columns: list[tuple[int, ...]] = [(0,)] * len(logs)
    if moved.shape[1] > 1:
        columns = [tuple(np.flatnonzero(x).tolist()) for x in moved]
    found = zip(edges[1:-1].tolist(), columns, logs.tolist(), strict=True)
    return tuple(Change(row, row, shape, own, log) for row, own, log in found)


@kernel
def _merge(
    sums: Floats,
    precisions: Floats,
    rows: Integers,
    squares: Floats,
    count: int,
    fewest: int,
    least: float,
) -> int:
    """Place each change between its neighbours and drop weak ones, until all pass.

    `rows` has the two ends too. A negative square marks a change that is to be placed.
    """
    while True:
        for k in range(1, count + 1):
            if squares[k] < 0:
                start, stop, before = rows[k - 1], rows[k + 1], rows[k]
                for j in range(sums.shape[1]):
                    total = precisions[stop, j] - precisions[start, j] + 1e-100
                    mean = (sums[stop, j] - sums[start, j]) / total
                    for t in range(start + fewest, stop - fewest + 1):
                        part = precisions[t, j] - precisions[start, j]
                        excess = sums[t, j] - sums[start, j] - part * mean
                        variance = part * (1 - part / total) + 1e-12 * total
                        if excess**2 > squares[k] * variance:
                            squares[k], rows[k] = excess**2 / variance, t
                if rows[k] != before:
                    squares[k + 1] = -1.0
        squares[count + 1], kept, dropped = math.inf, 0, False
        for k in range(1, count + 1):
            if not dropped and squares[k] < min(least, 2 * squares[k + 1] + 1e-3):
                dropped, squares[kept] = True, -1.0
            else:
                kept += 1
                rows[kept], squares[kept] = rows[k], -1.0 if dropped else squares[k]
                dropped = False
        rows[kept + 1] = rows[count + 1]
        if kept == count:
            return count
        count = kept
