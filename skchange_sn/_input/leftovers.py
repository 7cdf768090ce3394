"""Recognise the slips by which a table says something else than was meant."""

import re
import warnings
from typing import Any

import numpy as np

from .._core.aliases import Floats, Integers
from ..exceptions import TimeColumnWarning
from .cells import name_column
from .repeats import Repeats
from .times import are_years

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars"}
_TIME_NAME = re.compile(r"(?<![a-z])(year|date|time|timestamp)(?![a-z])|^unnamed: 0$")


def check_separator(columns: Any, labels: Any, names: list[Any] | None) -> None:
    """Refuse a table whose lines were not split, or were split at decimal commas."""
    if names is None or len(names) > 1:
        return
    header = str(names[0] if names else getattr(labels, "name", ""))
    for separator, word in _SEPARATORS.items():
        if separator not in header:
            continue
        # Decimal commas split a line after all, and pandas makes an index of one part.
        parts = [*columns, *([] if labels is None else [labels])]
        if any(separator in str(next(iter(part), "")) for part in parts):
            raise ValueError(
                f"The header {header!r} was not split: the file is separated by "
                f"{word}. Read it with sep={separator!r}, and with decimal=',' if it "
                "has decimal commas."
            )


def warn_of_time_columns(columns: Any, names: list[Any] | None, depth: int) -> None:
    """Warn of a column beside others that only counts the rows or the years."""
    for j, column in enumerate(columns if len(columns) > 1 else ()):
        if not isinstance(column, str) and _is_time(
            column, names[j] if names else None
        ):
            remedy = f"set_index({names[j]!r})" if names else "set_index"
            warnings.warn(
                f"{name_column(names, j)} looks like the time, but is tested as a "
                f"measurement. In pandas, make it the index ({remedy}); or drop it.",
                TimeColumnWarning,
                stacklevel=depth + 1,
            )


def _is_time(column: Floats, name: Any) -> bool:
    if len(column) < 6 or not column[0] <= column[1] <= column[2] <= column[3]:
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(column)
        if not (steps.min() >= 0 and steps.any()):
            return False
        even = np.ptp(steps) <= 1e-6 * steps[0]
    if name is None:
        return bool(even) and are_years(column)
    return bool(even or _TIME_NAME.search(str(name).lower()))


def warn_of_ids(columns: Any, labels: Any, names: list[Any] | None, depth: int) -> None:
    """Warn of a long table whose series, in the order of time, pass for repeats."""
    if len(columns) < 2 or labels is None:
        return
    repeats = Repeats.among(labels, np.ones(len(labels)))
    if not repeats:
        return
    times = repeats.first_of(np.arange(len(labels)))
    for j, column in enumerate(columns):
        if not isinstance(column, str) and _is_id(column, times, repeats.counts.max()):
            name = names[j] if names else j
            warnings.warn(
                f"Each time has a row for each value of column {name!r}, and those "
                f"rows count as repeats. If it names series, use "
                f"ColumnwiseTest(by={name!r}). If it counts repeats, drop it.",
                UserWarning,
                stacklevel=depth + 1,
            )


def _is_id(column: Floats, times: Integers, most: int) -> bool:
    """Tell whether whole numbers differ within each time, and recur at the others."""
    values, codes = np.unique(column, return_inverse=True)
    if len(values) != most or np.any(values % 1):
        return False
    return len(np.unique(times * most + codes)) == len(column)


def looks_like_a_response(y: Any) -> bool:
    """Tell measurements from the segment labels that `y` is for."""
    try:
        values = np.asarray([] if y is None else y, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        return False
    values = values[np.isfinite(values)]
    runs = 1 + np.count_nonzero(np.diff(values))
    return bool(np.any(values % 1) or runs > max(len(values) / 2, 10))
