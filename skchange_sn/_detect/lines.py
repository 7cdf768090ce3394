"""Changes of the mean or of the slope, for which the model fits the rows themselves."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._core.aliases import Floats, Integers
from .._noise.columns import is_constant
from . import priors
from .analysis import Analysis, Estimates, Swing, moving
from .changes import BEND, BREAK, Changes, line_of, terms_of
from .link import Link
from .model import Model
from .settings import Request, Settings
from .zoom import Found


class LineAnalysis(Analysis):
    """Estimates are those of least squares, so that a flat segment has its mean."""

    def __init__(
        self,
        X: Floats,
        request: Request,
        settings: Settings,
        links: tuple[str, ...],
        of_slope: bool,
    ) -> None:
        self._X, self._clock, self._of_slope = X, request.clock, of_slope
        self._varying = np.flatnonzero([not is_constant(x.min(), x.max()) for x in X.T])
        self.model, self.kept, self.n_samples = None, self._varying, len(X)
        self.links = [links[0]] * X.shape[1]
        if len(self._varying):
            self.model = Model(X[:, self._varying], request, settings, links)
            self.kept = self._varying[self.model.kept]
            for j, link in zip(self._varying, self.model.links, strict=True):
                self.links[j] = link.name

    def estimates(self, found: list[Found]) -> Estimates:
        """Fit a line with all the changes to each column."""
        X, times = self._X, self._clock.times
        changes = tuple(each.change._replace(columns=(0,)) for each in found)
        rows, ends = np.array([c[:2] for c in changes], np.intp).reshape(-1, 2).T
        lines, means = np.tile(X[0], (2, len(X), 1))
        before, (trend, rates), calmed = lines[ends], np.zeros((2, X.shape[1])), False
        for i, j in enumerate(self._varying):
            assert self.model
            sharp = [each.block == 1 and j in each.change.columns for each in found]
            line = _Line(self.model, i, X[:, j], changes, self._fitted, sharp)
            lines[:, j], before[:, j] = line.values, line.before
            rates[j] = np.expm1(line.growth / self._clock.step)
            means[:, j] = line.with_season(self._clock.ticks)
            trend[j], calmed = line.slope / self._clock.step, calmed or line.calmed
        # A segment lies between the end of one change and the row before the next.
        firsts, lasts = np.r_[0, ends], np.r_[rows, len(X)] - 1
        spans = np.maximum(times[lasts] - times[firsts], 1e-300)[:, None]
        slopes, jumps = (lines[lasts] - lines[firsts]) / spans, lines[ends] - before
        rounding = np.spacing(np.abs(lines).max(axis=0))  # of the line, at each row
        for earlier, later in pairwise(
            slopes
        ):  # a step alone leaves the slope as it is
            np.copyto(later, earlier, where=np.abs(later - earlier) < 2 * rounding)
        if self._of_slope:
            levels = slopes
            sides = [slopes[:-1], slopes[1:]]
            sizes = np.diff(slopes, axis=0)
        else:
            middles = (times[firsts] + times[lasts])[:, None] / 2 - times.mean()
            levels = (lines[firsts] + lines[lasts]) / 2 - middles * trend
            turns = np.diff(slopes, axis=0) * spans[1:]  # by the end of the segment
            bends = np.array([c.shape == BEND for c in changes], bool)[:, None]
            sides, sizes = [before, lines[ends]], np.where(bends, turns, jumps)
        plain = not (self._of_slope or slopes.any() or np.any(ends > rows))
        return Estimates(
            np.array(sides),
            np.array([slopes[:-1], slopes[1:]]),
            jumps,
            sizes,
            levels,
            trend * (not self._of_slope),
            rates,
            None if plain else lines,
            means if self.seasons() else None,
            calmed,
        )

    def seasons(self) -> list[Swing]:
        """List them with their swings, as factors or at the mean level."""
        if not (model := self.model):
            return []
        swings = []
        for i, j in enumerate(self._varying.tolist()):
            link, level = model.links[i], model.series[i].values.mean()
            for period, shape in model.seasons[i].waves:
                if link.name == "log":
                    swings.append(
                        (j, period, float(np.exp(np.ptp(shape))), "multiplies")
                    )
                else:
                    swing = np.ptp(link.invert(level + shape))
                    swings.append((j, period, float(swing), "adds"))
        return swings

    def _in_parameters(
        self, candidate: Found, passed: list[Found], critical: float, count: int | None
    ) -> tuple[Found, list[Found]]:
        named = [
            moving(f, self._varying[[*f.change.columns]]) for f in (candidate, *passed)
        ]
        return named[0], named[1:]

    def _noise_columns(self) -> Integers:
        return self._varying.searchsorted(self.kept)


class _Line:
    """The level of one column. It is straight on the link's scale, if it slopes."""

    def __init__(
        self,
        model: Model,
        column: int,
        y: Floats,
        changes: Changes,
        fitted: Changes,
        sharp: list[bool],
    ) -> None:
        series, self._link = model.series[column], model.links[column]
        self._season, self._still, self._y = model.seasons[column], series.still, y
        own = model.view.columns[column]
        fit = own.fit(terms_of(fitted, column))
        has_trend, bends = fit.has_trend, any(c.shape in (BEND, BREAK) for c in changes)
        # Beside noise that wanders, least squares alone could turn a faint slope steep.
        slope = None if has_trend and bends else fit.coefficients[0] * own.unit
        sloped = has_trend or bends
        link, terms = self._link if sloped else Link(), terms_of(changes)
        rows = self._link.invert(series.values) if self._season.waves else y
        clipped = self._link.invert(own.series.values)
        plain, calm = (
            replace(series, values=link.apply(x)).least_squares(terms, slope)
            for x in (rows, clipped)
        )
        # The search ignores spikes, so the plain means could even move the other way.
        places = 2 + np.cumsum([0, *(1 + (c.shape == BREAK) for c in changes)])[:-1]
        distorted = np.abs(plain - calm) > priors.DISTORTED * np.abs(calm)
        self.calmed = bool(np.any(distorted[places] & np.array(sharp, bool)))
        coefficients, rows = (calm, clipped) if self.calmed else (plain, rows)
        line = line_of(terms, coefficients, series.lapses)
        times = series.lapses.cumsum()
        starts, ends = np.array([c[:2] for c in changes], np.intp).reshape(-1, 2).T
        steps = coefficients[places] * [c.shape != BEND for c in changes]
        steps *= np.where(ends > starts, times[ends] - times[starts - 1], 1.0)
        values, before = link.invert(line), link.invert(line[ends] - steps)
        if link != Link():  # a mean on the link's scale lies below that of the rows
            factor = rows.mean() / values.mean()
            values, before = factor * values, factor * before
        if not sloped:  # a season or a ramp must not put it beyond all rows
            values, before = (x.clip(y.min(), y.max()) for x in (values, before))
        firsts, lasts = np.r_[0, ends], np.r_[starts, len(y)] - 1
        rise, span = (np.sum(x[lasts] - x[firsts]) for x in (values, times))
        self.slope = rise / span if has_trend and span else 0.0
        self.growth = coefficients[0] * (link.name == "log")
        # A segment that is all one value has exactly that level.
        self.values, self.before = values, before
        for first, stop in pairwise([0, *starts, len(y)]):
            if self._still[first:stop].all():
                values[first:stop], before[starts == stop] = y[first], y[first]

    def with_season(self, ticks: Floats) -> Floats:
        """Return the mean of each row."""
        if not self._season.waves:
            return self.values
        means = self._link.invert(
            self._link.apply(self.values) + self._season.at(ticks)
        )
        return np.where(self._still, self._y, means)
