"""The changes of many series as one table."""

from typing import Any

import numpy as np
import pandas as pd

from .._input.dates import dates_of
from .._input.labels import column_names, labels_at
from .._input.panel import Member, Panel
from .._input.times import are_numbers
from .._report.frames import Names, flat_label
from .detector import ChangeDetector
from .patterns import PatternSegmentation

Changes = dict[str, Any]  # columns, with positions in place of the times

_TIMES = ("time", "first", "last")


def changes_of(test: Any) -> Changes:
    """Return those of one fitted series."""
    rows = test.changepoints_
    if isinstance(test, ChangeDetector | PatternSegmentation):
        first, last = test.changepoint_interval().T
        return test.changes_ | {"time": rows, "first": first, "last": last}
    estimates = test.segment_estimates_
    estimates = estimates[:, 0] if estimates.shape[1] == 1 else list(estimates)
    return {
        "position": rows,
        "time": rows,
        "before": estimates[:-1],
        "after": estimates[1:],
        "pvalue": getattr(test, "pvalues_", np.full(len(rows), test.pvalue_)),
    }


def join_changes(
    panel: Panel, parts: list[Changes], results: dict[str, Any]
) -> Changes:
    """Put those of the rejected series one below the other, and say whose they are."""
    rejected = np.flatnonzero(results["reject"]).tolist()
    counts = [len(parts[j]["position"]) for j in rejected]
    owners = np.repeat(rejected, counts).astype(np.intp)
    table = {"column": results["column"][owners]}
    for name, some in max(parts, key=len).items():
        own = [parts[j][name] for j in rejected]
        if name in _TIMES and panel.times is not None:
            rows = [
                panel.members[j].rows[x] for j, x in zip(rejected, own, strict=True)
            ]
            table[name] = labels_at(panel.times, np.concatenate([[], *rows]))
        elif any(isinstance(cells, list) for cells in [some, *own]):
            table[name] = [cell for cells in own for cell in cells]
        else:
            table[name] = np.concatenate([some[:0], *own])
    table["adjusted_pvalue"] = results["adjusted_pvalue"][owners]
    return with_ids(table, panel, owners)


def names_of(panel: Panel, member: Member, names: Names) -> Names:
    """Name the parameters of one series after its column, or else its key."""
    column = member.key
    if panel.id_names:  # the ids have columns of their own
        column = column_names(panel.names, panel.shape[1])[member.column]
    return [(str(flat_label(column)), name) for _, name in names]


def span_of(panel: Panel) -> tuple[Any, bool]:
    """Return the first and the last label, if they are times, and how text is read."""
    labels = panel.times
    if labels is None:
        longest = max(len(member.rows) for member in panel.members)
        return np.array([0, longest - 1]), False
    labels = labels[~pd.isna(np.asarray(labels))]
    times = dates_of(labels)
    if not (times or are_numbers(labels)):
        return None, False
    order = times.elapsed if times else np.asarray(labels)
    return labels[[order.argmin(), order.argmax()]], bool(times and times.month_first)


def with_ids(table: dict[str, Any], panel: Panel, owners: Any) -> dict[str, Any]:
    """Put the ids of some series first. A name that is taken gets an underscore."""
    ids = {}
    for k, name in enumerate(panel.id_names):
        cells = plain_array([member.ids[k] for member in panel.members])
        ids[f"{name}_" if name in table else name] = cells[owners]
    return ids | table


def plain_array(cells: list[Any]) -> Any:
    """Return whole numbers as such, and anything else as objects."""
    whole = all(type(cell) is int and abs(cell) < 2**63 for cell in cells)
    return np.fromiter(cells, np.int64 if whole else object)


def changes_from(results: dict[str, Any], changepoints: list[Any]) -> Changes:
    """List what formats before 9 hold, which is the time of the best split alone."""
    owners = np.repeat(range(len(changepoints)), [*map(len, changepoints)])
    rows = np.concatenate(changepoints)
    dated = rows == results["location"][owners]
    return {
        "column": results["column"][owners],
        "position": rows,
        "time": np.where(dated, results["change_time"][owners], None),
        "adjusted_pvalue": results["adjusted_pvalue"][owners],
    }
