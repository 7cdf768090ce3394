"""All input handling: whatever the user passes becomes a checked `Table`."""

import datetime
import math
import re
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import Bunch, check_random_state
from sklearn.utils.validation import validate_data

from ._labels import describe_row, is_pandas
from ._time_order import check_time_order, latest_time
from ._typing import Floats, RandomStateLike

MIN_SAMPLES = 6

_MISSING = ("NAType", "MaskedConstant")
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d[\d., ]*([eE][-+]?\d+)?\s*")


class Table(NamedTuple):
    """A series as finite float64 rows of its own, with labels where it had them."""

    values: Floats
    labels: Any
    names: list[Any] | None


def check_table(X: Any) -> Table:
    """Check a series and copy it into a `Table`."""
    cells, labels, names = split_table(X)
    check_time_order(labels)
    return _to_table(cells, labels, names)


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
    values, labels, names = _to_table(*split_table(X))
    if labels is None and values.shape == (width, 1) and np.ndim(X) == 1:
        values = values.T
    # Bare numbers have no column names to compare, which is no reason for a warning.
    if hasattr(X, "columns") or values.shape[1] != width:
        check_columns(monitor, X, values.shape[1], reset=False)
    if is_pandas(labels, "Index") and labels.dtype.kind == "i":
        labels = None if np.array_equal(labels, range(len(labels))) else labels
    return Table(values, labels, names)


def _to_table(cells: Any, labels: Any, names: list[Any] | None) -> Table:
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


def name_column(names: list[Any] | None, position: int) -> str:
    """Name a column in a message."""
    return f"Column {position if names is None else names[position]!r}"


def to_floats(column: Any, title: str) -> Floats:
    """Convert one column, or say why it does not hold numbers."""
    cells = np.asarray(column)
    if cells.dtype.kind == "c":
        raise ValueError(
            f"Complex data not supported. {title} is complex: pass its real part or "
            "its absolute value."
        )
    if cells.dtype.kind in "biuf":
        return cells.astype(np.float64)
    if is_pandas(column, "Series"):
        cells = column.to_numpy(dtype=object)
    for cell in cells:
        _check_time(cell, title)
    _check_text(cells, title)
    missing = np.array([type(cell).__name__ in _MISSING for cell in cells], dtype=bool)
    return np.where(missing, np.nan, cells).astype(np.float64)


def _check_time(cell: Any, title: str) -> None:
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        raise ValueError(
            f"{title} holds durations. Convert them to numbers, for example with "
            ".dt.total_seconds()."
        )
    if isinstance(cell, datetime.date | datetime.time | np.datetime64) or is_pandas(
        cell, "Period"
    ):
        raise ValueError(
            f"{title} holds dates, not measurements. Make it the index (set_index in "
            "pandas) or drop it."
        )


def _check_text(cells: Any, title: str) -> None:
    texts = [(row, str(c)) for row, c in enumerate(cells) if isinstance(c, str | bytes)]
    # One stray cell turns a whole column of a file into text: point at that one.
    for row, text in texts:
        if not _NUMBER.fullmatch(text):
            raise ValueError(
                f"{title} holds text, such as {text!r} in row {row}. If that marks a "
                "missing value, list it in na_values when reading the file. Otherwise "
                "make the column the index (set_index) if it holds dates, or drop it."
            )
    if commas := [text for _, text in texts if "," in text]:
        raise ValueError(
            f"{title} holds numbers as text with commas, such as {commas[0]!r}. Read "
            "the file with decimal=',' (or thousands=',' if the commas group digits)."
        )
    if texts:
        raise ValueError(
            f"{title} holds numbers as text, such as {texts[0][1]!r}. Convert them "
            "with pandas.to_numeric."
        )


def check_finite(values: Floats, labels: Any, names: list[Any] | None) -> None:
    """Refuse missing and infinite values, which would move a change unnoticed."""
    finite = np.isfinite(values)
    if finite.all():
        return
    if len(values) > 1 and not finite.any(axis=0).all():
        empty = name_column(names, int(finite.any(axis=0).argmin()))
        raise ValueError(
            f"{empty} of X has only missing (NaN) or infinite values. Drop it."
        )
    rows, columns = np.nonzero(~finite)
    place = describe_row(labels, int(rows[0]))
    if names is not None or values.shape[1] > 1:
        place += f" of c{name_column(names, int(columns[0]))[1:]}"
    cause = " A leading NaN often comes from pct_change() or diff()." * int(
        rows[0] == 0 < len(values) - 1
    )
    raise ValueError(
        f"X has {len(rows)} missing (NaN) or infinite value(s), the first at {place}."
        f"{cause} Drop those rows (dropna) or fill them (interpolate)."
    )


def check_enough_rows(shape: tuple[int, ...], needed: int, purpose: str = "") -> None:
    """Refuse a series that is too short, and say how many rows are needed."""
    n_samples, n_features = shape
    if n_samples >= needed:
        return
    remedy = (
        "Rows are times and columns are variables: if X is transposed, pass X.T."
        if n_features > n_samples > 0
        else "Pass a longer series."
    )
    raise ValueError(
        f"X has {n_samples} sample(s) (rows), but at least {needed} are "
        f"needed{purpose}. {remedy}"
    )


def check_columns(estimator: Any, X: Any, n_features: int, *, reset: bool) -> None:
    """Record the number and names of the columns, or compare them with the fit's."""
    if isinstance(X, Bunch):
        X = X.data
    # scikit-learn refuses repeated names, and is slow to find that an array has none.
    named = hasattr(X, "columns") and len(set(X.columns)) == n_features
    if named or hasattr(estimator, "feature_names_in_"):
        validate_data(estimator, X, reset=reset, skip_check_array=True, ensure_2d=False)
    if reset:
        estimator.n_features_in_ = n_features
    elif n_features != estimator.n_features_in_:
        raise ValueError(
            f"X has {n_features} features, but {type(estimator).__name__} is expecting "
            f"{estimator.n_features_in_} features as input. Reshape your data to the "
            "columns that fit saw, or fit again."
        )


def draw_seed(random_state: RandomStateLike) -> int:
    """Reduce `random_state` to one integer, from which a result can be repeated."""
    if isinstance(random_state, int | np.integer):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**32))
    return int(check_random_state(random_state).randint(2**32, dtype=np.uint32))
