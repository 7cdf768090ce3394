"""Turn a column's cells into finite numbers, or say why they are none."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from .._core.aliases import Flags, Floats, Integers
from .labels import describe_row
from .times import are_dates

_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d[\d., ]*([eE][-+]?\d+)?\s*")
_DATES = (
    "holds dates or times, not measurements. One column of dates, with nothing else in "
    "it, can be the time of the others. Else drop it."
)
_REFUSED: dict[Any, str] = {
    np.ndarray | np.void | list | tuple | dict: (
        "holds several values in each cell. Give each a column of its own (in polars, "
        "with to_struct and unnest)."
    ),
    datetime.timedelta | np.timedelta64: (
        "holds durations. Convert them to numbers, as with .dt.total_seconds()."
    ),
    datetime.date | datetime.time | np.datetime64 | pd.Period: _DATES,
}


def name_column(names: list[Any] | None, position: int) -> str:
    """Name a column in a message."""
    return f"Column {position if names is None else names[position]!r}"


def is_missing(cell: Any) -> bool:
    """Recognise the marks for a missing value that are not NaN."""
    return cell is None or cell is pd.NA or cell is np.ma.masked


def to_floats(column: Any, title: str) -> Floats:
    """Convert one column, or say why it does not hold numbers."""
    cells = np.asarray(column)
    if cells.dtype.kind == "c":
        raise ValueError(
            f"Complex data not supported. {title} is complex: pass its real part or "
            "its absolute value."
        )
    if cells.dtype.kind in "biuf" or not len(cells):
        return cells.astype(np.float64)
    cells = np.fromiter((np.nan if is_missing(x) else x for x in cells), object)
    for kinds, problem in _REFUSED.items():
        # scikit-learn's checks want NumPy's own error for a stray dict in row 0.
        if any(isinstance(cell, kinds) for cell in cells[len(cells) > 1 :]):
            raise ValueError(f"{title} {problem}")
    texts = {row: str(x) for row, x in enumerate(cells) if isinstance(x, str | bytes)}
    if texts:
        raise ValueError(f"{title} {_about_text(texts)}")
    return cells.astype(np.float64)


def _about_text(texts: dict[int, str]) -> str:
    if are_dates(np.array([*texts.values()], object)):
        return _DATES
    # One stray cell turns a whole column of a file into text: point at that one.
    for row, text in texts.items():
        if not _NUMBER.fullmatch(text):
            return (
                f"holds text, such as {text!r} in row {row}. If that marks a missing "
                "value, list it in na_values when reading the file. If it is a date, "
                "parse the column (pandas.to_datetime). If it names a series, use "
                "ColumnwiseTest(by=...), or for controls pivot the table. If it is a "
                "category, give the column that type, as with astype('category'), and "
                "ChangeDetector tests its shares. Otherwise drop it."
            )
    example = max(texts.values(), key=lambda text: "," in text)
    if "," in example:
        return (
            f"holds numbers as text with commas, such as {example!r}. Read the file "
            "with decimal=',' (or thousands=',' if the commas group digits)."
        )
    return f"holds numbers as text, such as {example!r}. Use pandas.to_numeric."


def complete_rows(
    values: Floats, labels: Any, names: list[Any] | None, nan_policy: str
) -> Integers | None:
    """Return the rows without a missing value, or None if that is all of them."""
    finite = np.isfinite(values)
    if finite.all():
        return None
    if nan_policy == "raise":
        _refuse(~finite, labels, names, np.isinf(values).any())
    infinite = np.isinf(values)
    if infinite.any():
        raise ValueError(
            f"X has {infinite.sum()} infinite value(s), the first at "
            f"{_first(infinite, labels, names)}. They often come from a logarithm of 0 "
            "or a division by it. Replace them with NaN to have those rows omitted."
        )
    return np.flatnonzero(finite.all(axis=1))


def check_filled(missing: Flags, names: list[Any] | None) -> None:
    """Refuse a column that has no value at all."""
    empty = missing.all(axis=0)
    if len(missing) > 1 and empty.any():
        raise ValueError(
            f"{name_column(names, int(empty.argmax()))} of X has only missing (NaN) or "
            "infinite values. Drop it."
        )


def _refuse(bad: Flags, labels: Any, names: list[Any] | None, infinite: Any) -> None:
    check_filled(bad, names)
    cause, omit = "", "Pass nan_policy='omit' to skip rows with NaN"
    if len(bad) > 1 and bad[0].any():
        cause = " A leading NaN often comes from pct_change() or diff()."
    if infinite:
        omit += " (infinite values must be made NaN first)"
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
