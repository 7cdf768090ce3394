"""A season as a sum of waves, each a table of values over the phases of one period."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers

_MOST_PHASES = 366
_BY_THE_CLOCK = 336, 360  # phases of a week and of a day that end on the hour
_SHORT = 60  # steps; a longer period that is no whole number gets only a few harmonics
_FEW = 10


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
        parts = (
            shape[phases_of(ticks, period, len(shape))] for period, shape in self.waves
        )
        return sum(parts, np.zeros(len(ticks)))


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
        self.frequencies = (
            2 * np.pi * step * self.orders / np.take(periods, self.owners)
        )

    def tables(self, coefficients: Floats) -> list[Floats]:
        """Return each period's value in each of its phases."""
        scaled, tables = coefficients * np.where(self._halves, 2**0.5, 1.0), []
        for i, (count, orders) in enumerate(
            zip(self._counts, self._orders, strict=True)
        ):
            spectrum = np.zeros(count // 2 + 1, complex)
            spectrum[orders] = scaled[self.owners == i].view(complex)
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
    most = _FEW if period % 1 and period > _SHORT else int(min(period, count) // 2)
    orders = np.arange(1, most + 1)
    for other in shorter:
        shared = orders * other / period
        orders = orders[np.abs(shared - np.round(shared)) > 1e-9]
    return orders
