"""What the summaries of the one model look for, beyond its results."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._detect.analysis import Analysis
from .._detect.intervention import EffectAnalysis, Window
from .._detect.link import LINKS
from .._detect.observed import Observed
from .._detect.reported import Filter
from .._detect.settings import Request, Settings, public_periods
from .._detect.summary import allows
from .._input.table import Table
from .._noise.family import ASSUMPTIONS
from .._results import (
    Call,
    DetectorDiagnosis,
    DetectorResult,
    Findings,
    InterventionDiagnosis,
    InterventionResult,
)
from .._results.modelled import OtherChange
from .._statistics.location import interval_of
from ..critical_values._detector import detector_law
from ..functionals import BaseFunctional
from .patterns import look_for_patterns
from .rows import find_absent, with_signs_in_rows

_FEW = 3  # parameters, among which a change shows about as it would in one alone
_LARGEST = 3  # changes at which the covariates are examined
_NARROW = 4.0  # a margin of the statistic that settles nothing

Search = Callable[..., Analysis]  # it takes the settings that are to differ
_SURE = 0.95  # the confidence of a change's interval, which must miss the date
_BY_CHANCE = 0.01  # that a summary names one of covariates that are all steady


def diagnose_detector(
    result: DetectorResult,
    functional: BaseFunctional,
    request: Request,
    search: Search,
    without_covariates: Callable[[], Analysis],
    call: Call,
) -> DetectorDiagnosis:
    """Look at the rows again, and search them under other settings."""
    seen = with_signs_in_rows(Findings(absent=find_absent(result.table)), result)
    seen = seen.placed(result.table.positions)
    if not (result.seasons and result.by_calendar):  # else the calendar has answered
        seen = _with_patterns_left(seen, result, functional, request)
    diagnosis = DetectorDiagnosis(
        result.kept,
        call,
        seen,
        alternative=close_alternative(result, functional, request.trend, search),
        confounded=_confounded(result, request, without_covariates),
    )
    if result.any_passed or not result.candidate:
        return diagnosis
    if result.verdict == "steady" and len(result.parameter_names) <= _FEW:
        detectable = search().detectable(result.critical_value)
        diagnosis = replace(diagnosis, detectable=detectable)
    _, (before, after), _, moved = result.candidate
    wanted = Filter.of(result.min_change, result.direction)
    passes = wanted.passes((after - before)[None, moved], before[None, moved])[0]
    if diagnosis.alternative or not (len(moved) and passes):
        return diagnosis
    return replace(diagnosis, verdicts=narrower_verdicts(result, search))


def _confounded(
    result: DetectorResult, request: Request, without_covariates: Callable[[], Analysis]
) -> list[tuple[int, int]]:
    """Look at the largest changes, and at those that the covariates have taken up."""
    if request.covariates is None:
        return []
    rows = result.table.ranks(result.changepoints[result.ranked[:_LARGEST]]).tolist()
    plain = without_covariates().changes(result.critical_value, None)[1]
    for each in sorted(plain, key=lambda each: -each.statistic)[:_LARGEST]:
        first, last = interval_of(each.start, each.shortfall, 0.95)
        rows += [each.change.row] * (not any(first <= row <= last for row in rows))
    windows = [Window(row, len(request.covariates)) for row in sorted(rows)]
    return confounded(result.table, request, windows)


def _with_patterns_left(
    seen: Findings,
    result: DetectorResult,
    functional: BaseFunctional,
    request: Request,
) -> Findings:
    """Look for a season or a trend that was not fitted."""
    table, (lines, means) = result.table, result.curves
    rest, may_slope = result.adjusted, request.trend is not False
    if (fitted := lines if means is None and may_slope else means) is not None:
        rest = rest - fitted[:, : rest.shape[1]]
    rest = np.transpose([Observed.of(x).bridged(x[~np.isnan(x)]) for x in rest.T])
    rows = table.ranks(result.boundaries)
    left = table._replace(given=table.placed(np.nan_to_num(rest)))
    found = look_for_patterns(functional, left, rows, not may_slope)[0]
    periods = tuple(public_periods(sorted({s.period for s in result.seasons})))
    period = found.period * all(own % (found.period or 1) for own in periods)
    dated = found.dated and not result.by_calendar  # else that has been tried
    return replace(seen, period=period, rises=found.rises, fitted=periods, dated=dated)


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


def diagnose_intervention(
    result: InterventionResult, request: Request, search: Analysis, call: Call
) -> InterventionDiagnosis:
    """Search the rows as if no date were known."""
    table = result.table
    start, stop = table.ranks([result.start, result.stop]).tolist()
    law = detector_law(result.assumption, search.n_samples, search.n_columns)
    found = search.changes(law.critical_value(result.alpha), None)[1]
    # A bend's row is its corner, the last that has not moved.
    spans = [
        np.add(
            interval_of(each.start, each.shortfall, _SURE),
            [0, each.change.kind == "bend"],
        )
        for each in found
    ]
    onset = start + result.courses[:, 0].max()
    apart = [max(start - last, first + 1 - onset, 0) for first, last in spans]
    earlier, later = None, None
    for each, (_, last), distance in zip(found, spans, apart, strict=True):
        position, pvalue = table.positions(each.change.row), law.pvalue(each.statistic)
        other = OtherChange(
            int(position), each.change.kind, float(pvalue), distance == min(apart)
        )
        if last < start:
            earlier = other
        elif distance and last < stop and not later:
            later = other
    return InterventionDiagnosis(
        result.kept,
        call,
        Findings(),
        confounded=confounded(table, request, [Window(start, stop)]),
        earlier=earlier,
        later=later,
    )


def confounded(
    table: Table, request: Request, windows: Sequence[Window]
) -> list[tuple[int, int]]:
    """Test each covariate at each date; return those that move, with the position."""
    if (covariates := request.covariates) is None:
        return []
    plain = request._replace(covariates=None, precisions=None, forced=False, trend=None)
    found = []
    for window in windows:
        analysis = EffectAnalysis(
            covariates, plain, Settings(trend=None), LINKS[:1], window
        )
        pvalues = analysis.effects(0.0).pvalues * len(windows) * covariates.shape[1]
        position = int(table.positions(window.start))
        found += [(j, position) for j, p in enumerate(pvalues) if p < _BY_CHANCE]
    return found
