"""Recognise what is neither noise nor a step: a season, a trend, or outliers."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import fft, special

from .._core.aliases import Floats, Integers
from .blocks import block_means, block_of, block_rows, first_row
from .centring import residuals, without_season
from .family import family_for
from .posterior import Likelihood
from .profile import profile_of

_FEWEST, _LONG, _MOST = 20, 100, 2**15  # rows that are examined
_CYCLES, _LAGS, _PADDING = 3, 3, 8
_MANY_CYCLES = 12
_INNER = 0.025, 0.975  # so that a few spikes in one phase make no season
_SHORT = 60  # all periods up to this are tried
_CALENDAR = (96, 144, 168, 288, 336, 365, 1440)
_BY_CHANCE = 3e-5  # that noise fits one period so well
_MATTERS = 0.15  # the share of the squares from which a pattern is worth a word
_PENALTY = 14.0  # of a step or a power of time, in twice the log evidence
_OUTLYING = 6.0  # robust deviations


def first_season(X: Floats) -> int:
    """Return the period of the first of ten columns that has one, or 0."""
    return next(filter(None, map(find_season, X.T[:10])), 0)


def find_season(column: Floats) -> int:
    """Return the period in rows of a pattern that repeats, or 0.

    Each period gets an F-test of its phases' means, beside a line and a few lags.
    """
    x = _unit(column[-_MOST:])
    if (n := len(x)) < _FEWEST or not x.any():
        return 0
    order = _LAGS if n >= _LONG else 1  # more lags would mimic a few cycles of a wave
    lags = [x[order - lag : n - lag] for lag in range(order + 1)]
    table = np.column_stack([*lags, np.linspace(0, 1, n - order)])

    def squares(period: int) -> float:
        rest = without_season(table, period)
        gram = rest.T @ rest
        fit = np.linalg.lstsq(gram[1:, 1:], gram[1:, 0], rcond=1e-10)[0]
        return max(gram[0, 0] - gram[0, 1:] @ fit, 0.0) + 1e-12 * n

    periods, plain = _periods(x), squares(1)
    left, free = np.array([*map(squares, periods)]), n - 2 * order - 1 - periods
    ratios = np.maximum(plain / left - 1, 0) * free / (periods - 1)
    # Without noise, the lags alone can repeat a pattern.
    clear = (special.fdtrc(periods - 1, free, ratios) < _BY_CHANCE) | (left < 1e-11 * n)
    slow = _detrend(x)
    # They can also follow a wave whose amplitude changes, but no noise keeps its phase.
    for k in np.flatnonzero(periods * _MANY_CYCLES <= n):
        clear[k] |= without_season(slow, periods[k]).var() < slow.var() / 2
    if not clear.any():
        return 0
    costs = n * np.log(left) + 3 * periods
    if left[clear].min() < 1e-11 * n:
        costs += [n * np.log(without_season(slow, p).var() + 1e-6) for p in periods]
    period = int(periods[clear][costs[clear].argmin()])
    # The lags can mimic a smooth wave, and then a multiple may win by chance.
    period = min(
        (int(p) for p in periods if period % p == 0),
        key=lambda p: n * np.log(without_season(slow, p).var() + 1e-20) + 3 * p,
    )
    shares = [
        1 - (without_season(series, period).var() + 1e-20) / (series.var() + 1e-20)
        for series in (np.clip(y, *np.quantile(y, _INNER)) for y in (slow, np.diff(x)))
    ]
    return period if max(shares) > _MATTERS + period / n else 0


def _periods(x: Floats) -> Integers:
    """Return all short periods, and those near the strongest of the long ones."""
    longest = len(x) // _CYCLES
    periods = np.arange(2, min(longest, _SHORT) + 1)
    if longest <= _SHORT:
        return periods
    size = _PADDING * len(x)
    first = _CYCLES * _PADDING
    power = np.abs(fft.rfft(_detrend(x), size)[first : size // _SHORT + 1])
    peak = size / (
        first + np.argmax(power * np.arange(first, first + len(power)) ** 0.5)
    )
    near = np.round(peak * (1 + np.linspace(-0.2, 0.2, 21) * peak / len(x)))
    near = np.r_[near, [period for period in _CALENDAR if period <= longest]]
    return np.union1d(periods, near[near <= longest].astype(np.intp))


def find_trend(
    column: Floats, changes: Sequence[int], bends: bool
) -> tuple[float, float]:
    """Return a and b, if a u^2 + b u fits better than the changes alone; else zeros.

    The time u runs from 0 to 1, and a is 0 unless the trend `bends`.
    """
    block = block_rows(len(column))
    x = block_means(_unit(column)[:, None], block)[:, 0]
    if len(x) < _FEWEST or not np.ptp(x):
        return 0.0, 0.0
    profile, n = profile_of(x), len(x)
    likelihood = Likelihood(family_for(n, "any"), profile.weights, profile.floor)

    def cost(model: tuple[list[int], int]) -> float:
        steps, degree = model
        rest = _fit_curve(profile.values, steps, degree)[1]
        return likelihood.posterior(rest).deviance + _PENALTY * (len(steps) + degree)

    given = sorted({block_of(row, len(column), block) for row in changes} - {0, n})
    sets = [[], given, [_step_in_line(profile.values)]]
    steps, degree = min(product(sets, range(2 + bends)), key=cost)
    rows = [first_row(step, len(column), block) for step in steps]
    rows = list(changes) if steps is given else rows
    terms, rest = _fit_curve(_unit(column), rows, degree)
    a, b = np.r_[0.0, 0.0, terms][-2:]
    if abs(a + b) <= math.sqrt(12 * _MATTERS) * rest.std():
        return 0.0, 0.0
    return float(a * np.ptp(column)), float(b * np.ptp(column))


def _fit_curve(y: Floats, steps: list[int], degree: int) -> tuple[Floats, Floats]:
    """Fit powers of time, the highest first, beside steps; also return what is left."""
    powers = np.linspace(0, 1, len(y))[:, None] ** np.arange(degree, 0, -1)
    design, rest = residuals(powers, steps), residuals(y, steps)
    terms = np.asarray(np.linalg.lstsq(design, rest, rcond=None)[0], np.float64)
    return terms, rest - design @ terms


def _detrend(y: Floats) -> Floats:
    return _fit_curve(y, [], 1)[1]


def _step_in_line(y: Floats) -> int:
    """Return the split that helps a straight line most."""
    n, k = len(y), np.arange(1.0, len(y))
    share = k * (n - k) / n
    beside_line = share * (1 - 3 * share * n / (n**2 - 1))
    return 1 + int(np.argmax(np.cumsum(_detrend(y))[:-1] ** 2 / beside_line))


def find_outliers(column: Floats, changes: Sequence[int]) -> Integers:
    """Return a few rows that hold much of the squares, the farthest first."""
    parts = np.split(_unit(column), changes)
    sizes = np.abs(np.concatenate([part - np.median(part) for part in parts]))
    typical = 1.48 * np.median(sizes)
    rows = np.flatnonzero(sizes > _OUTLYING * typical)
    if not typical or np.sum(sizes[rows] ** 2) <= 2 * _MATTERS * np.sum(sizes**2):
        return rows[:0]
    return rows[np.argsort(-sizes[rows], kind="stable")]


def _unit(column: Floats) -> Floats:
    return (column - column[0]) / (np.ptp(column) or 1.0)
