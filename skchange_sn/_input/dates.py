"""Find the rows of the dates that a user names."""

import copy
import datetime
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Flags
from .._core.optional import is_pandas
from .clock import Calendar, read_clock
from .instants import is_month_first, iso_text, read_instants
from .labels import format_label, labels_at
from .table import Table

_TICK = np.timedelta64(1, "us")
DAY = np.timedelta64(1, "D")


def dates_of(labels: Any) -> Any:
    """Return the local time of each row as datetime64, or None if they have none."""
    reading = read_instants(labels, is_month_first(labels), None)
    return reading.local if reading and reading.local.dtype.kind == "M" else None


def rows_of(table: Table, name: str, value: Any) -> tuple[int, int]:
    """Return the first row from a label or position on, and the first row after it.

    A date stands for all that it names, such as each day of "2020-03".
    """
    labels, n = table.labels, len(table.given)
    if not isinstance(value, Real):
        return _rows_of_label(table, name, value)
    if labels is not None and labels.dtype.kind in "iuf":
        numbers = np.asarray(labels)
        if (own := np.flatnonzero(numbers == value)).size:
            return int(own[0]), int(own[-1]) + 1
        if numbers[0] <= value <= numbers[-1] and np.all(numbers[1:] >= numbers[:-1]):
            return (int(numbers.searchsorted(float(value))),) * 2
    if isinstance(value, Integral) and 0 <= int(value) < n:
        return int(value), int(value) + 1
    raise _outside(table, name, value)


def days_of(labels: Any) -> Any:
    """Return the local day of each row, or None if they have none."""
    return (
        None if (times := dates_of(labels)) is None else times.astype("datetime64[D]")
    )


def on_holidays(table: Table, calendar: Calendar, holidays: Any) -> Flags:
    """Flag the rows that fall on some dates."""
    return Holidays.of(table, calendar, holidays).flags(table.labels)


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
        if (days := days_of(table.labels)) is None:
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
        found = [days[:0]]
        for value in holidays:
            if (span := _span_of(value, table.labels)) is None:
                raise _no_dates(value)
            first, last = np.array([span[0], span[1] - _TICK], "datetime64[D]")
            found.append(np.arange(first, last + DAY, DAY))
            start, stop = days.searchsorted([first, last + DAY])
            skipped = 0 < start == stop < len(days)
            if ahead and start == len(days):
                skipped = not _may_be_labels(found[-1], days[-1], calendar)
            if skipped and not calendar.shows_days:
                raise ValueError(
                    f"holidays has {first}, but X has a row for each {calendar.unit}, "
                    "and none with that label. Pass the labels of the rows that hold "
                    "a holiday."
                )
        return cls(
            np.unique(np.concatenate(found)), calendar.month_first, calendar.zone
        )

    def flags(self, labels: Any) -> Flags:
        """Flag the labels that fall on those days."""
        reading = read_instants(labels, self.month_first, self.zone)
        if reading is None or reading.local.dtype.kind != "M":
            raise ValueError(
                "holidays are dates, but these rows have none. Pass them with their "
                "dates, as a Series or a data frame."
            )
        return np.isin(reading.local.astype("datetime64[D]"), self.days)


def _may_be_labels(days: Any, last: Any, calendar: Calendar) -> bool:
    """Tell whether weekly or monthly rows after the `last` can meet any of the days."""
    if calendar.kind != "months":
        step = max(round(calendar.step / 86400), 1)
        return bool(np.any((days - last).astype(int) % step == 0))
    for shift in 0 * DAY, DAY:  # the same day of the month, or its last
        both = np.append(days, last) + shift
        places = both - both.astype("datetime64[M]")
        if places[-1] in places[:-1]:
            return True
    return False


def _rows_of_label(table: Table, name: str, value: Any) -> tuple[int, int]:
    labels = table.labels
    span, times = _span_of(value, labels), dates_of(labels)
    if span and times is not None:
        ends = times + _TICK
        if is_pandas(labels, "PeriodIndex"):  # each is all of its time
            ends = dates_of(labels + 1)
        elif read_clock(table).calendar.unit == "month":
            times = times.astype("datetime64[M]")
            ends = times + np.timedelta64(1, "M")
        if span[1] <= times[0] or span[0] >= ends[-1]:
            raise _outside(table, name, value)
        return int(np.argmax(ends > span[0])), int(np.sum(times < span[1]))
    texts = [] if labels is None else [*map(format_label, labels)]
    if own := [row for row, text in enumerate(texts) if text == format_label(value)]:
        return own[0], own[-1] + 1
    remedy = "Write a date as '2020-03-15', or give a row number"
    if times is None:
        remedy = "The rows have no dates: give a row number, or X an index of dates"
    raise ValueError(f"{name}={value!r} is no label of X, {_range(table)}. {remedy}.")


def _span_of(value: Any, labels: Any) -> tuple[Any, Any] | None:
    """Return the local times at which a date begins and ends, if it is one."""
    if is_pandas(value, "Period"):
        return value.start_time.to_datetime64(), (value + 1).start_time.to_datetime64()
    try:
        if isinstance(value, str):
            zoned = value.endswith("Z") or any(sign in value[11:] for sign in "+-")
            if zoned:
                value = datetime.datetime.fromisoformat(value.replace("Z", "+00:00"))
            elif value.isdigit() and len(value) > 4:  # NumPy would take it for a year
                return None
            elif "Q" in value:
                first = np.datetime64(iso_text(value), "M")
                return first, first + np.timedelta64(3, "M")
            else:
                value = np.datetime64(iso_text(value))
        if getattr(value, "tzinfo", None):
            zone = getattr(labels, "tz", None) or value.tzinfo
            value = value.astimezone(zone).replace(tzinfo=None)
        if isinstance(value, datetime.date):
            value = np.datetime64(value)
    except (TypeError, ValueError):
        return None
    if not isinstance(value, np.datetime64) or np.isnat(value):
        return None
    start = value.astype("datetime64[us]")
    unit: Any = np.datetime_data(value.dtype)
    stop = value + np.timedelta64(1, unit)
    return start, max(stop.astype("datetime64[us]"), start + _TICK)


def _no_dates(value: Any) -> ValueError:
    return ValueError(
        "holidays must be a list of dates, written as ['2020-04-12'], or a "
        f"calendar such as holidays.US(); got {value!r}."
    )


def _range(table: Table) -> str:
    ends = labels_at(table.labels, [0, len(table.given) - 1])
    return f"which runs from {' to '.join(map(format_label, ends))}"


def _outside(table: Table, name: str, value: Any) -> ValueError:
    year = " A year of a dated series is written as text." * (
        isinstance(value, Integral) and dates_of(table.labels) is not None
    )
    return ValueError(
        f"{name}={format_label(value)} lies outside the series, {_range(table)} in "
        f"{len(table.given)} rows. Give one of its labels, or a row number.{year}"
    )
