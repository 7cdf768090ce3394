"""How large a change is, in the parameter's own units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from ._scaling import magnitude


class Contrast(NamedTuple):
    """The scores along the direction of the change at one split."""

    size: float
    projected: Floats
    divisor_influence: Floats | None  # on the squared size, as a share of it


class Geometry:
    """The Euclidean distance between parameters, and the scores that estimate it.

    All lengths are multiples of `unit`, so that their squares neither overflow nor
    vanish.
    """

    def __init__(
        self,
        scores: Floats,
        estimate: Callable[[Floats], Floats],
        weights: Floats | float = 1.0,
        divisor_influence: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self.scores = scores
        self._estimate = estimate
        self._weights = np.broadcast_to(weights, scores.shape[1])
        self._divisor_influence = divisor_influence
        self.keep(np.arange(scores.shape[1]))

    def keep(self, columns: Integers) -> None:
        """Measure only these parameters."""
        self._weights = self._weights * np.isin(np.arange(len(self._weights)), columns)
        self._scaled = (self.scores - self.scores[0]) * self._weights
        self.unit = float(magnitude(self._scaled.ravel()))
        self._scaled /= self.unit
        self._scaled -= self._scaled.mean(axis=0)

    def cusum_norms(self) -> Floats:
        """Return ||C_k|| / n for k = 0..n-1."""
        sums = np.cumsum(self._scaled[:-1], axis=0)
        return np.sqrt(np.r_[0.0, np.einsum("ia,ia->i", sums, sums)]) / len(self.scores)

    def contrast(self, split: int) -> Contrast:
        """Project the scores on the left mean less the right one."""
        change = self._scaled[:split].mean(axis=0) - self._scaled[split:].mean(axis=0)
        size = float(np.linalg.norm(change))
        direction = change / (size or 1.0)
        influence = self._divisor_influence and self._divisor_influence(direction)
        return Contrast(size, np.einsum("ia,a->i", self._scaled, direction), influence)

    def distance(self, before: Floats, after: Floats) -> float:
        """Return the distance between the estimates from two stretches of rows."""
        change = (self._estimate(before) - self._estimate(after)) * self._weights
        return float(np.linalg.norm(change / self.unit))
