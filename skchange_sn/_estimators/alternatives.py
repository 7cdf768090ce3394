"""Search again under other settings, for the advice in `ChangeDetector`'s summary."""

from collections.abc import Callable
from typing import Any

from .._detect.analysis import Analysis
from .._detect.settings import fits_lines
from .._noise.family import ASSUMPTIONS
from .._noise.sketch import allows
from ..critical_values._detector import detector_law

_NARROW = 4.0  # a margin of the statistic that settles nothing

Search = Callable[..., Analysis]  # it takes the settings that are to differ


def close_alternative(detector: Any, search: Search) -> str:
    """Return "steps", "trend" or "drift", if that explains the rows about as well."""
    traits = detector.functional_._traits
    margin = detector.statistic_ - detector.critical_value_

    def lead(**instead: Any) -> float:
        analysis = search(**instead)
        law = detector_law(detector.noise, analysis.n_samples, analysis.n_columns)
        return analysis.statistic - law.critical_value(detector.alpha)

    if traits.is_slope:
        return ""
    chosen = detector.trend == "auto" and fits_lines(detector.functional_)
    if chosen and abs(margin) < _NARROW:
        if detector.trend_.any() and not detector.reject_ and lead(trend=False) >= 0:
            best = (analysis := search()).changes(detector.critical_value_, None)[0]
            is_step = best.change.kind != "bend" and not analysis.has_trend(best)
            return "steps" if is_step else ""
        if detector.reject_ and not detector.trend_.any() and lead(trend=True) < 0:
            return "trend"
    may_drift = (
        detector.reject_ and detector.noise == "any" and not traits.changes_spread
    )
    return "drift" if may_drift and lead(drifts=True) < 0 else ""


def narrower_verdicts(detector: Any, search: Search) -> dict[str, tuple[float, bool]]:
    """Return the p-value under each narrower noise, and whether the rows allow that."""
    verdicts = {}
    for noise in ASSUMPTIONS[ASSUMPTIONS.index(detector.noise) + 1 :]:
        analysis = search(noise=noise)
        law = detector_law(noise, analysis.n_samples, analysis.n_columns)
        candidate, passed = analysis.changes(law.critical_value(detector.alpha), None)
        if not passed and analysis.statistic >= law.critical_value(detector.alpha):
            continue  # something else has changed
        # Only the clearest change is taken out: many would soak up any dependence.
        allowed = not passed or all(
            allows(x, noise) for x in analysis.residuals(candidate)
        )
        verdicts[noise] = float(law.pvalue(analysis.statistic)), allowed
    return verdicts
