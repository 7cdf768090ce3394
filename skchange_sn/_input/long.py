"""Long tables, in which some columns say to which series each row belongs."""

from numbers import Integral
from typing import Any

import numpy as np

from .._core.optional import is_pandas
from .cells import MISSING
from .frames import Frame, cells_of
from .labels import plain_labels
from .roles import position_of
from .stacks import Stacked, rows_by_code, tells_time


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
        levels = index.names if is_pandas(index, "Index") else []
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
    index = plain_labels(index) if tells_time(index) else None
    frame = frame.without(taken)._replace(labels=index).on_time_axis()
    found, codes = _factorize([*zip(*map(cells_of, ids), strict=True)])
    own = found if keys[1:] else [key for (key,) in found]
    return frame, Stacked(own, rows_by_code(codes), frame.labels), names


def _factorize(ids: list[tuple[Any, ...]]) -> tuple[list[tuple[Any, ...]], Any]:
    """Code the ids as they first appear. All that is missing becomes None."""
    seen: dict[tuple[Any, ...], int] = {}
    codes = np.array([seen.setdefault(key, len(seen)) for key in ids])
    named: dict[tuple[Any, ...], int] = {}
    merged = [named.setdefault(tuple(map(_or_none, x)), len(named)) for x in seen]
    return [*named], np.array(merged)[codes]


def _or_none(cell: Any) -> Any:
    return None if type(cell).__name__ in MISSING or cell != cell else cell
