"""A parameter on stretches of a series, once its season and trend are taken out."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._core.aliases import Floats
from .._results import SeasonFound
from ..functionals import BaseFunctional
from ..functionals._base import estimate_of
from ..functionals._trend import line_through, slopes_of
from .adjustment import Adjustment


class Estimates:
    """Estimates on the complete rows X, which all positions here count."""

    def __init__(
        self, functional: BaseFunctional, X: Floats, adjustment: Adjustment
    ) -> None:
        self._functional, self._traits = functional, functional._traits
        self.adjustment, self.rows = adjustment, adjustment.apply(X)
        self._times = adjustment.clock.times

    def on(self, start: int, stop: int) -> Floats:
        """Return the parameter on one stretch."""
        if self._traits.is_slope:
            return slopes_of(self.rows[start:stop], self._times[start:stop])
        return estimate_of(self._functional, self.rows[start:stop])

    def between(self, changes: Sequence[int]) -> Floats:
        """Return it on each segment."""
        edges = [0, *changes, len(self.rows)]
        return np.array([self.on(start, stop) for start, stop in pairwise(edges)])

    def offsets(self, changes: Sequence[int]) -> Floats:
        """Return what the trend adds to each parameter at some rows."""
        lines = self.adjustment.level.line(self._times[list(changes)])
        return lines[:, self._columns] * self._traits.is_level

    def curves(
        self, changes: list[int], levels: Floats
    ) -> tuple[Floats | None, Floats | None]:
        """Return what was fitted to the rows, if it is more than steps.

        The first has a column for each parameter, and the second, with the season,
        one for each of the rows' columns.
        """
        level, clock = self.adjustment.level, self.adjustment.clock
        parts = np.split(self.rows, changes)
        if self._traits.is_slope:
            lines = np.vstack(
                [*map(line_through, parts, np.split(self._times, changes))]
            )
            return lines, level.restore(lines, clock) if level.periods else None
        sizes, steps = [len(part) for part in parts], None
        if self._traits.is_level and level.slopes.any():
            steps = levels.repeat(sizes, axis=0) + self.offsets(range(len(self.rows)))
        if not level.periods and (self._traits.is_level or not level.slopes.any()):
            return steps, None
        means = np.array([part.mean(axis=0) for part in parts]).repeat(sizes, axis=0)
        return steps, level.restore(means, clock)

    def seasons(self, names: dict[float, str]) -> list[SeasonFound]:
        """List each column's seasons, with the names that periods have."""
        found = []
        for background in self.adjustment.level, self.adjustment.spread:
            for j, season in enumerate(background.seasons):
                acts = "multiplies" if season.multiplies else "adds"
                acts = acts if background is self.adjustment.level else "spreads"
                for period, shape in season.waves:
                    swing = (
                        np.exp(np.ptp(shape)) if season.multiplies else np.ptp(shape)
                    )
                    name = names.get(period, "")
                    found.append(SeasonFound(j, period, name, float(swing), acts))
        return found

    @cached_property
    def _columns(self) -> np.ndarray:
        """The column of each parameter, for those that take the columns by turns."""
        count = self._functional._count_parameters(self.rows)
        return np.arange(count) % self.rows.shape[1]
