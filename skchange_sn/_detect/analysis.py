"""What the search of any parameter gives its estimator."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from . import priors
from .changes import Change, Changes
from .evidence import Column, Fit
from .link import Link
from .model import Model
from .phases import Piece
from .regressors import Coefficients
from .series import Profile
from .settings import Settings
from .summary import NoiseSummary, summary_of
from .zoom import Found

Swing = tuple[int, float, float, str]  # a season's column, period, size and way to act


class Estimates(NamedTuple):
    """The parameters around some changes, in the user's units."""

    sides: Floats  # (2, changes, parameters): before and after
    slopes: Floats  # the same for the slope of a fitted line
    jumps: Floats  # (changes, parameters): of that line
    sizes: Floats  # the same shape; what `min_change` and `direction` see
    margins: Floats  # the same shape: half of the 95 % interval of after less before
    levels: Floats  # (segments, parameters), without season and trend
    trend: Floats  # of each column
    rates: Floats  # by which each column grows in a unit of time, under a log link
    lines: Floats | None = None  # each parameter at each row, if it is more than steps
    means: Floats | None = None  # each column at each row, with its season
    centres: Floats | None = None  # the same without it, if `lines` are not those
    calmed: bool = False  # whether spikes were clipped
    local: bool = False  # whether a level follows noise that wanders
    explained: Floats | None = None  # what covariates add to each column at each row

    def course(self, changes: Sequence[int], n: int) -> Floats:
        """Return each parameter at each row; a slope, as its line."""
        if self.lines is not None:
            return self.lines
        return self.levels.repeat(np.diff([0, *changes, n]), axis=0)


class Rows(NamedTuple):
    """One column of the table, as the model sees it."""

    column: int
    profile: Profile
    link: Link
    background: Floats  # what had been taken out of it, on the link's scale


class Analysis(ABC):
    """The changes of a functional. Their `columns` count its parameters."""

    model: Model | None  # None if nothing varies
    settings: Settings
    n_samples: int
    kept: Integers  # the parameters that are neither constant nor collinear
    links: list[str]
    coefficients: Coefficients
    _fitted: Changes = ()  # of the model, before any filter
    _significant = False  # whether those are
    sloped = False  # whether a phase may be
    of_slope = False  # whether the parameter is the slope of the rows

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
            return Found.at(Change(row, row, columns=())), []
        found = self.model.changes(critical, count)
        candidate = max(found, key=lambda each: each.statistic)
        self._significant = self.statistic >= critical
        passed = found if count or self._significant else []
        self._fitted = tuple(each.change for each in passed)
        self._settle()
        return self._in_parameters(candidate, passed, critical, count)

    def noise(self) -> list[NoiseSummary]:
        """Describe that of each parameter that is kept, beside the changes."""
        if not self.model:
            return []
        view = self.model.view
        summaries = [
            *map(summary_of, view.columns, view.fits(self._fitted), view.profiles)
        ]
        return [summaries[j] for j in self._noise_columns()]

    def assume(self, found: list[Found]) -> None:
        """Take changes as significant, without a search."""
        columns = tuple(range(len(self._columns)))
        self._fitted = tuple(each.change._replace(columns=columns) for each in found)
        self._significant = bool(found)

    def wandering(self, statistic: float) -> list[Floats]:
        """Return the columns that are not steady between the significant changes.

        A `statistic` that falls short of significance still speaks against steadiness.
        """
        if not self.model or not len(own := np.unique(self._noise_columns())):
            return []
        fits = self.model.view.fits(self._fitted if self._significant else ())
        odds = np.array([self._columns[j].odds_of_lasting(fits[j]) for j in own])
        if not self._significant:
            odds += (1 + odds) * priors.ODDS * math.exp(min(statistic / 2, 100))
        # That some one of several columns wanders has the mean of their odds.
        if odds.mean() <= (limit := math.exp(priors.WANDERS / 2)):
            return []
        series = (self._columns[j].series for j in own[odds > limit])
        return [x.observed.bridged(x.values) for x in series]

    def has_trend(self, found: Found) -> bool:
        """Tell whether some column has a trend beside one change."""
        return any(fit.has_trend for _, fit in self._beside(found))

    def residuals(self, found: Found) -> list[Floats]:
        """Return what one change leaves of each column that is searched."""
        return [c.series.values - c.line(fit) for c, fit in self._beside(found)]

    def _beside(self, found: Found) -> Iterator[tuple[Column, Fit]]:
        changes = (found.change._replace(columns=(0,)),)
        return ((c, c.fit(c.series.observed.terms(changes))) for c in self._columns)

    def _settle(self) -> None:  # noqa: B027
        """Fit anything that had to wait for the changes."""

    @abstractmethod
    def estimates(self, found: list[Found]) -> Estimates:
        """Estimate the parameters between some changes."""

    @abstractmethod
    def course(self, pieces: list[Piece]) -> Floats:
        """Return each parameter at each row, as fitted to the pieces that hold them."""

    @abstractmethod
    def detectable(self, critical: float) -> Floats:
        """Return for each parameter a change at the middle row that would be seen."""

    @abstractmethod
    def rows(self) -> list[Rows]:
        """List the columns of the table that vary."""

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
    return found._replace(change=change, chances=None)
