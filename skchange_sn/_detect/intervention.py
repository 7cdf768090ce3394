"""The effect of a known date: one more regressor, and no search."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import bisect

from .._core.aliases import Floats
from . import priors
from .changes import Change, Changes, terms_of
from .lines import LineAnalysis
from .link import Link
from .posterior import Posterior
from .settings import Request, Settings

EFFECTS = ("level", "slope", "both")


class Window(NamedTuple):
    """The rows that are affected, and how."""

    start: int
    stop: int
    effect: str = "level"

    def regressors(self, request: Request) -> Floats:
        """Return one whose coefficient is the mean effect; for "both", also a slope."""
        inside, times = np.zeros(len(request.clock.times)), request.clock.times
        inside[self.start : self.stop] = 1.0
        elapsed = inside * (times - times[self.start] + request.clock.step)
        weights = inside * (1 if request.precisions is None else request.precisions)
        rising = elapsed / np.average(elapsed, weights=weights)
        shapes = {
            "level": [inside],
            "slope": [rising],
            "both": [inside, rising - inside],
        }
        return np.array(shapes[self.effect])


class Effects(NamedTuple):
    """A row for each column, and in it an estimate with the ends of its interval."""

    pvalues: Floats
    sizes: Floats  # the mean over the affected rows
    slopes: Floats  # by which the effect grows in a unit of time
    means: Floats  # of the affected rows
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
        self._window, self._shapes = window, window.regressors(request)
        self._inside = slice(window.start, window.stop)
        self._weights = (
            np.ones(len(X)) if request.precisions is None else request.precisions
        )
        super().__init__(
            X, request._replace(effects=self._shapes), settings, links, False
        )

    def effects(self, delta: float) -> Effects:
        """Estimate them, and test that none is larger than `delta`."""
        X, width = self._X, self._X.shape[1]
        means = np.average(X[self._inside], 0, self._weights[self._inside])
        (sizes, slopes), (trend, rates) = np.zeros((2, width, 3)), np.zeros((2, width))
        found = Effects(np.ones(width), sizes, slopes, means, trend, rates, X.copy())
        if not self.model:
            return found
        posteriors = [*map(self._posterior, range(len(self._varying)))]
        self._record(posteriors)
        for i, (j, posterior) in enumerate(zip(self._varying, posteriors, strict=True)):
            y, link = X[:, j], self.model.links[i]
            size_of = partial(self._size, y, link, posterior)
            laws = [
                [posterior.means[k], *posterior.interval(k, 0.95)]
                for k in range(len(self._shapes))
            ]
            found.sizes[j] = [*map(size_of, laws[0])]
            found.pvalues[j] = self._pvalue(
                posterior, size_of, delta, np.ptp(link.apply(y))
            )
            stretch = link.stretch(y[self._inside]).mean()
            found.slopes[j] = np.multiply(laws[-1], stretch * self._rise())
            found.counterfactual[:, j], slope = self._counterfactual(
                i, posterior, found.sizes[j, 0]
            )
            found.trend[j] = slope * link.stretch(y).mean()
            found.rates[j] = np.expm1(slope * (link.name == "log"))
        return found

    def _posterior(self, column: int) -> Posterior:
        """After the last affected row, the level may or may not be as it was before."""
        assert self.model
        start, stop, _ = self._window
        rows = min(start, stop - start)
        parts = [
            self.model.posterior(column, terms_of(x), rows) for x in self._endings()
        ]
        return Posterior.mixed(
            parts, (priors.RETURNS, 1 - priors.RETURNS)[: len(parts)]
        )

    def _endings(self) -> list[Changes]:
        stop = self._window.stop
        return [(), (Change(stop, stop),)][: 1 + (stop < len(self._X))]

    def _rise(self) -> float:
        """Return the slope of the last regressor within the affected rows."""
        own, times = self._shapes[-1, self._inside], self._clock.times[self._inside]
        return np.ptp(own) / (np.ptp(times) or 1.0)

    def _size(self, y: Floats, link: Link, posterior: Posterior, mean: float) -> float:
        """Turn a mean effect on the link's scale into one in the user's units."""
        if link == Link():
            return mean
        sizes = np.r_[mean, posterior.means[1 : len(self._shapes)]]
        with np.errstate(over="ignore"):
            without = link.invert(link.apply(y) - sizes @ self._shapes)
        return np.average(
            (y - without)[self._inside], weights=self._weights[self._inside]
        )

    def _pvalue(
        self, posterior: Posterior, size_of: partial[float], delta: float, span: float
    ) -> float:
        """Add the tails beyond the two bounds, on the side that faces the estimate."""
        if not delta:
            tails = [posterior.tails(k, 0.0).min() for k in range(len(self._shapes))]
            return any_of(2 * min(tails), len(tails))
        reach = 4 * span + abs(posterior.means[0]) + 100 * posterior.errors[0]

        def on_scale(size: float) -> float:
            if not size_of(-reach) < size < size_of(reach):
                return np.copysign(np.inf, size)
            return bisect(
                lambda x: size_of(x) - size, -reach, reach, xtol=1e-12 * reach
            )

        return np.add(*(posterior.tails(0, on_scale(x)) for x in (-delta, delta))).min()

    def _counterfactual(
        self, i: int, posterior: Posterior, size: float
    ) -> tuple[Floats, float]:
        """Return the fit without the effect, and its steady slope on the link's scale.

        It follows noise that wanders, which would have wandered so anyway.
        """
        assert self.model
        y, link, column = (
            self._X[:, self._varying[i]],
            self.model.links[i],
            self.model.view.columns[i],
        )
        fit = max(
            (column.fit(terms_of(x)) for x in self._endings()),
            key=lambda x: x.log_evidence,
        )
        line = column.line(fit)
        if column.odds_of_lasting(fit) > 1:
            rows = max(int(priors.FADES * len(y)), priors.BLOCKS_APART)
            line += uniform_filter1d(column.series.values - line, rows | 1)
        taken = link.apply(y) - self.model.series[i].values
        effect = posterior.means[: len(self._shapes)] @ self._shapes
        fitted, (start, stop, _) = link.invert(line + taken - effect), self._window
        # The rows are to exceed it by the effect on average, and elsewhere by nothing.
        for own, excess in (
            (slice(start), 0),
            (self._inside, size),
            (slice(stop, None), 0),
        ):
            if len(weights := self._weights[own]):
                ours, theirs = (
                    np.average(x[own], weights=weights) for x in (fitted, y - excess)
                )
                if link != Link() and ours:
                    fitted[own] *= theirs / ours
                else:
                    fitted[own] += theirs - ours
        return fitted, fit.coefficients[0] * column.unit / self._clock.step


def any_of(pvalue: float, count: int) -> float:
    """Return the chance that the least of so many p-values is that small, by Šidák."""
    return float(-np.expm1(count * np.log1p(-pvalue))) if pvalue < 1 else 1.0
