"""The exact partition, which serves the proposals, the phases and the patterns.

It is the pruned dynamic programme of Killick, Fearnhead and Eckley, "Optimal detection
of changepoints with a linear computational cost".
"""

import math

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import inlined, kernel

LONGEST = 512  # edges in a piece, which keeps the time linear where nothing changes


def running_sums(Y: Floats, weights: Floats, times: Floats | None = None) -> Floats:
    """Add up w and w y before each row; with times, also w t, w t^2 and w t y.

    `Y` and `weights` have a row for each time, and a column for each series.
    """
    parts = [weights, weights * Y]
    if times is not None:
        t = (times[:, None] - times.mean()) / (np.ptp(times) or 1.0)
        parts += [weights * t, weights * t * t, weights * t * Y]
    sums = np.zeros((len(Y) + 1, Y.shape[1], len(parts)))
    for k, part in enumerate(parts):
        np.cumsum(part, axis=0, out=sums[1:, :, k])
    return sums


def partition(
    sums: Floats,
    edges: Integers,
    fewest: int,
    penalty: float,
    slope_penalty: float = math.inf,
) -> Integers:
    """Choose the edges that minimise the squares left, plus a penalty for each piece.

    `edges` are the rows at which a piece may begin, and the number of rows. A piece
    has at least `fewest` rows. If the `sums` have times, it may slope, at a price.
    """
    return _best_edges(sums[edges], edges, fewest, penalty, slope_penalty)[0]


def partition_table(
    table: Floats, fewest: int, penalty: float
) -> tuple[Integers, float]:
    """Choose the edges with the largest sum of gains, less a penalty for each piece.

    ``table[a, b]`` is the gain of a piece from edge a to edge b. Return the edges, and
    that sum. There may be at most `LONGEST` of them to choose from.
    """
    return _best_edges(table, np.arange(len(table)), fewest, penalty, math.inf)


def _best_edges(
    sums: Floats, edges: Integers, fewest: int, penalty: float, slope_penalty: float
) -> tuple[Integers, float]:
    gains = np.full(len(edges), -np.inf)
    before = np.zeros(len(edges), np.intp)
    expiry = np.full(len(edges), edges[-1] + 1)
    alive = np.zeros(len(edges), np.intp)
    problem = sums, edges, fewest, penalty, slope_penalty
    _best_pieces(*problem, expiry, alive, gains, before)
    chosen, links = [len(edges) - 1], before.tolist()
    while chosen[-1]:
        chosen.append(links[chosen[-1]])
    return edges[chosen[::-1]], float(gains[-1])


@inlined
def _explained(sums: Floats, a: int, b: int, slope_penalty: float) -> float:
    """Return the squares that a piece explains, less the price of any slope."""
    means = slopes = 0.0
    for j in range(sums.shape[1]):
        count = sums[b, j, 0] - sums[a, j, 0] + 1e-100
        y = sums[b, j, 1] - sums[a, j, 1]
        means += y * y / count
        if sums.shape[2] > 2:
            t = sums[b, j, 2] - sums[a, j, 2]
            squares = sums[b, j, 3] - sums[a, j, 3] - t * t / count
            product = sums[b, j, 4] - sums[a, j, 4] - t * y / count
            slopes += product**2 / max(squares, 1e-12)
    return means + max(slopes - slope_penalty, 0.0)


@kernel
def _best_pieces(
    sums: Floats,
    edges: Integers,
    fewest: int,
    penalty: float,
    slope_penalty: float,
    expiry: Integers,
    alive: Integers,
    gains: Floats,
    before: Integers,
) -> None:
    """Find, for each edge, the best gain up to it and the edge before it.

    `expiry` gets the row from which no best piece can begin at an edge, and `alive`
    lists the edges that have not reached it.
    """
    gains[0], count = 0.0, 0
    # Cutting a piece in two costs a penalty, and perhaps a second slope.
    # Of a table nothing is known.
    if sums.ndim == 2:
        hopeless = math.inf
    else:
        hopeless = penalty + (slope_penalty if sums.shape[2] > 2 else 0.0)
    for b in range(1, len(edges)):
        row, best, kept = edges[b], -math.inf, 0
        for i in range(count):
            if expiry[alive[i]] > row:
                alive[kept] = alive[i]
                kept += 1
        alive[kept], count = b - 1, kept + 1
        for i in range(count - 1, -1, -1):
            a = alive[i]
            if row - edges[a] < fewest:
                continue
            if sums.ndim == 2:
                gain = gains[a] + sums[a, b] - penalty
            else:
                gain = gains[a] + _explained(sums, a, b, slope_penalty) - penalty
            if gain > best:
                best, before[b] = gain, a
            elif gain < best - hopeless and expiry[a] > row + fewest:
                expiry[a] = row + fewest
        gains[b] = best
        if b >= LONGEST and best > -math.inf and expiry[b - LONGEST] > row + fewest:
            expiry[b - LONGEST] = row + fewest
