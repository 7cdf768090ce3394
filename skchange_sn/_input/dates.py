"""Find the rows of the dates that a user names."""

import copy
import datetime
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._core.aliases import Flags
from .._core.optional import is_pandas
from .clock import Calendar, read_clock
from .instants import is_month_first, iso_text, read_instants
from .labels import format_label, labels_at
from .table import Table

_TICK = np.timedelta64(1, "us")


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
    if (days := days_of(table.labels)) is None:
        raise ValueError(
            "holidays are dates, but the rows of X have none. Pass X with an index of "
            "dates, or mark those rows in a column and name it in covariates."
        )
    if isinstance(holidays, str) or not isinstance(holidays, Iterable):
        raise _no_dates(holidays)
    if isinstance(holidays, Mapping):  # some fill in a year only when asked for it
        asked = copy.deepcopy(holidays)
        spanned = np.arange(days[0], days[-1] + 1).tolist()
        holidays = [*holidays, *(x for x in spanned if x in asked)]
    found = np.zeros(len(days), bool)
    for value in holidays:
        if (span := _span_of(value, table.labels)) is None:
            raise _no_dates(value)
        first, last = (x.astype("datetime64[D]") for x in (span[0], span[1] - _TICK))
        own = slice(*days.searchsorted([first, last + 1]))
        found[own] = True
        if not calendar.shows_days and 0 < own.start == own.stop < len(days):
            raise ValueError(
                f"holidays has {first}, but X has a row for each {calendar.unit}, and "
                "none with that label. Pass the labels of the rows that hold a holiday."
            )
    return found


def _rows_of_label(table: Table, name: str, value: Any) -> tuple[int, int]:
    labels = table.labels
    span, times = _span_of(value, labels), dates_of(labels)
    if span and times is not None:
        ends = times + _TICK
        if is_pandas(labels, "PeriodIndex"):  # each is all of its time
            ends = dates_of(labels + 1)
        elif read_clock(table).calendar.unit == "month":
            times = times.astype("datetime64[M]")
            ends = times + 1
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
            elif "Q" in value:
                return (first := np.datetime64(iso_text(value), "M")), first + 3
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
    return start, max((value + 1).astype("datetime64[us]"), start + _TICK)


def _no_dates(value: Any) -> ValueError:
    return ValueError(
        "holidays must be 'auto', None, a list of dates such as ['2020-04-12'], or a "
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
