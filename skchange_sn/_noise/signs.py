"""Look for the kinds of noise that a calibration may not allow for."""

from collections.abc import Set

from .._core.aliases import Floats
from .long_run import persistence
from .memory import long_memory
from .spread import spread_ratio


def find_signs(noise: Floats, window: int, covered: Set[str]) -> dict[str, float]:
    """Return the strength of each kind of difficult noise that is not covered.

    That is a Hurst exponent, a lag-1 autocorrelation or a ratio of spreads. `window`
    is the shortest stretch of rows on which the statistic relies.
    """
    signs: dict[str, float] = {}
    if not noise.size:
        return signs
    if "long memory" not in covered and (hurst := long_memory(noise)) > 0.5:
        signs["long memory"] = hurst
    elif "autocorrelation" not in covered:
        rho = float(persistence(noise).max())
        independent_rows = window * (1 - rho) / (1 + rho)
        limit = 0.5 if window == len(noise) else 0.15
        if rho > max(limit, 3 / len(noise) ** 0.5) and independent_rows < 250:
            signs["autocorrelation"] = rho
    if "changing variance" not in covered and (ratio := spread_ratio(noise)) > 1.5:
        signs["changing variance"] = ratio
    return signs
