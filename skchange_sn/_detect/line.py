"""The fitted level of one column in the user's units, and the errors of its changes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from .._core.aliases import Flags, Floats
from . import priors
from .changes import BEND, BREAK, Changes, line_of, terms_of
from .evidence import RULED_OUT, Column
from .link import Link
from .model import Model
from .series import Series

UPPER = 0.975  # the quantile that ends a 95 % interval
_ROUNDING = 1e-11  # of least squares, beside the range of the rows


class Line:
    """The least-squares line with some changes; straight on the link's scale.

    Under noise that wanders, the means of long segments can misstate the change
    between them. Where the posterior contradicts them, the line is `local`: it has the
    posterior's sizes, and follows the noise. At a change, it is what the past predicts.

    All is on the column's own rows, but for `fitted`, which are the model's changes.
    `sharp` flags the changes that single rows show.
    """

    def __init__(
        self,
        model: Model,
        column: int,
        changes: Changes,
        fitted: Changes,
        sharp: list[bool],
    ) -> None:
        own = model.columns[column]
        self._series, self._link, self._season = own.series, own.link, own.season
        self._y, self._clock, self._explained = own.y, own.request.clock, own.explained
        self._own = model.view.columns[column]
        self._terms = terms_of(change._replace(columns=(0,)) for change in changes)
        self._fit, y = self._own.fit(own.observed.terms(fitted, column)), own.y
        places = np.array([c[:3] for c in changes], np.intp).reshape(-1, 3)
        self._starts, self._ends, self._shapes = places.T
        # A segment lies between the end of one change and the row before the next.
        self._firsts = np.r_[0, self._ends]
        self._lasts = np.r_[self._starts, len(y)] - 1
        # Each change's last term, and what turns its first into its step.
        self._turns = 1 + np.cumsum(1 + (self._shapes == BREAK))
        self._steps = self._turns - (self._shapes == BREAK)
        times = self._own.times
        spans = times[self._ends] - times[self._starts - 1]
        self._spans = np.where(self._ends > self._starts, spans, self._shapes != BEND)
        self._turning = np.isin(self._shapes, (BEND, BREAK))
        self._fit_least_squares(np.array(sharp, bool))
        self._plain = self._straight = self.values
        self.local, self._errors = False, np.zeros((2, len(changes)))
        if changes:
            self._weigh(model.view.plain[column])

    @property
    def plain_slopes(self) -> Floats:
        """The slope of each segment, by least squares."""
        return self._slopes_of(self._plain, Link())

    def levels(self) -> Floats:
        """Return the mean of each segment, less the trend."""
        times, ends = self._clock.times, np.array([self._firsts, self._lasts])
        middles = times[ends].mean(axis=0) - times.mean()
        return self._plain[ends].sum(axis=0) / 2 - middles * self.trend

    def means(self) -> Floats:
        """Return the mean of each row, with its season."""
        if not self._season.waves:
            return self.values
        season = self._season.at(self._clock.ticks)
        means = self._link.invert(self._link.apply(self.values) + season)
        return np.where(self._series.still, self._y, means)

    def explained(self) -> Floats:
        """Return what the covariates add to those means."""
        means, link = self.means(), self._link
        return link.invert(link.apply(means) + self._explained) - means

    def mean_slopes(self) -> Floats:
        """Return the slopes of the whole segments before and after each change."""
        slopes = self._slopes_of(self._straight, Link())
        return np.array([slopes[:-1], slopes[1:]])

    def slopes(self) -> Floats:
        """Return the slopes just before and just after each change."""
        slopes = self._slopes_of(self._straight, self._link)
        return np.array([slopes[:-1], slopes[1:]]) * self._link.stretch(self.sides)

    def margins(self) -> Floats:
        """Return half the 95 % interval of each step or ramp."""
        # Each side has a share of the variance, which is larger the shorter it is.
        inverses = 1 / (self._lasts - self._firsts + 1.0) ** (not self.local)
        shares = np.array([inverses[:-1], inverses[1:]])
        stretches = np.hypot(*self._link.stretch(self.sides) * np.sqrt(shares))
        return self._errors[0] * stretches / np.sqrt(shares.sum(axis=0))

    def slope_margins(self) -> Floats:
        """Return the same for each change of slope."""
        stretches = self._link.stretch(self.sides).max(axis=0)
        return self._errors[1] * stretches / self._clock.step

    def _fit_least_squares(self, sharp: Flags) -> None:
        series, own, fit, y = self._series, self._own, self._fit, self._y
        bends = self._turning.any()
        # Beside noise that wanders, least squares alone could turn a faint slope steep.
        slope = None if fit.has_trend and bends else fit.coefficients[0] * own.unit
        sloped = fit.has_trend or bends
        link = self._link if sloped else Link()
        as_given = not (self._season.waves or len(series.regressors))
        rows = y if as_given else self._link.invert(series.values)
        clipped = self._link.invert(own.series.values)
        plain, calm = (
            replace(series, values=link.apply(x)).least_squares(self._terms, slope)
            for x in (rows, clipped)
        )
        # The search ignores spikes, so the plain means could even move the other way.
        distorted = np.abs(plain - calm) > priors.DISTORTED * np.abs(calm)
        self.calmed = bool(np.any(distorted[self._steps] & sharp))
        self._coefficients, rows = (calm, clipped) if self.calmed else (plain, rows)
        line = line_of(self._terms, self._coefficients, series.lapses)
        values, sides = link.invert(line), link.invert(self._sides(line))
        if link != Link():  # a mean on the link's scale lies below that of the rows
            values, sides = self._with_means_of(rows, values, sides)
        # A season or a ramp must not put it beyond all rows.
        if not (sloped or len(series.regressors)):
            values, sides = (x.clip(y.min(), y.max()) for x in (values, sides))
        rise, span = (
            np.sum(x[self._lasts] - x[self._firsts]) for x in (values, own.times)
        )
        self.trend = rise / span / self._clock.step if fit.has_trend and span else 0.0
        growth = self._coefficients[0] * (link.name == "log")
        self.rate = np.expm1(growth / self._clock.step)
        self._settle(values, sides)

    def _with_means_of(
        self, rows: Floats, values: Floats, sides: Floats
    ) -> tuple[Floats, Floats]:
        """Scale a line to the mean of the rows, anew after each step or ramp."""
        firsts, lasts = self._firsts, self._lasts
        runs = np.r_[0, np.cumsum(self._shapes != BEND)]
        segments = [slice(a, b + 1) for a, b in zip(firsts, lasts, strict=True)]
        ours, theirs = (
            np.bincount(runs, [x[own].sum() for own in segments])
            for x in (values * self._series.precisions, rows * self._series.precisions)
        )
        factors = np.divide(theirs, ours, out=np.ones(len(ours)), where=ours > 0)[runs]
        knots = np.column_stack([firsts, lasts]).ravel()
        values = values * np.interp(np.arange(len(rows)), knots, factors.repeat(2))
        return values, sides * [factors[:-1], factors[1:]]

    def _weigh(self, unclipped: Series) -> None:
        """Compare the sizes with their posterior, which also gives their errors."""
        own, fit, link = self._own, self._fit, self._link
        series = own.series if self.calmed else unclipped
        lasts = own.odds_of_lasting(fit) > 1
        if link != Link() and not lasts:
            # So that the errors are those of means.
            values = link.linearised(link.invert(series.values), self.values)
            series = replace(series, values=values)
        column = Column(series, own.family, own.trend)
        possible = np.flatnonzero(fit.log_posterior > -RULED_OUT)
        models = np.union1d(possible, own.family.leading(fit.log_posterior))
        posterior = column.posterior(self._terms, models)
        means, errors = (
            np.array([x[self._steps] * self._spans, x[self._turns] * self._turning])
            for x in (posterior.means, posterior.errors)
        )
        turns = self._coefficients[self._turns] * self._turning
        gaps = np.array([np.diff(link.apply(self.sides), axis=0)[0], turns]) - means
        quantile, known = stdtrit(posterior.degrees, UPPER), errors > 0
        if lasts and known.any():
            self.local = bool(np.mean((gaps[known] / errors[known]) ** 2) > quantile**2)
        # About any other estimate, the posterior's root mean square is that much more.
        self._errors = quantile * np.hypot(errors, gaps * known * (not self.local))
        if self.local:
            best = column.normal_fit(self._terms, models)
            self._coefficients = best.coefficients * column.unit
            line = column.line(best)
            rest = own.series.values - line
            predicted = own.predicted(fit.model, rest)
            self._straight = link.invert(line + rest.mean())
            sides = self._sides(line) + predicted[self._starts]
            line += self._drift(rest, predicted)
            self._settle(link.invert(line), link.invert(sides))

    def _drift(self, rest: Floats, predicted: Floats) -> Floats:
        """Join the means of short blocks, and the predictions at changes and ends."""
        n, starts = len(rest), self._starts
        knots = [0, *(starts - 1), *self._ends, n - 1]
        heights = [*predicted[np.r_[0, starts, starts, n - 1]]]
        size = max(int(priors.SHORTEST_PHASE * n), priors.BLOCKS_APART)
        for first, last in zip(self._firsts, self._lasts, strict=True):
            edges = np.linspace(first, last + 1, (last - first) // size + 1, dtype=int)
            knots += [(a + b - 1) / 2 for a, b in pairwise(edges)]
            heights += [rest[a:b].mean() for a, b in pairwise(edges)]
        order = np.argsort(knots)
        return np.interp(np.arange(n), np.take(knots, order), np.take(heights, order))

    def _sides(self, line: Floats) -> Floats:
        after = line[self._ends]
        return np.array([after - self._coefficients[self._steps] * self._spans, after])

    def _settle(self, values: Floats, sides: Floats) -> None:
        """Give a segment that is all one value exactly that level.

        A closure may begin or end within a row, so the outer two need not have it.
        """
        self.values, self.sides, y = values, sides, self._y
        for fitted, rows in (
            (values, y),
            (sides, y[np.array([self._starts - 1, self._ends])]),
        ):
            np.copyto(fitted, rows, where=np.abs(fitted - rows) < _ROUNDING * np.ptp(y))
        for k, (first, stop) in enumerate(pairwise([0, *self._starts, len(y)])):
            inner = (
                slice(first + 1, stop - 1) if stop - first > 2 else slice(first, stop)
            )
            if self._series.still[inner].all() and not np.ptp(y[inner]):
                values[first:stop] = level = y[inner.start]
                sides[0, k : k + 1], sides[1, max(k - 1, 0) : k] = level, level
        sides[0] = np.where(self._shapes == BEND, sides[1], sides[0])

    def _slopes_of(self, line: Floats, link: Link) -> Floats:
        ends = np.array([self._firsts, self._lasts])
        values, times = link.apply(line[ends]), self._clock.times[ends]
        slopes = (values[1] - values[0]) / np.maximum(times[1] - times[0], 1e-300)
        rounding = 2 * np.spacing(np.abs(values).max())
        for k in range(1, len(slopes)):  # a step alone leaves the slope as it is
            if abs(slopes[k] - slopes[k - 1]) < rounding:
                slopes[k] = slopes[k - 1]
        return slopes
