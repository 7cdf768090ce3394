"""Long tables, whose index names both the series and the time of each row."""

import calendar
import re
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Integers
from .._core.optional import is_pandas
from .labels import plain_labels
from .time_order import are_times

_PART_OF_TIME = re.compile(
    r"year|quarter|month|week|day|hour|minute|second|period|time"
)
_MONTHS = {name[:3].lower() for name in calendar.month_abbr} | {"q1", "q2", "q3", "q4"}


class Stacked(NamedTuple):
    """The series of a long table, in the order of their first rows."""

    keys: list[Any]
    rows: list[Integers]
    times: Any  # of all rows


def check_one_series(labels: Any) -> None:
    """Refuse a long table: the seams between its series would pass for changes."""
    if (level := _time_level(labels)) is None:
        return
    others = [name or i for i, name in enumerate(labels.names) if i != level]
    which = others if others[1:] else others[0]
    raise ValueError(
        f"Several series are stacked in X, one for each value of the index level "
        f"{which!r}. Test each with ColumnwiseTest, which takes X as it is, or put "
        f"them side by side (unstack({which!r}))."
    )


def unstack(labels: Any) -> Stacked | None:
    """Return the series of a long table; None if the labels are not those of one."""
    if (level := _time_level(labels, counts=True)) is None:
        return None
    codes, keys = labels.droplevel(level).factorize()
    if codes.min() < 0:
        raise ValueError(
            f"Row {codes.argmin()} of X belongs to no series: its index has a missing "
            "value. Drop such rows, or give them a name."
        )
    order = np.argsort(codes, kind="stable")
    rows = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    return Stacked(list(keys), rows, plain_labels(labels.get_level_values(level)))


def _time_level(labels: Any, counts: bool = False) -> int | None:
    """Return the level that holds the time, if the others tell several series apart.

    With `counts`, a last level of unnamed numbers that start again is the time too.
    """
    if not is_pandas(labels, "MultiIndex") or labels.nlevels < 2 or not len(labels):
        return None
    levels = [plain_labels(level) for level in labels.levels]
    timed = [i for i, level in enumerate(levels) if are_times(level)]
    if not timed:
        last = labels.get_level_values(-1)
        numbered = counts and last.dtype.kind in "iuf" and not last.is_unique
        return labels.nlevels - 1 if numbered else None
    # Numbers that name a series can look like years, but dates are beyond doubt.
    time = max(timed, key=lambda i: (levels[i].dtype.kind not in "iuf", len(levels[i])))
    others = [level for i, level in enumerate(levels) if i != time]
    times = labels.get_level_values(time)
    if times.is_monotonic_increasing and (
        times.is_unique or all(_divides_time(level, levels[time]) for level in others)
    ):
        return None
    return time if labels.droplevel(time).nunique() > 1 else None


def _divides_time(level: Any, time: Any) -> bool:
    """Tell a level such as the month, beside the year, from one that names series."""
    if _PART_OF_TIME.search(str(level.name).lower()):
        return True
    if level.dtype.kind in "iu":
        return level.name in (None, time.name) and time.dtype.kind in "iu"
    return all(str(value)[:3].lower() in _MONTHS for value in level)
