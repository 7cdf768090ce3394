"""Say what the rows themselves show: far ends, angles, absent dates and other moves."""

import math
from typing import Any

import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._input.clock import Calendar
from .._input.labels import column_names, describe_row
from .._input.table import Table
from .._input.times import formats_of, parse
from .._results import Absent, Call, Findings, OfflineResult, Shift
from .advice import Review, Step, detector_like
from .text import Entry, format_number, listed

_SHIFTS = {  # its name, what its values are, and the functional that tests it
    "spread": ("the spread", "a standard deviation of ", "variance"),
    "correlation": ("the correlation", "", "correlation"),
}
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def review_rows(result: OfflineResult, seen: Findings, call: Call) -> Review:
    """Name each sign, and give the step that follows from the gravest."""
    table = result.table
    entries = _far_ends(table, *seen.far_ends)
    if seen.wraps:
        return _review_angles(table, *seen.wraps, call, entries)
    absent, fill = review_absent(seen.absent, table.labels, call)
    entries += absent
    if not seen.shift or result.reject:
        return entries, fill
    what, _, functional = _SHIFTS[seen.shift.what]
    test = detector_like(call).but(functional=repr(functional))
    if call.name == test.name:
        test = test.but(season=call.arguments.get("season"))
    text = describe_shift(table, seen.shift, "seems to have ")
    entries.append(("Seen", f"{text}."))
    link = seen.shift.link
    if link == "identity":
        return entries, [*fill, Step(f"test {what}", test)]
    step = Step(f"test {what}", test, f".fit(np.{link}(X))", ("import numpy as np",))
    return entries, [*fill, step] if table.given.shape[1] == 1 else fill


def describe_shift(table: Table, shift: Shift, hedge: str = "") -> str:
    """Say what moved, where, and from what to what."""
    what, measure, _ = _SHIFTS[shift.what]
    linked = shift.link != "identity"  # the spread then moves with the level as well
    if linked:
        what += " beside the level"
    return (
        f"{what}{of_columns(table, *shift.columns)} {hedge}changed at "
        f"{describe_row(table.labels, shift.row)}, from {measure}"
        f"{format_number(shift.before, 2)} to {format_number(shift.after, 2)}"
        + (" at that row's level" if linked else "")
    )


def of_columns(table: Table, *columns: int) -> str:
    """Name some columns, unless the table has only one."""
    width = table.given.shape[1]
    names = column_names(table.names, width)
    return f" of {listed([names[j] for j in columns])}" if width > 1 else ""


def _far_ends(table: Table, first: int, last: int) -> list[Entry]:
    n, entries = len(table.values), []
    for end, rows, remark in [
        ("first", range(first), "With nothing before, one cannot"),
        ("last", range(n - last, n), "It is too early to"),
    ]:
        if rows:
            names = [describe_row(table.labels, row) for row in table.positions(rows)]
            subject = f"{len(rows)} rows are" if rows[1:] else "row is"
            text = f"the {end} {subject} far out: {listed(names)}. "
            entries.append(("Seen", f"{text}{remark} tell a spike from a change."))
    return entries


def _review_angles(
    table: Table, column: int, turn: float, call: Call, entries: list[Entry]
) -> Review:
    period = "2 * np.pi" if math.isclose(turn, 2 * math.pi) else f"{turn:g}"
    text = (
        f"the values{of_columns(table, column)} seem to wrap round at {turn:.3g}, as "
        "angles do. A small move across that point looks like a leap."
    )
    before, rows = ["import numpy as np"], "X"
    if table.n_omitted or call.indexing or isinstance(table.labels, pd.Index):
        before += ["import pandas as pd", "X = pd.DataFrame(X, dtype=float, copy=True)"]
        cells = f"X.iloc[:, {column}]"
        unwrapped = f"0 * {cells} + np.unwrap({cells}.ffill().bfill(), period={period})"
        before.append(f"{cells} = {unwrapped}")
    elif table.given.shape[1] > 1:
        cells = f"X[:, {column}]"
        before += [
            "X = np.array(X, float)",
            f"{cells} = np.unwrap({cells}, period={period})",
        ]
    else:
        rows = f"np.unwrap(X, period={period}, axis=0)"
    step = Step("unwrap them", call, f".fit({rows})", tuple(before))
    return [*entries, ("Warning", text)], [step]


def review_absent(absent: Absent | None, labels: Any, call: Call) -> Review:
    """Give the step only where X is, or can be made, a table with an index."""
    if absent is None:
        return [], []
    count, total, calendar = absent
    text = (
        f"{count} of {total} dates are absent, and no row is 0. If those had no "
        "events, a change in how often that happens goes unseen."
    )
    is_indexed = call.indexing or (isinstance(labels, pd.Index) and labels.nlevels == 1)
    dated = _dated(labels) if is_indexed else None
    if dated is None:
        return [("Warning", text)], []
    before = (*dated, f"X = X.resample({_rule(calendar)}).sum()")
    if "pd." in "".join(before):
        before = ("import pandas as pd", *before)
    return [("Warning", text)], [Step("fill them with zeros", call, before=before)]


def _dated(labels: Any) -> list[str] | None:
    """Return the statements that make the index one of timestamps, if any do."""
    if isinstance(labels, pd.PeriodIndex):
        return ["X = X.to_timestamp()"]
    if labels.dtype.kind in "Mm":
        return []
    texts = labels.astype(str)
    for form in formats_of(texts[0]):
        if not pd.isna(parse(texts, form)).any():
            dates = f"pd.to_datetime(X.index.astype(str), format={form!r})"
            return [f"X = X.set_axis({dates})"]
    return None


def _rule(calendar: Calendar) -> str:
    if calendar.kind == "months":
        return f"'{calendar.step:g}MS'"
    if calendar.kind == "workdays":
        days = zip(_WEEKDAYS, calendar.workdays, strict=True)
        mask = " ".join(day for day, used in days if used == "1")
        return f"pd.offsets.CustomBusinessDay(weekmask={mask!r})"
    if calendar.step % 86_400 == 0:  # days of the calendar, whatever the clocks do
        return f"'{calendar.step / 86_400:g}D'"
    return repr(to_offset(pd.Timedelta(seconds=calendar.step)).freqstr)
