"""Even out a spread that grows with the level, as that of floods or prices does."""

import math

import numpy as np
from scipy import optimize

from .._core.aliases import Floats

_FEWEST, _MOST = 40, 2**15  # rows that are examined
_CLEAR = 3.0  # standard errors
_ENOUGH = 1000  # rows; an effect that takes more to see does no harm
_OFFSETS = math.log(0.02), math.log(100.0)  # of the logarithm's zero from the extreme


def even_out(values: Floats) -> Floats:
    """Take a shifted logarithm if high rows, or low ones, are followed by wider shocks.

    The map is increasing, so every change of level stays at its row. The values and
    the result have the median 0 and the range 1.
    """
    if len(values) < _FEWEST:
        return values
    stride = 1 + len(values) // _MOST
    pairs = np.array([values[:-1:stride], values[1::stride]])
    if abs(strength := _widening(pairs)) < _CLEAR:
        return values
    side = math.copysign(1.0, strength)
    reach = -np.min(side * values)
    if not reach > 1e-9:
        return values

    def logs(x: Floats, offset: float) -> Floats:
        return side * np.log1p(side * x / (reach * (1 + math.exp(offset))))

    def left(offset: float) -> float:
        return side * _widening(logs(pairs, offset))

    offset, far = _OFFSETS
    if left(far) <= 0:
        return values
    if left(offset) < 0:
        offset = optimize.brentq(left, offset, far, xtol=0.05)
    evened = logs(values, offset)
    return evened / np.ptp(evened)


def _widening(pairs: Floats) -> float:
    """Return the z-score for the size of a row's shock against the row before it."""
    low, high = np.quantile(pairs[0], [0.01, 0.99])
    past, now = np.clip(pairs, low, high)
    past = past - past.mean()
    shocks = now - past * np.mean(now * past) / (np.mean(past**2) + 1e-300)
    sizes = np.abs(shocks - shocks.mean())
    if not sizes.mean() > 1e-6 * (high - low) > 0:
        return 0.0
    sizes = np.minimum(sizes, 4 * sizes.mean())
    # A short stay at a distant level says nothing of the rest.
    past = np.clip(past, *np.quantile(past, [0.1, 0.9]))
    products = (sizes - sizes.mean()) * (past - past.mean())
    rows = min(len(past), _ENOUGH)
    return float(products.mean() * math.sqrt(rows / (products.var() + 1e-300)))
