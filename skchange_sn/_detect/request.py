"""Turn the arguments `season` and `trend` into what may be fitted to a table."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._core.constraints import StrOptions
from .._input.clock import Calendar, Clock, read_clock
from .._input.table import Table

CONSTRAINTS: dict[str, Any] = {
    "season": [StrOptions({"auto"}), Real, "array-like", "boolean", None],
    "trend": [StrOptions({"auto"}), "boolean"],
}
_CYCLES = 2  # that it takes to tell a season from anything else


class Request(NamedTuple):
    """The time of the rows, and what they may hold that is no change."""

    clock: Clock
    periods: list[float]
    forced: bool  # whether the periods are kept whatever the evidence
    trend: bool | None  # None leaves it to the evidence


def is_auto(season: Any) -> bool:
    """Tell whether the periods are left to the calendar."""
    return isinstance(season, str) or season is True or season is np.True_


def request_for(table: Table, season: Any, trend: Any) -> Request:
    """Read the clock, and list the periods that the rows are long enough for."""
    clock, slope = read_clock(table), None if isinstance(trend, str) else bool(trend)
    if is_auto(season):
        steps, cycles = np.ptp(clock.ticks) + 1, clock.calendar.cycles.values()
        periods = [period for period in cycles if steps >= 0.995 * _CYCLES * period]
        return Request(clock, periods, False, slope)
    periods = _periods(season)
    if periods and np.median(np.diff(clock.ticks)) < 0.9:  # rows share their labels
        clock = read_clock(table, Calendar())
    steps = np.ptp(clock.ticks) + 1
    if periods and steps < _CYCLES * periods[-1]:
        raise ValueError(
            f"A season of {periods[-1]:g} rows needs at least {_CYCLES} full cycles, "
            f"but X spans {steps:.0f} rows. Pass a longer series, or a shorter period."
        )
    return Request(clock, periods, bool(periods), slope)


def plain_request(n: int) -> Request:
    """Return that of n evenly spaced rows, without a season or a trend."""
    rows = np.arange(float(n))
    return Request(Clock(Calendar(), rows, rows), [], False, False)


def public_periods(periods: list[float]) -> list[float]:
    """Round periods for a fitted attribute; whole ones become integers."""
    return [round(period, 2) if period % 1 else int(period) for period in periods]


def _periods(season: Any) -> list[float]:
    if season is None or season is False or season is np.False_:
        return []
    periods = np.ravel(np.array(season, object)).tolist()
    if not all(isinstance(x, Real) and 2 <= float(x) < np.inf for x in periods):
        raise ValueError(
            "season must be 'auto', None, a period of at least 2 rows, or a list of "
            f"such periods; got {season!r}."
        )
    return sorted({float(period) for period in periods})
