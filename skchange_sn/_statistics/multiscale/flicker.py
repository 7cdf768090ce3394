"""Events in a column that had none: each is a spike, but together they are a change."""

import numpy as np

from ..._core.aliases import Floats

# If training had none, this many in as few rows are unlikely at any steady rate.
EVENTS = 6


def first_flicker(x: Floats, new: int, span: int, least: float) -> tuple[int, int]:
    """Return the first and last of `EVENTS` values other than 0 within `span` rows.

    The last lies from row `new` on, and the mean between them is at least `least`.
    Both are -1 if there are none.
    """
    (rows,) = np.nonzero(x)
    for i in range(max(int(np.searchsorted(rows, new)), EVENTS - 1), len(rows)):
        first, last = rows[i + 1 - EVENTS], rows[i]
        if last - first < span and abs(x[first : last + 1].mean()) >= least:
            return int(first), int(last)
    return -1, -1
