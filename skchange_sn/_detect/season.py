"""One column's season: a sum of waves, chosen and fitted beside its changes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._noise.family import NoiseModel
from .._statistics.gls import Terms
from . import priors
from .evidence import (
    Model,
    family_for,
    fit_normal,
    fit_terms,
    fitted_line,
    model_of,
    prior_of,
)
from .screen import screen
from .series import RESOLUTION, Series
from .settings import Settings

_MOST_PHASES = 366
_BY_THE_CLOCK = 336, 360  # phases of a week and of a day that end on the hour
_SHORT = 60  # steps; a longer period that is no whole number gets only a few harmonics
_ITERATIONS, _PRECISION = 40, 1e-4  # of conjugate gradients; beside a row's variance
_CYCLES = 4  # that make the median of a phase resist a spike


class Wave(NamedTuple):
    """One period, in steps of the clock, and its value in each phase."""

    period: float
    shape: Floats


class Season(NamedTuple):
    """Waves that add up, or whose sum is the logarithm of a factor."""

    waves: tuple[Wave, ...] = ()
    multiplies: bool = False

    def at(self, ticks: Floats) -> Floats:
        """Return the sum of the waves."""
        total = np.zeros(len(ticks))
        for period, shape in self.waves:
            total += shape[phases_of(ticks, period, len(shape))]
        return total


class Harmonics:
    """The cosines and sines of some periods at some ticks, as a linear map.

    A cosine's coefficient is followed by its sine's. Each has the mean square 1/2.
    """

    def __init__(self, ticks: Floats, periods: Sequence[float]) -> None:
        self.periods = periods
        self.phases = [phases_of(ticks, x, count_phases(x)) for x in periods]
        self._counts = [count_phases(period) for period in periods]
        self._orders = [_orders(p, periods[:i]) for i, p in enumerate(periods)]
        self.owners = np.repeat(range(len(periods)), [2 * len(x) for x in self._orders])
        self.orders = np.concatenate(self._orders).repeat(2)
        # With two phases a cycle, the sine is 0 and the cosine is 1 or -1.
        self._halves = 2 * self.orders == np.take(self._counts, self.owners)
        self.exists = ~self._halves | (np.arange(len(self.orders)) % 2 == 0)
        gaps = np.diff(ticks)
        step = float(np.median(gaps) or gaps.mean())  # most rows may share their labels
        lengths = np.take(periods, self.owners)
        self.frequencies = 2 * np.pi * step * self.orders / lengths
        # Rows that skip steps cannot tell a faster wave from a slow one.
        self.exists &= self.frequencies < np.pi + 1e-6

    def tables(self, coefficients: Floats) -> list[Floats]:
        """Return each period's value in each of its phases."""
        scaled, tables = coefficients * np.where(self._halves, 2**0.5, 1.0), []
        for i, count in enumerate(self._counts):
            spectrum = np.zeros(count // 2 + 1, complex)
            spectrum[self._orders[i]] = scaled[self.owners == i].view(complex)
            tables.append(np.fft.irfft(spectrum, count) * (count / 2))
        return tables

    def at_rows(self, coefficients: Floats) -> Floats:
        """Return their sum in each row."""
        parts = zip(self.tables(coefficients), self.phases, strict=True)
        return np.sum([table[phases] for table, phases in parts], axis=0)

    def rows(self, which: Integers) -> Floats:
        """Return some of them as regressors."""
        units = (1.0 * (np.arange(len(self.orders)) == k) for k in which)
        return np.reshape([*map(self.at_rows, units)], (-1, len(self.phases[0])))

    def products(self, rows: Floats) -> Floats:
        """Return the inner product of each with some rows."""
        parts = [
            np.fft.rfft(np.bincount(phases, rows, count))[orders].view(float)
            for phases, count, orders in zip(
                self.phases, self._counts, self._orders, strict=True
            )
        ]
        return np.concatenate(parts) * np.where(self._halves, 2**-0.5, 1.0)

    def waves(self, coefficients: Floats, owners: Sequence[int]) -> tuple[Wave, ...]:
        """Return some of the periods. Each has the mean 0 over the rows."""
        tables, waves = self.tables(coefficients), []
        for i in owners:
            seen = tables[i][self.phases[i]]  # nothing is known of the other phases
            shape = np.clip(tables[i], seen.min(), seen.max()) - seen.mean()
            waves.append(Wave(self.periods[i], shape))
        return tuple(waves)


def count_phases(period: float) -> int:
    """Return the entries in a period's table: one for each step, or for a few steps."""
    if period % 1:
        return _MOST_PHASES
    even = (count for count in _BY_THE_CLOCK if period % count == 0)
    return next(even, round(period / math.ceil(period / _MOST_PHASES)))


def phases_of(ticks: Floats, period: float, count: int) -> Integers:
    """Return the entry for each tick in a table of so many."""
    return np.floor((ticks + 0.5) * (count / period)).astype(np.intp) % count


def _orders(period: float, shorter: Sequence[float]) -> Integers:
    """List a period's harmonics. Those that a shorter one has too are left to it."""
    count = count_phases(period)
    most = (
        priors.SMOOTH_SEASON
        if period % 1 and period > _SHORT
        else int(min(period, count) // 2)
    )
    orders = np.arange(1, most + 1)
    for other in shorter:
        shared = orders * other / period
        orders = orders[np.abs(shared - np.round(shared)) > 1e-9]
    return orders


class SeasonFit:
    """Harmonics of a series, fitted by generalised least squares."""

    def __init__(
        self, series: Series, harmonics: Harmonics, settings: Settings, terms: Terms
    ) -> None:
        self._series, self._harmonics = series, harmonics
        self._settings, self._terms = settings, terms
        self._moving, self._unit = ~series.idle, float(np.ptp(series.values)) or 1.0
        # The edge of a standstill tells nothing of the season either.
        self._weights = series.weights * ~(series.stopped | np.roll(series.stopped, 1))
        self._family = family_for(series.observed.n, "any")
        self._log_gains = self._family.log_gains(harmonics.frequencies)
        # No season may use up more than half of the rows.
        highest = _highest_order(harmonics, series.count / 2)
        self.all = harmonics.exists & (harmonics.orders <= highest)

    def without(self, coefficients: Floats, used: Flags) -> Series:
        """Return the series less a season."""
        season = self._harmonics.at_rows(coefficients * used) * self._moving
        values, frequencies = self._series.values - season, self._harmonics.frequencies
        return replace(self._series, values=values, frequencies=frequencies[used])

    def in_differences(self, line: Floats) -> Floats:
        """Fit all harmonics as if the noise were a walk, in which a step is one row."""
        rest = self._series.values - line
        walk = self._family.models.index(NoiseModel("autoregression", 1.0))
        return self._regress(rest, walk, self.all, np.zeros(len(self.all)))

    def roughly_without(self) -> Series:
        """Return the series less that season."""
        return self.without(self.in_differences(np.zeros(len(self._moving))), self.all)

    def choose(self, line: Floats, forced: bool) -> tuple[Floats, Flags]:
        """Return the coefficients, and flag those that the evidence keeps."""
        owners, coefficients = self._harmonics.owners, self.in_differences(line)
        for _ in range(2):  # the season, and the line with the noise, in turn
            column = self._model(coefficients, self.all)
            fit = fit_normal(column, self._terms)
            rest = self._series.values - fitted_line(column, fit)
            model = self._family.models.index(column.family.models[fit.noise])
            coefficients = self._regress(rest, model, self.all, coefficients)
        # The logs of their standard errors, in the series' units.
        error = column.unit * math.sqrt(2 * fit.variance / self._weights.sum())
        errors = math.log(error) - self._log_gains[model]
        squares = (coefficients * np.exp(-errors)) ** 2
        used, log_prior = np.zeros(len(owners), bool), {}
        for owner in np.unique(owners[self.all]).tolist():
            own = self.all & (owners == owner)
            kept, log_factor, density = _best_orders(
                squares[own], self._harmonics.orders[own]
            )
            if forced or log_factor > 0:
                used[own] = kept
                log_prior[owner] = density - errors[used & own].sum()

        def log_evidence(used: Flags, with_tails: bool) -> float:
            weigh = fit_terms if with_tails else fit_normal
            fit = weigh(self._model(coefficients, used), self._terms)
            # A flat prior leaves each coefficient this factor beside its filter's gain.
            volume = -math.log(self._weights.sum() / 2) / 2 * used.sum()
            prior = sum(log_prior[owner] for owner in set(owners[used]))
            return fit.log_evidence + volume + prior

        for owner in [] if forced else reversed(log_prior):
            # Many harmonics can trace far rows. A few cannot, and heavy tails would
            # prefer the calm stretches of a river as they are.
            is_fine = bool(np.sum(used & (owners == owner)) > 2 * priors.SMOOTH_SEASON)
            without = used & (owners != owner)
            if log_evidence(without, is_fine) > log_evidence(used, is_fine):
                used = without
        return self._regress(rest, model, used, coefficients * used), used

    def _model(self, coefficients: Floats, used: Flags) -> Model:
        """Leave the slow drift out, which would take the first errors for itself."""
        series, settings = self.without(coefficients, used), self._settings
        family = family_for(series.observed.n, settings.noise)
        prior = prior_of(family, settings.trend) * ~family.drifts_slowly
        return model_of(series, settings.noise, settings.trend, prior)

    def _regress(self, rows: Floats, model: int, used: Flags, start: Floats) -> Floats:
        """Solve the normal equations by conjugate gradients, beside other regressors.

        Each wave is nearly an eigenvector of the filter, so that few steps are needed.
        """
        family, harmonics = self._family, self._harmonics
        weights, ones = family.precisions(model, self._weights), np.ones(len(rows))
        lines: list[Floats] = []

        def beside_lines(x: Floats) -> Floats:
            x = family.innovations(model, x)
            for line in lines:
                x -= np.sum(weights * line * x) * line
            return x

        def whitened(coefficients: Floats) -> Floats:
            return beside_lines(harmonics.at_rows(coefficients) * self._moving)

        others = ones, self._series.elapsed.cumsum(), *self._series.regressors
        for x in map(beside_lines, others):
            lines.append(x / np.sqrt(np.sum(weights * x**2) + 1e-100))
        scales = used * np.exp(-2 * self._log_gains[model]) / (weights.sum() / 2)
        coefficients, direction, before = start / self._unit, np.zeros(len(used)), 1.0
        left = beside_lines(rows / self._unit) - whitened(coefficients)
        for _ in range(_ITERATIONS):
            back = family.innovations(model, (weights * left)[::-1].copy())[::-1]
            gradient = harmonics.products(back * self._moving)
            gain = gradient @ (scales * gradient)
            if gain <= _PRECISION * np.mean(weights * left**2) + 1e-28:
                break
            direction, before = scales * gradient + gain / before * direction, gain
            move = whitened(direction)
            squares = np.sum(weights * move**2)
            if not squares > RESOLUTION**2 * gain:
                break  # the rows cannot tell these waves from the level
            step = gain / squares
            coefficients, left = coefficients + step * direction, left - step * move
        return coefficients * self._unit


def fit_season(
    series: Series,
    harmonics: Harmonics,
    forced: bool,
    settings: Settings,
    terms: Terms,
    line: Floats,
) -> tuple[tuple[Wave, ...], Flags]:
    """Return the waves that the evidence keeps, and flag their harmonics.

    `line` is a first fit of the terms.
    """
    # Spikes are judged beside a rough season, lest its own peaks pass for them.
    rough = line + _by_medians(series.values - line, harmonics)
    rest = replace(series, values=series.values - rough)
    clipped = screen(rest, settings.fewest, settings.fewest_at_end).clipped
    clipped = replace(clipped, values=clipped.values + rough)
    fit = SeasonFit(clipped, harmonics, settings, terms)
    coefficients, used = fit.choose(line, forced)
    owners = np.unique(harmonics.owners[used | forced])
    return harmonics.waves(coefficients, [*owners]), used


def _best_orders(squares: Floats, orders: Floats) -> tuple[Flags, float, float]:
    """Keep a period's harmonics up to the order with the greatest posterior odds.

    The coefficients, in standard errors, are normal with a variance of their own.
    Also return the log of those odds, and of the prior at the estimates.
    """
    sums, counts = squares.cumsum(), np.arange(1, len(squares) + 1)
    variances = np.maximum(sums / counts, 1.0)
    # Each doubling of the order is as likely as any other.
    log_prior = math.log(priors.SEASON_ODDS) - np.log(counts * math.log(1 + counts[-1]))
    deviance = counts * np.log(2 * np.pi * variances) + sums / variances
    density = log_prior - deviance / 2
    odds = density + (sums + counts * math.log(2 * np.pi)) / 2
    best = int(np.where(np.diff(orders, append=np.inf) > 0, odds, -np.inf).argmax())
    return counts <= best + 1, float(odds[best]), float(density[best])


def _highest_order(harmonics: Harmonics, count: float) -> int:
    orders = np.sort(harmonics.orders[harmonics.exists])
    return max(int(orders[min(int(count), len(orders)) - 1]), 1)


def _by_medians(values: Floats, harmonics: Harmonics) -> Floats:
    """Add up the median move of each phase, for the longest period of many cycles."""
    for period in sorted(harmonics.periods, reverse=True):
        phases = harmonics.phases[harmonics.periods.index(period)]
        if count_phases(period) == period and len(values) >= _CYCLES * period:
            moves = np.diff(values, prepend=values[0])
            ordered, counts = moves[np.lexsort((moves, phases))], np.bincount(phases)
            firsts = (counts.cumsum() - counts)[counts > 0]
            middles = firsts + (counts[counts > 0] - [[1], [0]]) // 2
            medians = np.zeros(len(counts))
            medians[counts > 0] = ordered[middles].mean(axis=0)
            medians -= medians[counts > 0].mean() * (counts > 0)
            return medians.cumsum()[phases]
    return np.zeros(len(values))
