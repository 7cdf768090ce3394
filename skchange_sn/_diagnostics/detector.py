"""What the summaries of the one model look for, beyond its results."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._detect.changes import NAMES
from .._detect.controls import weigh_controls
from .._detect.prepare import Link
from .._detect.series import Observed
from .._detect.settings import Filter, Request, Settings
from .._detect.weigh import Evidence
from .._effects.courses import Window
from .._effects.intervention import estimate_effects
from .._input.clock import public_periods
from .._input.table import Table
from .._results import (
    Call,
    DetectorDiagnosis,
    DetectorResult,
    Findings,
    InterventionDiagnosis,
    InterventionResult,
)
from .._results.modelled import OtherChange
from .._statistics.gls import BEND
from .._statistics.location import interval_of
from ..critical_values._detector import detector_law
from ..critical_values._distributions import TabulatedDistribution
from ..functionals import BaseFunctional
from .background import look_for_background
from .rows import find_absent, with_signs_in_rows

_LARGEST = 3  # changes at which the covariates are examined
_SURE = 0.95  # the confidence of a change's interval, which must miss the date
_BY_CHANCE = 0.01  # that a summary names one of covariates that are all steady

Search = Callable[[Request], tuple[Evidence, TabulatedDistribution]]


def diagnose_detector(
    result: DetectorResult,
    functional: BaseFunctional,
    request: Request,
    search: Search,
    call: Call,
) -> DetectorDiagnosis:
    """Look at the rows for what the model cannot see."""
    seen = Findings(absent=find_absent(result.table))
    if not result.indicators:  # those are tied to each other, and have no outliers
        seen = with_signs_in_rows(seen, result)
    seen = seen.placed(result.table.positions)
    if not (result.seasons and result.by_calendar):  # else the calendar has answered
        seen = _with_background_left(seen, result, functional, request)
    return DetectorDiagnosis(
        result.kept,
        call,
        seen,
        confounded=_confounded(result, request, search),
        verdicts=_narrower_verdicts(result),
    )


def _confounded(
    result: DetectorResult, request: Request, search: Search
) -> list[tuple[int, int]]:
    """Look at the largest changes, and at those that the covariates have taken up."""
    if request.covariates is None:
        return []
    rows = result.rows[result.ranked[:_LARGEST]].tolist()
    plain = search(request._replace(covariates=None))[0].changes
    for each in sorted(plain, key=lambda each: -each.statistic)[:_LARGEST]:
        first, last = interval_of(each.start, each.shortfall, _SURE)
        if not any(first <= row <= last for row in rows):
            rows.append(each.change.row)
    windows = [Window(((row, len(request.covariates)),)) for row in sorted(rows)]
    return confounded(result.table, request, windows)


def _with_background_left(
    seen: Findings,
    result: DetectorResult,
    functional: BaseFunctional,
    request: Request,
) -> Findings:
    """Look for a season or a trend that was not fitted."""
    table, rest, may_slope = result.table, result.adjusted, request.trend is not False
    if result.means is not None:
        rest = rest - result.fitted_level - result.components[1]
    elif result.lines is not None and may_slope:
        rest = rest - result.lines[:, : rest.shape[1]]
    rest = np.transpose([Observed.of(x).bridged(x[~np.isnan(x)]) for x in rest.T])
    rows = result.boundary_rows
    left = table._replace(given=table.placed(np.nan_to_num(rest)), held=None)
    found = look_for_background(functional, left, rows, not may_slope)[0]
    periods = tuple(public_periods(sorted({s.period for s in result.seasons})))
    period = found.period if all(x % (found.period or 1) for x in periods) else 0
    dated = found.dated and not result.by_calendar  # else that has been tried
    return replace(seen, period=period, rises=found.rises, fitted=periods, dated=dated)


def _narrower_verdicts(result: DetectorResult) -> dict[str, tuple[float, bool]]:
    """Return about the candidate's p-values under those, unless a filter drops it."""
    if not result.candidate:
        return {}
    _, (before, after), _, moved = result.candidate
    wanted = Filter.of(result.min_change, result.direction)
    if not wanted.passes((after - before)[None, moved], before[None, moved])[0]:
        return {}
    n = len(result.row_statistics)
    return {
        noise: (float(detector_law(noise, n, 1).pvalue(statistic)), allowed)
        for noise, (statistic, allowed) in result.narrower.items()
    }


def diagnose_intervention(
    result: InterventionResult, request: Request, search: Search, call: Call
) -> InterventionDiagnosis:
    """Search the rows as if no date were known."""
    table = result.table
    periods = table.ranks(result.periods)
    starts, stops = periods.T
    evidence, law = search(request)
    found = evidence.changes
    # A bend's row is its corner, the last that has not moved.
    spans = [
        np.add(
            interval_of(each.start, each.shortfall, _SURE),
            [0, each.change.shape == BEND],
        )
        for each in found
    ]
    # The effect moves while it sets in and at each end; if it is no level, anywhere.
    onsets = np.minimum(starts + result.courses[:, 0].max() - 1, stops)
    if result.is_free.any() or result.slopes.any():
        onsets = stops
    ends = stops[stops < len(table.values)]
    lows, highs = np.r_[starts, ends], np.r_[onsets, ends]
    apart = [
        np.maximum(lows - last, first - highs).clip(0).min() for first, last in spans
    ]
    earlier, later = None, None
    for each, (_, last), distance in zip(found, spans, apart, strict=True):
        position, pvalue = table.positions(each.change.row), law.pvalue(each.statistic)
        other = OtherChange(
            int(position),
            NAMES[each.change.shape],
            float(pvalue),
            distance == min(apart),
        )
        if last < starts[0]:
            earlier = other
        elif distance and last < stops[-1] and not later:
            later = other
    return InterventionDiagnosis(
        result.kept,
        call,
        Findings(),
        confounded=confounded(
            table, request, [Window(tuple(map(tuple, periods.tolist())))]
        ),
        earlier=earlier,
        later=later,
    )


def confounded(
    table: Table, request: Request, windows: Sequence[Window]
) -> list[tuple[int, int]]:
    """Test each covariate at each date; return those that move, with the position."""
    covariates = request.covariates
    if covariates is None:
        return []
    plain = request._replace(covariates=None, precisions=None, forced=False, trend=None)
    plain = plain._replace(is_synthetic=False)
    found, none = [], weigh_controls(covariates, None, Link())
    for window in windows:
        effects = estimate_effects(
            covariates, plain, Settings(trend=None), window, none
        )
        pvalues = effects["pvalues"] * len(windows) * covariates.shape[1]
        position = int(table.positions(window.periods[0][0]))
        found += [(j, position) for j, p in enumerate(pvalues) if p < _BY_CHANCE]
    return found
