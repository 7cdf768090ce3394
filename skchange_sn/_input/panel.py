"""Cut a wide or a long table into series that are tested one by one."""

import sys
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.optional import is_pandas
from .cells import name_column, to_floats
from .labels import fill_blanks
from .leftovers import warn_of_time_columns
from .stacks import unstack
from .table import Table, split_table
from .time_order import check_time_order


class Member(NamedTuple):
    """One series: its name, where it lies in the table, and its unchecked rows."""

    key: Any
    column: int
    rows: Integers | slice
    table: Table | str  # or why it cannot be read


class Panel(NamedTuple):
    """The series of a table."""

    members: list[Member]
    shape: tuple[int, int]
    is_long: bool


def split_panel(X: Any) -> Panel:
    """Make a series of each column, and in a long table of each column and name."""
    cells, labels, names = split_table(X)
    columns = [_read(column, name_column(names, j)) for j, column in enumerate(cells)]
    warn_of_time_columns(columns, names, depth=3)
    keys, shape = names or range(len(columns)), (len(cells[0]), len(columns))
    if (stacked := unstack(labels)) is None:
        labels = fill_blanks(labels, (x for x in columns if not isinstance(x, str)))
        check_time_order(labels)
        members = [
            Member(keys[j], j, slice(None), _table(column, slice(None), labels))
            for j, column in enumerate(columns)
        ]
        return Panel(members, shape, False)
    members = []
    for key, rows in zip(stacked.keys, stacked.rows, strict=True):
        times, fault = stacked.times[rows], ""
        try:
            check_time_order(times)
        except ValueError as error:
            fault = str(error)
        for j, column in enumerate(columns):
            name = (key, keys[j]) if len(columns) > 1 else key
            members.append(Member(name, j, rows, fault or _table(column, rows, times)))
    return Panel(members, shape, True)


def for_pipeline(table: Table) -> Any:
    """Return a series in a form that any transformer takes, with its index."""
    if is_pandas(table.labels, "Index"):
        return sys.modules["pandas"].DataFrame(table.given, table.labels)
    return table.given


def _read(column: Any, title: str) -> Floats | str:
    try:
        return to_floats(column, title)
    except ValueError as error:
        return str(error)


def _table(column: Floats | str, rows: Integers | slice, labels: Any) -> Table | str:
    if isinstance(column, str):
        return column
    return Table(np.ascontiguousarray(column[rows, None]), labels, None)
