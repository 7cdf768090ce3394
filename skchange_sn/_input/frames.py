"""Take tables apart, and hand rows back in their like. narwhals reads the frames."""

import math
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from narwhals.dependencies import get_pyarrow, is_polars_dataframe, is_polars_lazyframe
from scipy.sparse import issparse
from sklearn.utils import Bunch

from .._core.aliases import Floats
from .labels import plain_labels
from .leftovers import check_separator
from .times import TIME_NAME, are_dates, time_levels


class Frame(NamedTuple):
    """The unchecked columns of a table, with its row labels and column names."""

    columns: Any  # a matrix with a row for each, or a list of pandas Series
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
        dates = {}
        for j, column in enumerate(self.columns):
            if column.dtype.kind in "MOU":
                labels = pd.Index(pd.Series(column).infer_objects(), copy=True)
                if are_dates(plain_labels(labels.dropna())):
                    dates[j] = plain_labels(labels)
        return dates

    def on_time_axis(self) -> "Frame":
        """Make the one column of dates the labels."""
        dates = self.dates() if len(self.columns) > 1 else {}
        if not dates:
            return self
        if len(dates) > 1:
            names = ", ".join(repr(self.title(j)) for j in dates)
            raise ValueError(
                f"X has several columns of dates: {names}. Keep the one that says when "
                "each row was measured, and drop the others."
            )
        ((position, labels),) = dates.items()
        is_dated = any(map(are_dates, time_levels(self.labels) or [self.labels]))
        if is_dated and not np.array_equal(self.labels, labels):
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
    if isinstance(X, np.ndarray | list | tuple):
        columns = _as_matrix(X).T
    elif isinstance(X, pd.Series):
        columns, labels = [X], X.index
        names = None if X.name is None else [X.name]
    elif isinstance(X, pd.DataFrame):
        columns, labels, names = [cells for _, cells in X.items()], X.index, list(X)
    elif isinstance(X, pd.Categorical | pd.CategoricalIndex):
        columns = [pd.Series(X)]
    elif nw.dependencies.is_into_dataframe(X):
        columns = [_in_pandas(x) for x in nw.from_native(X).iter_columns()]
        names = [column.name for column in columns]
    elif nw.dependencies.is_into_series(X):
        columns = [_in_pandas(nw.from_native(X, series_only=True))]
        names = [columns[0].name] if columns[0].name else None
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
    """Return what narwhals does not read, or would lose the index of, as what it does.

    An array of xarray at a single time is one row only if it has that `width`.
    """
    arrow = get_pyarrow()
    if arrow and isinstance(X, arrow.Table | arrow.RecordBatch):
        return X.to_pandas() if X.schema.pandas_metadata else arrow.table(X)
    if arrow and isinstance(X, arrow.Array):
        return arrow.chunked_array([X])
    if not _is_xarray(X):
        return X
    X = _measured(X)
    time = _time_of(X)
    if time is not None and X[time].dims:
        X = X.swap_dims({X[time].dims[0]: time}).transpose(time, ...)
    elif time is not None and math.prod(X.sizes.values()) in (1, width):
        X = X.expand_dims(time)
    X = X.reset_coords(drop=True)
    if hasattr(X, "data_vars"):
        return X.to_dataframe()
    return X.to_series() if X.ndim > 2 else X.to_pandas()


def select(X: Any, names: list[Any] | None) -> Any:
    """Return a table with only the named columns; anything else as it is."""
    X = X.data if isinstance(X, Bunch) else as_frame(X)
    if names is None or not hasattr(X, "columns") or len(X.columns) == len(names):
        return X
    if isinstance(X, pd.DataFrame):
        return X.loc[:, X.columns.isin(names)]
    return nw.from_native(X)[:, names].to_native()


def header_of(X: Any) -> list[Any]:
    """Return the names of all columns of a table; none for anything else."""
    if isinstance(X, pd.DataFrame):
        return list(X.columns)
    return nw.from_native(X).columns if nw.dependencies.is_into_dataframe(X) else []


def indexing_code(X: Any, names: list[Any] | None) -> str:
    """Write the statement that puts the times of X into an index, if none has them."""
    if _is_xarray(X):
        time = _time_of(X)
        return f"X = X.transpose({time!r}, ...).to_pandas()" if time in X.dims else ""
    X = as_frame(X)
    header = header_of(X)
    if names is None or len(header) <= len(names):
        return ""
    time = next((name for name in header if name not in names), None)
    frame = "X" if isinstance(X, pd.DataFrame) else "X.to_pandas()"
    return f"X = {frame}.set_index({time!r})"


def like(X: Any, values: Floats) -> Any:
    """Return values with the shape, the labels, the names and the dates of X."""
    if isinstance(X, Bunch):
        return Bunch(**(X | {"data": like(X.data, values)}))
    if _is_xarray(X):
        return _like_xarray(X, values)
    X = as_frame(X)
    if hasattr(X, "columns") and not len(X):
        return X[:0]
    if isinstance(X, pd.Series):
        return pd.Series(values.ravel(), X.index, name=X.name)
    if hasattr(X, "columns") and not isinstance(X, pd.DataFrame):
        frame = nw.from_native(X)
        named = dict(zip(split_table(X).names or (), values.T, strict=True))
        new = nw.from_dict(named, backend=frame.implementation)
        return frame.with_columns(new.iter_columns()).to_native()
    columns = list(values.T)
    shape = X.shape if isinstance(X, pd.DataFrame) else np.asarray(X).shape
    if shape[1:] > values.shape[1:]:
        whole = frame_of(X)
        (position,) = whole.dates()
        columns.insert(position, whole.columns[position])
    if isinstance(X, pd.DataFrame):
        return _pandas_frame(columns, X.index).set_axis(X.columns, axis=1)
    return np.column_stack(columns).reshape(shape)[()]


def in_library(X: Any, library: str) -> Any:
    """Return X as a data frame of pandas or of polars."""
    if library == "polars" and is_polars_dataframe(X):
        return X
    whole = frame_of(np.reshape(X, 1) if np.isscalar(X) else X)
    frame = _pandas_frame(whole.columns, whole.labels).infer_objects()
    if library == "pandas":
        return frame
    columns = {
        str(j): x.to_numpy() if x.dtype.kind == "f" else x.tolist()
        for j, x in frame.items()
    }
    return nw.from_dict(columns, backend="polars").to_native()


def _pandas_frame(columns: Any, labels: Any) -> Any:
    cells = [x.array if isinstance(x, pd.Series) else x for x in columns]
    return pd.DataFrame(dict(enumerate(cells)), labels)


def _in_pandas(column: Any) -> Any:
    """Convert a column of narwhals. Its own method would need pyarrow."""
    kind = column.dtype
    if kind == nw.Datetime and kind.time_zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return _in_pandas(utc).dt.tz_localize("UTC").dt.tz_convert(kind.time_zone)
    if kind.is_float() or kind in (nw.Datetime, nw.Date):
        return pd.Series(column.to_numpy(), name=column.name)
    cells = pd.Series(column.to_list(), dtype=object, name=column.name).infer_objects()
    # Arrow also keeps plain numbers in dictionaries.
    if kind in (nw.Categorical, nw.Enum) and cells.dtype.kind == "O":
        is_text = pd.api.types.infer_dtype(cells) in ("string", "empty")
        return cells.astype("category") if is_text else cells
    return cells


def _is_xarray(X: Any) -> bool:
    return hasattr(type(X), "swap_dims")


def _measured(X: Any) -> Any:
    """Drop the bounds of the cells of a data set, which are no measurements."""
    if not hasattr(X, "data_vars"):
        return X
    return X[[name for name in X if not str(name).endswith(("_bnds", "_bounds"))]]


def _like_xarray(X: Any, values: Floats) -> Any:
    if hasattr(X, "data_vars"):
        pairs = zip(_measured(X).items(), values.T, strict=True)
        return X.assign({name: _like_xarray(x, column) for (name, x), column in pairs})
    time = _time_of(X)
    turned = X.transpose(*(X[time].dims if time else ()), ...)
    return turned.copy(data=values.reshape(turned.shape)).transpose(*X.dims)


def _time_of(X: Any) -> Any:
    """Name the coordinate or dimension of time; best, a dimension that has dates."""
    ranks = {}
    for name in [*X.dims, *X.coords]:
        is_dated = X[name].ndim < 2 and are_dates(np.ravel(X[name]))
        if is_dated or (name in X.dims and TIME_NAME.search(str(name))):
            ranks[name] = X[name].ndim, is_dated, name in X.dims, X[name].size
    return max(ranks, key=ranks.__getitem__, default=None)


def _as_matrix(X: Any) -> Any:
    if issparse(X):
        raise TypeError("Sparse input is not supported. Pass X.toarray().")
    if is_polars_lazyframe(X):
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
        what = f"{array.ndim} dimensions" if array.ndim else f"one {type(X).__name__}"
        raise ValueError(
            f"X must be a sequence of numbers or a table with rows in time order; got "
            f"{what}. Pass a list, an array, a Series or a data frame."
        )
    return array[:, None] if array.ndim == 1 else array
