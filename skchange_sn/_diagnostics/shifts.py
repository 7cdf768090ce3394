"""A quick look at what else than the level may have moved.

Each look is cheap, and strict enough that steady rows seldom get a word.
"""

import math
from itertools import combinations

import numpy as np
from scipy import fft, special

from .._core.aliases import Floats
from .._detect.priors import SPREAD_RATIO
from .._detect.screen import rank_breaks
from .._input.shape import MIN_SAMPLES
from .._noise.centring import residuals, without_season
from .._results import DetectorResult, Shift

MOST_COLUMNS = 10
_BY_CHANCE = 1e-3  # that a look at steady rows finds something
_CORRELATION = 0.25  # the least difference that is worth a word
_CYCLES = 6  # that it takes to compare amplitudes; two on a side at least
_SEASONAL = 0.4  # the share of the squares from which a wave counts as a season


def find_shift(result: DetectorResult) -> Shift | None:
    """Return the first that is found. A new amplitude would also show as a spread.

    It can also pass for changes of the level, and so is sought beside them too.
    """
    rest, season = result.adjusted - result.fitted_level, result.components[1]
    amplitude = shift_of_amplitude(result, rest, season)
    if amplitude or result.any_passed:
        return amplitude
    # The variance of a series that wanders would test its drift, and not its noise.
    spread = result.spread_shift if result.verdict == "steady" else None
    return shift_of_correlation(rest - season) or spread


def shift_of_correlation(rest: Floats) -> Shift | None:
    """Split the rows where the ranks of the agreement of two columns shift."""
    pairs, shifts = [*combinations(range(rest.shape[1])[:MOST_COLUMNS], 2)], []
    for pair in pairs:
        rows = np.flatnonzero(~np.isnan(rest[:, pair]).any(axis=1))
        if (
            len(rows) < MIN_SAMPLES
            or not np.ptp(both := rest[rows][:, pair], axis=0).all()
        ):
            continue
        a, b = map(_whitened, both.T)
        limit = 2 * math.log(len(pairs) * math.log(len(a)) / _BY_CHANCE)
        edges = rank_breaks(1 + 2 * a * b / (a * a + b * b + 1e-12), limit)
        sums = np.add.reduceat([a * b, a * a, b * b], edges[:-1], axis=1)
        own = sums[0] / np.sqrt(sums[1] * sums[2] + 1e-100)
        shifts += [
            Shift("correlation", int(rows[row + 1]), pair, own[k], own[k + 1])
            for k, row in enumerate(edges[1:-1])
            if abs(own[k + 1] - own[k]) >= _CORRELATION
        ]
    return max(shifts, key=lambda x: abs(x.after - x.before), default=None)


def shift_of_amplitude(
    result: DetectorResult, rest: Floats, season: Floats
) -> Shift | None:
    """Regress each cycle on the season, and compare those before and after a split."""
    for j, (x, wave) in enumerate(zip(rest.T[:MOST_COLUMNS], season.T, strict=False)):
        x, wave = np.nan_to_num([np.where(np.isnan(x), wave, x), wave])
        if not (unit := np.ptp(x)):
            continue
        x, wave = x / unit, wave / unit
        periods = [round(s.period) for s in result.seasons if s.column == j]
        if not wave.any():
            periods, wave = _own_season(x)
        if not (
            period := max((p for p in periods if _CYCLES * p <= len(x)), default=0)
        ):
            continue
        x, wave = (y[: len(x) - len(x) % period].reshape(-1, period) for y in (x, wave))
        x, wave = (y - y.mean(axis=1, keepdims=True) for y in (x, wave))
        squares = np.sum(wave**2, axis=1)
        cycles = np.flatnonzero(squares > squares.max() / 4)  # a closure has no season
        factors = np.sum(x * wave, axis=1)[cycles] / squares[cycles]
        if len(cycles) >= _CYCLES and (k := _clear_split(factors)):
            swings = [
                unit * np.ptp(wave) * abs(y.mean()) for y in np.split(factors, [k])
            ]
            if max(swings) >= SPREAD_RATIO * min(swings):
                return Shift("amplitude", int(cycles[k]) * period, (j,), *swings)
    return None


def _own_season(x: Floats) -> tuple[list[int], Floats]:
    """Return the strongest period and the means of its phases, if they matter."""
    size, first = 8 * len(x), 8 * _CYCLES
    power = np.abs(fft.rfft(x - x.mean(), size))[first:]
    if not len(power):
        return [], x
    period = round(size / (first + int(power.argmax())))
    wave = x - without_season(x, period)
    return [period] * bool(wave.var() > _SEASONAL * x.var()), wave


def _clear_split(values: Floats) -> int:
    """Return the best split of some values, if a t-test finds it clear; else 0."""
    n, k = len(values), np.arange(2, len(values) - 1)
    sums = np.cumsum(values - values.mean())[k - 1]
    explained = sums**2 * n / (k * (n - k))
    best = int(k[explained.argmax()])
    rest = residuals(values, [best])
    squares = rest @ rest + 1e-12
    lag_1 = max(float(rest[1:] @ rest[:-1] / squares), 0.0)
    ratio = explained.max() / squares * (n - 2) * (1 - lag_1) / (1 + lag_1)
    return best * bool(len(k) * special.fdtrc(1, n - 2, ratio) < _BY_CHANCE)


def _whitened(x: Floats) -> Floats:
    x = (x - x.mean()) / np.ptp(x)
    x = x[1:] - (x[1:] @ x[:-1]) / (x @ x) * x[:-1]
    return (x - x.mean()) / (np.abs(x).mean() + 1e-100)
