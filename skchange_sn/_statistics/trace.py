"""What a monitor's detector did on a run of rows."""

from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Floats


class Trace(NamedTuple):
    """The detector and its threshold, which may be one number, from row `start` on."""

    start: int
    detector: Floats
    threshold: Any

    @property
    def end(self) -> int:
        """The row after the last."""
        return self.start + len(self.detector)

    @property
    def thresholds(self) -> Floats:
        """The threshold at each row."""
        return np.full(len(self.detector), self.threshold)

    def since(self, start: int) -> "Trace":
        """Leave out the earlier rows."""
        skip = min(max(start - self.start, 0), len(self.detector))
        threshold = self.threshold[skip:] if np.ndim(self.threshold) else self.threshold
        return Trace(self.start + skip, self.detector[skip:].copy(), np.copy(threshold))
