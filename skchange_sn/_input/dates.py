"""Find the rows of the dates that a user names."""

import copy
import datetime
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.aliases import Flags
from .clock import Calendar, read_clock
from .labels import format_label, labels_at
from .table import Table
from .times import Times, are_numbers, read_times, readings

_DATES = str | datetime.date | np.datetime64 | pd.Period
_TICK = np.timedelta64(1, "us")
DAY = np.timedelta64(1, "D")


def dates_of(labels: Any, *how: Any) -> Times | None:
    """Return the labels as dates, or None if they are none. See `read_times`."""
    times = read_times(labels, *how)
    return times if times and times.are_dates else None


def days_of(labels: Any, *how: Any) -> Any:
    """Return the local day of each row, or None if they have none."""
    times = dates_of(labels, *how)
    return None if times is None else times.local.astype("datetime64[D]")


def rows_at(table: Table, name: str, value: Any) -> tuple[int, int]:
    """Return the first row from a label or position on, and the first row after it.

    A date stands for all that it names, such as each day of "2020-03".
    """
    if not isinstance(value, Real):
        return _rows_of_label(table, name, value)
    if are_numbers(table.labels):
        numbers = np.asarray(table.labels)
        equal = np.flatnonzero(numbers == value)
        if equal.size:
            return int(equal[0]), int(equal[-1]) + 1
        if numbers[0] <= value <= numbers[-1] and np.all(numbers[1:] >= numbers[:-1]):
            return (int(numbers.searchsorted(float(value))),) * 2
    if isinstance(value, Integral) and 0 <= int(value) < len(table.given):
        return int(value), int(value) + 1
    raise _outside(table, name, value)


class Holidays(NamedTuple):
    """Some days, and how to find them among labels like those of a table."""

    days: Any  # as datetime64
    month_first: bool = False
    zone: Any = None

    @classmethod
    def of(
        cls, table: Table, calendar: Calendar, holidays: Any, ahead: int = 0
    ) -> "Holidays":
        """Read dates, or ask a calendar for the table's days and so many `ahead`."""
        days = days_of(table.labels)
        if days is None:
            raise ValueError(
                "holidays are dates, but the rows of X have none. Pass X with an index "
                "of dates. For a whole series, you can also mark those rows in a "
                "column and name it in covariates."
            )
        if isinstance(holidays, str) or not isinstance(holidays, Iterable):
            raise _no_dates(holidays)
        if isinstance(holidays, Mapping):  # some fill in a year only when asked for it
            asked = copy.deepcopy(holidays)
            spanned = np.arange(days[0], days[-1] + (ahead + 1) * DAY, DAY).tolist()
            holidays = [*holidays, *(x for x in spanned if x in asked)]
        listed = [days[:0]]
        for value in holidays:
            span = _span_of(value, calendar.zone)
            if span is None:
                raise _no_dates(value)
            first, last = span.local.astype("datetime64[D]")
            listed.append(np.arange(first, last + DAY, DAY))
            start, stop = days.searchsorted([first, last + DAY])
            skipped = 0 < start == stop < len(days)
            if ahead and start == len(days):
                skipped = not _may_be_labels(listed[-1], days[-1], calendar)
            if skipped and not calendar.shows_days:
                raise ValueError(
                    f"holidays has {first}, but X has a row for each {calendar.unit}, "
                    "and none with that label. Pass the labels of the rows that hold "
                    "a holiday."
                )
        unique = np.unique(np.concatenate(listed))
        return cls(unique, calendar.month_first, calendar.zone)

    def flags(self, labels: Any) -> Flags:
        """Flag the labels that fall on those days."""
        days = days_of(labels, self.month_first, self.zone)
        if days is None:
            raise ValueError(
                "holidays are dates, but these rows have none. Pass them with their "
                "dates, as a Series or a data frame."
            )
        return np.isin(days, self.days)


def _may_be_labels(days: Any, last: Any, calendar: Calendar) -> bool:
    """Tell whether weekly or monthly rows after the `last` can meet any of the days."""
    if calendar.kind != "months":
        step = max(round(calendar.step / 86400), 1)
        return bool(np.any((days - last).astype(int) % step == 0))
    later, latest = pd.DatetimeIndex(days), pd.Timestamp(last)
    return latest.day in later.day or (latest.is_month_end and later.is_month_end.any())


def _rows_of_label(table: Table, name: str, value: Any) -> tuple[int, int]:
    labels = table.labels
    times = dates_of(labels)
    span = _span_of(value, getattr(labels, "tz", None))
    if span and times:
        first, last = span.local
        starts = ends = times.local
        if span.is_zoned and times.is_zoned:  # one local hour comes twice in autumn
            first, last = span.elapsed
            starts = ends = times.elapsed
        elif isinstance(labels, pd.PeriodIndex):  # each is all of its time
            ends = readings(labels + 1)[0].local - _TICK
        elif read_clock(table).calendar.unit == "month":
            starts = starts.astype("datetime64[M]")
            ends = starts + np.timedelta64(1, "M") - _TICK
        if last < starts[0] or first > ends[-1]:
            raise _outside(table, name, value)
        return int(np.argmax(ends >= first)), int(np.sum(starts <= last))
    texts = [] if labels is None else [format_label(label) for label in labels]
    equal = [row for row, text in enumerate(texts) if text == format_label(value)]
    if equal:
        return equal[0], equal[-1] + 1
    remedy = "Write a date as '2020-03-15', or give a row number"
    if times is None:
        remedy = "The rows have no dates: give a row number, or X an index of dates"
    raise ValueError(f"{name}={value!r} is no label of X, {_range(table)}. {remedy}.")


def _span_of(value: Any, zone: Any) -> Times | None:
    """Return the first and the last moment of a date, if it is one for sure."""
    if not isinstance(value, _DATES) or pd.isna(value):
        return None
    is_instant = isinstance(value, datetime.datetime)
    if isinstance(value, str):
        ways = readings(np.array([value]))
        if len(ways) != 1:
            return None
        is_instant = ways[0].is_zoned
    if is_instant:
        return readings(np.array([value, value], object), zone)[0]
    period = value if isinstance(value, pd.Period) else pd.Period(str(value))
    ends = [period.asfreq("us", how).ordinal for how in ("start", "end")]
    span = np.array(ends, "datetime64[us]")
    if isinstance(value, str) and span[0] != ways[0].local[0]:
        return None  # such as 201201, which a period takes for a day in 2001
    return Times(span, span)


def _no_dates(value: Any) -> ValueError:
    return ValueError(
        "holidays must be a list of dates, written as ['2020-04-12'], or a "
        f"calendar such as holidays.US(); got {value!r}."
    )


def _range(table: Table) -> str:
    ends = labels_at(table.labels, [0, len(table.given) - 1])
    return f"which runs from {' to '.join(map(format_label, ends))}"


def _outside(table: Table, name: str, value: Any) -> ValueError:
    remedy = "Give one of its labels, or a row number."
    if isinstance(value, Integral) and dates_of(table.labels):
        remedy += " A year of a dated series is written as text."
    return ValueError(
        f"{name}={format_label(value)} lies outside the series, {_range(table)} in "
        f"{len(table.given)} rows. {remedy}"
    )
