"""What the rows say of a change, once the multiscale detector has crossed."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._input.stream import Stream
from ..._statistics.multiscale.kernel import FEWEST
from ..._statistics.multiscale.scan import Scan
from ...functionals import BaseFunctional
from ...functionals._base import scores_of
from .changes import Unsettled, level

_REACH = 4  # times the window that crossed, within which its change is sought
_ERRORS = 2.0  # by which an estimate on a window must exceed min_change


class Crossing(NamedTuple):
    """A scan that has stopped. Its `ratios` have a column for each window."""

    functional: BaseFunctional
    scan: Scan
    stream: Stream

    def locate(self, ratios: Floats, moved: Integers, earliest: int) -> Unsettled:
        """Date the change of some parameters; the ratios are the first one's."""
        scan, end, span = self.scan, self.scan.end, self.scan.baseline.errors.span
        start, split = self._window(moved[0], int(ratios.argmax()))
        reach = max(split - (_REACH - 1) * (end - split), end - span - FEWEST)
        start = int(
            max(start - (split - reach), scan.starts[moved[0]], scan.needs()[0])
        )
        first = max(reach, start + 1, earliest)
        change = Unsettled(start, first, end - 1, end + span, split, moved)
        return change._replace(guess=change.date(self.functional, self.stream, end))

    def of_events(self, column: int, row: int) -> Unsettled:
        """Date a change at the first event of a column that had none."""
        end, span = self.scan.end, self.scan.baseline.errors.span
        start, moved = (
            max(row - span, int(self.scan.starts[column])),
            np.array([column]),
        )
        return Unsettled(start, start + 1, end - 1, end + span, row, moved, fixed=True)

    def gap(self, column: int, ratios: Floats) -> float:
        """Return how far a column's scores have moved, in its best window."""
        return self.scan.gap(column, *self._window(column, int(ratios.argmax())))

    def large_enough(self, ratios: Floats, least: Floats, fewest: int) -> Floats:
        """Keep the crossings at which the functional's own estimates differ enough."""
        kept = np.where(least.sum(axis=0)[:, None], 0.0, ratios)
        crossing = (ratios > 1) & (self.scan.baseline.errors.lengths >= fewest)
        for column in np.flatnonzero(crossing.any(axis=1)).tolist():
            windows = np.flatnonzero(crossing[column])
            for window in {windows[0], windows[ratios[column, windows].argmax()]}:
                if self._exceeds(column, window, least[:, column]):
                    kept[column, window] = ratios[column, window]
        return kept

    def _exceeds(self, column: int, window: int, least: Floats) -> bool:
        (start, split), p = self._window(column, window), len(self.scan.starts)
        sides = np.split(self.stream.between(start, self.scan.end), [split - start])
        before, after = (level(self.functional, rows, p, calm=True) for rows in sides)
        scores = scores_of(self.functional, sides[1])[:, column]
        error = scores.std() / math.sqrt(len(scores))
        size = abs(after - before)[column] - _ERRORS * error
        return bool(size >= least @ [1, abs(before[column])] * (1 - 1e-9))

    def _window(self, column: int, window: int) -> tuple[int, int]:
        """Return the first row of a window's reference, and of the window."""
        scan, windows = self.scan, self.scan.baseline.errors.tables[0]
        split = scan.end - int(windows[0, window])
        return int(max(split - windows[1 + column, window], scan.starts[column])), split
