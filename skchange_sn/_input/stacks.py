"""Long tables, whose index names both the series and the time of each row."""

import calendar
import re
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Integers
from .._core.optional import is_pandas
from .labels import plain_labels
from .time_order import are_dates, are_times, are_years, check_time_order, unsorted

_TIME_NAME = re.compile(
    r"(?<![a-z])(year|quarter|month|week|day|date|hour|minute|second|period|step"
    r"|(date)?time(stamp)?|t)s?(?![a-z])"
)
_MONTHS = {name[:3].lower() for name in calendar.month_abbr} | {"q1", "q2", "q3", "q4"}


class Stacked(NamedTuple):
    """The series of a long table, in the order of their first rows."""

    keys: list[Any]
    rows: list[Integers]
    times: Any  # of all rows


def check_one_series(labels: Any) -> None:
    """Refuse a long table: the seams between its series would pass for changes."""
    timed, keys = _split_levels(labels)
    if not (timed and keys) or labels.droplevel(timed).nunique() < 2:
        return
    if _goes_on(labels.droplevel(keys)):  # the other levels only name stretches of it
        return
    names = [labels.names[i] or i for i in keys]
    which = names if names[1:] else names[0]
    raise ValueError(
        f"Several series are stacked in X, one for each value of the index level "
        f"{which!r}. Test each with ColumnwiseTest, which takes X as it is, or put "
        f"them side by side (unstack({which!r}))."
    )


def check_levels_in_order(labels: Any) -> None:
    """Refuse an index of several levels whose times run backwards."""
    if not (levels := time_levels(labels)):
        return
    times = labels.droplevel(_split_levels(labels)[1])
    if times.is_monotonic_decreasing and times[0] != times[-1]:
        raise unsorted(labels, int(np.argmax(times[1:] != times[:-1])) + 1)
    check_time_order(levels[0])


def has_dates(labels: Any) -> bool:
    """Tell whether an index, or one of its levels, holds dates."""
    return any(map(are_dates, time_levels(labels) or [labels]))


def unstack(labels: Any) -> Stacked | None:
    """Return the series of a long table; None if the labels are not those of one."""
    timed, keys = _split_levels(labels)
    if keys and not timed:  # a last level of numbers that start again is the time too
        last = labels.get_level_values(-1)
        if last.dtype.kind in "iuf" and not last.is_unique:
            timed, keys = keys[-1:], keys[:-1]
    if not (timed and keys):
        return None
    codes, names = labels.droplevel(timed).factorize()
    if codes.min() < 0:
        raise ValueError(
            f"Row {codes.argmin()} of X belongs to no series: its index has a missing "
            "value. Drop such rows, or give them a name."
        )
    times = plain_labels(labels.droplevel(keys))
    return Stacked(list(names), rows_by_code(codes), times)


def rows_by_code(codes: Integers) -> list[Integers]:
    """List the rows that have each of the codes 0, 1, ..."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes))[:-1])


def tells_time(labels: Any) -> bool:
    """Tell whether labels are more than a numbering that pandas has made up."""
    if labels is None or not is_pandas(labels, "Index"):
        return labels is not None
    return labels.dtype.kind not in "iu" or labels.name is not None


def time_levels(labels: Any) -> list[Any]:
    """Return the values of those levels of an index that tell the time."""
    return [plain_labels(labels.get_level_values(i)) for i in _split_levels(labels)[0]]


def _goes_on(times: Any) -> bool:
    return bool(times.is_unique and times.is_monotonic_increasing)


def _split_levels(labels: Any) -> tuple[list[int], list[int]]:
    """Return the levels that tell the time, and those that name series."""
    if not is_pandas(labels, "MultiIndex") or labels.nlevels < 2 or not len(labels):
        return [], []
    levels = [plain_labels(level) for level in labels.levels]
    dated = any(level.dtype.kind not in "iuf" and are_times(level) for level in levels)
    timed: list[int] = []
    for i, level in enumerate(levels):
        after_years = i - 1 in timed and levels[i - 1].dtype.kind in "iu"
        if _tells_time(level, dated, after_years):
            timed.append(i)
    return timed, [i for i in range(len(levels)) if i not in timed]


def _tells_time(level: Any, beside_dates: bool, after_years: bool) -> bool:
    if _TIME_NAME.search(str(level.name).lower()):
        return True
    if level.dtype.kind not in "iuf":
        named = after_years and all(str(x)[:3].lower() in _MONTHS for x in level)
        return named or are_times(level)
    # Numbers that name a series can look like years or months.
    months = after_years and level.min() >= 1 and level.max() <= 12
    return level.name is None and not beside_dates and (months or are_years(level))
