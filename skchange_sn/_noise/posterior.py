"""How well each model of a family explains a series.

The models share their poles, so one matrix of weighted products of the running means
holds every model's sum of squares, and a model costs nothing a row.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from .._core.jit import inlined, kernel
from .family import Family
from .filters import TINY, Filter

_CHUNK = 512  # rows; BLAS starts no threads for so small a product
_FREE_ROWS = 100  # from here on, one more model is fitted to the series itself
_BETWEEN_ROWS = 400
_FREE_TERMS = 8
_FREE_PRIOR = 0.02
_MAX_GAIN = 1e3  # larger gains cancel each other, and cost precision
RESOLUTION = 1e-9  # the smallest noise, beside a series of range 1


class Posterior(NamedTuple):
    """The family's verdict on one series, each model with its own level and scale."""

    deviance: float  # -2 log of the prior-weighted likelihood, up to a constant
    probabilities: Floats  # of the family's models; the rest is the fitted one's
    model: Filter  # the most probable
    level: float  # under that model
    variance: float  # of its weighted innovations


class Likelihood:
    """The restricted Gaussian likelihood of a family, for series of one spread."""

    def __init__(self, family: Family, weights: Floats, floor: float = 0.0) -> None:
        self.family, self.n = family, len(weights)
        self._floor = floor + RESOLUTION**2
        self._first, self._roots = weights[0], np.sqrt(weights)
        self._roots[0] = 0.0  # each model weighs the first row in its own way
        self._taps = np.column_stack([np.ones(len(family.gains)), -family.gains])
        self._constant = self._moments(np.ones(self.n))[0]
        self._level_information = _forms(self._taps, self._constant)

    def posterior(self, series: Floats) -> Posterior:
        """Weigh the models."""
        family, moments = self.family, (*self._moments(series), series[0])
        fits = self._fit(self._taps, family.first, moments, self._level_information)
        logs = fits[0] + family.log_prior
        best = int(logs.argmax())
        taps = self._taps[best]
        first = family.first[best]
        (_, level, variance) = fits[:, best]
        extra, top = -np.inf, logs[best]
        for other, start, log_prior in self._off_the_grid(best, fits[0], moments[0]):
            likelihood, *rest = self._fit(other[None], start, moments)[:, 0]
            if log_prior is None:  # it stands in for the best
                value = logs[best] = max(
                    logs[best], likelihood + family.log_prior[best]
                )
            else:
                value = extra = likelihood + log_prior
            if value > top:
                taps, first, (level, variance), top = other, start, rest, value
        odds = np.exp(logs - top)
        total, used = odds.sum() + math.exp(extra - top), np.flatnonzero(taps[1:])
        model = Filter(
            tuple(family.poles[used].tolist()),
            tuple((-taps[1:][used]).tolist()),
            float(first),
        )
        deviance = -2 * (top + math.log(total))
        return Posterior(deviance, odds / total, model, float(level), float(variance))

    def _fit(
        self,
        taps: Floats,
        first: Floats | float,
        moments: tuple[Floats, Floats, float],
        information: Floats | None = None,
    ) -> Floats:
        """Return the log-likelihood, level and variance of each filter."""
        own, mixed, head = moments
        if information is None:
            information = _forms(taps, self._constant)
        start, free = first * self._first, self.n - 1
        information = np.maximum(information, 0.0) + start
        levels = (_forms(taps, mixed) + start * head) / information
        squares = _forms(taps, own) + start * head**2 - levels**2 * information
        variances = np.maximum(squares, 1e-14 * own[0, 0]) / free + self._floor
        logs = -(free * np.log(variances) + np.log(information / first)) / 2
        return np.array([logs, levels, variances])

    def _off_the_grid(
        self, best: int, likelihoods: Floats, own: Floats
    ) -> Iterator[tuple[Floats, float, float | None]]:
        """Offer models that a long series can tell from those of the grid.

        One lies between the best and the second best, and one is a free regression.
        """
        n, taps = self.n, self._taps[best]
        if best and n >= _BETWEEN_ROWS:
            others = likelihoods.copy()
            others[best] = -np.inf
            way = self._taps[others.argmax()] - taps
            slope, bend = taps @ own @ way, way @ own @ way
            if slope < 0 < bend and n * slope**2 > bend * (taps @ own @ taps):
                # Few values, for the caches.
                share = min(round(-8 * slope / bend), 8) / 8
                yield taps + share * way, self.family.first[best], None
        # A mean over much of the series would fit its start, and not its noise.
        seen = int(np.sum((1 - self.family.poles) * n >= 10))
        if n >= _FREE_ROWS and (n_poles := min(self.family.free_poles, seen)):
            free = np.zeros(len(own))
            terms = _select(own.copy(), n_poles, n, free)
            if terms > 1 and np.abs(free).max() < _MAX_GAIN:
                penalty = terms * (math.log(n) / 2 + 1.5) - math.log(_FREE_PRIOR)
                yield free, max(free @ own @ free / own[0, 0], 1e-3), -penalty

    def _moments(self, series: Floats) -> tuple[Floats, Floats]:
        """Sum the products of the running means, with each other and a constant's."""
        poles = self.family.poles
        size = len(poles) + 1
        chunk = _CHUNK if len(poles) else self.n
        state, total = np.zeros((2, len(poles))), np.zeros((size, 2 * size))
        table = np.empty((min(chunk, self.n), 2 * size))
        for start in range(0, self.n, chunk):
            rows = series[start : start + chunk]
            part = table[: len(rows)]
            _running_means(rows, self._roots[start : start + chunk], poles, state, part)
            total += part[:, :size].T @ part
        return total[:, :size], total[:, size:]


def _forms(taps: Floats, matrix: Floats) -> Floats:
    return np.einsum("mi,mi->m", taps @ matrix, taps)


@kernel
def _running_means(
    x: Floats, roots: Floats, poles: Floats, state: Floats, out: Floats
) -> None:
    """Write each row and its running means, then the same for a constant of 1."""
    size = len(poles) + 1
    z, c = state[0], state[1]
    for t in range(len(x)):
        root, value = roots[t], x[t]
        out[t, 0], out[t, size] = root * value, root
        for i in range(len(poles)):
            out[t, 1 + i], out[t, size + 1 + i] = root * z[i], root * c[i]
            z[i] = poles[i] * z[i] + ((1 - poles[i]) * value + TINY)
            c[i] = poles[i] * c[i] + (1 - poles[i])


@kernel
def _select(moments: Floats, n_poles: int, n: int, taps: Floats) -> int:
    """Regress on all running means, drop those that do not pay, and count the rest."""
    floor, terms = 1e-10 * moments[0, 0] + TINY, 0
    for i in range(1, n_poles + 1):
        if moments[i, i] > floor:
            _sweep(moments, i)
            taps[i], terms = 1.0, terms + 1
    while terms:
        worst, loss = 0, np.inf
        for i in range(1, n_poles + 1):
            if taps[i] and -(moments[0, i] ** 2) / moments[i, i] < loss:
                worst, loss = i, -(moments[0, i] ** 2) / moments[i, i]
        if terms <= _FREE_TERMS and loss > moments[0, 0] * (math.log(n) + 3) / n:
            break
        _sweep(moments, worst)
        taps[worst], terms = 0.0, terms - 1
    for i in range(1, len(taps)):
        taps[i] *= -moments[0, i]
    taps[0] = 1.0
    return terms


@inlined
def _sweep(moments: Floats, k: int) -> None:
    """Enter a term, which turns its diagonal negative, or take it out again."""
    pivot = moments[k, k]
    for i in range(len(moments)):
        for j in range(len(moments)):
            if i != k and j != k:
                moments[i, j] -= moments[i, k] * moments[k, j] / pivot
    for i in range(len(moments)):
        moments[i, k] = moments[k, i] = moments[i, k] / abs(pivot)
    moments[k, k] = -1 / pivot
