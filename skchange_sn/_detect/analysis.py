"""What the search of any parameter gives its estimator."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._noise.sketch import Sketch, lag_and_spread
from .changes import Change, Changes, terms_of
from .evidence import Column, Fit
from .model import Model
from .series import Series
from .zoom import Found

Swing = tuple[int, float, float, str]  # a season's column, period, size and way to act


class Estimates(NamedTuple):
    """The parameters around some changes, in the user's units."""

    sides: Floats  # (2, changes, parameters): before and after
    slopes: Floats  # the same for the slope of a fitted line
    jumps: Floats  # (changes, parameters): of that line
    sizes: Floats  # the same shape; what `min_change` and `direction` see
    levels: Floats  # (segments, parameters), without season and trend
    trend: Floats  # of each column
    rates: Floats  # by which each column grows in a unit of time, under a log link
    lines: Floats | None = None  # each parameter at each row, if it is more than steps
    means: Floats | None = None  # each column at each row, with its season
    calmed: bool = False  # whether spikes were clipped


class Analysis(ABC):
    """The changes of a functional. Their `columns` count its parameters."""

    model: Model | None  # None if nothing varies
    n_samples: int
    kept: Integers  # the parameters that are neither constant nor collinear
    links: list[str]
    _fitted: Changes = ()  # of the model, before any filter

    @property
    def statistic(self) -> float:
        """Twice the log of the Bayes factor for any change."""
        return self.model.statistic if self.model else -math.inf

    @property
    def n_columns(self) -> int:
        """The number of columns that are searched."""
        return len(self.model.kept) if self.model else 1

    @property
    def _columns(self) -> list[Column]:
        return self.model.view.columns if self.model else []

    def changes(self, critical: float, count: int | None) -> tuple[Found, list[Found]]:
        """Return the strongest candidate, and the changes that pass or the best few."""
        if not self.model:
            row = self.n_samples // 2
            middle = Change(row, row, columns=())
            return Found(middle, -math.inf, 1, row, np.zeros(1)), []
        found = self.model.changes(critical, count)
        candidate = max(found, key=lambda each: each.statistic)
        passed = found if count or self.statistic >= critical else []
        self._fitted = tuple(each.change for each in passed)
        return self._in_parameters(candidate, passed, critical, count)

    def noise(self) -> list[Sketch]:
        """Describe that of each parameter that is kept, beside the changes."""
        if not self.model:
            return []
        view = self.model.view
        sketches = [*map(_sketch, view.columns, view.fits(self._fitted), view.plain)]
        return [sketches[j] for j in self._noise_columns()]

    def has_trend(self, found: Found) -> bool:
        """Tell whether some column has a trend beside one change."""
        terms = terms_of([found.change._replace(columns=(0,))])
        return any(c.fit(terms).has_trend for c in self._columns)

    def residuals(self, found: Found) -> list[Floats]:
        """Return what one change leaves of each column that is searched."""
        terms = terms_of([found.change._replace(columns=(0,))])
        return [c.series.values - c.line(c.fit(terms)) for c in self._columns]

    @abstractmethod
    def estimates(self, found: list[Found]) -> Estimates:
        """Estimate the parameters between some changes."""

    @abstractmethod
    def seasons(self) -> list[Swing]:
        """List the seasons that were fitted."""

    @abstractmethod
    def _in_parameters(
        self, candidate: Found, passed: list[Found], critical: float, count: int | None
    ) -> tuple[Found, list[Found]]:
        """Turn changes of the model's columns into those of the parameters."""

    @abstractmethod
    def _noise_columns(self) -> Integers:
        """Return the model's column behind each parameter that is kept."""


def moving(found: Found, parameters: Integers) -> Found:
    """Name the parameters that move at a change."""
    change = found.change._replace(columns=tuple(parameters.tolist()))
    return found._replace(change=change)


def _sketch(column: Column, fit: Fit, plain: Series) -> Sketch:
    odds, models = np.exp(fit.log_posterior), column.family.models
    kinds = np.array([model.description for model in models])
    chances = {
        kind: float(odds @ (kinds == kind)) for kind in sorted({*kinds.tolist()})
    }
    kind, hurst = max(chances, key=chances.__getitem__), math.nan
    if kind == "long memory":
        hurst = 0.5 + float(odds @ [model.d for model in models]) / chances[kind]
    rest = (column.series.values - column.line(fit)) / column.unit
    lag_1, ratio = lag_and_spread(rest, column.weights, plain.spread**2)
    excess = np.abs(plain.values - column.series.values) / (column.unit * plain.spread)
    # Normal noise too is clipped now and then, but by little.
    n_spikes = int(np.count_nonzero(excess > 2 * math.sqrt(fit.variance)))
    return Sketch(kind, chances[kind], lag_1, hurst, ratio, n_spikes)
