"""Cut a wide or a long table into series that are tested one by one."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.aliases import Floats, Integers
from .categories import to_codes
from .cells import name_column, to_floats
from .frames import Frame, frame_of
from .labels import fill_blanks, plain_labels
from .leftovers import warn_of_ids, warn_of_time_columns
from .roles import Roles, position_of
from .stacks import Stacked, check_levels_in_order, rows_by_code, unstack
from .table import Table, categorical_among, refuse_categories
from .time_order import check_time_axis


class Member(NamedTuple):
    """One series: its name, where it lies in the table, and its unchecked rows."""

    key: Any
    ids: tuple[Any, ...]  # its value in each column of ids
    column: int
    rows: Integers
    table: Table | str  # or why it cannot be read


class Panel(NamedTuple):
    """The series of a table."""

    members: list[Member]
    shape: tuple[int, int]
    names: list[Any] | None  # of its columns, but for those of ids and of dates
    id_names: list[Any]
    times: Any  # of all rows
    is_long: bool
    roles: Roles


def split_panel(X: Any, test: Any, by: Any) -> Panel:
    """Make a series of each column, and in a long table of each column and name.

    The columns to which the test gives another role go with each, after it.
    """
    id_names: list[Any] = []
    if by is None:
        cells, labels, names = frame_of(X).on_time_axis()
        stacked = unstack(labels)
    else:
        (cells, labels, names), stacked, id_names = split_by(frame_of(X), by)
    # In a long table, a column that cannot be read is no fault of one series.
    read = _read if by is None else to_floats
    coded = {j: to_codes(cells[j]) for j in categorical_among(cells)}
    columns = [
        coded[j][0] if j in coded else read(column, name_column(names, j))
        for j, column in enumerate(cells)
    ]
    keys, shape = names or range(len(columns)), (len(cells[0]), len(columns))
    roles = Roles.of(test, names, len(columns))
    tested = [j for j in range(len(columns)) if j not in roles.taken]
    series = stacked or Stacked([None], [np.arange(shape[0])], labels)
    first = [_some(columns[j], series.rows[0]) for j in tested]
    titles = names and [names[j] for j in tested]
    warn_of_time_columns(first, titles, depth=4)
    warn_of_ids(first, None if stacked else labels, titles, depth=4)

    def table(j: int, rows: Integers, times: Any) -> Table | str:
        own = [_some(columns[k], rows) for k in (j, *roles.taken)]
        faults = [x for x in own if isinstance(x, str)]
        if faults:
            return faults[0]
        is_named = roles.taken or names
        own_names = [str(keys[k]) for k in (j, *roles.taken)] if is_named else None
        categories = {
            i: coded[k][1] for i, k in enumerate((j, *roles.taken)) if k in coded
        }
        return Table(np.column_stack(own), times, own_names, categories=categories)

    members = []
    for key, rows in zip(series.keys, series.rows, strict=True):
        times = labels if not stacked or labels is None else series.times[rows]
        ids, fault = (key if id_names[1:] else (key,) * len(id_names)), ""
        try:
            times = _checked(times, ids, [_some(x, rows) for x in columns])
        except ValueError as error:
            if not stacked:
                raise
            fault = str(error)
        for j in tested:
            name = keys[j] if not stacked else (key, keys[j]) if tested[1:] else key
            members.append(Member(name, ids, j, rows, fault or table(j, rows, times)))
    return Panel(members, shape, names, id_names, series.times, bool(stacked), roles)


def for_pipeline(table: Table) -> Any:
    """Return a series as a data frame, which any transformer takes."""
    refuse_categories(table.categories, table.names)
    return pd.DataFrame(table.given, table.labels, table.names)


def _checked(times: Any, ids: tuple[Any, ...], columns: list[Floats | str]) -> Any:
    if any(name is None for name in ids):
        raise ValueError("These rows have no id. Give them one, or drop them.")
    check_levels_in_order(times)
    times = fill_blanks(times, [x for x in columns if not isinstance(x, str)])
    check_time_axis(times)
    return times


def _some(column: Floats | str, rows: Integers) -> Floats | str:
    return column if isinstance(column, str) else column[rows]


def _read(column: Any, title: str) -> Floats | str:
    try:
        return to_floats(column, title)
    except ValueError as error:
        return str(error)


def split_by(frame: Frame, by: Any) -> tuple[Frame, Stacked, list[Any]]:
    """Take the ids out of the columns or the index; also return their names."""
    keys = [by] if isinstance(by, str | Integral) else [*by]
    if not 0 < len(keys) <= len(frame.columns) + 1 or getattr(by, "ndim", 1) > 1:
        raise ValueError(
            "by takes the name of a column of X, or a list of names, and no values. "
            "Put the ids into X, as in fit(X.assign(id=ids)) with by='id'."
        )
    index, taken, ids, names = frame.labels, [], [], []
    for key in keys:
        levels = index.names if isinstance(index, pd.Index) else []
        if key in levels and key not in (frame.names or ()):
            ids.append(index.get_level_values(key))
            index = index.droplevel(key) if index.nlevels > 1 else None
            names.append(key)
        else:
            taken.append(position_of("by", key, frame.names, len(frame.columns)))
            ids.append(frame.columns[taken[-1]])
            names.append(frame.title(taken[-1]))
    if len(set(taken)) == len(frame.columns):
        raise ValueError("Every column of X is named in by, so none is left to test.")
    if not len(ids[0]):
        raise ValueError("X has 0 sample(s) (rows), and so no series to test.")
    # The row numbers of the whole table say nothing of a series' own times.
    if isinstance(index, pd.Index) and index.dtype.kind in "iu" and index.name is None:
        index = None
    frame = frame.without(taken)._replace(labels=plain_labels(index)).on_time_axis()
    table = pd.DataFrame({k: np.asarray(x, object) for k, x in enumerate(ids)})
    codes = table.groupby(list(table), sort=False, dropna=False).ngroup().to_numpy()
    rows = rows_by_code(codes)
    firsts = table.iloc[[each[0] for each in rows]].astype(object)
    tuples = firsts.where(firsts.notna(), None).itertuples(index=False, name=None)
    series = [key if keys[1:] else key[0] for key in tuples]
    return frame, Stacked(series, rows, frame.labels), names
