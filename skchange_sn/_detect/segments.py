"""Any parameter on the segments of a series, without its season and its trend."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._core.aliases import Flags, Floats, Integers
from .._input.clock import Clock
from .._input.repeats import means_of
from ..functionals import BaseFunctional
from ..functionals._base import estimate_of
from .background import Background, Swing
from .levels import interval_of_step
from .lines import UPPER
from .result import Estimates

_BATCHES = 8  # of a segment. More would be too short for dependence to fade within one
_FEWEST_BATCHES = 4  # with fewer, the interval would tell next to nothing


class Sample(NamedTuple):
    """Rows for a functional, counted by their times, which may each have several."""

    rows: Floats
    edges: Integers | None  # the first row of each time, and then the number of rows

    def between(self, start: int, stop: int) -> Floats:
        """Return the rows of some times."""
        if self.edges is None:
            return self.rows[start:stop]
        return self.rows[self.edges[start] : self.edges[stop]]

    def by_time(self, values: Floats, start: int, stop: int) -> Floats:
        """Average something that each of those rows has, at each time."""
        if self.edges is None:
            return values
        counts = np.diff(self.edges[start : stop + 1])
        return means_of(values, counts, np.ones(len(values)))

    def at_rows(self, values: Floats) -> Floats:
        """Repeat something that each time has, for each of its rows."""
        return values if self.edges is None else values.repeat(np.diff(self.edges), 0)

    def scores(self, functional: BaseFunctional, start: int, stop: int) -> Floats:
        """Return the tamed scores of some times, about their own estimate."""
        scores = functional._tame_scores(self.between(start, stop))
        return self.by_time(scores, start, stop)

    def estimate(self, functional: BaseFunctional, times: Integers) -> Floats:
        """Estimate a parameter on any times."""
        return estimate_of(
            functional, np.vstack([self.between(t, t + 1) for t in times])
        )

    def estimates(self, functional: BaseFunctional, edges: Sequence[int]) -> Floats:
        """Estimate a parameter between each two of some times."""
        parts = (self.between(*ends) for ends in pairwise(edges))
        return np.array([estimate_of(functional, part) for part in parts])


class Anomalies(NamedTuple):
    """A table, and what is taken out of it: of its level, and then of its spread."""

    X: Floats
    clock: Clock
    level: Background
    spread: Background  # its seasons multiply the deviations from the median
    stopped: Flags  # the cells of standstills, which have neither
    repeats: tuple[Floats, Integers] | None = None  # see `Request`

    def sample(self) -> Sample:
        """Return what is left of each of the rows behind X."""
        if self.repeats is None:
            return Sample(self.rows(), None)
        X, counts = self.repeats
        times = np.arange(len(counts)).repeat(counts)
        own = self._replace(
            X=X, clock=self.clock.at(times), stopped=self.stopped[times]
        )
        return Sample(own.rows(), np.r_[0, counts.cumsum()])

    def rows(self) -> Floats:
        """Return what is left."""
        rows = self.level.remove(self.X, self.clock)
        if self.spread.periods:
            centre = np.median(rows, axis=0)
            rows = centre + self.spread.remove(rows - centre, self.clock)
        if rows is not self.X and self.stopped.any():
            line = self.level.line(self.clock.times)
            for j, stopped in enumerate(self.stopped.T):
                where = np.flatnonzero(stopped)
                for run in np.split(where, 1 + np.flatnonzero(np.diff(where) > 1)):
                    trend = line[run, j].sum() / max(len(run), 1)
                    rows[run, j] = self.X[run, j] - trend
        return rows

    def seasons(self) -> list[Swing]:
        """List each column's seasons."""
        return self.level.swings() + self.spread.swings("spreads")

    def estimates(
        self,
        functional: BaseFunctional,
        changes: Sequence[int] | Integers,
        levels: Floats | None = None,
    ) -> Estimates:
        """Estimate a parameter between changes, unless its `levels` are known."""
        X, level, is_level = self.X, self.level, functional._traits.is_level
        parts, at = np.split(self.rows(), changes), np.array(changes, np.intp)
        if levels is None:
            levels = self.sample().estimates(functional, [0, *changes, len(X)])
        sizes, lines, means, centres = [*map(len, parts)], None, None, None
        sides = np.array([levels[:-1], levels[1:]])
        if is_level and level.slopes.any():
            own = np.arange(levels.shape[1]) % X.shape[1]  # they take columns by turns
            trends = level.line(self.clock.times)[:, own]
            stopped, sloped = self.stopped[:, own], levels.repeat(sizes, 0) + trends
            lines, around = np.where(stopped, X[:, own], sloped), [at - 1, at]
            sides = np.where(stopped[around], lines[around], sides + trends[at])
        if level.periods or level.slopes.any():
            centres = np.repeat([part.mean(axis=0) for part in parts], sizes, axis=0)
            if level.periods or not is_level:
                means = np.where(self.stopped, X, level.restore(centres, self.clock))
            centres = np.where(self.stopped, X, centres + level.line(self.clock.times))
        none, steps = np.zeros_like(sides), np.diff(levels, axis=0)
        growth = level.slopes, np.zeros(X.shape[1])
        around_each = sides, none, none[0], steps, steps + np.nan, none[0]
        return Estimates(*around_each, levels, *growth, lines, centres, means)


def margins_of(
    functional: BaseFunctional, sample: Sample, edges: Sequence[int], fewest: int
) -> tuple[Floats, Floats]:
    """Return half the 95 % interval of each step, and its middle less the step.

    Each segment's error is that of the mean of its batches' estimates, or NaN if it is
    too short. Welch's rule joins two. A variance errs by a factor, and so unevenly.
    """
    own_errors, degrees = [], []
    for start, stop in pairwise(edges):
        count = min(_BATCHES, max((stop - start) // fewest, _FEWEST_BATCHES))
        if stop - start < count * (functional.min_samples + 1):
            count = 1
        batches = np.array_split(np.arange(start, stop), count)
        own = sample.estimates(functional, [*(x[0] for x in batches), stop])
        unit = np.ptp(own, axis=0) + 1e-300
        error = unit * np.std((own - own[0]) / unit, axis=0) / max(count - 1, 1) ** 0.5
        own_errors.append(error if count > 1 else error + np.nan)
        degrees.append([max(count - 1, 1)])
    errors = np.array([own_errors[:-1], own_errors[1:]])
    shares = np.where(np.hypot(*errors) > 0, errors, 1.0)
    shares = (shares / np.hypot(*shares)) ** 4 / np.array([degrees[:-1], degrees[1:]])
    below = above = errors * stdtrit(1 / shares.sum(axis=0), UPPER)
    is_variance = [kind == "variance" for kind, _ in functional._marks(sample.rows)]
    if any(is_variance):
        levels = sample.estimates(functional, edges)
        levels = np.abs([levels[:-1], levels[1:]]) + 1e-300
        logs = np.where(is_variance, above, 0.0) / levels
        below = np.where(is_variance, -levels * np.expm1(-logs), below)
        above = np.where(is_variance, levels * np.expm1(logs), above)
    return interval_of_step(below, above)
