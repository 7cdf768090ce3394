"""The rows that an intervention affects, and the forms that its effect may take."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import bisect

from .._core.aliases import Floats, Integers
from . import priors
from .changes import BREAK, RAMP, STEP, Change, Term, terms_of
from .evidence import Fit
from .lines import LineAnalysis
from .link import Link
from .posterior import Posterior
from .settings import Request, Settings

EFFECTS = ("level", "slope", "both")
_WIDER = 1.35  # from one ramp that is tried to the next


class Window(NamedTuple):
    """The first affected row, the first after those, and the effect's form."""

    start: int
    stop: int
    effect: str = "level"
    onset: int = 1  # the rows over which a level sets in
    fade: int = 0  # or those in which it falls to 1 / e, if it does

    @property
    def rows(self) -> slice:
        """The affected ones."""
        return slice(self.start, self.stop)

    def regressors(self, request: Request) -> Floats:
        """Return one whose coefficient is the mean effect; for "both", also a slope."""
        inside, times = np.zeros(len(request.clock.times)), request.clock.times
        inside[self.rows] = 1.0
        rising = inside * (times - times[self.start] + request.clock.step)
        if self.effect == "level":
            rising = np.minimum(rising, rising[self.start + self.onset - 1])
        if self.fade:
            rising[self.rows] *= np.exp(-np.arange(self.stop - self.start) / self.fade)
        rising /= np.average(rising, weights=inside * request.weights)
        if self.effect == "both":
            return np.array([inside, rising - inside])
        return rising[None]

    def courses(self, shapes: tuple[float, ...]) -> dict["Window", float]:
        """Return those of a level with their priors: a step, a ramp, a jump that fades.

        The noise would take up any course that is missing, and the effect with it.
        """
        if self.effect != "level" or (rows := self.stop - self.start) < 2:
            return {self: 1.0}
        tried = np.geomspace(2, rows, 1 + int(math.log(rows, _WIDER)))
        widths = np.unique(tried.round().astype(int)).tolist()
        found = {self: shapes[STEP]}
        for name, mass, own in (
            ("onset", shapes[RAMP], widths),
            ("fade", shapes[BREAK], widths[::2]),
        ):
            found |= {self._replace(**{name: w}): mass / len(own) for w in own}
        return {window: mass for window, mass in found.items() if mass} or {self: 1.0}

    def endings(self, n: int) -> dict[tuple[Term, ...], float]:
        """Return the other terms: afterwards the level is as it was before, or not."""
        if self.stop == n:
            return {terms_of(()): 1.0}
        other = terms_of([Change(self.stop, self.stop)])
        return {terms_of(()): priors.RETURNS, other: 1 - priors.RETURNS}


class Effects(NamedTuple):
    """A row for each column, and in it an estimate with the ends of its interval."""

    pvalues: Floats
    sizes: Floats  # the mean over the affected rows
    relative: Floats
    slopes: Floats  # by which the effect grows in a unit of time
    firsts: Floats  # the estimate at the first affected row
    courses: Integers  # the likeliest window's onset and fade
    n_spikes: Integers  # among the affected rows
    means: Floats  # of those, with the spikes clipped
    trend: Floats
    rates: Floats  # by which that grows, under a log link
    counterfactual: Floats  # a column for each


class EffectAnalysis(LineAnalysis):
    """The model of the mean, with the effect among its regressors."""

    def __init__(
        self,
        X: Floats,
        request: Request,
        settings: Settings,
        links: tuple[str, ...],
        window: Window,
    ) -> None:
        self._window, self._courses = window, window.courses(settings.shapes)
        # A link, a season and a spread are fitted beside the likeliest course.
        self._windows = [window] * X.shape[1]
        for _ in range(2):
            effects = [own.regressors(request) for own in self._windows]
            super().__init__(
                X, request._replace(effects=effects), settings, links, False
            )
            weighed = [*map(self._weigh, range(len(self._varying)))]
            self._posteriors = [posterior for posterior, _ in weighed]
            fitted, self._windows = self._windows, [own for _, own in weighed]
            if fitted[: len(weighed)] == self._windows:
                break
        self._windows = fitted

    def effects(self, delta: float) -> Effects:
        """Estimate them, and test that none is larger than `delta`."""
        X, width, rows = self._X, self._X.shape[1], self._window.rows
        sizes, relative, slopes = np.zeros((3, width, 3))
        trend, rates = np.zeros((2, width))
        pvalues, firsts, means = np.ones(width), np.zeros(width), X[0].copy()
        courses = np.tile([1, 0], (width, 1))
        spikes, counterfactual = np.zeros(width, np.intp), X.copy()
        if self.model:
            self._record(self._posteriors)
        for i, j in enumerate(self._varying):
            assert self.model
            window, link = self._windows[i], self.model.links[i]
            y, (plain, clipped, far, *_) = X[:, j].copy(), self.model.view.profiles[i]
            y[far] = link.invert(link.apply(y) - plain.values + clipped.values)[far]
            spikes[j] = np.count_nonzero((rows.start <= far) & (far < rows.stop))
            fitted, fit, lasts = self._fitted_means(i, y)
            posterior = self._posteriors[i]
            if link != Link() and not lasts:  # so that the effect is that on means
                series = self.model.series[i]
                values = link.linearised(y, fitted) - (series.given - series.values)
                posterior = self._weigh(i, values)[0]
            own = _Effect(fitted, link, self._request, window, posterior)
            pvalues[j], courses[j] = own.pvalue(delta), (window.onset, window.fade)
            sizes[j], relative[j], slopes[j] = own.sizes(), own.relative(), own.slopes()
            counterfactual[:, j] = without = own.without(posterior.means[0])
            firsts[j] = (fitted - without)[rows.start]
            means[j] = np.average(y[rows], weights=self._request.weights[rows])
            slope = fit.coefficients[0] * self._columns[i].unit / self._clock.step
            trend[j] = slope * link.stretch(y).mean()
            rates[j] = np.expm1(slope * (link.name == "log"))
        found = pvalues, sizes, relative, slopes, firsts, courses, spikes, means
        return Effects(*found, trend, rates, counterfactual)

    def _fitted_means(self, i: int, y: Floats) -> tuple[Floats, Fit, bool]:
        """Return those with the effect, their fit, and whether its noise lasts.

        They follow such noise, which would have wandered so anyway. Before, in and
        after the affected rows, they have the mean of the rows.
        """
        assert self.model
        column, series = self._columns[i], self.model.series[i]
        link, weights = self.model.links[i], self._request.weights
        fits = map(column.fit, self._window.endings(len(y)))
        fit = max(fits, key=lambda fit: fit.log_evidence)
        line = column.line(fit)
        if lasts := column.odds_of_lasting(fit) > 1:
            rows = max(int(priors.FADES * len(y)), priors.BLOCKS_APART)
            line += uniform_filter1d(column.series.values - line, rows | 1)
        fitted = link.invert(line + series.given - series.values)
        for own in filter(len, np.split(np.arange(len(y)), self._window[:2])):
            ours, theirs = (
                np.average(x[own], weights=weights[own]) for x in (fitted, y)
            )
            scaled = link != Link() and ours
            fitted[own] = (
                fitted[own] * (theirs / ours)
                if scaled
                else fitted[own] + (theirs - ours)
            )
        return fitted, fit, lasts

    def _weigh(
        self, column: int, values: Floats | None = None
    ) -> tuple[Posterior, Window]:
        """Mix the posteriors of all forms of the effect; also return the likeliest."""
        assert self.model
        (start, stop, *_), parts = self._window, {}
        endings = self._window.endings(len(self._X))
        for window in self._courses:
            instead = window.regressors(self._request), min(start, stop - start), values
            own = [self.model.posterior(column, terms, *instead) for terms in endings]
            parts[window] = Posterior.mixed(own, [*endings.values()])
        best = max(parts, key=lambda x: parts[x].log_total + np.log(self._courses[x]))
        mixed = Posterior.mixed([*parts.values()], [*self._courses.values()])
        return mixed.or_zero(0), best


class _Effect:
    """That on one column, from the link's scale to the user's units."""

    def __init__(
        self,
        fitted: Floats,
        link: Link,
        request: Request,
        window: Window,
        posterior: Posterior,
    ) -> None:
        self._fitted, self._link = fitted, link
        self._window, self._posterior = window, posterior
        self._weights, self._clock = request.weights, request.clock
        self._shapes = window.regressors(request)

    def sizes(self) -> list[float]:
        """Return the mean effect, and the ends of its interval."""
        return [*map(self._size, self._estimate(0))]

    def slopes(self) -> Floats:
        """Return the same for the slope of the last regressor."""
        if self._window.effect == "level":
            return np.zeros(3)
        rows, k = self._window.rows, len(self._shapes) - 1
        rise = np.ptp(self._shapes[k, rows]) / (np.ptp(self._clock.times[rows]) or 1.0)
        return self._estimate(k) * rise * self._link.stretch(self._fitted[rows]).mean()

    def pvalue(self, delta: float) -> float:
        """Add the tails beyond the two bounds, on the side away from the estimate."""
        tails = self._posterior.tails
        if not delta:
            least = min(tails(k, 0.0).min() for k in range(len(self._shapes)))
            return any_of(2 * least, len(self._shapes))
        return np.add(*(tails(0, self._on_scale(x)) for x in (-delta, delta))).min()

    def relative(self) -> Floats:
        """Return `sizes` as fractions of the counterfactual; NaN if that may be 0."""
        without = np.array([self._mean(self.without(x)) for x in self._estimate(0)])
        clear = np.sign(without) * np.sign(without[0]) > 0
        return (self._mean(self._fitted) - without) / np.where(
            clear, abs(without), np.nan
        )

    def without(self, mean: float) -> Floats:
        """Return the fitted means less an effect of some mean on the link's scale."""
        sizes = np.r_[mean, self._posterior.means[1 : len(self._shapes)]]
        return self._moved(-sizes @ self._shapes)

    def _moved(self, by: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._link.invert(self._link.apply(self._fitted) + by)

    def _estimate(self, k: int) -> Floats:
        return np.r_[self._posterior.means[k], self._posterior.interval(k, 0.95)]

    def _mean(self, values: Floats) -> float:
        rows = self._window.rows
        return np.average(values[rows], weights=self._weights[rows])

    def _size(self, mean: float) -> float:
        """Turn an effect on the link's scale into one in the user's units.

        Its error may be all the counterfactual's, or in part that of the affected rows'
        own mean. The reading that lies farther from the estimate holds for both.
        """
        if self._link == Link():
            return mean
        start, stop, *_ = self._window
        error = mean - self._posterior.means[0]
        sizes = [
            self._mean(self._moved(own * self._shapes[0]) - self.without(mean - own))
            for own in (0.0, error * start / stop)
        ]
        return max(sizes) if error > 0 else min(sizes)

    def _on_scale(self, size: float) -> float:
        """Undo `_size`; infinite beyond all that the posterior or the link allows."""
        reach = (
            4 * np.ptp(self._link.apply(self._fitted)) + 100 * self._posterior.errors[0]
        )
        reach += abs(self._posterior.means[0])
        if not self._size(-reach) < size < self._size(reach):
            return np.copysign(np.inf, size)
        return bisect(lambda x: self._size(x) - size, -reach, reach, xtol=1e-12 * reach)


def any_of(pvalue: float, count: int) -> float:
    """Return the chance that the least of so many p-values is that small, by Šidák."""
    return float(-np.expm1(count * np.log1p(-pvalue))) if pvalue < 1 else 1.0
