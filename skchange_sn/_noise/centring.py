"""Take the mean or the changes out of scores, which leaves their noise."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._core.aliases import Floats, Integers


def residuals(
    scores: Floats, changes: Sequence[int] | Integers, weights: Floats | None = None
) -> Floats:
    """Centre each segment, with weights if any; a constant one becomes exactly zero."""
    parts = []
    for start, stop in pairwise([0, *changes, len(scores)]):
        part = scores[start:stop] - scores[start]
        own = None if weights is None else weights[start:stop]
        part -= part.mean(axis=0) if own is None else own @ part / own.sum()
        parts.append(part)
    return np.concatenate(parts)


def without_line(y: Floats) -> Floats:
    """Subtract the least-squares line."""
    time = np.arange(len(y)) - (len(y) - 1) / 2
    return y - y.mean() - time * (time @ y) / (time @ time)


def without_season(X: Floats, period: int) -> Floats:
    """Subtract the mean of each phase."""
    cycles, shape = -(-len(X) // period), (period, *X.shape[1:])
    padded = np.zeros((cycles * period, *X.shape[1:]))
    padded[: len(X)] = X
    counts = cycles - (np.arange(period) + (cycles - 1) * period >= len(X))
    means = (padded.reshape(cycles, *shape).sum(axis=0).T / counts).T
    return X - np.resize(means, X.shape)


def cusum(scores: Floats) -> Floats:
    """Return C_k for k = 0..n-1; time is the second last axis."""
    sums = np.empty(scores.shape)
    sums[..., 0, :] = 0.0
    mean = scores.mean(axis=-2, keepdims=True)
    np.subtract(scores[..., :-1, :], mean, out=sums[..., 1:, :])
    return np.cumsum(sums, axis=-2, out=sums)


def without_best_split(centred: Floats) -> Floats:
    """Remove the least-squares step from each series of shape (n, p) in a batch."""
    n = centred.shape[1]
    sums, k = cusum(centred)[:, 1:], np.arange(1.0, n)
    best = (np.sum(sums**2, axis=2) / (k * (n - k))).argmax(axis=1)
    peak, split = sums[np.arange(len(sums)), best, None], k[best, None, None]
    before = np.arange(n)[:, None] < split
    residuals = centred - np.where(before, peak / split, -peak / (n - split))
    noise = np.abs(residuals).max(axis=1, keepdims=True)
    return residuals * (noise > 1e-10 * np.abs(centred).max(axis=1, keepdims=True))
