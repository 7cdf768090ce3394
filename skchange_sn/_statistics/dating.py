"""Date a monitor's change by least squares, on the rows at hand."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from .._core.aliases import Floats, Integers
from .._noise.columns import or_zeros, whiten
from ..functionals import BaseFunctional, Variance
from ..functionals._base import sees_only_order
from .location import least_squares_split, location_interval
from .multiscale.cleaning import RADIUS
from .multiscale.standard_errors import Sizes

_FAR = 10.0  # typical moves
_OVER = 1.25  # how much better a change must fit without the last rows, to be over


class Dating(NamedTuple):
    """Scores whose level moves at a change that lies in the rows `first` to `last`."""

    scores: Floats
    rows: Floats
    first: int
    last: int

    @classmethod
    def of(
        cls,
        functional: BaseFunctional,
        rows: Floats,
        first: int,
        last: int,
        moved: Integers | None,
    ) -> "Dating":
        """Choose the scores. If `moved` names parameters, spikes do not count."""
        traits, width = functional._traits, rows.shape[1]
        if sees_only_order(functional, rows):  # its own hide the size
            scores = rows if moved is None else rows[:, np.unique(moved % width)]
            if set(traits.follows) != {"level"}:
                scores = np.hstack([scores, Variance()._tame_scores(scores)])
        else:
            scores = functional._tame_scores(rows)
            scores = scores if moved is None else scores[:, moved]
        if traits.order_only or moved is not None:
            scores = _without_spikes(scores)
        return cls(or_zeros(whiten(scores, rows).scores), rows, first, last)

    def split(self, guess: int, fixed: bool) -> tuple[int, int]:
        """Return the change, and the end of the rows that share its new level."""
        n = len(self.scores)
        if not self.scores.any():
            return guess, n
        # Rows from after a recovery would draw the date towards the start.
        early, late = (guess if fixed else self._best(k) for k in (self.last + 1, n))
        gains = self._gains(early)[self.last - early :]
        if gains.max() <= _OVER * self._gains(late)[-1]:
            return late, n
        end = self.last + 1 + int(gains.argmax())
        return guess if fixed else self._best(end), end

    def interval(self, split: int, end: int) -> tuple[int, int]:
        """Return the first and last row of a 95 % interval."""
        if not self.scores[:end].any():
            return split, split
        low, high = location_interval(self.scores[:end], self.rows[:end], split, 0.95)
        return max(low, self.first), min(high, self.last)

    def _best(self, end: int) -> int:
        scores = self.scores[:end]
        splits = slice(self.first, self.last + 1)
        return least_squares_split(scores - scores.mean(axis=0), splits)

    def _gains(self, split: int) -> Floats:
        """Return the squares that a change explains, for each end of its rows."""
        before, after = np.split(self.scores, [split])
        counts = np.arange(1, len(after) + 1)[:, None]
        gaps = np.cumsum(after, axis=0) / counts - before.mean(axis=0)
        return np.sum(gaps**2 * split * counts / (split + counts), axis=1)


def calm_rows(rows: Floats) -> Floats:
    """Leave out the spikes, but not the mere tail of a skewed noise."""
    if len(rows) < 7:
        return rows
    calm = (_without_spikes(rows, _FAR) == rows).all(axis=1)
    return rows[calm] if 2 * calm.sum() > len(rows) else rows


def _without_spikes(scores: Floats, reach: float = RADIUS) -> Floats:
    centres = np.column_stack([median_filter(x, 7, mode="mirror") for x in scores.T])
    units, reaches, _ = Sizes.of(scores)
    radii = reach * units * reaches
    return np.clip(scores, centres - radii, centres + radii)
