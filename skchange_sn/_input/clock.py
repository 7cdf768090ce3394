"""Read labels as a clock: how far apart the rows lie, and which cycles they have."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.aliases import Floats, Integers
from .._core.saving import plain_zone
from .table import Table
from .times import Times, are_recent_years, are_row_numbers, are_times, read_times

_MINUTE, _HOUR, _DAY = 60.0, 3600.0, 86400.0
_YEAR = 365.2425  # days
CYCLES = 2  # that it takes to tell a season from anything else
_USUAL_STEPS = np.r_[
    np.outer([1, _MINUTE], [1, 2, 5, 10, 15, 20, 30]).ravel(),
    _HOUR * np.array([1, 2, 3, 4, 6, 8, 12, 24, 168, 336]),
]
_UNITS = {  # in microseconds
    name: round(1e6 * seconds)
    for name, seconds in [
        *[("week", 7 * _DAY), ("day", _DAY), ("hour", _HOUR), ("minute", _MINUTE)],
        *[("second", 1), ("millisecond", 1e-3), ("microsecond", 1e-6)],
    ]
}
_FIRST_DAY, _LAST_DAY = 25_569, 58_441  # 1970 and 2060, as spreadsheets count days


class Calendar(NamedTuple):
    """How labels are counted in steps, so that later labels are counted alike."""

    kind: str = "rows"  # or numbers, years, days, months, workdays or seconds
    step: float = 1.0  # in those
    offset: float = 0.0  # the part of a step by which the labels lie off the grid
    workdays: str = ""  # such as "1111100"
    month_first: bool = False  # in dates that are text
    zone: Any = None
    numbers_rows: bool = False  # whether the labels do no more than that

    @property
    def is_numeric(self) -> bool:
        """Whether the labels are plain numbers."""
        return self.kind in ("numbers", "years", "days")

    @property
    def shows_days(self) -> bool:
        """Whether the labels are dates, at most a day apart as a rule."""
        return self.kind == "workdays" or (self.kind == "seconds" and self.step <= _DAY)

    @property
    def cycles(self) -> dict[str, float]:
        """The periods of its cycles in steps, by name, the shortest first."""
        days = self.workdays.count("1")
        lengths = {
            "years": {"yearly": 1.0},
            "months": {"yearly": 12.0},
            "workdays": {"weekly": days, "yearly": _YEAR * days / 7},
            "days": {"daily": 1.0, "weekly": 7.0, "yearly": _YEAR},
            "seconds": {
                "hourly": _HOUR,
                "daily": _DAY,
                "weekly": 7 * _DAY,
                "yearly": _YEAR * _DAY,
            },
        }.get(self.kind, {})
        periods = {name: round(x / self.step, 9) for name, x in lengths.items()}
        return {name: period for name, period in periods.items() if period >= 2}

    def name_of(self, period: float) -> str:
        """Return that of the cycle with a period, if there is one."""
        return next((name for name, own in self.cycles.items() if own == period), "")

    @property
    def unit(self) -> str:
        """The time that a slope is per."""
        count, name = self.step, "month"
        if self.numbers_rows:
            return "row"
        if self.kind == "seconds":
            step = round(1e6 * self.step)
            name = next(name for name, size in _UNITS.items() if not step % size)
            name = "second" if self.step > 1 and step % 10**6 else name
            count = step / _UNITS[name]
        elif self.kind != "months":
            names = dict.fromkeys(("numbers", "days"), "unit of the index")
            names["workdays"] = "business day"
            return names.get(self.kind, self.kind[:-1])
        elif count in (3, 12):
            return "quarter" if count == 3 else "year"
        return name if count == 1 else f"{count:g} {name}s"


class Clock(NamedTuple):
    """The time of each complete row."""

    calendar: Calendar
    ticks: Floats  # steps as the labels show them, which set the phase of a season
    times: Floats  # in the calendar's unit; they never go back

    @property
    def step(self) -> float:
        """The usual time from one row to the next."""
        return self.calendar.step if self.calendar.is_numeric else 1.0

    @property
    def elapsed(self) -> Floats:
        """The steps from the row before to each row."""
        return np.r_[1.0, np.diff(self.times) / self.step]

    def at(self, rows: Integers | None) -> "Clock":
        """Keep some rows; None keeps all."""
        if rows is None:
            return self
        return Clock(self.calendar, self.ticks[rows], self.times[rows])

    def has_period(self, period: float) -> bool:
        """Tell whether one of the calendar's cycles has about that length."""
        return any(
            abs(own / period - 1) < 0.02 for own in self.calendar.cycles.values()
        )


def read_clock(table: Table, calendar: Calendar | None = None) -> Clock:
    """Count the complete rows by a calendar; by default the one that fits them."""
    table = table.by_time()
    labels = table.labels
    if calendar is None:
        reading = read_times(labels)
        calendar = _calendar_of(reading, labels)
    elif calendar != Calendar():
        way = calendar.month_first, calendar.zone, calendar.is_numeric
        reading = read_times(labels, *way)
    if calendar.kind == "rows":
        positions = np.arange(float(len(table.given)))
        return Clock(calendar, positions, positions).at(table.kept)
    numeric = calendar.is_numeric
    if reading is None or numeric == reading.are_dates:
        raise ValueError(
            "The fit follows the time index that it saw, but these rows have no such "
            "index. Pass them with their times, as a Series or a data frame, and parse "
            "any text (pandas.to_datetime)."
        )
    ticks = _count(reading.local, calendar) - calendar.offset
    times = reading.local if numeric else ticks
    if calendar.kind == "seconds" and calendar.step < _DAY:
        times = _count(reading.elapsed, calendar)
    back = np.diff(times) < 0
    if back.any():  # local time, with its repeated hour
        times = times + np.r_[0, np.cumsum(back * (1 - np.diff(times)))]
    return Clock(calendar, ticks, times).at(table.kept)


def with_uneven_times(clock: Clock, table: Table) -> Clock:
    """Let rising numbers without a usual step give the times, but not the phase."""
    if clock.calendar != Calendar() or table.labels is None:
        return clock
    table = table.by_time()
    reading = read_times(table.labels)
    if reading is None or reading.are_dates:
        return clock
    times = reading.local
    gaps = np.diff(times)
    if gaps.min() <= 0 or gaps.min() == gaps.max():
        return clock
    calendar = Calendar("numbers", float(gaps.mean()))
    return Clock(calendar, np.arange(float(len(times))), times).at(table.kept)


def _count(times: Any, calendar: Calendar) -> Floats:
    if calendar.kind == "months":
        times = times.astype("datetime64[M]").astype(np.int64)
    elif calendar.kind == "workdays":
        days = times.astype("datetime64[D]")
        times = np.busday_count(np.datetime64(0, "D"), days, calendar.workdays)
    elif calendar.kind == "seconds":
        return times.astype(np.int64) / round(1e6 * calendar.step, 3)
    return times / calendar.step


def _calendar_of(reading: Times | None, labels: Any) -> Calendar:
    if reading is None:
        return Calendar()
    times, dated = reading.local, reading.are_dates
    gaps = np.diff(times).astype(np.int64) / 1e6 if dated else np.diff(times)
    if not (gaps > 0).any():
        return Calendar()
    step, numbers_rows = _usual(gaps[gaps > 0]), are_row_numbers(labels)
    part = 1 / round(1 / step) if step < 0.6 else step  # of a year or a day
    named = "year" in str(getattr(labels, "name", "")).lower()
    if dated:
        calendar = _dated_calendar(times, step)
    elif named or (are_recent_years(times) and not numbers_rows):
        calendar = Calendar("years", part)
    elif np.array_equal(times, np.arange(len(times))):
        return Calendar()
    elif are_times(labels) or np.mean(np.isclose(gaps, step, 1e-3, 0)) > 0.5:
        days = times[0] >= _FIRST_DAY and times[-1] < _LAST_DAY
        if days and _months_in(step):  # whose lengths differ
            part = _months_in(step) * _YEAR / 12
        calendar = Calendar("days", part) if days else Calendar("numbers", step)
        calendar = calendar._replace(numbers_rows=numbers_rows)
    else:  # row numbers that a filter has left
        return Calendar()
    turns = np.exp(2j * np.pi * (_count(times[:1000], calendar) % 1)).mean()
    return calendar._replace(
        offset=round(float(np.angle(turns)) / (2 * np.pi), 6),
        month_first=reading.month_first,
        zone=plain_zone(labels.tz) if getattr(labels, "tz", None) else None,
    )


def _dated_calendar(times: Any, step: float) -> Calendar:
    months = _months_in(step / _DAY)
    if months:
        return Calendar("months", float(months))
    nearest = _USUAL_STEPS[np.abs(np.log(_USUAL_STEPS / step)).argmin()]
    step = float(nearest) if abs(step / nearest - 1) < 0.03 else step
    if step == _DAY and len(times) >= 15:
        seen = np.bincount(pd.DatetimeIndex(times).day_of_week, minlength=7) > 0
        if not seen.all():
            return Calendar("workdays", workdays="".join("01"[int(s)] for s in seen))
    return Calendar("seconds", step)


def _months_in(days: float) -> int:
    """Return the number of whole months that so many days can be, or 0."""
    months = round(days / (_YEAR / 12))
    return months if abs(days - months * _YEAR / 12) < 1.6 + months / 100 else 0


def _usual(gaps: Floats) -> float:
    """Return the median, or a shorter gap of which all are multiples."""
    short, median = np.quantile(gaps, [0.1, 0.5], method="lower")
    multiples = np.allclose(gaps / short, np.round(gaps / short), rtol=0, atol=1e-6)
    return float(short if multiples else median)


def is_auto(season: Any) -> bool:
    """Tell whether the periods are left to the calendar."""
    return isinstance(season, str) or season is True or season is np.True_


def pooled_for(season: Any, table: Table) -> Table:
    """Pool the repeats, unless a period is that of so many rows at each time.

    Hours that are labelled only with their date have such a period, as 24.
    """
    pooled = table.pooled()
    if not pooled.repeats or is_auto(season):
        return pooled
    count, clock = pooled.repeats.usual, read_clock(pooled)
    in_rows = (
        x % count == 0 and not clock.has_period(x) for x in named_periods(season)
    )
    return table if count > 1 and any(in_rows) else pooled


def periods_shown(periods: list[float], ticks: Floats) -> list[float]:
    """Keep those of which the ticks span enough cycles, and show two phases."""
    shortest, span = 2 * np.median(np.diff(ticks)), np.ptp(ticks) + 1
    return [x for x in periods if shortest <= x + 1e-9 and 0.995 * CYCLES * x <= span]


def public_periods(periods: list[float]) -> list[float]:
    """Round periods for a fitted attribute; whole ones become integers."""
    return [round(float(x), 2) if x % 1 else int(x) for x in periods]


def named_periods(season: Any) -> list[float]:
    if season is None or season is False or season is np.False_:
        return []
    periods = np.ravel(np.array(season, object)).tolist()
    if not all(isinstance(x, Real) and 2 <= float(x) < np.inf for x in periods):
        raise ValueError(
            "season must be 'auto', None, a period of at least 2 rows, or a list of "
            f"such periods; got {season!r}."
        )
    return sorted({float(period) for period in periods})
