"""Row labels: look them up, print them, and save them as plain data."""

import sys
from typing import Any

import numpy as np

_PACKED = "packed_index"


def is_pandas(value: Any, *kinds: str) -> bool:
    """Tell whether `value` is one of the named pandas classes, without an import."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(
        value, tuple(getattr(pandas, kind) for kind in kinds)
    )


def labels_at(index: Any, positions: Any) -> Any:
    """Return the labels of some rows; without an index they are the positions."""
    positions = np.array(positions, dtype=np.intp)
    return positions if index is None else index[positions]


def format_label(label: Any) -> str:
    """Print a label, leaving out a time of midnight."""
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    if hasattr(label, "time") and not any(
        (label.hour, label.minute, label.second, label.microsecond)
    ):
        return str(label.date())
    return str(label)


def describe_row(index: Any, position: int) -> str:
    """Name a row by its label and its position, such as ``1899 (row 28)``."""
    label = str(position) if index is None else format_label(index[position])
    return f"row {position}" if label == str(position) else f"{label} (row {position})"


def pack(value: Any) -> Any:
    """Replace a pandas index by plain data, which outlives pandas' own pickles."""
    if not is_pandas(value, "Index") or is_pandas(value, "MultiIndex"):
        return value
    if is_pandas(value, "DatetimeIndex") and value.tz is not None:
        zone = getattr(value.tz, "key", None) or getattr(value.tz, "zone", value.tz)
        kind, data = "zoned", (value.tz_convert(None).to_numpy(), zone)
    elif is_pandas(value, "PeriodIndex"):
        kind, data = "periods", (value.asi8, value.freqstr)
    else:
        kind, data = "values", (value.to_numpy(), None)
    return {_PACKED: kind, "data": data, "name": value.name}


def unpack(value: Any) -> Any:
    """Undo `pack`."""
    if not (isinstance(value, dict) and _PACKED in value):
        return value
    import pandas as pd

    values, detail = value["data"]
    if value[_PACKED] == "zoned":
        index = pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(detail)
    elif value[_PACKED] == "periods":
        index = pd.PeriodIndex.from_ordinals(np.array(values), freq=detail)
    else:
        index = pd.Index(values)
    return index.rename(value["name"])
