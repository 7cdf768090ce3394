"""What keeps a pickle readable: plain data, and public names."""

import copyreg
import datetime
import pickle
from typing import Any

import numpy as np
import pandas as pd

_PACKED = "packed_index"


def publish(namespace: dict[str, Any]) -> None:
    """Pickle instances of a package's classes under their public address.

    Files can then move between releases. Setting ``__module__`` would do that too,
    but hides the source from `inspect`. So a pickle names the package's ``_blank``
    and the class's name as text; that function is part of the saved format.
    """

    def _blank(name: str) -> Any:
        return object.__new__(namespace[name])

    def reduce(instance: Any) -> Any:
        _, _, *state = instance.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
        return _blank, (type(instance).__name__,), *state

    _blank.__module__, _blank.__qualname__ = namespace["__name__"], "_blank"
    namespace["_blank"] = _blank
    for name in namespace["__all__"]:
        if isinstance(namespace.get(name), type):
            copyreg.pickle(namespace[name], reduce)


def pack(value: Any) -> Any:
    """Replace a pandas index by plain data, which outlives pandas' own pickles."""
    if type(value) is dict:  # a table
        return {name: pack(column) for name, column in value.items()}
    if _holds_times(value):
        is_known = np.array([cell is not None for cell in value])
        cells = pack(pd.Index(value[is_known].tolist()))
        return {_PACKED: "cells", "data": (cells, is_known), "name": None}
    if not isinstance(value, pd.Index):
        return value
    data: tuple[Any, Any]
    if isinstance(value, pd.MultiIndex):
        kind = "levels"
        data = ([*map(pack, value.levels)], [*map(np.array, value.codes)])
    elif isinstance(value, pd.RangeIndex):
        kind, data = "range", ((value.start, value.stop, value.step), None)
    elif isinstance(value, pd.DatetimeIndex) and value.tz is not None:
        kind, data = "zoned", (value.tz_convert(None).to_numpy(), plain_zone(value.tz))
    elif isinstance(value, pd.PeriodIndex):
        kind, data = "periods", (value.asi8, value.freqstr)
    else:
        kind, data = "values", (value.to_numpy(), None)
    return {_PACKED: kind, "data": data, "name": value.name}


def _holds_times(value: Any) -> bool:
    """Recognise an array with pandas' own times, or tuples with them, and None."""
    if not (
        isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    ):
        return False
    first = next((cell for cell in value if cell is not None), None)
    parts = first if isinstance(first, tuple) else [first]
    return any(isinstance(x, pd.Timestamp | pd.Timedelta | pd.Period) for x in parts)


def plain_zone(zone: Any) -> Any:
    """Return a zone's name, or its fixed offset, so that no other package is needed."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name:
        return name
    offset = zone.utcoffset(None)
    return zone if offset is None else datetime.timezone(offset)


def unpack(value: Any) -> Any:
    """Undo `pack`."""
    if type(value) is not dict:
        return value
    if _PACKED not in value:
        return {name: unpack(column) for name, column in value.items()}
    kind, (values, detail) = value[_PACKED], value["data"]
    if kind == "cells":
        cells = np.full(len(detail), None)
        cells[detail] = np.fromiter(unpack(values), object)
        return cells
    if kind == "levels":
        levels = [*map(unpack, values)]
        return pd.MultiIndex(levels, detail, names=[level.name for level in levels])
    if kind == "range":
        index = pd.RangeIndex(*values)
    elif kind == "zoned":
        index = pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(detail)
    elif kind == "periods":
        index = pd.PeriodIndex.from_ordinals(np.array(values), freq=detail)
    else:
        index = pd.Index(values)
    return index.rename(value["name"])
