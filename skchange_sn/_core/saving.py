"""What keeps a pickle readable: plain data, and public names."""

import copyreg
import datetime
import pickle
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from .optional import is_pandas

_PACKED = "packed_index"
_PERIODS = {  # those of pandas that count so many of NumPy's units since 1970
    **{"Y-DEC": (1, "Y"), "Q-DEC": (3, "M"), "M": (1, "M"), "D": (1, "D")},
    **{"h": (1, "h"), "min": (1, "m"), "s": (1, "s")},
}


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
    if not is_pandas(value, "Index"):
        return value
    data: tuple[Any, Any]
    if is_pandas(value, "MultiIndex"):
        kind = "levels"
        data = ([*map(pack, value.levels)], [*map(np.array, value.codes)])
    elif is_pandas(value, "RangeIndex"):
        kind, data = "range", ((value.start, value.stop, value.step), None)
    elif is_pandas(value, "DatetimeIndex") and value.tz is not None:
        kind, data = "zoned", (value.tz_convert(None).to_numpy(), plain_zone(value.tz))
    elif is_pandas(value, "PeriodIndex"):
        kind, data = "periods", (value.asi8, value.freqstr)
    else:
        kind, data = "values", (value.to_numpy(), None)
    return {_PACKED: kind, "data": data, "name": value.name}


def plain_zone(zone: Any) -> Any:
    """Return a zone's name, or its fixed offset, so that no other package is needed."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    offset = zone.utcoffset(None)
    return zone if offset is None else datetime.timezone(offset)


def unpack(value: Any) -> Any:
    """Undo `pack`. Where pandas is not installed, the labels are an array."""
    if type(value) is not dict:
        return value
    if _PACKED not in value:
        return {name: unpack(column) for name, column in value.items()}
    kind, (values, detail) = value[_PACKED], value["data"]
    try:
        import pandas as pd
    except ImportError:
        return _as_array(kind, values, detail)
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


def with_offset(time: datetime.datetime) -> datetime.datetime:
    """Fix the offset: within one zone, Python compares only what the clocks show."""
    zone = datetime.timezone(time.utcoffset() or datetime.timedelta())
    return datetime.datetime.combine(time.date(), time.time(), zone)


def _as_array(kind: str, values: Any, detail: Any) -> Any:
    if kind == "levels":
        levels = (unpack(x)[codes] for x, codes in zip(values, detail, strict=True))
        return np.fromiter(zip(*levels, strict=True), object)
    if kind == "zoned":
        zone = ZoneInfo(detail) if isinstance(detail, str) else detail
        times = values.astype("datetime64[us]").tolist()
        local = (
            x.replace(tzinfo=datetime.timezone.utc).astimezone(zone) for x in times
        )
        return np.fromiter(map(with_offset, local), object)
    if kind == "periods":
        if detail not in _PERIODS:
            raise ImportError(
                f"An index of periods of {detail} needs pandas. Install it."
            )
        count, unit = _PERIODS[detail]
        return (count * values).astype(f"datetime64[{unit}]")
    return np.arange(*values) if kind == "range" else values
