"""Run the search for changes of slope."""

import numpy as np

from .._core.aliases import Floats
from .._core.parallel import one_thread
from .._statistics.slopes.detection import SlopeDetection
from .._statistics.slopes.search import MOST_KNOTS
from ..functionals._trend import line_through
from .finder import Finder, Findings

MAX_VALUES = 200_000


class SlopeFinder(Finder):
    """Fit broken lines to the rows, in place of steps to their scores."""

    def find(self, X: Floats, alpha: float, count: int | None = None) -> Findings:
        """Return the significant changes, or the best `count`."""
        if X.size > MAX_VALUES or (count or 0) > MOST_KNOTS:
            raise ValueError(
                f"The limit for changes of slope is {MAX_VALUES} values and "
                f"{MOST_KNOTS} changes; got {X.size} values and n_changes={count}. "
                "Average the rows over longer steps (resample), which keeps the slopes."
            )
        with one_thread():
            return self._search(X, alpha, count)

    def _detection(self, scores: Floats, assumptions: list[str]) -> SlopeDetection:
        return SlopeDetection(scores, assumptions, self.min_segment, self.setting)

    def _rest(self, scores: Floats, found: Findings) -> Floats:
        sides = (
            np.split(x, [found.candidate.row]) for x in (scores, self.setting.times)
        )
        return scores - np.vstack([*map(line_through, *sides)])
