"""Turn a column's cells into finite numbers, or say why they are none."""

import datetime
import re
from typing import Any

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._core.optional import is_pandas
from .labels import describe_row
from .time_order import are_dates

MISSING = ("NAType", "MaskedConstant")
_NESTED = np.ndarray, np.void, list, tuple, dict
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d[\d., ]*([eE][-+]?\d+)?\s*")


def name_column(names: list[Any] | None, position: int) -> str:
    """Name a column in a message."""
    return f"Column {position if names is None else names[position]!r}"


def is_categorical(column: Any) -> bool:
    """Tell that by its type. Arrow also keeps plain numbers in dictionaries."""
    kind = str(getattr(column, "dtype", getattr(column, "type", "")))
    if kind.startswith("dictionary"):
        return "string" in kind
    return kind.startswith(("category", "Categorical", "Enum"))


def to_floats(column: Any, title: str) -> Floats:
    """Convert one column, or say why it does not hold numbers."""
    cells = np.asarray(column)
    if cells.ndim > 1 or (
        len(cells) and all(isinstance(x, _NESTED) for x in cells[[0, -1]])
    ):
        raise ValueError(
            f"{title} holds several values in each cell. Give each a column of its own "
            "(in polars, with to_struct and unnest)."
        )
    if cells.dtype.kind == "c":
        raise ValueError(
            f"Complex data not supported. {title} is complex: pass its real part or "
            "its absolute value."
        )
    if cells.dtype.kind in "biuf" or not len(cells):
        return cells.astype(np.float64)
    if is_pandas(column, "Series"):
        cells = column.to_numpy(dtype=object)
    cells = cells.astype(object) if cells.dtype.kind in "US" else cells
    for cell in cells:
        _check_time(cell, title)
    _check_text(cells, title)
    missing = np.array([type(cell).__name__ in MISSING for cell in cells], dtype=bool)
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
            f"{title} holds dates or times, not measurements. One column of dates, "
            "with nothing else in it, can be the time of the others. Else drop it."
        )


def _check_text(cells: Any, title: str) -> None:
    texts = [(row, str(c)) for row, c in enumerate(cells) if isinstance(c, str | bytes)]
    if texts and _is_date(texts[0][1]):
        odd = next((cell for cell in texts if not _is_date(cell[1])), None)
        what = f"dates, but {odd[1]!r} in row {odd[0]}" if odd else "dates"
        raise ValueError(
            f"{title} holds {what}. To be the time of other columns, it needs dates of "
            "one form in all rows. Drop the other rows, or parse it (to_datetime)."
        )
    # One stray cell turns a whole column of a file into text: point at that one.
    for row, text in texts:
        if not _NUMBER.fullmatch(text):
            raise ValueError(
                f"{title} holds text, such as {text!r} in row {row}. If that marks a "
                "missing value, list it in na_values when reading the file. If it is "
                "a date, parse the column (pandas.to_datetime). If it names a series, "
                "use ColumnwiseTest(by=...). If it is a category, give the column that "
                "type, as with astype('category'), and ChangeDetector tests its "
                "shares. Otherwise drop it."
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


def _is_date(text: str) -> bool:
    return are_dates(np.array([text], object))


def complete_rows(
    values: Floats, labels: Any, names: list[Any] | None, nan_policy: str
) -> Integers | None:
    """Return the rows without a missing value, or None if that is all of them."""
    finite = np.isfinite(values)
    if finite.all():
        return None
    if nan_policy == "raise":
        _refuse(~finite, labels, names, np.isinf(values).any())
    if (infinite := np.isinf(values)).any():
        raise ValueError(
            f"X has {infinite.sum()} infinite value(s), the first at "
            f"{_first(infinite, labels, names)}. They often come from a logarithm of 0 "
            "or a division by it. Replace them with NaN to have those rows omitted."
        )
    return np.flatnonzero(finite.all(axis=1))


def check_filled(missing: Flags, names: list[Any] | None) -> None:
    """Refuse a column that has no value at all."""
    if len(missing) > 1 and (empty := missing.all(axis=0)).any():
        raise ValueError(
            f"{name_column(names, int(empty.argmax()))} of X has only missing (NaN) or "
            "infinite values. Drop it."
        )


def _refuse(bad: Flags, labels: Any, names: list[Any] | None, infinite: Any) -> None:
    check_filled(bad, names)
    leading = len(bad) > 1 and bad[0].any()
    cause = " A leading NaN often comes from pct_change() or diff()." * bool(leading)
    omit = "Pass nan_policy='omit' to skip rows with NaN" + (
        " (infinite values must be made NaN first)" * bool(infinite)
    )
    raise ValueError(
        f"X has {bad.sum()} missing (NaN) or infinite value(s), the first at "
        f"{_first(bad, labels, names)}.{cause} {omit}, or drop them (dropna) or fill "
        "them (interpolate)."
    )


def _first(bad: Flags, labels: Any, names: list[Any] | None) -> str:
    row, column = np.argwhere(bad)[0].tolist()
    place = describe_row(labels, row)
    if names is not None or bad.shape[1] > 1:
        place += f" of c{name_column(names, column)[1:]}"
    return place
