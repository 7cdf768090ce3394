"""How large a change is, in the parameter's own units.

A functional whose distance is not the default registers a `Geometry` of its own,
in its own file.
"""

import math
from collections.abc import Callable
from functools import cached_property, singledispatch
from typing import NamedTuple, Protocol

import numpy as np

from .._core.aliases import Floats, Integers
from ._base import BaseFunctional, estimate_of, scores_of
from ._scaling import magnitude


class Contrast(NamedTuple):
    """The scores along the direction of the change at one split."""

    size: float
    projected: Floats
    divisor_influence: Floats | None  # on the squared size, as a share of it


class Walk(Protocol):
    """The cumulative sums of the scores, measured by a geometry.

    All lengths are multiples of `unit`, so that their squares neither overflow nor
    vanish.
    """

    unit: float

    def norms(self) -> Floats:
        """Return ||C_k|| / n for k = 0..n-1."""

    def contrast(self, split: int) -> Contrast:
        """Project the scores on the left mean less the right one."""


class Geometry:
    """The Euclidean distance between parameters, and the scores that estimate it.

    Making one costs nothing: the scores are computed when they are first used.
    """

    def __init__(
        self, functional: BaseFunctional, X: Floats, split: int | None = None
    ) -> None:
        self.functional, self.X = functional, X
        self.split = split  # the row of the change, if that is settled

    @cached_property
    def weights(self) -> Floats:
        """The factor of each parameter in the distance."""
        return np.ones(self.functional._count_parameters(self.X))

    @cached_property
    def scores(self) -> Floats:
        """Scores whose means differ by the change in the parameter.

        An influence function holds only near one value of the parameter. So where
        the functional is not linear, each side of the best split gets its own.
        """
        functional, X = self.functional, self.X
        scores = scores_of(functional, X)
        if functional.linear:
            return scores
        split = self.split or self._peak(scores)
        sides = [
            (scores_of(functional, x), estimate_of(functional, x))
            for x in np.split(X, [split])
        ]
        return np.vstack([s - s.mean(axis=0) + value for s, value in sides])

    def by_sides(self, white: Floats) -> "Geometry":
        """Return the same distance, with scores that owe nothing to the other side.

        Scores that are standardised by all rows also move when only the columns' own
        means or spreads do. The `white` ones place the split, since in its own units
        the noise of one parameter, such as an intercept, can drown all others.
        """
        plain = Geometry(self.functional, self.X, self._peak(white))
        plain.weights = self.weights
        return plain

    def divisor_influence(self, direction: Floats) -> Floats | None:
        """Return each row's influence through a whole-sample divisor, if any."""
        return None

    def walk(self, columns: Integers) -> Walk:
        """Measure the scores of these parameters."""
        return _EuclideanWalk(self.scores, self._only(columns), self.divisor_influence)

    def distance(
        self, before: Floats, after: Floats, columns: Integers | None = None
    ) -> float:
        """Return the distance between the estimates from two stretches of rows."""
        first, second = (estimate_of(self.functional, x) for x in (before, after))
        weights = self.weights if columns is None else self._only(columns)
        return math.hypot(*(first - second) * weights)

    def _peak(self, scores: Floats) -> int:
        """Return the split at which their sums peak, with rows enough on each side."""
        n, norms = len(scores), _EuclideanWalk(scores).norms()
        margin = min(2 * self.functional.min_samples, n // 2)
        return margin + int(norms[margin : n - margin + 1].argmax())

    def _only(self, columns: Integers) -> Floats:
        weights = np.zeros(len(self.weights))
        weights[columns] = self.weights[columns]
        return weights


@singledispatch
def geometry_of(functional: BaseFunctional, X: Floats) -> Geometry:
    """Return the way in which a functional's changes in X are measured."""
    return Geometry(functional, X)


class _EuclideanWalk:
    def __init__(
        self,
        scores: Floats,
        weights: Floats | float = 1.0,
        divisor_influence: Callable[[Floats], Floats | None] = lambda _: None,
    ) -> None:
        self._scaled = (scores - scores[0]) * weights
        self.unit = float(magnitude(self._scaled.ravel()))
        self._scaled /= self.unit
        self._scaled -= self._scaled.mean(axis=0)
        self._divisor_influence = divisor_influence

    def norms(self) -> Floats:
        sums = np.cumsum(self._scaled[:-1], axis=0)
        squares = np.r_[0.0, np.einsum("ia,ia->i", sums, sums)]
        return np.sqrt(squares) / len(self._scaled)

    def contrast(self, split: int) -> Contrast:
        change = self._scaled[:split].mean(axis=0) - self._scaled[split:].mean(axis=0)
        size = float(np.linalg.norm(change))
        direction = change / (size or 1.0)
        projected = np.einsum("ia,a->i", self._scaled, direction)
        return Contrast(size, projected, self._divisor_influence(direction))
