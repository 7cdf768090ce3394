"""The largest excursions of bridges, from convex hulls and from bounds."""

import numpy as np

from .._core.aliases import Floats
from .._core.jit import contiguous, inlined, kernel

_BLOCK = 64  # one bit a point in an unsigned word
_MAX_EVALUATIONS = 24


@inlined
def push(hulls: Floats, side: int, size: int, time: float, height: float) -> int:
    """Add a point to an upper hull; return its new size.

    ``hulls[i, side]`` is vertex i: its time, its height and the slope of the edge
    that leads to it. Side 1 is the lower hull, upside down.
    """
    top = np.uint64(size - 1)  # unsigned indices spare numba its test for negatives
    while height - hulls[top, side, 1] >= hulls[top, side, 2] * (
        time - hulls[top, side, 0]
    ):
        top -= np.uint64(1)
    slope = (height - hulls[top, side, 1]) / (time - hulls[top, side, 0])
    top += np.uint64(1)
    hulls[top, side, 0], hulls[top, side, 1], hulls[top, side, 2] = time, height, slope
    return int(top) + 1


@inlined
def farthest(hulls: Floats, side: int, size: int, at: int, slope: float) -> int:
    """Walk from vertex `at` to the one farthest above a line of the given slope."""
    at = min(at, size - 1)
    while hulls[np.uint64(at), side, 2] < slope:
        at -= 1
    while at + 1 < size and hulls[np.uint64(at + 1), side, 2] > slope:
        at += 1
    return at


def new_hulls(capacity: int) -> Floats:
    """Return both hulls of the origin alone. Unused room costs no memory."""
    hulls = np.empty((capacity, 2, 3))
    hulls[0] = 0.0, 0.0, np.inf
    return hulls


@kernel
def _push_block(
    hulls: Floats, side: int, size: int, block: Floats, start: int, drift: float
) -> int:
    """Push the points of a block that can be vertices; return the hull's size.

    A vertex is a record, seen from one end or the other, of the walk less any
    linear drift. Few points are, and finding them takes no branch.
    """
    sign = 1.0 - 2.0 * side
    records = np.uint64(0)
    ahead = behind = -np.inf
    for i in range(_BLOCK):
        j = _BLOCK - 1 - i
        early, late = sign * (block[i] - drift * i), sign * (block[j] - drift * j)
        records |= np.uint64(early >= ahead) << np.uint64(i)
        records |= np.uint64(late >= behind) << np.uint64(j)
        ahead, behind = max(ahead, early), max(behind, late)
    for i in range(_BLOCK):
        if records >> np.uint64(i) & np.uint64(1):
            size = push(hulls, side, size, float(start + i), sign * block[i])
    return size


@kernel
def _add_excursions(x: Floats, backward: bool, hulls: Floats, out: Floats) -> None:
    """Add to ``out[k]`` the largest absolute bridge of the rows on one side of k.

    Keeping a hull point by point mispredicts a branch at each. So the latest points
    wait in a block, and are searched only if a bound says that they may matter.
    """
    n = len(x)
    origin = x[n - 1] if backward else x[0]
    block = np.zeros(_BLOCK)
    n_upper = n_lower = 1
    high = low = 0
    total = slope = 0.0
    for start in range(1, n, _BLOCK):
        drift, top, bottom = slope, -np.inf, np.inf
        for k in range(start, min(start + _BLOCK, n)):
            total += x[np.uint64(n - k if backward else k - 1)] - origin
            block[k - start] = total
            slope = total / k
            high = farthest(hulls, 0, n_upper, high, slope)
            low = farthest(hulls, 1, n_lower, low, -slope)
            reach = max(
                hulls[np.uint64(high), 0, 1] - slope * hulls[np.uint64(high), 0, 0],
                hulls[np.uint64(low), 1, 1] + slope * hulls[np.uint64(low), 1, 0],
            )
            top, bottom = max(top, total - drift * k), min(bottom, total - drift * k)
            if top - bottom + abs(slope - drift) * _BLOCK > reach:
                for i in range(k - start):
                    reach = max(reach, abs(block[i] - slope * (start + i)))
            out[np.uint64(n - k if backward else k)] += reach
        if start + _BLOCK < n:
            drift = (block[-1] - block[0]) / (_BLOCK - 1)
            n_upper = _push_block(hulls, 0, n_upper, block, start, drift)
            n_lower = _push_block(hulls, 1, n_lower, block, start, drift)


def excursions(x: Floats) -> Floats:
    """Return A_k for k = 0..n-1, with 0 at k = 0."""
    x = contiguous(x)
    out, hulls = np.zeros(len(x)), new_hulls(len(x))
    _add_excursions(x, False, hulls, out)
    _add_excursions(x, True, hulls, out)
    return out


@kernel
def _peak(walk: Floats, slope: float, offset: float) -> tuple[int, float]:
    """Find the point of `walk` farthest from a line, and its distance."""
    at, distance = 0, 0.0
    for i in range(len(walk)):
        gap = abs(walk[i] - offset - slope * i)
        if gap > distance:
            at, distance = i, gap
    return at, distance


@kernel
def _raise_bounds(bounds: Floats, slopes: Floats, height: float, time: float) -> None:
    for k in range(len(bounds)):
        gap = abs(height - time * slopes[k])
        bounds[k] = gap if gap > bounds[k] else bounds[k]


@kernel
def _most_promising(walk: Floats, left: Floats, right: Floats, best: float) -> int:
    """Return the split whose bound exceeds `best` by most, or -1 if none does."""
    at, lead = -1, 0.0
    for k in range(len(walk)):
        excess = abs(walk[k]) - best * (left[k] + right[k])
        if excess > lead:
            at, lead = k, excess
    return at


@kernel
def bounded_suprema(x: Floats, first: int, last: int, out: Floats) -> None:
    """Set ``out[l]`` to max |C_k| / A_k over first <= k <= last for column l of `x`.

    Any one point of a bridge bounds its excursion from below. So the farthest
    points found at one split rule out most others, and a few exact evaluations
    settle the maximum. A series that needs many is left as NaN, for the hull.
    """
    n, lanes = x.shape
    walk = np.zeros(n + 1)
    rise, fall = np.zeros(n + 1), np.zeros(n + 1)
    left, right = np.zeros(n + 1), np.zeros(n + 1)
    splits = slice(first, last + 1)
    for lane in range(lanes):
        total = 0.0
        for i in range(n):
            total += x[i, lane] - x[0, lane]
            walk[i + 1] = total
        for i in range(n + 1):
            walk[i] -= i * (total / n)
            rise[i], fall[i] = walk[i] / i, walk[i] / (n - i)
            left[i] = right[i] = 0.0
        best, out[lane] = 0.0, np.nan
        for _ in range(_MAX_EVALUATIONS):
            k = first + _most_promising(walk[splits], left[splits], right[splits], best)
            if k < first:
                out[lane] = best
                break
            i, before = _peak(walk[:k], rise[k], 0.0)
            j, after = _peak(walk[k:n], -fall[k], walk[k])
            if before + after <= 1e-8 * abs(walk[k]):
                break  # a step without noise: only the hull gets exactly zero
            best = max(best, abs(walk[k]) / (before + after))
            for at in (i, k, k + j):
                _raise_bounds(left[at + 1 :], rise[at + 1 :], walk[at], float(at))
                _raise_bounds(right[:at], fall[:at], walk[at], float(n - at))
            left[k] = np.inf
