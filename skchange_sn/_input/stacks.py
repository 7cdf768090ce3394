"""Long tables, whose index names both the series and the time of each row."""

from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Integers
from .labels import plain_labels
from .time_order import check_time_axis, unsorted
from .times import split_levels, time_levels


class Stacked(NamedTuple):
    """The series of a long table, in the order of their first rows."""

    keys: list[Any]
    rows: list[Integers]
    times: Any  # of all rows


def check_one_series(labels: Any) -> None:
    """Refuse a long table: the seams between its series would pass for changes."""
    timed, keys = split_levels(labels)
    if not (timed and keys) or labels.droplevel(timed).nunique() < 2:
        return
    times = labels.droplevel(keys)
    if times.is_unique and times.is_monotonic_increasing:
        return  # the other levels only name stretches of one series
    names = [labels.names[i] or i for i in keys]
    which = names if names[1:] else names[0]
    raise ValueError(
        f"Several series are stacked in X, one for each value of the index level "
        f"{which!r}. Test each with ColumnwiseTest, which takes X as it is, or put "
        f"them side by side (unstack({which!r}))."
    )


def check_levels_in_order(labels: Any) -> None:
    """Refuse an index of several levels whose times run backwards."""
    levels = time_levels(labels)
    if not levels:
        return
    times = labels.droplevel(split_levels(labels)[1])
    if times.is_monotonic_decreasing and times[0] != times[-1]:
        raise unsorted(labels, int(np.argmax(times[1:] != times[:-1])) + 1)
    check_time_axis(levels[0])


def unstack(labels: Any) -> Stacked | None:
    """Return the series of a long table; None if the labels are not those of one."""
    timed, keys = split_levels(labels)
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
