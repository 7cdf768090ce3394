"""Recognise objects of packages that need not be installed, without an import."""

import sys
from typing import Any


def is_pandas(value: Any, *kinds: str) -> bool:
    """Tell whether `value` is of one of the named pandas classes."""
    return _is_of("pandas", kinds, value)


def is_polars(value: Any, *kinds: str) -> bool:
    """Tell the same for polars."""
    return _is_of("polars", kinds, value)


def is_arrow(value: Any) -> bool:
    """Tell whether `value` is a table of pyarrow."""
    return _is_of("pyarrow", ("Table", "RecordBatch"), value)


def is_xarray(value: Any) -> bool:
    """Tell whether `value` is an array or a data set of xarray."""
    return _is_of("xarray", ("DataArray", "Dataset"), value)


def _is_of(package: str, kinds: tuple[str, ...], value: Any) -> bool:
    module = sys.modules.get(package)
    return module is not None and isinstance(
        value, tuple(getattr(module, kind) for kind in kinds)
    )
