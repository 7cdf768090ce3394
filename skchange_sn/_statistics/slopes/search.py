"""Search for the broken line with the most evidence."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._noise.filters import Filter
from ..evidence.editor import NOMINAL, SLACK
from ..evidence.moves import local_peaks
from ..evidence.prices import ColumnPrices, PlacePrices
from .lines import Knot, Knots
from .track import Track, TrackFit
from .view import Prices, View

MOST_KNOTS = 60
_GRID = 48  # the most knots from which a search starts
_PATIENCE = 3  # edits that do not pay, after which a path is given up
EXACT = 8  # the most knots whose loss is found by fitting the noise again
_ROUNDS = 8


class Shape(NamedTuple):
    """A set of knots, with the noise that it leaves."""

    knots: Knots
    fits: list[TrackFit]
    worth: float  # twice the log of its evidence over that of one line, less prices

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of knots."""
        return len(self.knots)

    @property
    def models(self) -> list[Filter]:
        """Each column's most probable model."""
        return [fit.posterior.model for fit in self.fits]

    def net(self, threshold: float) -> float:
        """Return the worth after a threshold for each knot."""
        return self.worth - threshold * self.count


class Search:
    """Grow knots from none, and thin them out from many."""

    def __init__(self, tracks: list[Track], min_segment: int) -> None:
        self.tracks, self.min_segment, self.n = (
            tracks,
            min_segment,
            len(tracks[0].times),
        )
        white = [Filter()] * len(tracks)
        self.null = Shape((), [track.fit((), Filter()) for track in tracks], 0.0)
        self.prices = Prices(PlacePrices.under(Filter(), self.n), self._of_columns())
        self.seen: dict[tuple, Shape] = {}
        self._placed: dict[tuple, Knots] = {}
        self._grow(self.null, self.null.models)
        if self.null.models != white:  # the bends may pass for persistence
            self._grow(self.null, white)
        self._thin(white)

    def view(self, knots: Knots, models: Sequence[Filter]) -> View:
        """Scan around some knots."""
        return View(self.tracks, knots, models, self.prices, self.min_segment)

    def weigh(self, knots: Knots, models: Sequence[Filter]) -> Shape:
        """Fit the knots and the noise, beginning with the given models."""
        if not knots:
            return self.null
        if (key := (knots, *models)) not in self.seen:
            fits, gain = (
                [*map(Track.fit, self.tracks, [knots] * len(models), models)],
                0.0,
            )
            for track, fit, null in zip(self.tracks, fits, self.null.fits, strict=True):
                rival = track.fit((), fit.posterior.model)  # the null may use it too
                gain += min(null.deviance, rival.deviance) - fit.deviance - fit.shock
            worth = gain - self.prices.of_knots(knots, fits)
            self.seen[key] = Shape(knots, fits, worth)
        return self.seen[key]

    def best(self, threshold: float) -> Shape:
        """Return the set with the most worth after a threshold for each knot."""

        def value(shape: Shape) -> float:
            return shape.net(threshold)

        current = max([self.null, *self.seen.values()], key=value)
        while current.count:
            models = current.models
            options = [self.weigh(self._place(current.knots, models), models)]
            options += [self.without(current, k) for k in self._weakest(current)]
            options += self._larger(current, models, threshold - SLACK)
            if value(other := max(options, key=value)) <= value(current) + 0.01:
                break
            current = other
        return current

    def best_few(self, count: int) -> Shape:
        """Return the best set of a given size."""
        current = self.best(NOMINAL)
        while current.count > count:
            options = (self.without(current, k) for k in self._weakest(current))
            current = max(options, key=lambda shape: shape.worth)
        while current.count < count:
            if not (larger := self._larger(current, current.models, -np.inf)):
                # Room was wasted, so start from even segments.
                rows = self.n * np.arange(1, count + 1) // (count + 1)
                knots = self._place(_bends(rows), current.models)
                return self.weigh(knots, current.models)
            current = larger[0]
        same = (shape for shape in self.seen.values() if shape.count == count)
        return max(same, key=lambda shape: shape.worth)

    def without(self, shape: Shape, k: int) -> Shape:
        """Drop a knot, and let its neighbours move."""
        knots = shape.knots[:k] + shape.knots[k + 1 :]
        return self.weigh(self._place(knots, shape.models, [k - 1, k]), shape.models)

    def _weakest(self, shape: Shape) -> list[int]:
        losses = self.view(shape.knots, shape.models).losses()
        return losses.argsort()[: EXACT if shape.count <= EXACT else 2].tolist()

    def _larger(
        self, shape: Shape, models: Sequence[Filter], least: float
    ) -> list[Shape]:
        knot, worth = self.view(shape.knots, models).best_addition()
        if knot is None or worth < least or shape.count >= MOST_KNOTS:
            return []
        knots = tuple(sorted((*shape.knots, knot)))
        k = knots.index(knot)
        return [self.weigh(self._place(knots, models, [k - 1, k, k + 1]), models)]

    def _grow(self, current: Shape, models: list[Filter]) -> None:
        """Add knots under one model of the noise, while they may pay."""
        top, misses = -np.inf, 0
        while misses < _PATIENCE:
            least = NOMINAL - SLACK if current.count else -np.inf
            if not (larger := self._larger(current, models, least)):
                break
            current = larger[0]
            misses = 0 if current.net(NOMINAL) > top else misses + 1
            top = max(top, current.net(NOMINAL))

    def _thin(self, white: list[Filter]) -> None:
        """Start from a grid, since bends up and down by turns hide each other."""
        count = min(self.n // max(2 * self.min_segment, 8), _GRID)
        knots = _bends(self.n * np.arange(1, count) // max(count, 1))
        while knots:
            losses = self.view(knots, white).losses()
            weak = local_peaks(-losses, 2) & (losses < NOMINAL - SLACK)
            if not weak.any():
                if (placed := self._place(knots, white)) == knots:
                    break
                knots = placed
                continue
            knots = tuple(knots[k] for k in np.flatnonzero(~weak))
            knots = self._place(knots, white, rounds=1)
        current = self.weigh(knots, white)
        while current.count and current.worth > 0:
            losses = self.view(current.knots, current.models).losses()
            if losses.min() > 2 * NOMINAL:
                break
            current = self.without(current, int(losses.argmin()))

    def _place(
        self,
        knots: Knots,
        models: Sequence[Filter],
        which: Sequence[int] | None = None,
        rounds: int = _ROUNDS,
    ) -> Knots:
        """Move some knots, or all, to their best rows."""
        movers = [k for k in range(len(knots)) if which is None or k in which]
        if (key := (knots, *models, *movers, rounds)) not in self._placed:
            for _ in range(rounds if movers else 0):
                if (moved := self.view(knots, models).relocated(movers)) == knots:
                    break
                knots = moved
            self._placed[key] = self._placed[(knots, *models, *movers, rounds)] = knots
        return self._placed[key]

    def _of_columns(self) -> float:
        if len(self.tracks) == 1:
            return 0.0
        fits = zip(self.tracks, self.null.models, strict=True)
        shocks = np.array([track.lines((), model).shocks for track, model in fits])
        shocks /= np.sqrt(np.sum(shocks**2, axis=1, keepdims=True)) + 1e-300
        correlations = shocks @ shocks.T
        np.fill_diagonal(correlations, 1.0)
        return ColumnPrices.under(correlations).together


def _bends(rows: np.ndarray) -> Knots:
    return tuple(Knot(row, False) for row in rows.tolist())
