"""Read a monitor's `min_change`, which may differ from one parameter to the next."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..._core.aliases import Floats
from ..._core.optional import is_pandas
from ..._detect.selection import Filter


def least_changes(min_change: Any, columns: list[Any], count: int) -> Floats:
    """Return two rows for so many parameters: in their units, and as shares of them."""
    if isinstance(min_change, Mapping) or is_pandas(min_change, "Series"):
        sizes = dict(min_change)
        if unknown := [name for name in sizes if name not in columns]:
            raise ValueError(
                f"min_change has {unknown[0]!r}, which names no column of X. X has "
                f"{', '.join(map(repr, columns))}."
            )
        min_change = [sizes.get(name, 0.0) for name in columns]
    own: list[Any] = [min_change] * count if np.isscalar(min_change) else [*min_change]
    if len(own) != count:
        raise ValueError(
            f"min_change has {len(own)} entries, but {count} parameter(s) are watched. "
            "Give one for all of them, or a list with one for each."
        )
    if not all(
        isinstance(x, str) or (isinstance(x, Real) and 0 <= float(x) < np.inf)
        for x in own
    ):
        raise ValueError(
            "min_change must hold numbers that are not negative, or percentages such "
            f"as '5%'; got {min_change!r}."
        )
    filters = [Filter.of(x, "both") for x in own]
    return np.transpose(
        [(0.0, x.least / 100) if x.relative else (x.least, 0.0) for x in filters]
    ).astype(np.float64)
