"""Bring the normal likelihood's gains to the binomial scale, for flags and events.

The variance of events follows their rate, so the normal law overrates a cluster of
rare ones, and a stretch without any.
"""

import math

import numpy as np
from scipy import special

from ..._core.aliases import Floats, Integers
from ..._noise.profile import Profile


class Events:
    """A column of events, scaled to lie between 0 and 1."""

    def __init__(self, profile: Profile) -> None:
        span = np.ptp(profile.values) or 1.0
        self._rows = (profile.values - profile.values.min()) / span
        self._floor, self._rate = profile.floor / span**2, float(self._rows.mean())
        self._variance = float(self._rows.var()) + self._floor
        self._dispersion = self._variance / (self._rate * (1 - self._rate) + 1e-300)

    def gain(self, edges: Integers, normal: float) -> float:
        """Convert the family's gain for a set of changes."""
        rates, counts, left = self._fit(edges)
        white = (edges[-1] - 1) * math.log(self._variance / left)
        binomial = self._deviance(np.array(self._rate), edges[-1])
        binomial -= self._deviance(rates, counts).sum()
        share = (float(binomial) + 1e-6) / (white + 1e-6)
        return min(normal, normal * share, float(binomial))

    def gains(self, edges: Integers, normal: Floats) -> Floats:
        """Convert the gain of each change beside the others."""
        rates, counts, left = self._fit(edges)
        sums, both = rates * counts, counts[1:] + counts[:-1]
        own = self._deviance(rates, counts)
        merged = self._deviance((sums[1:] + sums[:-1]) / both, both)
        binomial = np.maximum(merged - own[1:] - own[:-1], 0.0)
        white = np.diff(rates) ** 2 * counts[1:] * counts[:-1] / both / left
        return (
            normal * binomial / np.maximum(np.maximum(white, normal), binomial + 1e-9)
        )

    def _fit(self, edges: Integers) -> tuple[Floats, Integers, float]:
        """Return the segments' rates and lengths, and the variance that is left."""
        counts = np.diff(edges)
        rates = np.add.reduceat(self._rows, edges[:-1]) / counts
        explained = counts @ (rates - self._rate) ** 2 / edges[-1]
        return rates, counts, max(self._variance - explained, self._floor)

    def _deviance(self, rates: Floats, counts: Integers | int) -> Floats:
        rates = np.clip(rates, 0, 1)
        entropy = special.entr(rates) + special.entr(1 - rates)
        return 2 * counts * entropy / self._dispersion
