"""Columns whose values repeat: flags, rare events, and steps without any noise."""

import numpy as np

from .._core.aliases import Floats

_SHARE = 0.2  # of the rows, from which ties matter
_RUN = 4  # equal rows that are no accident


def is_tied(values: Floats) -> bool:
    """Tell whether so many values repeat that they have no density."""
    ordered, many = np.sort(values), max(int(_SHARE * len(values)), 1)
    return bool(
        np.mean(values[1:] == values[:-1]) > _SHARE
        or np.any(ordered[many:] == ordered[:-many])
    )


def is_noiseless(values: Floats) -> bool:
    """Tell whether every row lies in a run of equal ones."""
    (edges,) = np.nonzero(np.diff(values, prepend=np.inf, append=np.inf))
    return bool(np.diff(edges).min() >= min(_RUN, len(values) // 2))


def piles_up(values: Floats) -> bool:
    """Tell whether many rows lie at an extreme, as dry days do."""
    return bool(
        max(np.mean(values == x) for x in (values.min(), values.max())) >= _SHARE
    )


def holds_events(values: Floats) -> bool:
    """Tell whether rows lie at an extreme, and leave it only now and then."""
    if not piles_up(values):
        return False
    inner = (values > values.min()) & (values < values.max())
    surrounded = inner[2:] & inner[1:-1] & inner[:-2]
    return bool(surrounded.sum() <= 0.3 * inner.sum())
