"""The edits of a broken line that a known model of the noise suggests."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._noise.filters import Filter, persistence_of
from ..evidence.moves import local_peaks
from ..evidence.prices import PlacePrices
from ..evidence.steps import edges_of
from .lines import Knot, Knots, owners_of
from .track import Track, TrackFit

# Found by simulation: run examples/benchmarks/bench_patterns.py after any edit.
_JUMP = 5.0  # the price of a jump in independent noise
_IN_A_WALK = 6.0  # and that of a bend in a random walk
_SEEN, _FAR = 12.0, 4.5  # the gain from which a knot pays for its size, and how far


class Prices(NamedTuple):
    """What a knot pays for its place, for the number of columns, and for a jump."""

    places: PlacePrices
    columns: float

    def of_jump(self, models: Sequence[Filter]) -> float:
        """Return the price of a jump. In a random walk, each row is a chance of one."""
        n = round(self.places.lengths[-1])
        extra = np.mean([_price_of_step(model, n) for model in models])
        return _JUMP + self.columns + max(float(extra) - self.places.of_change, 0.0)

    def of_knots(self, knots: Knots, fits: Sequence[TrackFit]) -> float:
        """Return the price of a whole set."""
        models, count = [fit.posterior.model for fit in fits], len(knots)
        edges = edges_of(rows_of(knots), round(self.places.lengths[-1]))
        jumps = sum(knot.jumps for knot in knots)
        price = float(self.places.of_runs(edges, count)[0]) + count * self.columns
        price += jumps and jumps * self.of_jump(models)
        # A bend takes the slowest noise away with it, so that the rest looks milder.
        gains = np.max([fit.gains for fit in fits], axis=0)
        price += 2 * np.log(np.clip(gains / _SEEN, 1.0, _FAR)).sum()
        return price + _IN_A_WALK * (count - jumps) * persistence_of(models) ** 4


@lru_cache(256)
def _price_of_step(model: Filter, n: int) -> float:
    return PlacePrices.under(model, n).of_change


def rows_of(knots: Knots) -> Integers:
    """Return the knots' rows."""
    return np.array([knot.row for knot in knots], dtype=np.intp)


class View:
    """A scan of all columns around one set of knots."""

    def __init__(
        self,
        tracks: list[Track],
        knots: Knots,
        models: Sequence[Filter],
        prices: Prices,
        min_segment: int,
    ) -> None:
        self.knots, self._prices, self._fewest = knots, prices, min_segment
        self.lines = [t.lines(knots, m) for t, m in zip(tracks, models, strict=True)]
        self.variances = list(map(Track.variance, tracks, self.lines))
        self._edges = edges_of(rows_of(knots), len(tracks[0].times))
        self._owners, self._jump = owners_of(knots), prices.of_jump(models)

    def gains(self) -> Floats:
        """Return each knot's gain in each column, beside the other knots."""
        losses = [[lines.loss(own) for lines in self.lines] for own in self._owners]
        return np.reshape(losses, (-1, len(self.lines))) / self.variances

    def losses(self) -> Floats:
        """Return the same for all columns, less the prices."""
        jumps = self._jump * np.array([knot.jumps for knot in self.knots])
        places = self._prices.places.of_runs(self._edges, 1)
        return self.gains().sum(axis=1) - jumps - places - self._prices.columns

    def best_addition(self) -> tuple[Knot | None, float]:
        """Return the best new knot and its worth; None if there is no room."""
        best, top = None, -math.inf
        for start, stop in pairwise(self._edges.tolist()):
            if stop - start >= 2 * self._fewest:
                knot, worth = self._best(start, self._worths(start, stop, []))
                if worth > top:
                    best, top = knot, worth
        return best, top

    def profile(self, k: int) -> tuple[int, Floats]:
        """Return the first row that a knot may take, and its worth from there on."""
        start, stop = self._edges[[k, k + 2]].tolist()
        return start + self._fewest, self._worths(start, stop, self._owners[k])

    def relocated(self, which: Sequence[int]) -> Knots:
        """Give some knots their best row and form, but no two neighbours at once."""
        gains, better = np.zeros(len(self.knots)), list(self.knots)
        for k in which:
            (first, worths), (row, jumps) = self.profile(k), self.knots[k]
            better[k], top = self._best(first - self._fewest, worths)
            gains[k] = top - worths[int(jumps), row - first]
        chosen = local_peaks(gains) & (gains > 0.02)
        pairs = zip(self.knots, better, chosen, strict=True)
        return tuple(new if moves else old for old, new, moves in pairs)

    def _worths(self, start: int, stop: int, without: list[int]) -> Floats:
        rows = slice(start + self._fewest, stop - self._fewest + 1)
        parts = zip(self.lines, self.variances, strict=True)
        worths = sum(lines.gains(rows, without) / variance for lines, variance in parts)
        places = self._prices.places.of_splits(start, stop, self._fewest)
        return worths - places - self._prices.columns - np.array([[0.0], [self._jump]])

    def _best(self, start: int, worths: Floats) -> tuple[Knot, float]:
        jumps, row = divmod(int(worths.argmax()), worths.shape[1])
        return Knot(start + self._fewest + row, bool(jumps)), float(worths.max())
