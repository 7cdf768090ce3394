"""The evidence for a set of changes in one column, with the noise summed out."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from . import priors
from .changes import BEND, Term, line_of, terms_of
from .gls import Solution, solve
from .noise import Family, fit_tails
from .posterior import Posterior
from .series import RESOLUTION, Series
from .sizes import cost_of_terms

RULED_OUT = 25.0  # in log evidence: more than a weak change can make up
_PASSES, _CONVERGED = 5, 0.5  # of reweighting, and the gain at which it stops
_UPSET = 6.0  # times what the tails gain under the best model, another may gain
_CANCELLED = 1e-8  # a sum of squares that falls so far has lost half of its digits
_MEDIAN_SQUARE = 0.45  # of unit normal noise


class Fit(NamedTuple):
    """One set of changes in one column, under the model that suits it best."""

    log_evidence: float  # summed over all models, with and without the trend
    log_posterior: Floats  # of the models
    model: int
    has_trend: bool
    terms: tuple[Term, ...]
    coefficients: Floats  # of the terms, and then of the series' other regressors
    variance: float  # of the innovations, at a spread of 1
    sloped_from: float  # the first row after which the line may slope


class _Weighed(NamedTuple):
    """Each model without the trend, and with it."""

    fit: Fit
    logs: Floats  # of the evidence
    variances: Floats  # of the innovations
    solution: Solution


class Column:
    """A series scaled to the range 1, which remembers the sets that it has weighed.

    `trend` is None if the evidence is to decide on a steady slope.
    """

    def __init__(self, series: Series, family: Family, trend: bool | None) -> None:
        self.series, self.family, self.trend = series, family, trend
        self.centre = float(series.values[len(series.values) // 2])
        self.unit = float(np.ptp(series.values) or np.ptp(series.given)) or 1.0
        self.values = (series.values - self.centre) / self.unit
        self.weights, self.lapses = series.weights, series.lapses
        self.times = series.lapses.cumsum()
        fitted = len(series.frequencies) + len(series.regressors)
        self.count = max(series.count - fitted, 2.0)
        self.slope_scales = np.array(priors.slope_scales(max(self.times[-1], 1.0)))
        # A value stands for all that round to it, which is noise to every filter.
        rounding = (series.grain / self.unit) ** 2 / 12 + RESOLUTION**2
        self.floors = rounding * family.white_gains
        odds = {None: (1, priors.TREND_ODDS), True: (0, 1), False: (1, 0)}[trend]
        self._log_factors = (
            family.log_head
            - family.log_gains(series.frequencies).sum(axis=1)
            - (self.count - 1) * math.log(self.unit)
        )
        self.assume(np.outer(odds, np.exp(family.log_prior)))

    def assume(self, prior: Floats) -> None:
        """Take a prior of the models, without the trend and with it."""
        self.prior = prior
        logs = np.log(prior, out=np.full(prior.shape, -np.inf), where=prior > 0)
        self._constants = self._log_factors + logs
        self._fits: dict[tuple[Term, ...], Fit] = {}
        self._quick_fits: dict[tuple[Term, ...], Fit] = {}

    def by_model(self, terms: tuple[Term, ...]) -> tuple[Fit, Floats]:
        """Weigh them all with normal innovations; also return each one's evidence."""
        return self._normal(terms, np.arange(len(self.floors)))[:2]

    def fit(
        self, terms: tuple[Term, ...] = terms_of(()), like: Fit | None = None
    ) -> Fit:
        """Weigh the models of the noise, with normal and with Student innovations.

        Those that a set much `like` this one rules out need no weighing.
        """
        if terms not in self._fits:
            possible = like.log_posterior > -RULED_OUT if like else self.floors > 0
            fit = self.normal_fit(terms, np.flatnonzero(possible))
            fit = fit if self.series.grain else self._with_tails(fit)
            if like and fit.log_evidence > like.log_evidence + RULED_OUT:
                return self.fit(terms)
            self._fits[terms] = fit
        return self._fits[terms]

    def quick_fit(self, terms: tuple[Term, ...]) -> Fit:
        """Weigh only the autoregressions, with normal innovations."""
        if terms not in self._quick_fits:
            self._quick_fits[terms] = self.normal_fit(terms, self.family.quick)
        return self._quick_fits[terms]

    def normal_fit(self, terms: tuple[Term, ...], models: Integers) -> Fit:
        """Weigh some models with normal innovations alone."""
        return self._normal(terms, models).fit

    def posterior(self, terms: tuple[Term, ...], models: Integers) -> Posterior:
        """Mix the coefficients' laws under some models, with normal innovations."""
        _, logs, variances, solution = self._normal(terms, models, True)
        centres = self.unit * solution.coefficients.reshape(logs.size, -1)
        centres[:, 1] += self.centre
        scales = np.sqrt(variances[..., None] * np.abs(solution.variances))
        return Posterior(
            logs.ravel(),
            centres,
            self.unit * scales.reshape(logs.size, -1),
            self.unit * np.sqrt(variances).ravel(),
            max(self.count - len(terms) + (self.trend is False), 1.0),
        )

    def odds_of_lasting(self, fit: Fit) -> float:
        """Return the posterior odds against a noise that fades."""
        odds = np.exp(fit.log_posterior)
        fading = self.family.fading(self.series.observed.n)
        return float(odds[~fading].sum() / (odds[fading].sum() + 1e-100))

    def predicted(self, model: int, rest: Floats) -> Floats:
        """Return what the rows before each foretell of some residuals."""
        foretold = rest - self.unit * self.family.innovations(model, rest / self.unit)
        foretold[0] = rest[0]
        return foretold

    def line(self, fit: Fit) -> Floats:
        """Return the fitted level, in the series' own units."""
        return self.centre + self.unit * line_of(
            fit.terms, fit.coefficients, self.lapses
        )

    def adjusted(self, fit: Fit) -> Floats:
        """Return the scaled values less what the fit leaves to the other regressors."""
        if not len(regressors := self.series.regressors):
            return self.values
        return self.values - fit.coefficients[len(fit.terms) :] @ regressors

    def log_likelihood(self, values: Floats) -> float:
        """Weigh any values under the fit without changes, with Student innovations."""
        fit = self.fit()
        rest = (values - self.series.values) / self.unit + self._rest(fit)
        squares = self._squares(fit.model, rest) / (fit.variance + RESOLUTION**2)
        return fit_tails(squares, self.count).log_ratio

    def _normal(
        self, terms: tuple[Term, ...], models: Integers, with_variances: bool = False
    ) -> _Weighed:
        weigh = partial(self._weigh, terms, models, self.weights)
        start = np.zeros(len(terms) + len(self.series.regressors))
        found = weigh(start, self.values, with_variances)
        if (fit := found.fit).variance < _CANCELLED:
            return weigh(fit.coefficients, self._rest(fit), with_variances)
        return found

    def _squares(self, model: int, rest: Floats) -> Floats:
        return self.family.squares(model, rest, self.weights) + RESOLUTION**2

    def _with_tails(self, normal: Fit) -> Fit:
        """Reweight the rows a few times, and weigh the leading models again."""
        terms, rest = normal.terms, self._rest(normal)
        free = max(self.count - len(terms) + 1, 1.0)
        light = normal.log_evidence + math.log(priors.TAILS[math.inf])
        heavy, best, fit, reweighted = -math.inf, normal, normal, np.ones(1)
        gain = math.inf
        for turn in range(_PASSES):
            squares = self._squares(fit.model, rest)
            if not turn:
                variance = squares.sum() / free
            squares *= free / (squares * reweighted).sum()
            tails = fit_tails(squares, free)
            # Reweighted least squares overstates what the rows tell of each term.
            slack = math.log((tails.degrees + 3) / (tails.degrees + 1)) / 2 * bool(turn)
            value = fit.log_evidence + tails.log_ratio + slack * len(fit.coefficients)
            gain, before = value - heavy, gain
            if gain > 0:
                heavy, best = value, fit
            # The gains fall about geometrically, which foretells the next.
            coming = gain * min(abs(gain) / before, 1) if turn > 1 else gain
            if heavy < light or coming < _CONVERGED or turn == _PASSES - 1:
                break
            reweighted = tails.weights(squares)
            if not turn:
                leading = self.family.leading(normal.log_posterior)
                lags = normal.log_posterior[leading] + _UPSET * abs(tails.log_ratio)
                leading = leading[lags > -RULED_OUT]
                # A smooth filter sees only the corners of a run of far moves.
                moves = np.diff(rest, prepend=rest[0]) ** 2 * self.weights
                moves += RESOLUTION**2
                some = moves[~self.series.still][:: 1 + int(self.count) // 512]
                far = priors.SPIKE**2 * (np.median(some) if len(some) else 1.0)
                reweighted = np.minimum(reweighted, (far / _MEDIAN_SQUARE / moves) ** 2)
            fit = self._weigh(
                terms, leading, self.weights * reweighted, fit.coefficients, rest
            ).fit
            rest = self._rest(fit)
        total = float(np.logaddexp(light, heavy))
        return best._replace(log_evidence=total, variance=variance)

    def _rest(self, fit: Fit) -> Floats:
        return self.adjusted(fit) - line_of(fit.terms, fit.coefficients, self.lapses)

    def _weigh(
        self,
        terms: tuple[Term, ...],
        models: Integers,
        weights: Floats,
        start: Floats,
        rest: Floats,
        with_variances: bool = False,
    ) -> _Weighed:
        """Weigh some models under normal innovations, from what `start` leaves."""
        problem = rest, weights, self.lapses, terms, self.family, models
        found = solve(*problem, start[0], with_variances, self.series.regressors)
        squares, coefficients, information, _, log_volume = found
        coefficients += start
        counts = len(terms) - 1, len(terms)
        free = [max(self.count - count, 1.0) for count in counts]
        least = 1e-14 * float(np.einsum("i,i,i", rest, rest, weights))
        variances = (
            np.maximum(squares, least) / [[x] for x in free] + self.floors[models]
        )
        logs = cost_of_terms(
            terms, coefficients, variances, information, self.times, self.slope_scales
        )
        logs += self._constants[:, models] - log_volume / 2
        for i, (count, nu) in enumerate(zip(counts, free, strict=True)):
            # The scale is summed out. The costs hold sqrt(2 pi variance) for each size.
            constant = nu * math.log(math.pi * nu) + count * math.log(2 * math.pi)
            logs[i] += math.lgamma(nu / 2) - constant / 2
            logs[i] -= (nu + count - 1) / 2 * np.log(variances[i])
        trend, model = divmod(int(logs.argmax()), logs.shape[1])
        total = float(np.logaddexp.reduce(both := np.logaddexp(*logs)))
        log_posterior = np.full(len(self.floors), -np.inf)
        log_posterior[models] = both - total
        fit = Fit(
            total,
            log_posterior,
            int(models[model]),
            bool(trend),
            terms,
            coefficients[trend, model].copy(),
            float(variances[trend, model]),
            next((t[0] for t in terms[1 - trend :] if t[2] == BEND), math.inf),
        )
        return _Weighed(fit, logs, variances, found)
