"""Turn a column's cells into finite numbers, or say why they are none."""

import datetime
import re
from typing import Any

import numpy as np

from .._core.aliases import Floats
from .._core.optional import is_pandas
from .labels import describe_row

_MISSING = ("NAType", "MaskedConstant")
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d[\d., ]*([eE][-+]?\d+)?\s*")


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
