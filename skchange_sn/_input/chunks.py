"""Read the rows of a stream, which come in more forms than a series does."""

import math
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Integers
from .._core.optional import is_pandas
from .cells import MISSING
from .frames import Frame, as_frame, split_table
from .labels import fill_blanks
from .shape import check_columns
from .stacks import check_one_series
from .table import Table, table_of, to_matrix
from .time_order import latest_time, look_like_years

_PLAIN = float, int


def check_chunk(monitor: Any, X: Any, nan_policy: str) -> Table:
    """Check one value, one row or several rows for a fitted monitor."""
    width = monitor.n_features_in_
    if width == 1 and isinstance(X, _PLAIN) and math.isfinite(X):
        return Table(np.array(X, np.float64, ndmin=2), None, None)
    X = as_frame(X, width)
    if hasattr(X, "columns") and not len(X):  # whose dates could not be told from text
        return Table(np.zeros((0, width)), None, None)
    if is_pandas(X, "Series"):
        is_row = list(X.index[: width + 1]) == monitor._column_names
        is_row = is_row or (len(X) == width > 1 and latest_time(X.index) is None)
        X = X.to_frame().T if is_row or _is_dated_row(X, width) else X
    elif isinstance(X, tuple | list) and _is_dated_row(X, width):
        X = [X]
    elif X is None or type(X).__name__ in MISSING:
        X = [math.nan]
    elif isinstance(X, Number | np.generic) or getattr(X, "ndim", None) == 0:
        X = np.reshape(X, 1)
    cells, labels, names = split_table(X)
    check_one_series(labels)
    values = to_matrix(cells, names)
    labels = fill_blanks(labels, values.T)
    if labels is None and values.shape == (width, 1) and np.ndim(X) == 1:
        values = values.T
    # Bare numbers have no column names to compare, which is no reason for a warning.
    if hasattr(X, "columns") or values.shape[1] != width:
        check_columns(monitor, X, names, values.shape[1], reset=False)
    # Each new Series counts its rows from 0, unless those numbers are said to be times.
    if is_pandas(labels, "Index") and labels.dtype.kind == "i":
        counted = np.array_equal(labels, range(len(labels)))
        labels = None if counted and not look_like_years(labels) else labels
    return table_of(values, labels, names, nan_policy)


def _is_dated_row(X: Any, width: int) -> bool:
    """Recognise one row that has its date among its cells."""
    if len(X) != width + 1 or all(isinstance(cell, Number) for cell in X):
        return False
    return bool(Frame(np.fromiter(X, object)[:, None], None, None).dates())


class Skips(NamedTuple):
    """The rows of a stream that were omitted: the latest, and a count of the others."""

    before: Integers  # for each of the latest, the number of complete rows before it
    n_forgotten: int

    @classmethod
    def none(cls) -> "Skips":
        """Return those of a stream without any."""
        return cls(np.zeros(0, np.intp), 0)

    def positions(self, rows: Any) -> Integers:
        """Return the positions in the stream of some complete rows."""
        rows = np.asarray(rows, dtype=np.intp)
        return rows + self.n_forgotten + np.searchsorted(self.before, rows, "right")

    def extended(self, n_used: int, chunk: Table) -> "Skips":
        """Add those of a chunk that follows so many complete rows."""
        if chunk.kept is None:
            return self
        omitted = np.delete(np.arange(len(chunk.given)), chunk.kept)
        return self._replace(before=np.r_[self.before, n_used + chunk.ranks(omitted)])

    def since(self, row: int) -> "Skips":
        """Keep only the count of those before a complete row."""
        count = int(np.searchsorted(self.before, row, "right"))
        return Skips(self.before[count:].copy(), self.n_forgotten + count)
