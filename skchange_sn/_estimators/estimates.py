"""A parameter on stretches of a series, once its season and trend are taken out."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.aliases import Flags, Floats
from .._noise.profile import cleaned
from .._results import SeasonFound
from .._statistics.evidence.detection import Change
from ..functionals import BaseFunctional, Mean
from ..functionals._base import estimate_of
from ..functionals._trend import line_through, slopes_of
from .adjustment import Adjustment

_DISTORTED = 0.5  # the share of a change that may be owed to spikes


class Estimates:
    """Estimates on the complete rows X, which all positions here count."""

    def __init__(
        self, functional: BaseFunctional, X: Floats, adjustment: Adjustment
    ) -> None:
        self._functional, self._traits = functional, functional._traits
        self.adjustment, self.rows = adjustment, adjustment.apply(X)
        self._times, self._given = adjustment.clock.times, X

    def on(self, start: int, stop: int) -> Floats:
        """Return the parameter on one stretch."""
        if self._traits.is_slope:
            return slopes_of(self.rows[start:stop], self._times[start:stop])
        return self._possible(estimate_of(self._functional, self.rows[start:stop]))

    def between(self, changes: Sequence[int]) -> Floats:
        """Return it on each segment."""
        edges = [0, *changes, len(self.rows)]
        return np.array([self.on(start, stop) for start, stop in pairwise(edges)])

    def calm(self, changes: list[Change]) -> None:
        """Clip the spikes of each column in which they distort a change of its mean.

        The search ignores them, so the plain means could even move the other way.
        """
        if not (changes and isinstance(self._functional, Mean)):
            return
        rows = [change.row for change in changes]

        def moves(x: Floats, centre: Callable[..., Any]) -> Floats:
            return np.diff([centre(part) for part in np.split(x, rows)])

        def distort(plain: Floats, robust: Floats) -> Flags:
            return np.abs(plain - robust) > _DISTORTED * np.abs(robust)

        moved = np.transpose([change.moved for change in changes])
        for j, x in enumerate(self.rows.T):
            plain = moves(x, np.mean)
            if not np.any(distort(plain, moves(x, np.median)) & moved[j]):
                continue  # the medians are quick, and settle most cases
            clipped = cleaned(x)[0]
            if np.any(distort(plain, moves(clipped, np.mean)) & moved[j]):
                self.rows = self.rows.copy()
                self.rows[:, j] = clipped

    def were_calmed(self, changes: list[int], levels: Floats) -> bool:
        """Tell whether a fit's levels are other than those of these rows."""
        is_mean = isinstance(self._functional, Mean)
        return is_mean and not np.allclose(
            self._possible(levels), self.between(changes), 1e-12, 0
        )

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
        steps, means = self._curves(changes, levels)
        for column, start, stop in self.adjustment.standstills:
            for curve in steps, means:
                if curve is not None:
                    own = slice(column, None, self.rows.shape[1])
                    curve[start:stop, own] = self._given[start, column]
        return steps, means

    def _curves(
        self, changes: list[int], levels: Floats
    ) -> tuple[Floats | None, Floats | None]:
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
        if not isinstance(self._functional, Mean):  # whose own may have been calmed
            levels = np.array([part.mean(axis=0) for part in parts])
        return steps, level.restore(levels.repeat(sizes, axis=0), clock)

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

    def _possible(self, levels: Floats) -> Floats:
        """Keep a season from putting a level beyond all rows, such as below zero."""
        if not (self._traits.is_level and self.adjustment.level.periods):
            return levels
        from_a_trend = self.adjustment.level.slopes[self._columns] != 0
        return np.where(from_a_trend, levels, levels.clip(*self._range))

    @cached_property
    def _range(self) -> Floats:
        return np.array([self._given.min(axis=0), self._given.max(axis=0)])[
            :, self._columns
        ]

    @cached_property
    def _columns(self) -> np.ndarray:
        """The column of each parameter, for those that take the columns by turns."""
        count = self._functional._count_parameters(self.rows)
        return np.arange(count) % self.rows.shape[1]
