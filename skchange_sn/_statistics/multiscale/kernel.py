"""Compare the latest rows with those before them, at every window length.

A column's state has three rows: its values, the running sum of those values without
their spikes, and the running sum of its squared moves. The kernel only appends to it.
"""

import math

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._core.jit import inlined, kernel
from ..projection import bounded
from .cleaning import BURST, believed, clean, mean_move, slack_of

FEWEST = 4  # rows in a window or its reference: the majority of a running median's 7
MARGIN = 0.4  # the share of the threshold by which a change must exceed `least`


@kernel
def advance(
    scores: Floats,
    at: int,
    quiet: int,
    state: Floats,
    path: Floats,
    peaks: Floats,
    starts: Integers,
    columns: Floats,
    windows: Integers,
    weights: Floats,
    limit: float,
    least: Floats,
) -> int:
    """Write scores into the state from place `at`; count the rows to a crossing, or 0.

    The first `quiet` rows are not tested. `path` gets the largest squared ratio of each
    row, and `peaks` that of each column and window. Each column's segment begins at
    its place in `starts`; `columns` has its origin and its `Sizes`. For `windows` and
    `weights` see `StandardErrors.tables`. `least` has each column's smallest change
    that counts, and the same as a share of the level before it.
    """
    n, memory = len(scores), weights.shape[2] - 1
    work, margin = np.zeros((3, n)), MARGIN * math.sqrt(limit)
    heads, usual, values, out = work[0], work[1], work[2], path[at : at + n]
    bits = values.view(np.int64)
    for row in range(n):
        out[row] = 0.0
    for j in range(scores.shape[1]):
        x, sums, moves, start = state[j, 0], state[j, 1], state[j, 2], starts[j]
        origin, unit, reach = columns[0, j], columns[1, j], columns[2, j]
        for row in range(n):
            x[at + row] = bounded((scores[row, j] - origin) / unit)
        clean(x, sums, moves, at, start, columns[3, j], reach, memory, heads, usual)
        smallest = (
            least[0, j] * (1 - 1e-9) / unit,
            least[1, j] * (1 - 1e-9),
            origin / unit,
        )
        for w in range(windows.shape[1]):
            length, reference = windows[0, w], windows[1 + j, w]
            first = max(start + length + FEWEST - 1 - at, quiet)
            _compare(
                sums, moves, heads, usual, at, first, start, length, reference, reach,
                weights[j, w], smallest, margin, values,
            )  # fmt: skip
            peaks[j, w] = _raise_to(out, bits, values, first)
    for row in range(n):
        if out[row] > limit:
            return row + 1
    return 0


@inlined
def _compare(
    sums: Floats,
    moves: Floats,
    heads: Floats,
    usual: Floats,
    at: int,
    first: int,
    start: int,
    length: int,
    reference: int,
    reach: float,
    weights: Floats,
    smallest: tuple[float, float, float],
    margin: float,
    values: Floats,
) -> None:
    """Find one window's squared ratios, in two loops that the compiler vectorises."""
    n, recent = len(values), max(length, BURST)
    slack = slack_of(recent, reach)
    full = min(max(start + max(length + reference - 1, BURST) - at, first), n)
    for row in range(first, full):  # the reference reaches back to the start
        t, i = at + row, np.uint64(row)
        count = min(t - start + 1 - length, reference)
        edge = sums[np.uint64(t - length)]
        before = edge - sums[np.uint64(t - length - count)]
        gap = (heads[i] - edge) * count - before * length
        spread = mean_move(moves, t, min(t - start, recent))
        weight = weights[np.uint64(count)] / believed(usual[i], spread, slack)
        values[i] = _squared(gap, weight, smallest, before, length, count, margin)
    fixed, share = weights[reference], 1 / recent
    for row in range(full, n):
        t, i = at + row, np.uint64(row)
        edge = sums[np.uint64(t - length)]
        before = edge - sums[np.uint64(t - length - reference)]
        gap = (heads[i] - edge) * reference - before * length
        spread = (moves[np.uint64(t)] - moves[np.uint64(t - recent)]) * share
        weight = fixed / believed(usual[i], spread, slack)
        values[i] = _squared(gap, weight, smallest, before, length, reference, margin)


@inlined
def _squared(
    gap: float,
    weight: float,
    smallest: tuple[float, float, float],
    before: float,
    length: int,
    count: int,
    margin: float,
) -> float:
    """Lower a ratio so that it crosses only if the gap is large enough by a margin."""
    if gap == 0:  # the weight is infinite where there is no noise
        return 0.0
    size, share, origin = smallest
    if size + share == 0:
        return gap * weight * gap
    least = length * (size * count + share * abs(before + origin * count))
    root = math.sqrt(weight)
    return max(min(abs(gap) * root, (abs(gap) - least) * root + margin), 0.0) ** 2


@inlined
def _raise_to(out: Floats, bits: Integers, values: Floats, first: int) -> float:
    """Raise `out` to the values; return their largest, which their bits vectorise."""
    top = 0
    for row in range(first, len(out)):
        i = np.uint64(row)
        out[i], top = max(out[i], values[i]), max(top, bits[i])
    return np.int64(top).view(np.float64)
