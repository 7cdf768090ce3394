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

from ._labels import describe_row, format_label, is_pandas, join_labels
from ._typing import Floats, RandomStateLike

MIN_SAMPLES = 6

_MISSING = ("NAType", "MaskedConstant")
_SORTABLE_DATE = re.compile(r"\d{4}([-/]\d\d([-/]\d\d([ T][\d:.]+Z?)?)?|-?Q[1-4])?")
_NUMBER_WITH_COMMA = re.compile(r"\s*[-+]?[\d. ]*,[\d,.]+\s*")


class Table(NamedTuple):
    """A series as finite float64 rows of its own, with labels where it had them."""

    values: Floats
    labels: Any
    names: list[Any] | None


def check_table(X: Any) -> Table:
    """Check a series and copy it into a `Table`."""
    cells, labels, names = split_table(X)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        values = np.array(cells.T, dtype=np.float64, order="C")
    else:
        values = np.column_stack(
            [to_floats(column, name_column(names, j)) for j, column in enumerate(cells)]
        )
    check_finite(values, labels, names)
    return Table(values, labels, names)


def check_chunk(monitor: Any, X: Any) -> Table:
    """Check one value, one row or several rows for a fitted monitor."""
    width = monitor.n_features_in_
    if width == 1 and isinstance(X, float | int) and math.isfinite(X):
        return Table(np.array([[X]], dtype=np.float64), None, None)
    if is_pandas(X, "Series") and width > 1:
        X = X.to_frame().T
    elif isinstance(X, Number | np.generic) or getattr(X, "ndim", None) == 0:
        X = np.reshape(X, 1)
    values, labels, names = check_table(X)
    if values.shape == (width, 1) and np.ndim(X) == 1:
        values, labels = values.T, labels if width == 1 else None
    # Bare numbers have no column names to compare, which is no reason for a warning.
    if hasattr(X, "columns") or values.shape[1] != width:
        check_columns(monitor, X, values.shape[1], reset=False)
    if is_pandas(labels, "Index") and labels.dtype.kind == "i":
        labels = None if np.array_equal(labels, range(len(labels))) else labels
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
    check_time_order(labels)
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
        _check_cell(cell, title)
    missing = np.array([type(cell).__name__ in _MISSING for cell in cells], dtype=bool)
    return np.where(missing, np.nan, cells).astype(np.float64)


def _check_cell(cell: Any, title: str) -> None:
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
    if isinstance(cell, str) and _NUMBER_WITH_COMMA.fullmatch(cell):
        raise ValueError(
            f"{title} holds numbers as text with commas, such as {cell!r}. Read the "
            "file with decimal=',' (or thousands=',' if the commas group digits)."
        )
    if isinstance(cell, str | bytes):
        raise ValueError(
            f"{title} holds text, such as {cell!r}. Convert it to numbers "
            "(pandas.to_numeric), make it the index (set_index) if it holds dates, "
            "or drop it."
        )


def check_finite(values: Floats, labels: Any, names: list[Any] | None) -> None:
    """Refuse missing and infinite values, which would move a change unnoticed."""
    finite = np.isfinite(values)
    if finite.all():
        return
    rows, columns = np.nonzero(~finite)
    place = describe_row(labels, int(rows[0]))
    if names is not None or values.shape[1] > 1:
        place += f" of c{name_column(names, int(columns[0]))[1:]}"
    cause = " A leading NaN often comes from pct_change() or diff()." * int(
        rows[0] == 0
    )
    raise ValueError(
        f"X has {len(rows)} missing (NaN) or infinite value(s), the first at {place}."
        f"{cause} Drop those rows (dropna) or fill them (interpolate)."
    )


def is_time_index(labels: Any) -> bool:
    """Tell whether labels are times, whose order can be checked.

    Other integers do not count: sorting a frame by a date column leaves its row
    numbers shuffled, though the rows are in order.
    """
    if labels is None or len(labels) == 0 or is_pandas(labels, "MultiIndex"):
        return False
    if labels.dtype.kind in "Mm" or is_pandas(labels, "PeriodIndex"):
        return True
    if labels.dtype.kind in "iuf":
        name = str(getattr(labels, "name", "")).lower()
        named = any(word in name for word in ("year", "date", "time"))
        return named or bool(labels.min() >= 1000 and labels.max() < 3000)
    return all(isinstance(label, datetime.date) for label in labels) or all(
        isinstance(label, str) and _SORTABLE_DATE.fullmatch(label) for label in labels
    )


def check_time_order(labels: Any) -> None:
    """Refuse a time index that is not sorted."""
    if getattr(labels, "is_monotonic_increasing", False) or not is_time_index(labels):
        return
    if is_pandas(labels, "CategoricalIndex"):
        labels = np.asarray(labels)
    (faults,) = np.nonzero(~np.asarray(labels[1:] >= labels[:-1]))
    if len(faults):
        row = int(faults[0]) + 1
        raise ValueError(
            f"The time index is not sorted: {describe_row(labels, row)} follows "
            f"{format_label(labels[row - 1])}. Sort the rows, oldest first "
            "(sort_index), and drop any without a time. If the labels are not times "
            "or several series are stacked, drop them (reset_index(drop=True))."
        )


def check_times_go_on(last: Any, labels: Any, strictly: bool = True) -> Any:
    """Refuse times that a monitor has seen; return labels that hold the latest."""
    if not is_time_index(labels):
        return last
    times = labels if last is None else join_labels(last, labels)
    try:
        (faults,) = np.nonzero(~np.asarray(times[1:] > times[:-1]))
    except TypeError as error:
        raise ValueError(
            f"The time {labels[0]!r} cannot be compared with {last[0]!r}. "
            "Give every chunk the same kind of index, with or without a time zone."
        ) from error
    if strictly and len(faults):
        before, after = (format_label(times[faults[0] + step]) for step in (0, 1))
        raise ValueError(
            f"The time index repeats or goes back: {after} comes after {before}. "
            "Nothing was added. Pass only rows later than those already seen, each "
            "with a time of its own."
        )
    return labels[[-1]]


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
    if not isinstance(X, np.ndarray) or hasattr(estimator, "feature_names_in_"):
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
