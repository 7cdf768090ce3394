"""Find what else would explain the rows about as well as the detector's answer."""

from dataclasses import replace

import numpy as np

from .._core.aliases import Floats
from ..functionals import Mean, Trend
from .finder import Finder
from .slope_finder import SlopeFinder

_NARROW = 4.0  # a margin of evidence that settles nothing
_RAMP = 0.02  # of the rows
_FEWEST, _MOST = 20, 5000  # values that are searched for bends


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


def bends_explain(finder: Finder, X: Floats, alpha: float, reject: bool) -> bool:
    """Tell whether a level wanders, or climbs by steps, because its slope changes."""
    if not isinstance(finder.functional, Mean) or not _FEWEST <= X.size <= _MOST:
        return False
    fewest = min(5, len(X) // 2)
    slopes = SlopeFinder(Trend(), "any", False, fewest, finder.runner, finder.setting)
    try:
        changes = slopes.find(X, alpha / 5).changes
    except ValueError:  # too many to be the simpler account
        return False
    # A jump, or a ramp of a few rows, is only another way to draw a step.
    ramps = np.diff([change.row for change in changes]) < _RAMP * len(X)
    steps = ramps.any() or any(np.any(change.jumps) for change in changes)
    return bool(changes) and not (reject and steps)
