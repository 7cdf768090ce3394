"""Results as flat data frames, with one plain value in each cell."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._input.labels import format_label
from .._input.times import read_times

Columns = dict[str, Any]  # of a table; a cell may hold a value for each parameter
Names = list[tuple[str, str]]  # the column and the name of each parameter


def flat_frame(table: Columns, names: list[Names]) -> Any:
    """Give each row of a table a row for each of its `names`."""
    counts = np.array([len(each) for each in names], np.intp)
    rows = np.repeat(np.arange(len(names)), counts)
    pairs = np.array([pair for each in names for pair in each], object).reshape(-1, 2)
    flat = {}
    for key, cells in table.items():
        if key not in ("column", "parameter"):
            flat[key] = _spread_out(cells, rows, counts)
        if key == "time":
            flat["column"], flat["parameter"] = pairs.T
    return plain_frame(flat)


def frame_named(name: str, makers: dict[str, Callable[[], Any]]) -> Any:
    """Make one of the frames that an estimator has."""
    if not (isinstance(name, str) and name in makers):
        known = ", ".join(map(repr, makers))
        raise ValueError(f"table must be one of {known}; got {name!r}.")
    return makers[name]()


def plain_frame(table: Columns) -> Any:
    """Return a table whose cells hold one value each, or a label of several levels."""
    frame = pd.DataFrame({key: _plain(cells) for key, cells in table.items()})
    return frame.infer_objects()


def flat_label(label: Any) -> Any:
    """Join the levels of a label into one text."""
    return ", ".join(map(format_label, label)) if isinstance(label, tuple) else label


def _spread_out(cells: Any, rows: Any, counts: Any) -> Any:
    if not isinstance(cells, list):
        return cells[rows] if cells.ndim == 1 else cells.ravel()
    parts = [np.broadcast_to(x, count) for x, count in zip(cells, counts, strict=True)]
    return np.concatenate(parts) if parts else np.zeros(0)


def _plain(cells: Any) -> Any:
    if isinstance(cells, pd.MultiIndex):
        times = read_times(cells)
        if times and times.are_dates:
            return times.local
    if cells.dtype == object and any(isinstance(cell, tuple) for cell in cells):
        return [flat_label(cell) for cell in cells]
    return cells
