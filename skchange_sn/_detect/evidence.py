"""The evidence for a set of changes in one series, with the noise summed out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax, stdtr, stdtrit

from .._core.aliases import Floats, Integers
from .._core.jit import kernel
from .._noise.family import Family, family_of, fit_tails
from .._statistics.gls import BEND, STEADY, STEP, Solution, Terms, line_of, solve
from . import priors
from .echo import echo_of
from .series import RESOLUTION, Series, quantile
from .sizes import cauchy_cost, prior_scale, slope_cost

RULED_OUT = 25.0  # in log evidence: more than a weak change can make up
_PASSES, _CONVERGED = 5, 0.5  # of reweighting, and the gain at which it stops
_UPSET = 6.0  # times what the tails gain under the best noise, another may gain
CANCELLED = 1e-8  # a sum of squares that falls so far has lost half of its digits
_MEDIAN_SQUARE = 0.45  # of unit normal noise
_NEGLIGIBLE = 1e-6  # a noise model's probability, at which it cannot move an interval


class Fit(NamedTuple):
    """One set of changes in one series, under the noise model that suits it best."""

    log_evidence: float  # summed over the noise models, with and without the trend
    log_posterior: Floats  # of the noise models
    noise: int  # the best of those
    has_trend: bool
    terms: Terms
    coefficients: Floats  # of the terms, and then of the series' other regressors
    variance: float  # of the innovations, at a spread of 1


@dataclass(frozen=True, eq=False)
class Model:
    """A series scaled to the range 1, with the prior of its noise and its trend."""

    series: Series
    family: Family
    prior: Floats  # of each noise model, without the trend and with it
    centre: float
    unit: float
    values: Floats
    weights: Floats
    times: Floats
    count: float  # the rows that tell of the noise, less the regressors and waves
    slope_scales: Floats
    floors: Floats  # the variance that rounding alone gives each model's innovations
    log_constants: Floats  # the log prior, and all else that no change alters
    # Of each noise model: no trend against one. None, unless the evidence is to decide.
    flat_odds: Floats | None
    fits: dict[Terms, Fit] = field(default_factory=dict)  # so far


class Posterior(NamedTuple):
    """A Student law for each noise model and coefficient, in the series' units."""

    log_evidence: Floats
    centres: Floats  # (noise models, coefficients)
    scales: Floats  # the same shape
    noise: Floats  # the scale of each model's innovations
    degrees: float  # of freedom

    @classmethod
    def mixed(cls, parts: Sequence["Posterior"], prior: Sequence[float]) -> "Posterior":
        """Join those of several hypotheses, which have the same coefficients."""
        logs = [x.log_evidence + np.log(p) for x, p in zip(parts, prior, strict=True)]
        _, centres, scales, noise, degrees = zip(*parts, strict=True)
        laws = np.vstack(centres), np.vstack(scales)
        return cls(np.hstack(logs), *laws, np.hstack(noise), min(degrees))

    @property
    def means(self) -> Floats:
        """The estimates."""
        return softmax(self.log_evidence) @ self.centres

    @property
    def errors(self) -> Floats:
        """Their standard errors."""
        unit = np.abs(self.centres).max(axis=0) + self.scales.max(axis=0) + 1e-300
        squares = np.hypot(self.scales, self.centres - self.means) / unit
        return unit * np.sqrt(softmax(self.log_evidence) @ squares**2)

    def tails(self, k: int, value: float) -> Floats:
        """Return the probabilities that a coefficient is below a value, and above."""
        scores = (value - self.centres[:, k]) / self.scales[:, k]
        return stdtr(self.degrees, [scores, -scores]) @ softmax(self.log_evidence)

    def interval(self, k: int, confidence: float) -> Floats:
        """Return the central interval of a coefficient."""
        chances = softmax(self.log_evidence)
        centre = self.means[k]
        unit = self.errors[k]
        likely, tail = chances > _NEGLIGIBLE, (1 - confidence) / 2
        centres = (self.centres[likely, k] - centre) / unit
        scales = self.scales[likely, k] / unit
        most = np.max(np.abs(centres) - 2 * stdtrit(self.degrees, tail) * scales)

        def excess(distance: float, side: int) -> float:
            beyond = stdtr(self.degrees, (side * centres - distance) / scales)
            return chances[likely] @ beyond - tail

        ends = [side * brentq(excess, -most, most, side, 1e-7) for side in (-1, 1)]
        return centre + unit * np.array(ends)


class _Normal(NamedTuple):
    """Some noise models under normal innovations: without the trend, and with it."""

    fit: Fit
    logs: Floats  # of the evidence
    variances: Floats  # of the innovations
    solution: Solution


def family_for(n: int, assumption: str) -> Family:
    """Return the noise models for n rows, with their prior."""
    return family_of(n, assumption, priors.NOISE)


def model_of(
    series: Series, assumption: str, trend: bool | None, prior: Floats | None = None
) -> Model:
    """Set up the model of a series. `trend` is None if the evidence is to decide."""
    family = family_for(series.observed.n, assumption)
    if prior is None:
        prior = prior_of(family, trend)
        if series.is_synthetic:
            prior *= np.where(family.drifts, priors.CONTROLS_DRIFT, 1.0)
    centre = float(series.values[len(series.values) // 2])
    unit = float(np.ptp(series.values) or np.ptp(series.given)) or 1.0
    times = series.elapsed.cumsum()
    count = max(series.count - len(series.frequencies) - len(series.regressors), 2.0)
    log_constants = np.log(prior, out=np.full(prior.shape, -np.inf), where=prior > 0)
    log_constants += family.log_head - (count - 1) * math.log(unit)
    if series.is_indicator:
        log_constants[:, ~family.meeting("independent")] = -np.inf
    if len(series.frequencies):
        log_constants -= family.log_gains(series.frequencies).sum(axis=1)
    # A value stands for all that round to it, which is noise to every filter.
    rounding = (series.rounding / unit) ** 2 / 12 + RESOLUTION**2
    spans = np.power(max(times[-1], 1.0), priors.SLOPE_POWERS)
    return Model(
        series=series,
        family=family,
        prior=prior,
        centre=centre,
        unit=unit,
        values=(series.values - centre) / unit,
        weights=series.weights,
        times=times,
        count=count,
        slope_scales=priors.SLOPE_FACTORS / spans,
        floors=rounding * family.white_gains,
        log_constants=log_constants,
        flat_odds=prior[0] / (prior[1] + 1e-100) if trend is None else None,
    )


def prior_of(family: Family, trend: bool | None) -> Floats:
    """Return that of each noise model, without the trend and with it."""
    odds = {None: (1, priors.TREND_ODDS), True: (0, 1), False: (1, 0)}[trend]
    return np.outer(odds, np.exp(family.log_prior))


def fit_terms(model: Model, terms: Terms = STEADY) -> Fit:
    """Weigh all noise models, with normal and with Student innovations."""
    if terms not in model.fits:
        fit = fit_normal(model, terms)
        model.fits[terms] = fit if model.series.rounding else _with_tails(model, fit)
    return model.fits[terms]


def fit_normal(model: Model, terms: Terms, noises: Integers | None = None) -> Fit:
    """Weigh some noise models, by default all, with normal innovations alone."""
    return _normal(model, terms, noises).fit


def evidence_by_noise(model: Model, terms: Terms) -> tuple[Fit, Floats]:
    """Do the same; also return each one's log evidence, without the trend and with."""
    normal = _normal(model, terms, None)
    return normal.fit, normal.logs


def posterior_of(
    model: Model, terms: Terms, noises: Integers | None = None
) -> Posterior:
    """Return that of the coefficients, with normal innovations."""
    _, logs, variances, solution = _normal(model, terms, noises, with_variances=True)
    centres = model.unit * solution.coefficients.reshape(logs.size, -1)
    centres[:, 1] += model.centre
    scales = np.sqrt(variances[..., None] * np.abs(solution.variances))
    n_fitted = len(terms) if model.prior[1].any() else len(terms) - 1
    return Posterior(
        logs.ravel(),
        centres,
        model.unit * scales.reshape(logs.size, -1),
        model.unit * np.sqrt(variances).ravel(),
        max(model.count - n_fitted, 1.0),
    )


def least_squares(series: Series, terms: Terms, slope: float | None) -> Floats:
    """Fit terms with the user's weights; the trend too, unless its `slope` is given."""
    rows = series.values - series.values[0] - (slope or 0.0) * series.elapsed.cumsum()
    unit, white = np.ptp(rows) or 1.0, family_for(1, "independent")
    weights = series.precisions.copy()
    solution = solve(rows / unit, weights, series.elapsed, terms, white, np.arange(1))
    coefficients = unit * solution.coefficients[int(slope is None), 0]
    coefficients[:2] += slope or 0.0, series.values[0]
    return coefficients


def odds_of_lasting(model: Model, fit: Fit) -> float:
    """Return the posterior odds against a noise that fades."""
    chances = np.exp(fit.log_posterior)
    fading = model.family.fading(
        max(priors.FADES * model.series.observed.n, 3), priors.FADES
    )
    return float(chances[~fading].sum() / (chances[fading].sum() + 1e-100))


def inflation_by_echo(model: Model, fit: Fit) -> float:
    """Return the factor by which an echo raises the variance of a fit's changes.

    That is (1 + echo) / (1 - echo) if they show in long means, and 1 if in one move.
    It is the noise without any change that they must stand out from.
    """
    family, residuals = model.family, residuals_of(model, fit)
    if np.ptp(residuals) < CANCELLED:  # all that is left is rounding
        return 1.0
    innovations = np.sqrt(model.weights) * family.innovations(fit.noise, residuals)
    lag, echo = echo_of(innovations[~model.series.stopped][2:])
    if not lag:
        return 1.0
    line = line_of(fit.terms[2:], fit.coefficients[2:], model.series.elapsed)
    seen = family.innovations(fit_terms(model).noise, line - line.mean())[2:]
    lasting = np.sum(seen[lag:] * seen[:-lag]) / (np.sum(seen**2) + 1e-300)
    return 1 + 2 * max(float(lasting), 0.0) * echo / (1 - echo)


def fitted_line(model: Model, fit: Fit) -> Floats:
    """Return the fitted level, in the series' units."""
    line = line_of(fit.terms, fit.coefficients, model.series.elapsed)
    return model.centre + model.unit * line


def less_regressors(model: Model, fit: Fit) -> Floats:
    """Return the scaled values less what the fit leaves to the other regressors."""
    if not len(model.series.regressors):
        return model.values
    return model.values - fit.coefficients[len(fit.terms) :] @ model.series.regressors


def residuals_of(model: Model, fit: Fit) -> Floats:
    """Return what a fit leaves of the scaled values."""
    line = line_of(fit.terms, fit.coefficients, model.series.elapsed)
    return less_regressors(model, fit) - line


def _squares(model: Model, noise: int, residuals: Floats) -> Floats:
    return model.family.squares(noise, residuals, model.weights) + RESOLUTION**2


def _normal(
    model: Model, terms: Terms, noises: Integers | None, with_variances: bool = False
) -> _Normal:
    if noises is None:
        noises = np.arange(len(model.floors))
    problem = model, terms, noises, model.weights
    start = np.zeros(len(terms) + len(model.series.regressors))
    normal = _solved(*problem, start, model.values, with_variances)
    fit = normal.fit
    if fit.variance < CANCELLED:
        residuals = residuals_of(model, fit)
        return _solved(*problem, fit.coefficients, residuals, with_variances)
    return normal


def _with_tails(model: Model, normal: Fit) -> Fit:
    """Add the evidence under Student innovations, by reweighted least squares."""
    terms, residuals = normal.terms, residuals_of(model, normal)
    free = max(model.count - len(terms) + 1, 1.0)
    squares = _squares(model, normal.noise, residuals)
    variance = squares.sum() / free
    squares /= variance
    tails = fit_tails(squares, free, priors.TAILS)
    light = normal.log_evidence + math.log(priors.TAILS[math.inf])
    heavy, best = normal.log_evidence + tails.log_ratio, normal
    if heavy >= light:
        leading = model.family.leading(normal.log_posterior)
        lags = normal.log_posterior[leading] + _UPSET * abs(tails.log_ratio)
        leading = leading[lags > -RULED_OUT]
        weights = np.minimum(tails.weights(squares), _far_moves(model, residuals))
        fit, gain = normal, math.inf
        for turn in range(1, _PASSES):
            problem = model, terms, leading, model.weights * weights
            fit = _solved(*problem, fit.coefficients, residuals).fit
            residuals = residuals_of(model, fit)
            squares = _squares(model, fit.noise, residuals)
            squares *= free / np.sum(squares * weights)
            tails = fit_tails(squares, free, priors.TAILS)
            # Reweighted least squares overstates what the rows tell of each term.
            slack = math.log((tails.degrees + 3) / (tails.degrees + 1)) / 2
            value = fit.log_evidence + tails.log_ratio + slack * len(fit.coefficients)
            gain, before = value - heavy, gain
            if gain > 0:
                heavy, best = value, fit
            # The gains fall about geometrically, which foretells the next.
            coming = gain * min(abs(gain) / before, 1) if turn > 1 else gain
            if coming < _CONVERGED * max(len(terms) / 10, 1):
                break
            weights = tails.weights(squares)
            leading = np.flatnonzero(fit.log_posterior > -RULED_OUT)
    total = float(np.logaddexp(light, heavy))
    return best._replace(log_evidence=total, variance=variance)


def _far_moves(model: Model, residuals: Floats) -> Floats:
    """Return weights below 1 for those. A smooth filter sees only a run's corners."""
    moves = np.diff(residuals, prepend=residuals[0]) ** 2 * model.weights
    moves += RESOLUTION**2
    some = moves[~model.series.stopped][:: 1 + int(model.count) // 512]
    usual = quantile(some, 0.5) if len(some) else 1.0
    return (priors.SPIKE**2 * usual / _MEDIAN_SQUARE / moves) ** 2


def _solved(
    model: Model,
    terms: Terms,
    noises: Integers,
    weights: Floats,
    start: Floats,
    residuals: Floats,
    with_variances: bool = False,
) -> _Normal:
    """Weigh some noise models, from the `residuals` of the coefficients `start`."""
    series, table = model.series, np.array(terms)
    flat_odds = np.zeros(0)
    if model.flat_odds is not None and BEND in table[1:, 2]:
        flat_odds = model.flat_odds[noises]
    with_variances = with_variances or len(flat_odds) > 0
    problem = residuals, weights, series.elapsed, terms, model.family, noises
    solution = solve(*problem, start[0], with_variances, series.regressors)
    coefficients = solution.coefficients
    coefficients += start
    least = 1e-14 * float(np.einsum("i,i,i", residuals, residuals, weights))
    variances = np.maximum(solution.squares, least)
    logs = model.log_constants[:, noises] - solution.log_volume / 2
    logs = np.ascontiguousarray(logs)
    total = _add_log_evidence(
        table,
        coefficients,
        solution.information,
        solution.last_slope,
        flat_odds,
        model.count,
        model.times,
        model.slope_scales,
        model.floors[noises],
        variances,
        logs,
    )
    trend, best = divmod(int(logs.argmax()), len(noises))
    log_posterior = np.full(len(model.floors), -np.inf)
    log_posterior[noises] = np.logaddexp(*logs) - total
    fit = Fit(
        total,
        log_posterior,
        int(noises[best]),
        bool(trend),
        terms,
        coefficients[trend, best].copy(),
        float(variances[trend, best]),
    )
    return _Normal(fit, logs, variances, solution)


@kernel
def _add_log_evidence(
    terms: Integers,
    coefficients: Floats,
    information: Floats,
    last_slope: Floats,
    flat_odds: Floats,
    count: float,
    times: Floats,
    slope_scales: Floats,
    floors: Floats,
    variances: Floats,
    logs: Floats,
) -> float:
    """Add each noise model's to `logs`, and return the log of their sum.

    `variances` come as sums of squares, and `flat_odds` are empty unless the last slope
    may be 0. The formula is the manual's, under Evidence.
    """
    peak, levels_off = -math.inf, len(flat_odds) > 0
    for trend in range(2):
        n_terms = len(terms) - 1 + trend
        free = max(count - n_terms, 1.0)
        # The scale is summed out. The costs hold sqrt(2 pi variance) for each size.
        constant = free * math.log(math.pi * free) + n_terms * math.log(2 * math.pi)
        constant = math.lgamma(free / 2) - constant / 2
        for m in range(len(information)):
            variances[trend, m] = variance = variances[trend, m] / free + floors[m]
            total = constant - (free + n_terms - 1) / 2 * math.log(variance)
            product = math.sqrt(2 * math.pi / information[m, 1])  # for the level
            slope = coefficients[trend, m, 0]
            for k in range(2, len(terms)):
                size, told = coefficients[trend, m, k], information[m, k]
                row, end, shape = terms[k, 0], terms[k, 1], terms[k, 2]
                if shape == BEND:
                    cost = slope_cost(size**2 / variance, told, slope_scales)
                    slope += size
                else:
                    scale = prior_scale(row, end, shape, times)
                    cost = cauchy_cost(size**2 / variance, told, scale)
                if k > 2 and shape == STEP and terms[k - 1, 2] == STEP:
                    left = size + coefficients[trend, m, k - 1]
                    undone = cauchy_cost(left**2 / variance, told / 2, 0.0) * 0.5**0.5
                    cost += priors.RETURNS * (undone - cost)
                product *= cost
                if product < 1e-150:  # one logarithm serves many terms
                    total, product = total + math.log(product), 1.0
            if trend:
                size, told = coefficients[1, m, 0], information[m, 0]
                cost = slope_cost(size**2 / variance, told, slope_scales)
                if levels_off:  # its evidence is the last slope's density at 0
                    error = abs(last_slope[m]) + 1e-300
                    flat = (1 + slope**2 / (error * variance * free)) ** (-free / 2)
                    flat /= math.sqrt(told * error)
                    cost += priors.FLAT_END * flat_odds[m] * flat
                product *= cost
            elif levels_off:
                product *= 1 - priors.FLAT_END
            logs[trend, m] += total + math.log(product)
            peak = max(peak, logs[trend, m])
    total = 0.0
    for trend in range(2):
        for m in range(len(information)):
            total += math.exp(logs[trend, m] - peak)
    return peak + math.log(total)
