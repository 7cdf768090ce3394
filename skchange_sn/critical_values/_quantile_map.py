"""Move a well-known law by as much as a few replicates differ from their controls.

The replicates need then fix only a smooth map, and the law keeps its far tail.
"""

from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from ._distributions import TabulatedDistribution

_EDGES = np.array([0.02, 0.25, 0.5, 0.7, 0.84, 0.92, 0.97, 0.992])  # shares below
BAND_TAILS = 1 - (_EDGES[1:] + _EDGES[:-1]) / 2


def band_means(replicates: Floats) -> Floats:
    """Return smoothed quantiles: the means of bands of the sorted replicates."""
    edges = _EDGES * len(replicates)
    sums = np.r_[0.0, np.cumsum(np.sort(replicates))]
    return np.diff(np.interp(edges, np.arange(len(sums)), sums)) / np.diff(edges)


class QuantileMap(NamedTuple):
    """The increasing map that takes one set of band means to another."""

    before: Floats
    after: Floats

    def __call__(self, values: Floats) -> Floats:
        """Interpolate. Above the bands go on by the steeper of two straight lines."""
        x, y = self
        slope = max(y[-1] / x[-1], (y[-1] - y[-3]) / (x[-1] - x[-3]))
        mapped = np.interp(values, x, y) + slope * np.maximum(values - x[-1], 0)
        below = np.minimum(values - x[0], 0) * (y[0] / x[0] if x[0] > 0 else 1.0)
        return mapped + below + 1e-9 * values  # ties must not leave it flat


def mixture(
    parts: list[tuple[float, TabulatedDistribution]],
) -> TabulatedDistribution:
    """Return the law that follows each part with its weight."""
    if len(parts) == 1:
        return parts[0][1]
    total = sum(weight for weight, _ in parts)
    floor = min(sum(weight * law.floor for weight, law in parts) / total, 1.0)
    finite = [(weight * max(1 - law.floor, 1e-9), law) for weight, law in parts]
    quantiles = np.unique(np.concatenate([law.quantiles for _, law in parts]))
    quantiles = np.r_[quantiles, quantiles[-1] * np.array([2.0, 4.0, 8.0])]
    tails = sum(
        weight * TabulatedDistribution(law.quantiles, law.tails).pvalue(quantiles)
        for weight, law in finite
    ) / sum(weight for weight, _ in finite)
    return TabulatedDistribution(quantiles, np.minimum(tails, 1.0), floor)
