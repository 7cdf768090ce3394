"""The position of a change: the best split, and a confidence interval for it."""

import math

import numpy as np
from scipy import optimize, special

from .._core.aliases import Flags, Floats
from .._core.jit import contiguous, kernel
from .._noise.centring import residuals
from .._noise.columns import or_zeros, whiten
from .._noise.long_run import prewhitened_variance

_RARE = 0.2  # the share of rows with an event, up to which their sums are not normal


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


def location_interval(
    scores: Floats, X: Floats, split: int, confidence: float
) -> tuple[int, int]:
    """Bound the first row after the one change in the scores of X."""
    low, high = _by_least_squares(or_zeros(whiten(scores, X).scores), split, confidence)
    events = scores != np.median(scores, axis=0)
    shares = events.mean(axis=0)
    if low == high or not 0 < shares.max() <= _RARE:
        return low, high
    # A cluster of rare events can capture the least-squares split, far from the change.
    first, last = _by_likelihood(events[:, shares > 0], confidence)
    return min(first, split), max(last, split)


def interval_of(start: int, shortfall: Floats, confidence: float) -> tuple[int, int]:
    """Return the first and last row that a likelihood-ratio test does not reject."""
    limit = -2 * np.log1p(-np.sqrt(confidence))  # Siegmund's law
    first, last = start + np.flatnonzero(shortfall <= limit)[[0, -1]]
    return first, last


def _by_likelihood(events: Flags, confidence: float) -> tuple[int, int]:
    """Span the splits that a likelihood-ratio test of the events' rates accepts."""
    n, rows = len(events), np.arange(1, len(events))[:, None]
    counts = np.cumsum(events, axis=0)
    fit = sum(
        special.xlogy(count, count / size)
        + special.xlogy(size - count, 1 - count / size)
        for count, size in ((counts[:-1], rows), (counts[-1] - counts[:-1], n - rows))
    )
    deviance = -2 * np.sum(fit, axis=1)
    return interval_of(1, deviance - deviance.min(), confidence)


def _by_least_squares(white: Floats, split: int, confidence: float) -> tuple[int, int]:
    """Invert the limit law of Bai (1997).

    The theory is for the least-squares split, so the interval is built around that
    and then widened to hold `split`.
    """
    n, centre = len(white), least_squares_split(white)
    change = white[:centre].mean(axis=0) - white[centre:].mean(axis=0)
    if not change.any():
        return 1, n - 1
    noise = residuals(white, [centre]) @ change / (change @ change)
    sides = [side if len(side) >= 10 else noise for side in np.split(noise, [centre])]
    before, after = (prewhitened_variance(side[:, None]) for side in sides)
    tail = (1 - confidence) / 2
    low = centre - _reach(after, before, tail)
    high = centre + _reach(before, after, tail)
    return max(min(low, split), 1), min(max(high, split), n - 1)


def error_tail(x: float, ratio: float) -> float:
    """Return the probability that the estimate errs to one side by more than x.

    x is in units of that side's long-run variance over the squared change, and
    `ratio` is the other side's variance over this one's.
    """
    root, b = math.sqrt(x), 0.5 + 1 / ratio
    c = ratio * (ratio + 2) / (ratio + 1)
    d = (ratio + 2) ** 2 / (ratio + 1)
    damped = math.sqrt(x / (2 * math.pi)) + c * special.erfcx(b * root / 2**0.5) / 2
    return (d - 2 + x / 2) * special.ndtr(-root / 2) - damped * math.exp(-x / 8)


def _reach(variance: float, other: float, tail: float) -> int:
    """Return how many rows the estimate can stray into the side with `variance`."""
    if variance < 1e-3:  # a change of 30 standard deviations is seen at once
        return 0
    ratio = float(np.clip(other / variance, 1e-4, 1e4))
    if error_tail(0.0, ratio) <= tail:
        return 1
    quantile = optimize.brentq(lambda x: error_tail(x, ratio) - tail, 0.0, 1000.0)
    return math.ceil(quantile * variance) + 1
