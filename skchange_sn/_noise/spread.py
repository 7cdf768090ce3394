"""Find where the spread of a series shifts, from the ranks of its moves."""

import math
from itertools import pairwise

import numpy as np

from .._core.aliases import Floats
from .._core.jit import kernel

FEWEST_MOVES = 12  # differences on each side of a split
FEW_MOVES = 4  # that may all be changes, and no noise


def spread_breaks(sizes: Floats, limit: float) -> list[int]:
    """Split absolute differences where their ranks shift; return all the edges."""
    # Single precision, so that rounding in another unit breaks no tie.
    _, which, counts = np.unique(
        sizes.astype(np.float32), return_inverse=True, return_counts=True
    )
    ranks = (np.cumsum(counts) - (counts - 1) / 2)[which]  # rankdata is slow to start
    edges, pieces = [0, len(sizes)], [(0, len(sizes))]
    sums = np.empty(len(sizes) + 1)
    while pieces:
        start, stop = pieces.pop()
        # Where few rows move, a side needs more rows to say as much.
        moving = (np.count_nonzero(sizes[start:stop]) or 1) / (stop - start)
        fewest = max(FEWEST_MOVES, round(FEW_MOVES / moving))
        found = _best_stretch(ranks[start:stop], fewest, limit, sums)
        if splits := sorted({start + split for split in found if split}):
            edges += splits
            pieces += pairwise([start, *splits, stop])
    return sorted(edges)


@kernel
def _best_stretch(
    ranks: Floats, fewest: int, limit: float, sums: Floats
) -> tuple[int, int]:
    """Return the rows whose ranks differ most from the rest, if that is significant."""
    n, mean, square, lagged = len(ranks), 0.0, 0.0, 0.0
    for t in range(n):
        mean += ranks[t]
    mean /= n
    sums[0] = 0.0
    for t in range(n):
        sums[t + 1] = sums[t] + ranks[t] - mean
        square += (ranks[t] - mean) ** 2
        if t:
            lagged += (ranks[t] - mean) * (ranks[t - 1] - mean)
    # Neighbouring ranks are alike.
    variance = (square + max(2 * lagged, 0.0)) / n + 1e-9
    best, first, last = limit, 0, 0
    for k in range(fewest, n - fewest + 1):
        score = sums[k] ** 2 * n / (k * (n - k) * variance)
        if score > best:
            best, first, last = score, k, k
    width = fewest
    while width + 2 * fewest <= n:
        factor, penalty = n / (width * (n - width) * variance), 2 * math.log(n / width)
        for k in range(fewest, n - fewest - width + 1, 1 + width // 16):
            score = (sums[k + width] - sums[k]) ** 2 * factor - penalty
            if score > best:
                best, first, last = score, k, k + width
        width += width // 5
    return first, last
