"""Take a series apart, and put it together again as a checked `Table`."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import Bunch

from .._core.aliases import Floats
from .._core.optional import is_pandas
from .cells import check_finite, name_column, to_floats
from .time_order import check_time_order


class Table(NamedTuple):
    """A series as finite float64 rows of its own, with labels where it had them."""

    values: Floats
    labels: Any
    names: list[Any] | None


def check_table(X: Any) -> Table:
    """Check a series and copy it into a `Table`."""
    cells, labels, names = split_table(X)
    check_time_order(labels)
    return to_table(cells, labels, names)


def to_table(cells: Any, labels: Any, names: list[Any] | None) -> Table:
    """Convert what `split_table` returns."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        values = np.array(cells.T, dtype=np.float64, order="C")
    else:
        values = np.column_stack(
            [to_floats(column, name_column(names, j)) for j, column in enumerate(cells)]
        )
    check_finite(values, labels, names)
    return Table(values, labels, names)


def split_table(X: Any) -> tuple[Any, Any, list[Any] | None]:
    """Take a series apart into its unchecked columns, row labels and column names."""
    labels = names = None
    if isinstance(X, Bunch) and {"data", "time"} <= X.keys():
        columns, _, names = split_table(X.data)
        return columns, X.time, names or X.get("feature_names")
    if is_pandas(X, "Series"):
        columns, labels = [X], X.index
        names = None if X.name is None else [X.name]
    elif is_pandas(X, "DataFrame"):
        columns, labels, names = [cells for _, cells in X.items()], X.index, list(X)
    elif hasattr(X, "get_columns"):  # polars
        columns, names = X.get_columns(), list(X.columns)
    else:
        columns = _as_matrix(X).T
    if len(columns) == 0:
        raise ValueError(
            f"X has 0 feature(s) (shape=({len(X)}, 0)) while a minimum of 1 is "
            "required. Pass at least one column of numbers."
        )
    if labels is not None and is_pandas(labels, "CategoricalIndex"):
        labels = labels.astype(labels.categories.dtype)
    return columns, labels, names


def _as_matrix(X: Any) -> Any:
    if issparse(X):
        raise TypeError("Sparse input is not supported. Pass X.toarray().")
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


def read_column(
    column: Any, position: int, labels: Any, names: list[Any] | None
) -> Floats | str:
    """Return a column's values, or the reason why it has none."""
    try:
        values = to_floats(column, name_column(names, position))[:, None]
        check_finite(values, labels, None)
    except ValueError as error:
        return str(error)
    return values
