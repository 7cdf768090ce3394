"""Look for the kinds of noise that a calibration may not allow for."""

from collections.abc import Set

from .sketch import UNEVEN, Sketch

_SURE = 0.85  # the posterior probability from which long memory is named


def find_signs(
    sketches: list[Sketch], n: int, window: int, covered: Set[str]
) -> dict[str, float]:
    """Return the strength of each kind of difficult noise that is not covered.

    That is a Hurst exponent, a lag-1 autocorrelation or a ratio of spreads. `window`
    is the shortest stretch of the n rows on which the statistic relies.
    """
    signs: dict[str, float] = {}
    lasting = [s.hurst for s in sketches if s.hurst >= 0.6 and s.probability >= _SURE]
    dependent = [s.autocorrelation for s in sketches if s.kind != "independent"]
    if "long memory" not in covered and lasting:
        signs["long memory"] = max(lasting)
    elif "autocorrelation" not in covered:
        rho = max(dependent, default=0.0)
        independent_rows = window * (1 - rho) / (1 + rho)
        limit = 0.5 if window == n else 0.15
        if rho > max(limit, 3 / n**0.5) and independent_rows < 250:
            signs["autocorrelation"] = rho
    ratio = max(sketch.spread_ratio for sketch in sketches)
    if "changing variance" not in covered and ratio >= UNEVEN:
        signs["changing variance"] = ratio
    return signs
