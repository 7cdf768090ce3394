"""Row labels: look them up, join them and print them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd


def plain_labels(index: Any) -> Any:
    """Make a plain index of one level, of categories or of Arrow's types."""
    if isinstance(index, pd.MultiIndex) and index.nlevels == 1:
        index = index.get_level_values(0)
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if not isinstance(index, pd.Index) or not isinstance(index.dtype, pd.ArrowDtype):
        return index
    if index.dtype.kind in "Mm":
        times = index.array.__arrow_array__().to_pandas(date_as_object=False)
        return pd.Index(times, name=index.name)
    return pd.Index(index.tolist(), name=index.name)


def fill_blanks(index: Any, columns: Any) -> Any:
    """Label empty lines of a file, which have no time either, as the row before."""
    if index is None or isinstance(index, pd.MultiIndex):
        return index
    blank = pd.isna(index)
    if blank.all() or not blank.any():
        return index
    if not all(np.isnan(column[blank]).all() for column in columns):
        return index
    rows = np.where(blank, blank.argmin(), np.arange(len(index)))
    return index[np.maximum.accumulate(rows)]


def labels_at(index: Any, positions: Any) -> Any:
    """Return the labels of some rows; without an index they are the positions."""
    positions = np.array(positions, dtype=np.intp)
    return positions if index is None else index[positions]


def same_labels(first: Any, second: Any) -> bool:
    """Tell whether two indexes agree, in their time zone too."""
    if isinstance(first, pd.Index):
        return first.equals(second) and first.dtype == second.dtype
    return np.array_equal(first, second)


def format_label(label: Any) -> str:
    """Print a label, leaving out a time of midnight."""
    if isinstance(label, tuple):
        return f"({', '.join(map(format_label, label))})"
    if isinstance(label, float):
        return f"{label:.15g}" if abs(label) > 1e4 else f"{label:.7g}"
    if isinstance(label, np.datetime64):
        if np.isnat(label) or np.datetime_data(label.dtype)[0] in "YM":
            return str(label)
        label = label.astype("datetime64[us]").item()
    if hasattr(label, "time") and not any(
        (label.hour, label.minute, label.second, label.microsecond)
    ):
        return str(label.date())
    return str(label)


def describe_row(index: Any, position: int) -> str:
    """Name a row by its label and its position, such as ``1899 (row 28)``."""
    return describe_label(position if index is None else index[position], position)


def describe_label(label: Any, position: int) -> str:
    """Do the same for a label that has been looked up."""
    text = format_label(label)
    return f"row {position}" if text == str(position) else f"{text} (row {position})"


def join_labels(first: Any, second: Any) -> Any:
    """Concatenate labels, each an array or a pandas index."""
    if not (len(first) and len(second)):
        return second if len(second) else first
    if isinstance(first, pd.Index) or isinstance(second, pd.Index):
        return pd.Index(first).append(pd.Index(second))
    if first.dtype == second.dtype or first.dtype.kind == second.dtype.kind == "M":
        return np.concatenate([first, second])
    # NumPy's own conversion to objects turns the finest dates into integers.
    first, second = (
        np.fromiter(x, object) if x.dtype.kind == "M" else x for x in (first, second)
    )
    return np.concatenate([first, second], dtype=object)


def in_zone_of(known: Any, labels: Any) -> Any:
    """Convert times with a zone to that of earlier ones, so that they can be joined."""
    zones = [getattr(index, "tz", None) for index in (known, labels)]
    return labels if None in zones else labels.tz_convert(zones[0])


class StreamLabels(NamedTuple):
    """The labels of a stream's rows from `start` on; later rows are their positions."""

    labels: Any
    start: int

    def at(self, positions: Any) -> Any:
        """Return the labels at sorted positions."""
        positions = np.array(positions, dtype=np.intp)
        if self.labels is None:
            return positions
        known = positions < self.start + len(self.labels)
        return join_labels(
            self.labels[positions[known] - self.start], positions[~known]
        )

    def extended(self, position: int, labels: Any) -> Any:
        """Return all labels, once a chunk at the given position is added."""
        known = np.arange(0) if self.labels is None else self.labels
        gap = np.arange(self.start + len(known), position)
        return join_labels(join_labels(known, gap), labels)

    def between(self, start: int, stop: int) -> Any:
        """Return a copy of some labels, so that the others can be freed."""
        if self.labels is None:
            return None
        return self.labels[
            np.arange(len(self.labels))[start - self.start : stop - self.start]
        ]


def column_names(names: list[Any] | None, width: int, lone: str = "x0") -> list[str]:
    """Name the columns; one by itself without a name is called `lone`."""
    plain = [lone] if width == 1 else [f"x{j}" for j in range(width)]
    return [*map(str, names or plain)]
