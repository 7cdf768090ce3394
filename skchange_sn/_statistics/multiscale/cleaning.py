"""Take the spikes out of a stream, and follow its spread, without looking ahead."""

import math

import numpy as np

from ..._core.aliases import Floats
from ..._core.jit import inlined, kernel

BURST, SPELL = 16, 48  # moves from which the present spread is measured
RADIUS = 3.0  # from the running median, in typical moves; beyond it a row fades out
CAP = 3.2  # of a move, in the same units
FAR = 4.0  # times the cap's square, from which a move counts ever less
SLACK = 2.0  # the standard errors by which a window's spread may exceed the usual
STEEP, MARKUP = 4.0, 1.2  # how fast it is believed beyond that, and up to what factor
FEW_ROWS = 8.0  # rows; the fewer a segment has, the more its spread is marked up
JOLT = 3.5  # times the usual, from which the last three squares set the spread


@kernel
def clean(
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
        known = max(mean_move(moves, at - 1, min(at - 1 - start, BURST)), floor)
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
        known = max(mean_move(moves, t, min(age, BURST)), floor)
        size = math.sqrt(believed(floor, known, slack_of(BURST, reach)))
        heads[row] = _add_value(x, sums, t, age, RADIUS * reach * size)
        long = mean_move(moves, t, min(age, memory)) * (1 + FEW_ROWS / age)
        last = _sorted(_square(x, t), _square(x, t - 1), _square(x, t - 2))[1]
        lately = mean_move(moves, t, min(age, SPELL, memory))
        long = believed(max(long, floor), lately, slack_of(SPELL, reach))
        usual[row] = max(long, last / (JOLT * reach**2))


@inlined
def slack_of(count: int, reach: float) -> float:
    """Return the share of a mean of so many squares that chance cannot explain.

    Rare events are their own spread, and must not be divided by it.
    """
    return 1 / (1 + SLACK * math.sqrt(3 / count)) / max(reach, 1.0) ** 2


@inlined
def believed(usual: float, present: float, slack: float) -> float:
    """Keep the usual mean square, unless chance cannot explain the present one."""
    return max(usual, min(MARKUP * present, usual + STEEP * (slack * present - usual)))


@inlined
def mean_move(moves: Floats, t: int, count: int) -> float:
    """Return the mean of the latest capped squares."""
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
    square = lasting = _square(x, t)
    if square > largest:
        for back in range(1, 5):
            lasting = min(lasting, _square(x, t - back))
        square = max(
            largest * min(FAR * largest / square, 1.0), lasting * (lasting > largest)
        )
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
