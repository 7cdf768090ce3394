"""What keeps a pickle readable: plain data, and public names."""

import copyreg
import datetime
import pickle
from typing import Any

import numpy as np

from .optional import is_pandas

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
    if not is_pandas(value, "Index") or is_pandas(value, "MultiIndex"):
        return value
    if is_pandas(value, "DatetimeIndex") and value.tz is not None:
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
    """Undo `pack`."""
    if not (type(value) is dict and _PACKED in value):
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
