"""Say that dates are absent, and how to fill them with zeros."""

from typing import Any

from .._core.optional import is_pandas
from .._input.clock import Calendar
from .._input.time_order import parse_days_and_months
from .._results import Absent, Call
from .advice import Review, Step

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_RULES = {"day": "D", "hour": "h", "minute": "min", "week": "7D", "second": "s"}


def review_absent(absent: Absent | None, labels: Any, call: Call) -> Review:
    """Give the step only where X is, or can be made, a table with an index."""
    if absent is None:
        return [], []
    count, total, calendar = absent
    text = (
        f"{count} of {total} dates are absent, and no row is 0. If those had no "
        "events, a change in how often that happens goes unseen."
    )
    before = (*_dated(labels, calendar), f"X = X.resample({_rule(calendar)}).sum()")
    if "pd." in "".join(before):
        before = ("import pandas as pd", *before)
    step = Step("fill them with zeros", call, before=before)
    indexed = call.indexing or (is_pandas(labels, "Index") and labels.nlevels == 1)
    return [("Warning", text)], [step] * bool(indexed)


def _dated(labels: Any, calendar: Calendar) -> list[str]:
    """Return the statements that make the index one of timestamps."""
    if is_pandas(labels, "PeriodIndex"):
        return ["X = X.to_timestamp()"]
    if labels.dtype.kind == "M" or getattr(labels[0], "tzinfo", None):
        return []
    order = ""
    if parse_days_and_months(labels, calendar.month_first) is not None:
        order = f", dayfirst={not calendar.month_first}"
    if labels.dtype.kind in "iu" and calendar.kind == "months" and labels[0] < 10**6:
        order = ", format='%Y%m'"
    return [f"X = X.set_axis(pd.to_datetime(X.index.astype(str){order}))"]


def _rule(calendar: Calendar) -> str:
    if calendar.kind == "months":
        return f"'{calendar.step:g}MS'"
    if calendar.kind == "workdays":
        days = zip(_WEEKDAYS, calendar.workdays, strict=True)
        mask = " ".join(day for day, used in days if used == "1")
        return f"pd.offsets.CustomBusinessDay(weekmask={mask!r})"
    return repr(_RULES.get(calendar.unit, f"{round(1e6 * calendar.step)}us"))
