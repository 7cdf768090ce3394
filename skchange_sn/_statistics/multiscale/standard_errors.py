"""What the multiscale monitor knows of the noise: its size, and its shape in time."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..._core.aliases import Floats, Integers
from .cleaning import CAP
from .kernel import FEWEST

MOST_SPAN = 5000  # rows in the longest window
MEMORY = 3  # times that, in the longest reference
_GROWTH = 1.3
_TYPICAL = 0.9  # the share of moves that are not winsorised
_SEVERAL, _UNLIKE = 8, 4.0  # rows; and about 3 standard errors, times root n
_AS_GOOD = 1.02  # a longer reference is preferred up to this ratio of variances


@lru_cache(maxsize=64)
def lengths_for(span: int) -> Integers:
    """Return the window lengths, from the fewest rows to `span`."""
    count = int(np.ceil(np.log(span / FEWEST) / np.log(_GROWTH))) + 1
    return np.unique(np.geomspace(FEWEST, span, count).round().astype(np.intp))


class Sizes(NamedTuple):
    """How far each column moves from one row to the next."""

    units: Floats  # the root mean square, without outliers
    reaches: Floats  # a typical move over that, which is large if few rows move
    floors: Floats  # 1, or 0 for a column that never moved

    @classmethod
    def of(cls, scores: Floats, lag: int = 1) -> "Sizes":
        """Measure the columns of training scores."""
        moves = np.sort(np.abs(scores[lag:] - scores[:-lag]).T)
        n, moving = moves.shape[1], np.count_nonzero(moves, axis=1)
        ranks = n - 1 - ((1 - _TYPICAL) * moving).astype(np.intp)
        tops = np.take_along_axis(moves, ranks[:, None], axis=1)
        typical = np.minimum(moves, tops).sum(axis=1) / np.maximum(moving, 1)
        typical[moving == 0] = 1.0
        squares = np.minimum(moves / typical[:, None], CAP) ** 2
        spreads = np.where(moving, np.sqrt(squares.mean(axis=1)), 1.0)
        return cls(typical * spreads, 1 / spreads, 1.0 * (moving > 0))


@dataclass(frozen=True, eq=False)
class StandardErrors:
    """How large a difference of two means is, for each column and window."""

    span: int
    variograms: Floats  # mean squares of a change over 0, 1, ... rows; 1 at one row
    scales: Floats  # of each window's largest squared ratio, by which that is divided

    @staticmethod
    def lags(span: int) -> int:
        """Return the length of a variogram, and of the state that must be kept."""
        return (MEMORY + 1) * span + 1

    @property
    def lengths(self) -> Integers:
        """The rows in each window."""
        return lengths_for(self.span)

    @cached_property
    def tables(self) -> tuple[Integers, Floats]:
        """The windows' lengths above each column's longest references; and weights.

        A weight is the inverse variance of a window's sum times the rows of its
        reference, less the converse, for each column, window and number of those rows.
        """
        lengths = self.lengths[:, None]
        counts = np.maximum(np.arange(MEMORY * self.span + 1), 1)
        # The variance of a sum of n rows, less a part that cancels in a difference.
        sums = -np.cumsum(np.cumsum(self.variograms, axis=1), axis=1)
        sums = np.pad(sums / self.variograms[:, 1:2], [(0, 0), (1, 0)])
        variances = (
            (1 + lengths / counts) * sums[:, lengths] / lengths**2
            + (1 + counts / lengths) * sums[:, None, counts] / counts**2
            - sums[:, lengths + counts] / (lengths * counts)
        )
        variances[..., :FEWEST] = np.inf
        # Against noise that wanders, only the latest rows are a good reference.
        good = variances <= _AS_GOOD * variances.min(axis=2, keepdims=True)
        references = counts[-1] - good[..., ::-1].argmax(axis=2)
        # The tails of a difference are those of its shorter side.
        shorter = np.minimum(lengths, counts)
        scales = np.array([np.interp(shorter, self.lengths, x) for x in self.scales])
        starting = counts < references[..., None]
        scales = np.maximum(scales * starting, self.scales[..., None])
        weights = 1 / (variances * scales * (lengths * counts) ** 2.0)
        return np.vstack([self.lengths, references]), np.ascontiguousarray(weights)


def is_alike(old: Floats, new: Floats) -> bool:
    """Tell whether two runs of scores move as far, over one row and over several."""
    tolerance = math.exp(_UNLIKE / math.sqrt(min(len(old), len(new))))
    for lag in 1, max(min(_SEVERAL, len(new) // 4), 1):
        sizes = [Sizes.of(x, lag) for x in (old, new)]
        a, b = (size.units * size.floors for size in sizes)
        if np.any((a > tolerance * b) | (b > tolerance * a)):
            return False
    return True
