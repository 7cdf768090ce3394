"""Find what else would explain the rows about as well as the detector's answer."""

from dataclasses import replace

from .._core.aliases import Floats
from .finder import Finder

_NARROW = 4.0  # a margin of evidence that settles nothing


def close_rival(
    finder: Finder, X: Floats, trend_lead: float, reject: bool, threshold: float
) -> str:
    """Return "steps", "trend" or "drift", or nothing if the answer has no rival."""
    if not reject:
        flat = replace(finder, setting=finder.setting._replace(trend=False))
        close = 0 < trend_lead < _NARROW and flat.statistic(X) >= threshold
        return "steps" if close else ""
    if -_NARROW < trend_lead <= 0:
        return "trend"
    if finder.noise != "any" or finder.drifts or finder.functional._traits.is_slope:
        return ""
    statistic = replace(finder, drifts=True).statistic(X)
    return "drift" if statistic < threshold + _NARROW else ""
