"""What the summary of `ChangeDetector` looks for, beyond its result."""

from dataclasses import replace

from .._detect.selection import Filter
from .._detect.settings import Request, public_periods
from .._results import Call, DetectorDiagnosis, DetectorResult, Findings
from ..functionals import BaseFunctional
from .alternatives import Search, close_alternative, narrower_verdicts
from .patterns import look_for_patterns
from .rows import with_signs_in_rows


def diagnose_detector(
    result: DetectorResult,
    functional: BaseFunctional,
    request: Request,
    search: Search,
    call: Call,
) -> DetectorDiagnosis:
    """Look at the rows again, and search them under other settings."""
    seen = with_signs_in_rows(Findings(), result).placed(result.table.positions)
    if not (result.seasons and result.by_calendar):  # else the calendar has answered
        seen = _with_patterns_left(seen, result, functional, request)
    diagnosis = DetectorDiagnosis(
        result.kept,
        call,
        seen,
        alternative=close_alternative(result, functional, request.trend, search),
    )
    if result.any_passed or not result.candidate:
        return diagnosis
    if result.verdict == "steady":
        detectable = search().detectable(result.critical_value)
        diagnosis = replace(diagnosis, detectable=detectable)
    _, (before, after), _, moved = result.candidate
    wanted = Filter.of(result.min_change, result.direction)
    passes = wanted.passes((after - before)[None, moved], before[None, moved])[0]
    if diagnosis.alternative or not (len(moved) and passes):
        return diagnosis
    return replace(diagnosis, verdicts=narrower_verdicts(result, search))


def _with_patterns_left(
    seen: Findings,
    result: DetectorResult,
    functional: BaseFunctional,
    request: Request,
) -> Findings:
    """Look for a season or a trend that was not fitted."""
    table, (lines, means) = result.table, result.curves
    given, may_slope = table.given.copy(), request.trend is not False
    if (fitted := lines if means is None and may_slope else means) is not None:
        given[table.positions(range(len(fitted)))] -= fitted[:, : given.shape[1]]
    rows, left = table.ranks(result.boundaries), table._replace(given=given)
    found = look_for_patterns(functional, left, rows, not may_slope)[0]
    periods = tuple(public_periods(sorted({s.period for s in result.seasons})))
    period = found.period * all(own % (found.period or 1) for own in periods)
    dated = found.dated and not result.by_calendar  # else that has been tried
    return replace(seen, period=period, rises=found.rises, fitted=periods, dated=dated)
