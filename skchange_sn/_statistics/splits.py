"""The splits of a series: which of them count, and which is the best."""

import math

import numpy as np

from .._core.aliases import Floats
from .._core.jit import contiguous, kernel


def trimmed_splits(n: int, trim: float) -> slice:
    """Return the splits floor(n trim)..floor(n (1 - trim)) that lie in 1..n-1."""
    slack = 1e-9  # 100 * 0.29 is just below 29
    last = min(math.floor(n * (1 - trim) + slack), n - 1)
    return slice(max(math.floor(n * trim + slack), 1), last + 1)


@kernel
def _least_squares_split(scores: Floats, first: int, stop: int) -> int:
    n, p = scores.shape
    sums = np.zeros(p)
    at, best = first, 0.0
    for k in range(1, stop):
        gain = 0.0
        for a in range(p):
            sums[a] += scores[k - 1, a]
            gain += sums[a] ** 2
        gain /= float(k) * (n - k)
        if k >= first and gain > best * (1 + 1e-13):  # rounding must not break ties
            at, best = k, gain
    return at


def least_squares_split(scores: Floats, splits: slice | None = None) -> int:
    """Return the split of white scores that leaves the least sum of squares."""
    splits = splits or slice(1, len(scores))
    scores = contiguous(scores)
    return _least_squares_split(scores, splits.start, splits.stop)
