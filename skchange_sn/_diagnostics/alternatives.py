"""Search again under other settings, for the advice in `ChangeDetector`'s summary."""

from collections.abc import Callable
from typing import Any

from .._detect.analysis import Analysis
from .._noise.family import ASSUMPTIONS
from .._noise.summary import allows
from .._results import DetectorResult
from ..critical_values._detector import detector_law
from ..functionals import BaseFunctional

_NARROW = 4.0  # a margin of the statistic that settles nothing

Search = Callable[..., Analysis]  # it takes the settings that are to differ


def close_alternative(
    result: DetectorResult,
    functional: BaseFunctional,
    trend: bool | None,
    search: Search,
) -> str:
    """Return "steps", "trend" or "drift", if that explains the rows about as well."""
    traits = functional._traits
    margin = result.statistic - result.critical_value

    def lead(**instead: Any) -> float:
        analysis = search(**instead)
        law = detector_law(result.assumption, analysis.n_samples, analysis.n_columns)
        return analysis.statistic - law.critical_value(result.alpha)

    if traits.is_slope:
        return ""
    chosen = trend is None and result.fits_rows
    if chosen and abs(margin) < _NARROW:
        if result.trend.any() and not result.reject and lead(trend=False) >= 0:
            best = (analysis := search()).changes(result.critical_value, None)[0]
            is_step = best.change.kind != "bend" and not analysis.has_trend(best)
            return "steps" if is_step else ""
        if result.reject and not result.trend.any() and lead(trend=True) < 0:
            return "trend"
    may_drift = (
        result.reject and result.assumption == "any" and not traits.changes_spread
    )
    return "drift" if may_drift and lead(drifts=True) < 0 else ""


def narrower_verdicts(
    result: DetectorResult, search: Search
) -> dict[str, tuple[float, bool]]:
    """Return the p-value under each narrower noise, and whether the rows allow that."""
    verdicts = {}
    for noise in ASSUMPTIONS[ASSUMPTIONS.index(result.assumption) + 1 :]:
        analysis = search(noise=noise)
        law = detector_law(noise, analysis.n_samples, analysis.n_columns)
        candidate, passed = analysis.changes(law.critical_value(result.alpha), None)
        if not passed and analysis.statistic >= law.critical_value(result.alpha):
            continue  # something else has changed
        # Only the clearest change is taken out: many would soak up any dependence.
        allowed = not passed or all(
            allows(x, noise) for x in analysis.residuals(candidate)
        )
        verdicts[noise] = float(law.pvalue(analysis.statistic)), allowed
    return verdicts
