"""Changes of the mean or of the slope, for which the model fits the rows themselves."""

from typing import Any

import numpy as np

from .._core.aliases import Floats, Integers
from .._noise.columns import is_constant
from ..functionals._trend import line_through
from .analysis import Analysis, Estimates, Rows, Swing, moving
from .changes import BEND, STEP, terms_of
from .line import Line
from .link import Link
from .model import Model
from .phases import Piece
from .posterior import Posterior
from .power import MOST_COLUMNS, smallest_seen
from .regressors import Coefficients
from .settings import Request, Settings
from .zoom import Found


class LineAnalysis(Analysis):
    """Estimates are those of least squares, so that a flat segment has its mean."""

    sloped = True

    def __init__(
        self,
        X: Floats,
        request: Request,
        settings: Settings,
        links: tuple[str, ...],
        of_slope: bool,
    ) -> None:
        self._X, self._clock, self.of_slope = X, request.clock, of_slope
        self.settings, self._request = settings, request
        count = 0 if request.covariates is None else request.covariates.shape[1]
        self.coefficients = Coefficients.none(X.shape[1], count)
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
        sides, levels = lines[np.array([ends, ends])], lines[np.r_[0, ends]]
        slopes, margins = np.zeros_like(sides), np.zeros_like(sides[0])
        (trend, rates), calmed, local = np.zeros((2, X.shape[1])), False, False
        levels *= not self.of_slope
        explained = np.zeros(X.shape) if self.coefficients.values.size else None
        for i, j in enumerate(self._varying):
            assert self.model
            sharp = [each.block == 1 and j in each.change.columns for each in found]
            own = Line(
                self.model, i, X[:, j], changes, self._fitted, sharp, self._clock
            )
            lines[:, j], sides[..., j], means[:, j] = own.values, own.sides, own.means()
            trend[j], rates[j] = own.trend, own.rate
            if explained is not None:
                explained[:, j] = own.explained()
            calmed, local = calmed or own.calmed, local or own.local
            if self.of_slope:
                levels[:, j], slopes[..., j] = own.plain_slopes, own.mean_slopes()
                margins[:, j] = own.slope_margins()
            else:
                levels[:, j], slopes[..., j] = own.levels(), own.slopes()
                margins[:, j] = own.margins()
        jumps, turns = (np.diff(x, axis=0)[0] for x in (sides, slopes))
        # A bend counts by how far it has taken the level at the end of its segment.
        spans = (times[np.r_[rows, len(X)][1:] - 1] - times[ends])[:, None]
        bends = np.array([c.shape == BEND for c in changes], bool)[:, None]
        sloped = self.of_slope or local or trend.any() or slopes.any()
        return Estimates(
            slopes if self.of_slope else sides,
            slopes,
            jumps,
            turns if self.of_slope else np.where(bends, turns * spans, jumps),
            margins,
            levels,
            trend * (not self.of_slope),
            rates,
            lines if sloped or np.any(ends > rows) else None,
            means if self.seasons() else None,
            calmed=calmed,
            local=local,
            explained=explained,
        )

    def course(self, pieces: list[Piece]) -> Floats:
        """Fit a level to each piece; a slope is straight on the link's scale."""
        course = np.tile(self._X[0], (self.n_samples, 1))
        for own in self.rows():
            link, values = own.link, own.profile.plain.values
            rows = (
                link.invert(values) if own.background.any() else self._X[:, own.column]
            )
            for start, stop, sloped in pieces:
                precisions = own.profile.plain.precisions[start:stop]
                level: Any = np.average(rows[start:stop], weights=precisions)
                if sloped:
                    times = self._clock.times[start:stop]
                    line = link.invert(line_through(values[start:stop, None], times))
                    scaled = link != Link() and line.any()  # to the mean of the rows
                    level = line[:, 0] * (level / line.mean() if scaled else 1)
                course[start:stop, own.column] = level
        return course

    def detectable(self, critical: float) -> Floats:
        """Find that of a step upwards from the mean level, or of a bend."""
        sizes = np.full(self._X.shape[1], np.nan)
        shape, step = (BEND, self._clock.step) if self.of_slope else (STEP, 1.0)
        for j, profile, link, _ in self.rows()[:MOST_COLUMNS]:
            size = smallest_seen(profile.plain, self.settings, shape, critical)
            level = link.apply(self._X[:, j].mean(keepdims=True))
            sizes[j] = np.diff(link.invert(np.r_[level, level + size]))[0] / step
        return sizes

    def rows(self) -> list[Rows]:
        """Give each its season and its covariates."""
        if not (model := self.model):
            return []
        taken = (
            season.at(self._clock.ticks) + model.explained(i)
            for i, season in enumerate(model.seasons)
        )
        parts = self._varying.tolist(), model.view.profiles, model.links, taken
        return [*map(Rows, *parts)]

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

    def _settle(self) -> None:
        if (model := self.model) and len(model.series[0].regressors):
            columns = range(len(self._varying))
            self._record(
                [model.posterior(i, terms_of(self._fitted, i)) for i in columns]
            )

    def _record(self, posteriors: list[Posterior]) -> None:
        """Take the regressors' sizes from their posteriors."""
        assert self.model
        self.model.settle(posteriors)
        if (covariates := self._request.covariates) is not None:
            parts = self._varying.tolist(), self.model.links, posteriors
            for j, link, posterior in zip(*parts, strict=True):
                stretch = float(link.stretch(self._X[:, j]).mean())
                self.coefficients.record(j, posterior, covariates, stretch)

    def _in_parameters(
        self, candidate: Found, passed: list[Found], critical: float, count: int | None
    ) -> tuple[Found, list[Found]]:
        named = [
            moving(f, self._varying[[*f.change.columns]]) for f in (candidate, *passed)
        ]
        return named[0], named[1:]

    def _noise_columns(self) -> Integers:
        return self._varying.searchsorted(self.kept)
