"""Rows at which a score leaves the value that it had in all the training rows.

One such row may be a rare event that training has missed. At any steady rate, the
events before the latest lie anywhere among the rows, so a cluster of them is a change.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from ..._core.aliases import Integers

_KEPT = 16  # events; a cluster of more is no clearer than its last ones


class Departures(NamedTuple):
    """Their number, and the latest of their rows, counted from training's first."""

    alpha: float
    n_events: int = 0
    latest: tuple[int, ...] = ()

    def after(self, rows: Integers) -> tuple["Departures", int, int]:
        """Add events up to a cluster; also return its last and first row, or -1."""
        alpha, count, latest = self
        for row in rows.tolist():
            if latest:
                more = np.arange(len(latest))[::-1]
                chances = bdtrc(more, count, 1 - np.array(latest) / row)
                # Each event is a look at each cluster. These shares add up to alpha.
                if chances.min() <= alpha / (count * (count + 1) * len(latest)):
                    return self, row, latest[chances.argmin()]
            count, latest = count + 1, (*latest[1 - _KEPT :], row)
        return Departures(alpha, count, latest), -1, -1
