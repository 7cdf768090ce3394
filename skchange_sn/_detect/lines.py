"""Changes of the mean or of the slope, for which the model fits the rows themselves."""

from functools import partial

import numpy as np

from .._core.aliases import Floats, Integers
from .._noise.columns import is_constant
from ..functionals._trend import line_through
from .analysis import Analysis, Estimates, Rows, Swing, moving
from .changes import BEND, STEP
from .line import Line
from .link import Link
from .model import Model
from .phases import Piece
from .posterior import Posterior
from .power import smallest_seen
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
        lows, highs = np.fmin.reduce(X), np.fmax.reduce(X)
        constant = np.array([*map(is_constant, lows, highs)])
        # A straight line can leave the rows, but a count or a rate is never negative.
        self._floors = np.where((lows >= 0) & (not of_slope), 0.0, -np.inf)
        enough = np.sum(~np.isnan(X), axis=0) >= settings.fewest_values(len(X), count)
        varying = np.flatnonzero(enough & ~constant)
        # In an order of their own, so that not even rounding depends on the user's.
        self._varying = np.array(
            sorted(varying, key=lambda j: _roughness(X[:, j])), np.intp
        )
        # The level of those that are not modelled, if they have one.
        self._fixed = np.where(
            constant, X[np.isnan(X).argmin(axis=0), range(len(lows))], np.nan
        )
        self.model, self.kept, self.n_samples = None, self._varying, len(X)
        self.links = [links[0]] * X.shape[1]
        if len(self._varying):
            self.model = Model(X[:, self._varying], request, settings, links)
            self.kept = np.sort(self._varying[self.model.kept])
            for j, link in zip(self._varying, self.model.links, strict=True):
                self.links[j] = link.name

    def estimates(self, found: list[Found]) -> Estimates:
        """Fit a line with all the changes to each column."""
        X, times, fixed = self._X, self._clock.times, self._fixed
        changes = tuple(each.change for each in found)
        rows, ends = np.array([c[:2] for c in changes], np.intp).reshape(-1, 2).T
        lines, means = np.tile(fixed, (2, len(X), 1))
        sides, levels = lines[np.array([ends, ends])], lines[np.r_[0, ends]]
        sides[..., self._varying] = np.nan  # where a column has no values to show it
        slopes, margins = 0 * sides, 0 * sides[0]
        (trend, rates), calmed, local = np.zeros((2, X.shape[1])), False, False
        levels *= not self.of_slope
        explained = np.zeros(X.shape) if self.coefficients.values.size else None
        for i, j in enumerate(self._varying.tolist()):
            assert self.model
            observed = self.model.columns[i].observed
            seen = observed.seen(changes, j)
            sharp = [found[k].block == 1 and j in changes[k].columns for k in seen]
            own = Line(self.model, i, (*seen.values(),), self._fitted, sharp)
            shown, fill = [*seen], partial(observed.bridged, cuts=rows)
            lines[:, j], means[:, j] = fill(own.values), fill(own.means())
            trend[j], rates[j], sides[:, shown, j] = own.trend, own.rate, own.sides
            if explained is not None:
                explained[:, j] = fill(own.explained())
            calmed, local = calmed or own.calmed, local or own.local
            if self.of_slope:
                level, slopes[:, shown, j] = own.plain_slopes, own.mean_slopes()
                margins[shown, j] = own.slope_margins()
            else:
                level, slopes[:, shown, j] = own.levels(), own.slopes()
                margins[shown, j] = own.margins()
            level = level[np.searchsorted(shown, range(len(levels)))]
            levels[:, j] = np.where(np.isnan(lines[np.r_[0, rows], j]), np.nan, level)
        for fitted in lines, means, sides:
            np.maximum(fitted, self._floors, out=fitted)
        jumps, turns = (np.diff(x, axis=0)[0] for x in (sides, slopes))
        # A bend counts by how far it has taken the level at the end of its segment.
        spans = (times[np.r_[rows, len(X)][1:] - 1] - times[ends])[:, None]
        bends = np.array([c.shape == BEND for c in changes], bool)[:, None]
        sloped = self.of_slope or local or trend.any() or np.any(np.abs(slopes) > 0)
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
        course = np.tile(self._fixed, (self.n_samples, 1))
        starts = [x[0] for x in pieces]
        for j, (plain, *_), link, background in self.rows():
            observed, values = plain.observed, plain.values
            rows = (
                link.invert(values) if background.any() else observed.own(self._X[:, j])
            )
            times, fitted = observed.own(self._clock.times), rows.copy()
            for start, stop, sloped in pieces:
                own = slice(observed.rank(start), observed.rank(stop))
                if count := own.stop - own.start:
                    fitted[own] = level = np.average(
                        rows[own], weights=plain.precisions[own]
                    )
                if sloped and count > 1:
                    line = link.invert(line_through(values[own, None], times[own]))
                    scaled = link != Link() and line.any()  # to the mean of the rows
                    fitted[own] = line[:, 0] * (level / line.mean() if scaled else 1)
            course[:, j] = observed.bridged(fitted, np.array(starts[1:], np.intp))
        return np.maximum(course, self._floors)

    def detectable(self, critical: float) -> Floats:
        """Find that of a step upwards from the mean level, or of a bend."""
        sizes = np.full(self._X.shape[1], np.nan)
        shape, step = (BEND, self._clock.step) if self.of_slope else (STEP, 1.0)
        for j, profile, link, _ in self.rows():
            size = smallest_seen(profile.plain, self.settings, shape, critical)
            level = link.apply(np.nanmean(self._X[:, j], keepdims=True))
            sizes[j] = np.diff(link.invert(np.r_[level, level + size]))[0] / step
        return sizes

    def rows(self) -> list[Rows]:
        """Give each its season and its covariates."""
        if not (model := self.model):
            return []
        taken = (
            x.season.at(x.request.clock.ticks) + x.explained for x in model.columns
        )
        parts = self._varying.tolist(), model.view.profiles, model.links, taken
        return sorted(map(Rows, *parts), key=lambda each: each.column)

    def seasons(self) -> list[Swing]:
        """List them with their swings, as factors or at the mean level."""
        if not (model := self.model):
            return []
        swings = []
        for i, j in enumerate(self._varying.tolist()):
            own = model.columns[i]
            link, level = own.link, own.series.values.mean()
            for period, shape in own.season.waves:
                if link.name == "log":
                    swings.append(
                        (j, period, float(np.exp(np.ptp(shape))), "multiplies")
                    )
                else:
                    swing = np.ptp(link.invert(level + shape))
                    swings.append((j, period, float(swing), "adds"))
        return sorted(swings)

    def _settle(self) -> None:
        if (model := self.model) and len(model.series[0].regressors):
            terms = model.view.terms(self._fitted)
            self._record([model.posterior(i, own) for i, own in enumerate(terms)])

    def _record(self, posteriors: list[Posterior]) -> None:
        """Take the regressors' sizes from their posteriors."""
        assert self.model
        self.model.settle(posteriors)
        parts = self._varying.tolist(), self.model.columns, posteriors
        for j, own, posterior in zip(*parts, strict=True):
            if (covariates := own.request.covariates) is not None:
                stretch = float(own.link.stretch(own.y).mean())
                self.coefficients.record(j, posterior, covariates, stretch)

    def _in_parameters(
        self, candidate: Found, passed: list[Found], critical: float, count: int | None
    ) -> tuple[Found, list[Found]]:
        named = []
        for each in candidate, *passed:
            chances = np.zeros(self._X.shape[1])
            chances[self._varying] = each.chances
            each = moving(each, np.sort(self._varying[[*each.change.columns]]))
            named.append(each._replace(chances=chances))
        return named[0], named[1:]

    def _noise_columns(self) -> Integers:
        order = self._varying.argsort()
        return order[self._varying[order].searchsorted(self.kept)]


def _roughness(y: Floats) -> float:
    y = y[~np.isnan(y)]
    return round(float(np.abs(np.diff(y)).sum() / np.ptp(y)), 9)
