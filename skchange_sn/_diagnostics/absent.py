"""Counts whose times without an event have no row."""

import numpy as np

from .._input.clock import read_clock
from .._input.table import Table
from .._results import Absent


def find_absent(table: Table) -> Absent | None:
    """Count the times without a row, if a count of 0 is likely and is never seen."""
    X = np.nan_to_num(table.given[table.used])
    if table.labels is None or np.any(X % 1) or X.min() < 0 or not X.any(axis=1).all():
        return None
    totals = X.sum(axis=1)
    if totals.min() > max(np.abs(np.diff(totals)).mean(), 1):
        return None
    calendar, ticks, times = read_clock(table.by_time()._replace(kept=None))
    if calendar.kind == "rows" or calendar.is_numeric:
        return None
    # By either count the hour that the clocks skip in spring would be absent.
    count = min(np.sum(np.maximum(np.round(np.diff(x)) - 1, 0)) for x in (ticks, times))
    return Absent(int(count), int(count) + len(ticks), calendar) if count else None
