"""Refuse times that cannot be read, or are out of order."""

from typing import Any

import numpy as np
import pandas as pd

from .labels import describe_row, format_label, join_labels
from .times import Times, are_dates, are_numbers, are_times, formats_of, parse, readings

_SUGGESTED = (  # for text that pandas reads only when it is told how
    *("%d/%m/%y", "%m/%d/%y", "%d-%m-%y", "%m-%d-%y", "%d.%m.%y"),
    *("%d %b %y", "%d-%b-%y", "%b %y", "%b-%y", "%YM%m", "%m.%Y"),
)
_CENTURY = np.timedelta64(36_525, "D")
_FAR = 10  # times the span of the other rows


def check_time_axis(labels: Any) -> None:
    """Refuse the labels of a whole series if they are dates that mean no one thing."""
    ways = readings(labels)
    if len(ways) != 1 and are_dates(labels):
        raise _unreadable(labels)
    _check_order(labels, ways)


def check_time_order(labels: Any) -> None:
    """Refuse times that go back, however they are read."""
    _check_order(labels, readings(labels))


def unsorted(labels: Any, row: int) -> ValueError:
    """Return the error for a row whose time goes back."""
    return ValueError(
        f"The time index is not sorted: {describe_row(labels, row)} follows "
        f"{format_label(labels[row - 1])}. Parse the dates and sort the rows by them, "
        "oldest first (sort_index, sort_values or sort), and drop any without a time."
    )


def latest_time(labels: Any) -> Any:
    """Return the last label, as labels of length 1, if the labels are times."""
    return labels[[-1]] if are_times(labels) else None


def check_times_go_on(last: Any, labels: Any) -> Any:
    """Refuse a chunk whose times go back; return the new latest time.

    Whether numbers are times was settled by the training rows.
    """
    numbered = are_numbers(last) and are_numbers(labels)
    if not len(labels) or (are_numbers(labels) and not numbered):
        return last
    times = labels if last is None else join_labels(last, labels)
    ways = [_as_numbers(times)] if numbered else readings(times)
    if not (ways or readings(labels)):
        if last is not None and are_dates(labels):
            raise _unreadable(labels)
        return last
    if not ways or (are_numbers(last) and not numbered):
        raise ValueError(
            f"The time {times[-1]!r} cannot be compared with {times[0]!r}. Give every "
            "chunk the same kind of index, with or without a time zone."
        )
    row = _first_fault(ways)
    if row is not None:
        raise ValueError(
            f"The time index repeats or goes back: {format_label(times[row])} comes "
            f"after {format_label(times[row - 1])}. Nothing was added. Pass only rows "
            "later than those already seen, sorted."
        )
    _check_placeholders(times, ways[0])
    return labels[[-1]]


def clocks_go_back(times: Times, rows: Any) -> Any:
    """Flag the rows at which local time repeats an hour, on a weekend in autumn."""
    if times.is_zoned or not times.are_dates:
        return np.zeros(len(rows), bool)
    before, after = (pd.DatetimeIndex(times.local[x]) for x in (rows - 1, rows))
    return (
        (before - after < pd.Timedelta(hours=1))
        & (before.hour == after.hour)
        & after.hour.isin([23, 1, 2, 3])
        & after.month.isin([3, 4, 9, 10, 11])
        & (after.day_of_week >= 5)
    )


def _check_order(labels: Any, ways: list[Times]) -> None:
    if are_numbers(labels) and are_times(labels):
        ways = [_as_numbers(labels)]
    if not ways:
        return
    if pd.isna(ways[0].local).any():
        raise _unreadable(labels)
    row = _first_fault(ways)
    if row is None:
        _check_placeholders(labels, ways[0])
    elif 2 * len(set(labels[row:]) & set(labels[:row])) > row > 2:
        raise ValueError(
            "Several series are stacked in X: the time starts again where "
            f"{describe_row(labels, row)} follows {format_label(labels[row - 1])}. "
            "Pass one at a time, or test them all with ColumnwiseTest(by=...), which "
            "takes the column that names the series."
        )
    else:
        raise unsorted(labels, row)


def _as_numbers(labels: Any) -> Times:
    numbers = np.asarray(labels)
    return Times(numbers, numbers)


def _first_fault(ways: list[Times]) -> int | None:
    """Return the first row out of order, unless some reading has none."""
    firsts = []
    for times in ways:
        rows = 1 + np.flatnonzero(~(times.elapsed[1:] >= times.elapsed[:-1]))
        if len(rows):
            rows = rows[~clocks_go_back(times, rows)]
        if not len(rows):
            return None
        firsts.append(int(rows[0]))
    return max(firsts)


def _check_placeholders(labels: Any, times: Times) -> None:
    """Refuse a date such as 9999-12-31, by which a database means none."""
    if not times.are_dates or times.local[-1] - times.local[0] < _CENTURY:
        return
    gaps = np.diff(times.local)
    row = int(gaps.argmax())
    if gaps[row] > _FAR * (gaps.sum() - gaps[row]):
        far = row + 1 if 2 * row + 2 >= len(labels) else row
        raise ValueError(
            f"The date {describe_row(labels, far)} lies over a century from the "
            "others. If it stands for an unknown date, drop that row; else correct it."
        )


def _unreadable(labels: Any) -> ValueError:
    index = pd.Index(labels)
    if index.hasnans:
        return ValueError(
            f"Row {index.isna().argmax()} has no time, so the index is not sorted. "
            "Drop the rows without one."
        )
    if index.inferred_type == "datetime":
        return ValueError(
            "The index mixes times with and without a time zone. Convert it with "
            "pandas.to_datetime(..., utc=True)."
        )
    title = "The index" if index.name is None else repr(index.name)
    texts = index.astype(str).str.strip()
    example = texts[len(texts) // 2]  # a heading or a total stands at an end
    formats = formats_of(example) or list(_SUGGESTED)
    failures = {form: np.isnat(parse(texts, form)) for form in formats}
    calls = [f"format={form!r}" for form in formats if not failures[form].any()]
    failed = min(failures.values(), key=np.sum)
    if calls or failed.mean() > 0.5:
        problem = f"text such as {example!r}, which does not say for sure what date"
        problem += " it means."
    else:
        row = int(failed.argmax())
        problem = f"dates, but {texts[row]!r} in row {row}. If that is a total or a "
        problem += "footnote, drop it."
    call = " or ".join(
        f"pandas.to_datetime(dates, {x})" for x in calls or ["format=..."]
    )
    return ValueError(
        f"{title} holds {problem} Parse the dates with their format, as in {call}, and "
        "sort the rows by them, oldest first."
    )
