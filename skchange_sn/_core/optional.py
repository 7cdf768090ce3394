"""Recognise objects of packages that need not be installed."""

import sys
from typing import Any


def is_pandas(value: Any, *kinds: str) -> bool:
    """Tell whether `value` is one of the named pandas classes, without an import."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(
        value, tuple(getattr(pandas, kind) for kind in kinds)
    )


def is_arrow(value: Any) -> bool:
    """Tell whether `value` is a table of pyarrow, without an import."""
    arrow = sys.modules.get("pyarrow")
    return arrow is not None and isinstance(value, arrow.Table | arrow.RecordBatch)
