"""What the summary of `ChangeDetector` looks for, beyond its result."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._detect.analysis import Analysis
from .._detect.observed import Observed
from .._detect.selection import Filter
from .._detect.settings import Request, public_periods
from .._detect.window import Window
from .._results import Call, DetectorDiagnosis, DetectorResult, Findings
from .._statistics.location import interval_of
from ..functionals import BaseFunctional
from .absent import find_absent
from .alternatives import Search, close_alternative, narrower_verdicts
from .covariates import confounded
from .patterns import look_for_patterns
from .rows import with_signs_in_rows

_FEW = 3  # parameters, among which a change shows about as it would in one alone
_LARGEST = 3  # changes at which the covariates are examined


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
    rows, left = (
        table.ranks(result.boundaries),
        table._replace(given=table.placed(np.nan_to_num(rest))),
    )
    found = look_for_patterns(functional, left, rows, not may_slope)[0]
    periods = tuple(public_periods(sorted({s.period for s in result.seasons})))
    period = found.period * all(own % (found.period or 1) for own in periods)
    dated = found.dated and not result.by_calendar  # else that has been tried
    return replace(seen, period=period, rises=found.rises, fitted=periods, dated=dated)
