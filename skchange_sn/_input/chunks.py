"""Read the rows of a stream, which come in more forms than a series does."""

import math
from numbers import Number
from typing import Any

import numpy as np

from .._core.optional import is_pandas
from .shape import check_columns
from .table import Table, split_table, to_table
from .time_order import latest_time


def check_chunk(monitor: Any, X: Any) -> Table:
    """Check one value, one row or several rows for a fitted monitor."""
    width = monitor.n_features_in_
    if width == 1 and isinstance(X, float | int) and math.isfinite(X):
        return Table(np.array([[X]], dtype=np.float64), None, None)
    if is_pandas(X, "Series"):
        is_row = list(X.index[: width + 1]) == monitor._column_names
        if is_row or (len(X) == width > 1 and latest_time(X.index) is None):
            X = X.to_frame().T
    elif isinstance(X, Number | np.generic) or getattr(X, "ndim", None) == 0:
        X = np.reshape(X, 1)
    values, labels, names = to_table(*split_table(X))
    if labels is None and values.shape == (width, 1) and np.ndim(X) == 1:
        values = values.T
    # Bare numbers have no column names to compare, which is no reason for a warning.
    if hasattr(X, "columns") or values.shape[1] != width:
        check_columns(monitor, X, values.shape[1], reset=False)
    if is_pandas(labels, "Index") and labels.dtype.kind == "i":
        labels = None if np.array_equal(labels, range(len(labels))) else labels
    return Table(values, labels, names)
