"""Take the containers of each library apart, and hand rows back in their like."""

import datetime
import math
import sys
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import Bunch

from .._core.aliases import Floats
from .._core.optional import is_arrow, is_pandas, is_polars, is_xarray
from .._core.saving import with_offset
from .cells import is_categorical
from .labels import blank_labels, plain_labels
from .leftovers import check_separator
from .stacks import has_dates
from .time_order import are_dates


class Frame(NamedTuple):
    """The unchecked columns of a table, with its row labels and column names."""

    columns: Any
    labels: Any
    names: list[Any] | None

    def title(self, position: int) -> Any:
        """Return a column's name, or else its position."""
        return self.names[position] if self.names else position

    def without(self, positions: list[int]) -> "Frame":
        """Leave some columns out."""
        others = [j for j in range(len(self.columns)) if j not in positions]
        names = self.names and [self.names[j] for j in others]
        return Frame([self.columns[j] for j in others], self.labels, names)

    def dates(self) -> dict[int, Any]:
        """Return the columns of dates as labels, by their positions."""
        if getattr(self.columns, "dtype", np.dtype(object)).kind != "O":
            return {}
        found = enumerate(map(_as_dates, self.columns))
        return {j: labels for j, labels in found if labels is not None}

    def on_time_axis(self) -> "Frame":
        """Make the one column of dates the labels."""
        if len(self.columns) < 2 or not (dates := self.dates()):
            return self
        if len(dates) > 1:
            names = ", ".join(repr(self.title(j)) for j in dates)
            raise ValueError(
                f"X has several columns of dates: {names}. Keep the one that says when "
                "each row was measured, and drop the others."
            )
        ((position, labels),) = dates.items()
        if has_dates(self.labels) and not np.array_equal(self.labels, labels):
            raise ValueError(
                f"Column {self.title(position)!r} holds dates, and so does the index. "
                "Drop the column, or make it the index (set_index)."
            )
        return self.without([position])._replace(labels=labels)


def split_table(X: Any) -> Frame:
    """Take a series apart. A column of dates becomes its labels."""
    return frame_of(X).on_time_axis()


def frame_of(X: Any) -> Frame:
    """Take a table apart, with all its columns."""
    labels = names = None
    if isinstance(X, Bunch) and {"data", "time"} <= X.keys():
        columns, _, names = frame_of(X.data)
        return Frame(columns, X.time, names or X.get("feature_names"))
    X = as_frame(X)
    if is_pandas(X, "Series"):
        columns, labels = [X], X.index
        names = None if X.name is None else [X.name]
    elif is_pandas(X, "DataFrame"):
        columns, labels, names = [cells for _, cells in X.items()], X.index, list(X)
    elif hasattr(X, "get_columns"):  # polars
        columns, names = X.get_columns(), list(X.columns)
    elif is_arrow(X):
        columns, names = X.columns, X.column_names
    elif is_categorical(X):
        columns, names = [X], [X.name] if getattr(X, "name", "") else None
    else:
        columns = _as_matrix(X).T
    check_separator(columns, labels, names)
    if len(columns) == 0:
        raise ValueError(
            f"X has 0 feature(s) (shape=({len(X)}, 0)) while a minimum of 1 is "
            "required. Pass at least one column of numbers."
        )
    return Frame(columns, plain_labels(labels), names)


def as_frame(X: Any, width: int = 0) -> Any:
    """Return in pandas what has an index of its kind: xarray's objects, and Arrow's.

    An array at a single time is one row only if it has that `width`.
    """
    if is_arrow(X) and X.schema.pandas_metadata:
        return X.to_pandas()
    if not is_xarray(X):
        return X
    if (time := _time_coordinate(X)) is not None and X[time].dims:
        X = X.swap_dims({X[time].dims[0]: time}).transpose(time, ...)
    elif time is not None and math.prod(X.sizes.values()) in (1, width):
        X = X.expand_dims(time)
    X = X.reset_coords(drop=True)
    if hasattr(X, "data_vars"):
        return X.to_dataframe()
    return X.to_series() if X.ndim > 2 else X.to_pandas()


def cells_of(column: Any) -> list[Any]:
    """Return a column's cells as Python's own objects."""
    own = (name for name in ("to_list", "to_pylist", "tolist") if hasattr(column, name))
    return getattr(column, next(own))()


def select(X: Any, names: list[Any] | None) -> Any:
    """Return a table with only the named columns; anything else as it is."""
    X = X.data if isinstance(X, Bunch) else as_frame(X)
    if names is None or not hasattr(X, "columns") or len(X.columns) == len(names):
        return X
    return (
        X.loc[:, X.columns.isin(names)]
        if is_pandas(X, "DataFrame")
        else X.select(names)
    )


def indexing_code(X: Any, names: list[Any] | None) -> str:
    """Write the statement that puts the times of X into an index, if none has them."""
    if is_xarray(X):
        time = _time_coordinate(X)
        return f"X = X.transpose({time!r}, ...).to_pandas()" * (time in X.dims)
    X = as_frame(X)
    own = X.column_names if is_arrow(X) else getattr(X, "columns", ())
    if names is None or len(own) <= len(names):
        return ""
    time = next((name for name in own if name not in names), None)
    return (
        f"X = X{'.to_pandas()' * (not is_pandas(X, 'DataFrame'))}.set_index({time!r})"
    )


def like(X: Any, values: Floats) -> Any:
    """Return values with the shape, the labels, the names and the dates of X."""
    if isinstance(X, Bunch):
        return Bunch(**(X | {"data": like(X.data, values)}))
    if is_xarray(X):
        return _like_xarray(X, values)
    if hasattr(X := as_frame(X), "columns") and not len(X):
        return X[:0]
    if is_pandas(X, "Series"):
        return sys.modules["pandas"].Series(values.ravel(), X.index, name=X.name)
    columns = list(values.T)
    shape = X.shape if hasattr(X, "columns") else np.asarray(X).shape
    if shape[1:] > values.shape[1:]:
        frame = frame_of(X)
        (position,) = frame.dates()
        columns.insert(position, frame.columns[position])
    if is_pandas(X, "DataFrame"):
        own = {j: getattr(column, "array", column) for j, column in enumerate(columns)}
        return type(X)(own, X.index).set_axis(X.columns, axis=1)
    if is_arrow(X):
        return X.from_arrays(columns, X.column_names)
    if hasattr(X, "get_columns"):
        return type(X)(dict(zip(X.columns, columns, strict=True)))
    return np.column_stack(columns).reshape(shape)[()]


def in_library(X: Any, library: str) -> Any:
    """Return X as a data frame of pandas or of polars."""
    columns, labels, _ = frame = frame_of(np.reshape(X, 1) if np.isscalar(X) else X)
    own = dict(enumerate(map(np.asarray, columns))) | frame.dates()
    if library == "pandas":
        import pandas

        return pandas.DataFrame(own, labels)
    import polars

    return polars.DataFrame(
        {str(j): x if x.dtype.kind in "fM" else cells_of(x) for j, x in own.items()}
    )


def _like_xarray(X: Any, values: Floats) -> Any:
    if hasattr(X, "data_vars"):
        own = zip(X.data_vars.items(), values.T, strict=True)
        return X.assign({name: _like_xarray(x, column) for (name, x), column in own})
    time = _time_coordinate(X)
    turned = X.transpose(*(X[time].dims if time else ()), ...)
    return turned.copy(data=values.reshape(turned.shape)).transpose(*X.dims)


def _time_coordinate(X: Any) -> Any:
    """Return the name of the coordinate of dates; best, of one that is a dimension."""
    names = [
        name
        for name, own in X.coords.items()
        if own.ndim < 2 and (own.dtype.kind == "M" or name == "time")
    ]
    return max(names, key=lambda x: (x in X.dims, X[x].ndim), default=None)


def _as_dates(column: Any) -> Any:
    """Return a column as labels if it holds dates, or text that plainly does."""
    if is_pandas(column, "Series"):
        if column.dtype.kind in "biufc":
            return None
        labels = plain_labels(sys.modules["pandas"].Index(column.infer_objects()))
    elif getattr(getattr(column, "dtype", None), "time_zone", None) or getattr(
        getattr(column, "type", None), "tz", None
    ):
        labels = np.array([x and with_offset(x) for x in cells_of(column)], object)
    elif (labels := np.asarray(column)).ndim > 1 or labels.dtype.kind not in "MOU":
        return None
    labels = labels.astype(object) if labels.dtype.kind == "U" else labels
    if labels.dtype.kind == "M":
        return labels if is_pandas(labels, "Index") else labels.copy()
    known = labels[~blank_labels(labels)]
    if not is_pandas(labels, "Index") and len(known) and all(map(_is_naive, known)):
        return np.array(labels.tolist(), "datetime64")
    return labels.copy() if are_dates(known) else None


def _is_naive(cell: Any) -> bool:
    dated = isinstance(cell, datetime.date | np.datetime64)
    return dated and getattr(cell, "tzinfo", None) is None


def _as_matrix(X: Any) -> Any:
    if issparse(X):
        raise TypeError("Sparse input is not supported. Pass X.toarray().")
    if is_polars(X, "LazyFrame"):
        raise ValueError("X is a LazyFrame, which has no rows yet. Pass X.collect().")
    if isinstance(X, np.ma.MaskedArray) and X.dtype.kind in "biufO":
        X = np.ma.filled(X.astype(object if X.dtype == object else float), np.nan)
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise ValueError(
            "The rows of X differ in length. Give every row one value a column."
        ) from error
    if array.dtype.kind in "US":
        array = np.asarray(X, dtype=object)  # so that the numbers beside text survive
    if array.ndim not in (1, 2):
        found = f"{array.ndim} dimensions" if array.ndim else f"one {type(X).__name__}"
        raise ValueError(
            f"X must be a sequence of numbers or a table with rows in time order; got "
            f"{found}. Pass a list, an array, a Series or a data frame."
        )
    return array[:, None] if array.ndim == 1 else array
