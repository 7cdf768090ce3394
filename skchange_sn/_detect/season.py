"""Choose and fit one column's season, beside a given set of changes."""

import math
from dataclasses import replace

import numpy as np

from .._core.aliases import Flags, Floats
from . import priors
from .changes import Term
from .noise import NoiseModel, family_for
from .series import RESOLUTION, Series
from .settings import Settings
from .waves import Harmonics, Wave, count_phases

_ITERATIONS, _PRECISION = 40, 1e-4  # of conjugate gradients; beside a row's variance
_CYCLES = 4  # that make the median of a phase resist a spike


class SeasonFit:
    """Harmonics of a series, fitted by generalised least squares."""

    def __init__(
        self,
        series: Series,
        harmonics: Harmonics,
        settings: Settings,
        terms: tuple[Term, ...],
    ) -> None:
        self._series, self._harmonics = series, harmonics
        self._settings, self._terms = settings, terms
        self._moving, self._unit = ~series.still, float(np.ptp(series.values)) or 1.0
        # The edge of a standstill tells nothing of the season either.
        self._weights = series.weights * self._moving * np.roll(self._moving, 1)
        self._family = family_for(series.observed.n, "any", settings.drifts)
        self._log_gains = self._family.log_gains(harmonics.frequencies)
        # No season may use up more than half of the rows.
        self.all = harmonics.exists & (
            harmonics.orders <= _highest_order(harmonics, series.count / 2)
        )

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

    def choose(self, line: Floats, forced: bool) -> tuple[Floats, Flags]:
        """Return the coefficients, and flag those that the evidence keeps."""
        owners, coefficients = self._harmonics.owners, self.in_differences(line)
        for _ in range(2):  # the season, and the line with the noise, in turn
            column = self._settings.column(self.without(coefficients, self.all))
            fit = column.fit(self._terms)
            rest = self._series.values - column.line(fit)
            model = self._family.models.index(column.family.models[fit.model])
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

        def log_evidence(used: Flags) -> float:
            series = self.without(coefficients, used)
            fit = self._settings.column(series).fit(self._terms)
            # A flat prior leaves each coefficient this factor beside its filter's gain.
            volume = -math.log(self._weights.sum() / 2) / 2 * used.sum()
            return (
                fit.log_evidence + volume + sum(log_prior[i] for i in {*owners[used]})
            )

        for owner in [] if forced else reversed(log_prior):
            used = max(used, used & (owners != owner), key=log_evidence)
        return self._regress(rest, model, used, coefficients * used), used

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

        others = ones, self._series.lapses.cumsum(), *self._series.regressors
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
            if not (squares := np.sum(weights * move**2)) > RESOLUTION**2 * gain:
                break  # the rows cannot tell these waves from the level
            step = gain / squares
            coefficients, left = coefficients + step * direction, left - step * move
        return coefficients * self._unit


def fit_season(
    series: Series,
    harmonics: Harmonics,
    forced: bool,
    settings: Settings,
    terms: tuple[Term, ...],
    line: Floats,
) -> tuple[tuple[Wave, ...], Flags]:
    """Return the waves that the evidence keeps, and flag their harmonics.

    `line` is a first fit of the terms.
    """
    # Spikes are judged beside a rough season, lest its own peaks pass for them.
    rough = line + _by_medians(series.values - line, harmonics)
    rest = replace(series, values=series.values - rough)
    clipped = rest.profiled(settings.fewest, settings.fewest_at_end).clipped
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
    density = (
        log_prior - (counts * np.log(2 * np.pi * variances) + sums / variances) / 2
    )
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
