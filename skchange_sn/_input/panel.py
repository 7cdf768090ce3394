"""Cut a wide or a long table into series that are tested one by one."""

import sys
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.optional import is_pandas
from .cells import name_column, to_floats
from .labels import fill_blanks
from .leftovers import warn_of_time_columns
from .roles import Roles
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
    roles: Roles


def split_panel(X: Any, test: Any) -> Panel:
    """Make a series of each column, and in a long table of each column and name.

    The columns to which the test gives another role go with each, after it.
    """
    cells, labels, names = split_table(X)
    columns = [_read(column, name_column(names, j)) for j, column in enumerate(cells)]
    keys, shape = names or range(len(columns)), (len(cells[0]), len(columns))
    roles = Roles.of(test, names, len(columns))
    tested = [j for j in range(len(columns)) if j not in roles.taken]
    warn_of_time_columns(
        [columns[j] for j in tested], names and [names[j] for j in tested], depth=4
    )

    def table(j: int, rows: Integers | slice, times: Any) -> Table | str:
        own = [columns[k] for k in (j, *roles.taken)]
        if faults := [x for x in own if isinstance(x, str)]:
            return faults[0]
        titles = [str(keys[k]) for k in (j, *roles.taken)] if roles.taken else None
        return Table(np.column_stack([x[rows] for x in own]), times, titles)

    if (stacked := unstack(labels)) is None:
        labels = fill_blanks(labels, (x for x in columns if not isinstance(x, str)))
        check_time_order(labels)
        rows = slice(None)
        members = [Member(keys[j], j, rows, table(j, rows, labels)) for j in tested]
        return Panel(members, shape, False, roles)
    members = []
    for key, own in zip(stacked.keys, stacked.rows, strict=True):
        times, fault = stacked.times[own], ""
        try:
            check_time_order(times)
        except ValueError as error:
            fault = str(error)
        for j in tested:
            name = (key, keys[j]) if len(tested) > 1 else key
            members.append(Member(name, j, own, fault or table(j, own, times)))
    return Panel(members, shape, True, roles)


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
