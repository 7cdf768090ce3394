"""A confidence interval for the position of a change (Bai 1997)."""

import math

import numpy as np
from scipy import optimize, special

from .._core.aliases import Floats
from .._noise.centring import residuals
from .._noise.long_run import prewhitened_variance
from .splits import least_squares_split


def location_interval(white: Floats, split: int, confidence: float) -> tuple[int, int]:
    """Bound the first row after the one change in white scores.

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
    low, high = (
        centre - _reach(after, before, tail),
        centre + _reach(before, after, tail),
    )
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
