"""Decide whether labels are times, and whether they are in order."""

import contextlib
import datetime
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._core.optional import is_pandas
from .labels import blank_labels, describe_row, format_label, join_labels

_SORTS_AS_TEXT = re.compile(r"\d{4}([-/]\d\d([-/]\d\d([ T][\d:.]+Z?)?)?|-?Q[1-4])?")
_DAY_AND_MONTH = re.compile(r"(\d\d?)[./](\d\d?)[./](\d{4})")
_NO_TIMES = re.compile("candidate|mandate|validate|consolidate|sentiment")


def _day_first(text: str) -> datetime.date:
    match = _DAY_AND_MONTH.fullmatch(text)
    day, month, year = map(int, match.groups() if match else ())
    return datetime.date(year, month, day)


def _month_first(text: str) -> datetime.date:
    return _day_first(_DAY_AND_MONTH.sub(r"\2/\1/\3", text))


_PARSERS: list[Callable[[str], datetime.date]] = [
    datetime.datetime.fromisoformat,
    _day_first,
    _month_first,
]


def readings(labels: Any, numbers_are_times: bool) -> Iterator[Any]:
    """Yield each way to read the labels as times; none if they are not times."""
    if labels is None or len(labels) == 0 or is_pandas(labels, "MultiIndex"):
        return
    if labels.dtype.kind in "iuf":
        if numbers_are_times:
            yield labels
    elif labels.dtype.kind in "Mm" or is_pandas(labels, "PeriodIndex"):
        yield labels
    elif all(isinstance(label, datetime.date) for label in labels):
        yield np.asarray(labels)
    elif all(isinstance(label, str) for label in labels):
        if all(_SORTS_AS_TEXT.fullmatch(label) for label in labels):
            yield labels
            return
        for parse in _PARSERS:
            with contextlib.suppress(ValueError):
                yield np.array([parse(label) for label in labels])


def look_like_years(labels: Any) -> bool:
    """Tell times from row numbers, which a sort by a date column leaves shuffled."""
    if labels is None or len(labels) == 0 or labels.dtype.kind not in "iuf":
        return False
    if are_row_numbers(labels):
        return False
    name = _NO_TIMES.sub("", str(getattr(labels, "name", "")).lower())
    named = any(word in name for word in ("year", "date", "time"))
    return named or are_years(labels)


def are_row_numbers(labels: Any) -> bool:
    """Recognise pandas' default index, and any stretch of it."""
    return is_pandas(labels, "RangeIndex") and labels.name is None and labels.step == 1


def are_years(numbers: Any) -> bool:
    """Tell whether all lie between 1000 and 2999."""
    return bool(numbers.min() >= 1000 and numbers.max() < 3000)


def _first_fault(ways: Iterator[Any]) -> int | None:
    """Return the first row out of order, unless some reading has none."""
    firsts = []
    for times in ways:
        if (row := next(_faults(times), None)) is None:
            return None
        firsts.append(row)
    return max(firsts, default=None)


def _faults(times: Any) -> Iterator[int]:
    plain = times
    if is_pandas(times, "DatetimeIndex"):  # NumPy compares them far quicker
        plain = np.asarray(times.tz_convert(None) if times.tz else times)
    in_order = plain[1:] >= plain[:-1]
    if hasattr(in_order, "to_numpy"):  # of nullable labels
        in_order = in_order.to_numpy(dtype=bool, na_value=False)
    for row in (1 + np.flatnonzero(~in_order)).tolist():
        if not clocks_go_back(times[row - 1], times[row]):
            yield row


def clocks_go_back(before: Any, after: Any) -> bool:
    """Recognise the hour that local time repeats, on a weekend's night in autumn."""
    try:
        before, after = (
            datetime.datetime.fromisoformat(
                str(time)[:25].partition(".")[0].replace("/", "-")
            )
            for time in (before, after)
        )
    except ValueError:
        return False
    return (
        after.tzinfo is None
        and datetime.timedelta(0) <= before - after < datetime.timedelta(hours=1)
        and before.hour == after.hour in (23, 1, 2, 3)
        and after.month in (3, 4, 9, 10, 11)
        and after.weekday() >= 5
    )


def check_time_order(labels: Any) -> None:
    """Refuse a time index that is not sorted, has a blank, or ends in a footer."""
    blank = np.zeros(0, bool) if labels is None else blank_labels(labels)
    if blank.any() and are_dates(labels[~blank]):
        raise ValueError(
            f"Row {blank.argmax()} has no time, so the index is not sorted. Drop the "
            "rows without one."
        )
    has_text = labels is not None and len(labels) > 2 and isinstance(labels[-1], str)
    if (
        has_text
        and latest_time(labels[-1:]) is None
        and latest_time(labels[:-1]) is not None
    ):
        raise ValueError(
            f"The last row is labelled {labels[-1]!r}, but all others with a time. If "
            "it is a total or a footnote, drop it (iloc[:-1])."
        )
    try:
        row = _first_fault(readings(labels, look_like_years(labels)))
    except TypeError as error:
        raise ValueError(
            "The index mixes times that cannot be compared, such as some with and some "
            "without a time zone. Convert it with pandas.to_datetime(..., utc=True)."
        ) from error
    if row is None:
        return
    order = f"{describe_row(labels, row)} follows {format_label(labels[row - 1])}"
    if 2 * len(set(labels[row:]) & set(labels[:row])) > row > 2:
        raise ValueError(
            f"Several series are stacked in X: the time starts again where {order}. "
            "Pass one at a time, or test them all with ColumnwiseTest(by=...), which "
            "takes the column that names the series."
        )
    raise unsorted(labels, row)


def unsorted(labels: Any, row: int) -> ValueError:
    """Return the error for a row whose time goes back."""
    return ValueError(
        f"The time index is not sorted: {describe_row(labels, row)} follows "
        f"{format_label(labels[row - 1])}. Parse the dates and sort the rows by them, "
        "oldest first (sort_index, sort_values or sort), and drop any without a time."
    )


def are_dates(labels: Any) -> bool:
    """Tell whether the labels are dates, or text that cannot be a number instead."""
    if next(readings(labels, False), None) is None or labels.dtype.kind == "m":
        return False
    return not (isinstance(labels[0], str) and labels[0].replace(".", "", 1).isdigit())


def are_times(labels: Any) -> bool:
    """Tell whether the labels can be read as times."""
    return next(readings(labels, look_like_years(labels)), None) is not None


def parse_days_and_months(labels: Any, month_first: bool) -> Any:
    """Return text such as 31/12/2020 as dates, or None if it cannot be read so."""
    if labels is None or not len(labels) or not isinstance(labels[0], str):
        return None
    try:
        return np.array([*map(_month_first if month_first else _day_first, labels)])
    except (ValueError, TypeError):
        return None


def ordered_times(labels: Any) -> Any:
    """Return the reading of labels as dates that is in order, or None."""
    in_order = (t for t in readings(labels, False) if next(_faults(t), 0) == 0)
    return next(in_order, None)


def latest_time(labels: Any) -> Any:
    """Return the last label, as labels of length 1, if the labels are times."""
    return labels[[-1]] if are_times(labels) else None


def check_times_go_on(last: Any, labels: Any) -> Any:
    """Refuse a chunk whose times go back; return the new latest time.

    Whether numbers are times was settled by the training rows.
    """
    numbers = last is not None and last.dtype.kind in "iuf"
    if next(readings(labels, numbers), None) is None:
        return last
    times = labels if last is None else join_labels(last, labels)
    try:
        next(readings(times, numbers))
        row = _first_fault(readings(times, numbers))
    except (TypeError, StopIteration) as error:
        raise ValueError(
            f"The time {times[-1]!r} cannot be compared with {times[0]!r}. Give every "
            "chunk the same kind of index, with or without a time zone."
        ) from error
    if row is not None:
        raise ValueError(
            f"The time index repeats or goes back: {format_label(times[row])} comes "
            f"after {format_label(times[row - 1])}. Nothing was added. Pass only rows "
            "later than those already seen, sorted."
        )
    return labels[[-1]]
