"""Cumulative sums, and the splits that they point to."""

import math

import numpy as np

from .._jit import contiguous, kernel
from .._typing import Floats


def trimmed_splits(n: int, trim: float) -> slice:
    """Return the splits floor(n trim)..floor(n (1 - trim)) that lie in 1..n-1."""
    slack = 1e-9  # 100 * 0.29 is just below 29
    last = min(math.floor(n * (1 - trim) + slack), n - 1)
    return slice(max(math.floor(n * trim + slack), 1), last + 1)


def cusum(scores: Floats) -> Floats:
    """Return C_k for k = 0..n-1; time is the second last axis."""
    sums = np.empty(scores.shape)
    sums[..., 0, :] = 0.0
    mean = scores.mean(axis=-2, keepdims=True)
    np.subtract(scores[..., :-1, :], mean, out=sums[..., 1:, :])
    return np.cumsum(sums, axis=-2, out=sums)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, with 0/0 as 0 and a positive number over 0 as infinite."""
    with np.errstate(divide="ignore"):
        return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=top != 0)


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
