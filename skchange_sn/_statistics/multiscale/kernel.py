"""Compare the latest rows with those before them, at every window length.

A column's state has three rows: its values, the running sum of those values without
their spikes, and the running sum of its squared moves. The kernel only appends to it.
"""

import math

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._core.jit import inlined, kernel
from ..projection import bounded

FEWEST = 4  # rows in a window or its reference: the majority of a running median's 7
BURST, SPELL = 16, 48  # moves from which the present spread is measured
RADIUS = 3.0  # from the running median, in typical moves; beyond it a row fades out
CAP = 3.2  # of a move, in the same units
SLACK = 2.0  # the standard errors by which a window's spread may exceed the usual
STEEP, MARKUP = 4.0, 1.2  # how fast it is believed beyond that, and up to what factor
DOUBT = 8.0  # rows; the fewer a segment has, the more its spread is marked up
JOLT = 3.5  # times the usual, from which the last three squares set the spread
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
    least: float,
) -> int:
    """Write scores into the state from place `at`; count the rows to a crossing, or 0.

    The first `quiet` rows are not tested. `path` gets the largest squared ratio of each
    row, and `peaks` that of each column and window. Each column's segment begins at
    its place in `starts`; `columns` has its origin and its `Sizes`. For `windows` and
    `weights` see `Ruler.tables`.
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
        _clean(x, sums, moves, at, start, columns[3, j], reach, memory, heads, usual)
        for w in range(windows.shape[1]):
            length, reference = windows[0, w], windows[1 + j, w]
            first = max(start + length + FEWEST - 1 - at, quiet)
            _compare(
                sums, moves, heads, usual, at, first, start, length, reference, reach,
                weights[j, w], least * (1 - 1e-9) / unit, margin, values,
            )  # fmt: skip
            peaks[j, w] = _raise_to(out, bits, values, first)
    for row in range(n):
        if out[row] > limit:
            return row + 1
    return 0


@kernel
def _clean(
    x: Floats,
    sums: Floats,
    moves: Floats,
    at: int,
    start: int,
    floor: float,
    reach: float,
    memory: int,
    heads: Floats,
    usual: Floats,
) -> None:
    """Extend the running sums; note each row's sum so far and its usual mean square."""
    known = floor
    if at - 1 - start >= 6:
        known = max(_mean_move(moves, at - 1, min(at - 1 - start, BURST)), floor)
    for row in range(len(heads)):
        t = at + row
        age = t - start
        sums[np.uint64(t)] = moves[np.uint64(t)] = 0.0
        if age < 6:
            continue
        if age == 6:
            _first_moves(x, moves, t, (CAP * reach) ** 2, floor)
        else:
            _add_move(x, moves, t, (CAP * reach) ** 2 * known)
        known = max(_mean_move(moves, t, min(age, BURST)), floor)
        size = math.sqrt(_believed(floor, known, _slack(BURST, reach)))
        heads[row] = _add_value(x, sums, t, age, RADIUS * reach * size)
        long = _mean_move(moves, t, min(age, memory)) * (1 + DOUBT / age)
        last = _sorted(_square(x, t), _square(x, t - 1), _square(x, t - 2))[1]
        lately = _mean_move(moves, t, min(age, SPELL, memory))
        long = _believed(max(long, floor), lately, _slack(SPELL, reach))
        usual[row] = max(long, last / (JOLT * reach**2))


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
    least: float,
    margin: float,
    values: Floats,
) -> None:
    """Find one window's squared ratios, in two loops that the compiler vectorises."""
    n, recent = len(values), max(length, BURST)
    slack = _slack(recent, reach)
    full = min(max(start + max(length + reference - 1, BURST) - at, first), n)
    for row in range(first, full):  # the reference reaches back to the start
        t, i = at + row, np.uint64(row)
        count = min(t - start + 1 - length, reference)
        edge = sums[np.uint64(t - length)]
        before = edge - sums[np.uint64(t - length - count)]
        gap = (heads[i] - edge) * count - before * length
        spread = _mean_move(moves, t, min(t - start, recent))
        weight = weights[np.uint64(count)] / _believed(usual[i], spread, slack)
        values[i] = _squared(gap, weight, least * length * count, margin)
    fixed, share = weights[reference], 1 / recent
    for row in range(full, n):
        t, i = at + row, np.uint64(row)
        edge = sums[np.uint64(t - length)]
        before = edge - sums[np.uint64(t - length - reference)]
        gap = (heads[i] - edge) * reference - before * length
        spread = (moves[np.uint64(t)] - moves[np.uint64(t - recent)]) * share
        weight = fixed / _believed(usual[i], spread, slack)
        values[i] = _squared(gap, weight, least * length * reference, margin)


@inlined
def _slack(count: int, reach: float) -> float:
    """Rare events are their own spread, and must not be divided by it."""
    return 1 / (1 + SLACK * math.sqrt(3 / count)) / max(reach, 1.0) ** 2


@inlined
def _believed(usual: float, present: float, slack: float) -> float:
    """Keep the usual mean square, unless chance cannot explain the present one."""
    return max(usual, min(MARKUP * present, usual + STEEP * (slack * present - usual)))


@inlined
def _squared(gap: float, weight: float, least: float, margin: float) -> float:
    """Lower a ratio so that it crosses only if the gap exceeds `least` by a margin."""
    if gap == 0:  # the weight is infinite where there is no noise
        return 0.0
    if least == 0:
        return gap * weight * gap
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


@inlined
def _mean_move(moves: Floats, t: int, count: int) -> float:
    return (moves[np.uint64(t)] - moves[np.uint64(t - count)]) / count


@inlined
def _square(x: Floats, t: int) -> float:
    return (x[np.uint64(t)] - x[np.uint64(t - 1)]) ** 2


@kernel
def _first_moves(x: Floats, moves: Floats, t: int, cap: float, floor: float) -> None:
    """Cap a segment's first 6 squares by their own middle, as its spread may be new."""
    middle = 0.0
    for u in range(t - 5, t + 1):
        larger = 0
        for v in range(t - 5, t + 1):
            larger += _square(x, v) >= _square(x, u)
        if larger >= 4:
            middle = max(middle, _square(x, u))
    for u in range(t - 5, t + 1):
        moves[u] = moves[u - 1] + min(_square(x, u), cap * max(4 * middle, floor))


@inlined
def _add_move(x: Floats, moves: Floats, t: int, largest: float) -> None:
    """Cap a square. Two spikes make four large moves, but five are a new spread."""
    square = _square(x, t)
    if square > largest:
        for back in range(1, 5):
            square = min(square, max(_square(x, t - back), largest))
    moves[np.uint64(t)] = moves[np.uint64(t - 1)] + square


@inlined
def _add_value(x: Floats, sums: Floats, t: int, age: int, radius: float) -> float:
    """Settle the middle one of the last 7 rows; return the sum with those after it."""
    centre, total = _median(x, t), sums[np.uint64(t - 4)]
    if age == 6:
        for u in range(t - 6, t - 3):
            sums[u] = total = total + _faded(x[u], centre, radius)
    total += _faded(x[np.uint64(t - 3)], centre, radius)
    sums[np.uint64(t - 3)] = total
    for u in range(t - 2, t + 1):
        total += _faded(x[np.uint64(u)], centre, radius)
    return total


@inlined
def _faded(value: float, centre: float, radius: float) -> float:
    """Leave a near row as it is, and put the centre in place of one twice as far."""
    size = abs(value - centre)
    return centre + math.copysign(
        max(min(size, 2 * radius - size), 0.0), value - centre
    )


@inlined
def _median(x: Floats, t: int) -> float:
    """Return the median of the 7 rows up to t, without a branch."""
    u = np.uint64(t - 6)
    a, b, c = _sorted(x[u], x[u + np.uint64(1)], x[u + np.uint64(2)])
    d, e, f = _sorted(x[u + np.uint64(3)], x[u + np.uint64(4)], x[u + np.uint64(5)])
    third = min(min(c, f), min(max(a, e), max(b, d)))
    fourth = max(max(a, d), max(min(b, f), min(c, e)))
    return min(max(x[u + np.uint64(6)], third), fourth)


@inlined
def _sorted(a: float, b: float, c: float) -> tuple[float, float, float]:
    low, high = min(a, b), max(a, b)
    return min(low, c), max(low, min(high, c)), max(high, c)
