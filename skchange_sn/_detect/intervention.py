"""The effect of a known date: one more regressor, and no search for its row."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import bisect

from .._core.aliases import Floats, Integers
from . import priors
from .lines import LineAnalysis
from .link import Link
from .model import Model
from .posterior import Posterior
from .settings import Request, Settings
from .window import Window


class Effects(NamedTuple):
    """A row for each column, and in it an estimate with the ends of its interval."""

    pvalues: Floats
    sizes: Floats  # the mean over the affected rows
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
        (sizes, slopes), (trend, rates) = np.zeros((2, width, 3)), np.zeros((2, width))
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
            own = _Effect(y, link, self._request, window, self._posteriors[i])
            pvalues[j], means[j] = own.pvalue(delta), own.mean(y, rows)
            courses[j] = window.onset, window.fade
            sizes[j], slopes[j], firsts[j] = own.sizes(), own.slopes(), own.first()
            counterfactual[:, j], slope = own.counterfactual(self.model, i)
            trend[j] = slope * link.stretch(y).mean()
            rates[j] = np.expm1(slope * (link.name == "log"))
        found = pvalues, sizes, slopes, firsts, courses, spikes, means
        return Effects(*found, trend, rates, counterfactual)

    def _weigh(self, column: int) -> tuple[Posterior, Window]:
        """Mix the posteriors of all forms of the effect; also return the likeliest."""
        assert self.model
        (start, stop, *_), parts = self._window, {}
        endings = self._window.endings(len(self._X))
        for window in self._courses:
            instead = window.regressors(self._request), min(start, stop - start)
            own = [self.model.posterior(column, terms, *instead) for terms in endings]
            parts[window] = Posterior.mixed(own, [*endings.values()])
        best = max(parts, key=lambda x: parts[x].log_total + np.log(self._courses[x]))
        mixed = Posterior.mixed([*parts.values()], [*self._courses.values()])
        return mixed.or_zero(0), best


class _Effect:
    """That on one column, from the link's scale to the user's units."""

    def __init__(
        self,
        y: Floats,
        link: Link,
        request: Request,
        window: Window,
        posterior: Posterior,
    ) -> None:
        self._y, self._link, self._window, self._posterior = y, link, window, posterior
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
        return self._estimate(k) * rise * self._link.stretch(self._y[rows]).mean()

    def first(self) -> float:
        """Return the estimate at the first affected row."""
        row, link = self._window.start, self._link
        size = self._posterior.means[: len(self._shapes)] @ self._shapes[:, row]
        return self._y[row] - link.invert(link.apply(self._y) - size)[row]

    def pvalue(self, delta: float) -> float:
        """Add the tails beyond the two bounds, on the side away from the estimate."""
        tails = self._posterior.tails
        if not delta:
            least = min(tails(k, 0.0).min() for k in range(len(self._shapes)))
            return any_of(2 * least, len(self._shapes))
        return np.add(*(tails(0, self._on_scale(x)) for x in (-delta, delta))).min()

    def counterfactual(self, model: Model, i: int) -> tuple[Floats, float]:
        """Return the fit without the effect, and its steady slope on the link's scale.

        It follows noise that wanders, which would have wandered so anyway.
        """
        y, link, column = self._y, self._link, model.view.columns[i]
        fits = map(column.fit, self._window.endings(len(y)))
        fit = max(fits, key=lambda fit: fit.log_evidence)
        line = column.line(fit)
        if column.odds_of_lasting(fit) > 1:
            rows = max(int(priors.FADES * len(y)), priors.BLOCKS_APART)
            line += uniform_filter1d(column.series.values - line, rows | 1)
        means = self._posterior.means[: len(self._shapes)]
        taken = model.series[i].given - model.series[i].values
        fitted = link.invert(line + taken - means @ self._shapes)
        # The rows are to exceed it by the effect on average, and elsewhere by nothing.
        parts = np.split(np.arange(len(y)), self._window[:2])
        for own, size in zip(parts, (0.0, self._size(means[0]), 0.0), strict=True):
            if len(own):
                ours, theirs = self.mean(fitted, own), self.mean(y, own) - size
                scaled = link != Link() and ours
                fitted[own] += (theirs - ours) * (fitted[own] / ours if scaled else 1)
        return fitted, fit.coefficients[0] * column.unit / self._clock.step

    def _estimate(self, k: int) -> Floats:
        return np.r_[self._posterior.means[k], self._posterior.interval(k, 0.95)]

    def mean(self, values: Floats, rows: slice | np.ndarray) -> float:
        """Average some rows with the user's weights."""
        return np.average(values[rows], weights=self._weights[rows])

    def _size(self, mean: float) -> float:
        """Return what the rows lose without an effect on the link's scale."""
        if (link := self._link) == Link():
            return mean
        sizes = np.r_[mean, self._posterior.means[1 : len(self._shapes)]]
        with np.errstate(over="ignore"):
            without = link.invert(link.apply(self._y) - sizes @ self._shapes)
        return self.mean(self._y - without, self._window.rows)

    def _on_scale(self, size: float) -> float:
        """Undo `_size`; infinite beyond all that the posterior or the link allows."""
        reach = 4 * np.ptp(self._link.apply(self._y)) + 100 * self._posterior.errors[0]
        reach += abs(self._posterior.means[0])
        if not self._size(-reach) < size < self._size(reach):
            return np.copysign(np.inf, size)
        return bisect(lambda x: self._size(x) - size, -reach, reach, xtol=1e-12 * reach)


def any_of(pvalue: float, count: int) -> float:
    """Return the chance that the least of so many p-values is that small, by Šidák."""
    return float(-np.expm1(count * np.log1p(-pvalue))) if pvalue < 1 else 1.0
