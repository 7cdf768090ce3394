"""A season as a sum of waves, each a table of values over the phases of one period."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.aliases import Floats, Integers

_MOST_PHASES = 366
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
    degrees: int = 0  # of freedom that their fit has used
    rate: float = 0.0  # of events: the rows' mean distance from those without any

    def at(self, ticks: Floats) -> Floats:
        """Return the sum of the waves."""
        parts = (shape[phases_of(ticks, period)] for period, shape in self.waves)
        return sum(parts, np.zeros(len(ticks)))

    def remove(self, x: Floats, ticks: Floats) -> Floats:
        """Take the season out of a column."""
        return x * np.exp(-self.at(ticks)) if self.multiplies else x - self.at(ticks)

    def restore(self, x: Floats, ticks: Floats) -> Floats:
        """Undo `remove`."""
        return x * np.exp(self.at(ticks)) if self.multiplies else x + self.at(ticks)


def count_phases(period: float) -> int:
    """Return the entries in a period's table: one for each step, or for a few steps."""
    if period % 1:
        return _MOST_PHASES
    return round(period / math.ceil(period / _MOST_PHASES))


def phases_of(ticks: Floats, period: float) -> Integers:
    """Return the entry of the table for each tick."""
    count = count_phases(period)
    return np.floor((ticks + 0.5) * (count / period)).astype(np.intp) % count


def harmonics(period: float, shorter: list[float]) -> tuple[Floats, Integers]:
    """Return cosines and sines as columns over the phases, and the order of each.

    Those that a shorter period has too are left to it.
    """
    count = count_phases(period)
    most = _FEW if period % 1 and period > _SHORT else int(min(period, count) // 2)
    orders = np.arange(1, most + 1)
    for other in shorter:
        shared = orders * other / period
        orders = orders[np.abs(shared - np.round(shared)) > 1e-9]
    angles = 2 * np.pi / count * np.outer(np.arange(count), orders)
    columns = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(count, -1)
    real = np.abs(columns).max(axis=0, initial=0.0) > 1e-6  # a sine of two phases is 0
    return columns[:, real], np.repeat(orders, 2)[real]
