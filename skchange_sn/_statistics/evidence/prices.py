"""What a set of changes must pay, so that chance finds none more easily than another.

Prices are in the evidence's units, and a step in the middle of independent noise is
about free. The threshold, which comes from replicates, is paid on top.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._core.aliases import Flags, Floats, Integers
from ..._noise.filters import Filter

END = 0.6  # the share of its price that a segment pays if it reaches an end
# The rows of a random walk that give chance as much room as independent noise.
_JUMPS = 12.0
_SEEN = 16.0  # the gain at which a step is just seen
_CROWDED = 40.0  # rows a segment, below which little room is left for false changes
_TAIL = 1e-3  # the chance at which columns together are priced like one


@dataclass(frozen=True)
class PlacePrices:
    """A series holds more short stretches than long ones, so those cost more."""

    lengths: Floats
    of_lengths: Floats
    of_change: float

    @classmethod
    def under(cls, model: Filter, n: int) -> "PlacePrices":
        """Count rows by what they tell: in a random walk, each is a new chance."""
        lengths = np.unique(np.rint(n ** np.linspace(0, 1, 24)))
        worth = 1 + np.minimum(model.sharpness(lengths), lengths)
        prices = 2 * np.log(worth[-1] / worth)
        middle = np.interp(math.log(n / 2), np.log(lengths), prices)
        jump = 2 * math.log1p(n / (_JUMPS * worth[-1]))
        return cls(lengths, prices, jump - 2 * END * middle)

    @classmethod
    def mean(cls, parts: Sequence["PlacePrices"]) -> "PlacePrices":
        """Average the prices of several columns."""
        if len(parts) == 1:
            return parts[0]
        of_lengths = np.mean([part.of_lengths for part in parts], axis=0)
        of_change = float(np.mean([part.of_change for part in parts]))
        return cls(parts[0].lengths, of_lengths, of_change)

    def of_segments(self, lengths: Floats | Integers) -> Floats:
        """Return the price of a segment of each length."""
        return np.interp(np.log(lengths), np.log(self.lengths), self.of_lengths)

    @cached_property
    def table(self) -> Floats:
        """The same for all lengths from 0 on."""
        return self.of_segments(np.maximum(np.arange(round(self.lengths[-1]) + 1), 1))

    def of_runs(self, edges: Integers, count: int) -> Floats:
        """Return what each run of `count` changes adds to the price of the others."""
        parts = self.of_segments(edges[1:] - edges[:-1])
        whole = self.of_segments(edges[count + 1 :] - edges[: -count - 1])
        for prices in parts, whole:
            prices[0], prices[-1] = END * prices[0], END * prices[-1]
        sums = np.convolve(parts, np.ones(count + 1), "valid")
        return sums - whole + count * self.of_change

    def of_splits(self, start: int, stop: int, fewest: int) -> Floats:
        """Return the price of a change at each row that leaves `fewest` a side."""
        table = self.table
        left, right = END if start == 0 else 1, END if stop == len(table) - 1 else 1
        prices = table[fewest : max(stop - start - fewest + 1, 0)]
        whole = min(left, right) * table[stop - start]
        return left * prices + right * prices[::-1] + (self.of_change - whole)


@dataclass(frozen=True)
class ColumnPrices:
    """A change pays for each column that it moves, or once for all of them."""

    each: float = 0.0
    together: float = 0.0

    @classmethod
    def under(cls, correlations: Floats) -> "ColumnPrices":
        """Price `together` by three moments of a sum of correlated chi-squares."""
        p, values = len(correlations), np.linalg.eigvalsh(correlations)
        scale = np.sum(values**3) / np.sum(values**2)
        degrees = np.sum(values**2) / scale**2
        quantile = p + scale * (special.chdtri(degrees, _TAIL) - degrees)
        # A sum of many is rougher over the rows, so it has more chances.
        together = quantile - special.chdtri(1, _TAIL) + math.log(degrees)
        return cls(2 * math.log(p), float(together))

    def choose(self, gains: Floats, count: int = 1) -> Flags:
        """Say which columns each run of `count` changes moves, from their gains."""
        few = gains > count * self.each
        few[np.arange(len(gains)), gains.argmax(axis=1)] = True
        net = np.sum((gains - count * self.each) * few, axis=1)
        return few | (gains.sum(axis=1) - count * self.together > net)[:, None]

    def of(self, moves: Flags) -> Floats:
        """Return the price of each change."""
        return np.minimum(self.each * moves.sum(axis=1), self.together)


def size_prices(gains: Floats, excess: Floats) -> Floats:
    """Charge for a step far larger than it takes to be seen: sizes are many.

    One that heavy tails could explain pays again, because taking the largest shock
    away makes the tails look lighter than they are.
    """
    return 0.75 * np.log(np.maximum(gains / _SEEN, 1.0)) + np.log1p(excess / 2)


def discount(count: int) -> float:
    """Return what a set saves because its changes can be named in any order."""
    return 2 * max(math.lgamma(count + 1) - math.log(2), 0.0)


def reliefs(count: int, n: int) -> Floats:
    """Return what each further change saves because the others leave it less room."""
    return 2 * np.log1p(np.arange(count) * min(_CROWDED / n, 1.0))


def return_relief(shortest: int, n: int) -> float:
    """Return what several changes save under persistence, which mimics them well.

    Chance makes mostly short excursions, so those save nothing, and a long series
    tells changes from persistence unaided.
    """
    return 4.0 * min(200 / n, 1.0) * min(max(math.log(shortest / 10, 4), 0.0), 1.0)


def burst_prices(edges: Integers, wildness: float) -> Floats:
    """Charge the changes around a short segment, in long noise with spikes or bursts.

    A few such rows have heavier tails than replicates show, which tells only when the
    series holds thousands of chances.
    """
    if not (most := wildness * max(math.log(edges[-1] / 500), 0.0)):
        return np.zeros(len(edges) - 2)
    lengths = np.diff(edges)
    shortness = np.maximum(
        1 - np.log(np.minimum(lengths[1:], lengths[:-1]) / 4) / 3, 0.0
    )
    return most * shortness
