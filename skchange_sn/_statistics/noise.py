"""Measure what is left of the scores once the changes are removed."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, stats

from .._typing import Floats, Integers
from .cusum import cusum
from .fractional import local_whittle, periodogram
from .long_run import andrews_bandwidth, long_run_variance


def residuals(scores: Floats, changes: Sequence[int] | Integers) -> Floats:
    """Centre each segment; a constant one becomes exactly zero."""
    shifted = [part - part[0] for part in np.split(scores, changes)]
    return np.concatenate([part - part.mean(axis=0) for part in shifted])


def spread_ratio(noise: Floats) -> float:
    """Return the ratio of the spreads around a significant change in them, or 1.

    The test is a CUSUM on the ranks of the rows' sizes, at level 0.5 %, with the
    long-run variance taken from either side of the split.
    """
    sizes = np.linalg.norm(noise, axis=1)
    ranks = stats.rankdata(sizes)[:, None]
    sums = np.abs(cusum(ranks)[:, 0])
    split = max(int(sums.argmax()), 1)
    rest = residuals(ranks, [split])
    variance = long_run_variance(rest, "bartlett", andrews_bandwidth(rest, "bartlett"))
    if sums[split] <= stats.kstwobign.isf(0.005) * np.sqrt(len(noise) * variance[0, 0]):
        return 1.0
    low, high = sorted((sizes[:split].mean(), sizes[split:].mean()))
    return float(high / low) if low > 0 else np.inf


def long_memory(noise: Floats) -> float:
    """Return the Hurst exponent if long memory explains the noise best, or 0.5.

    Persistent short memory raises the local Whittle estimate too. So fractional
    differencing must also beat short autoregressions by BIC.
    """
    hurst, n = local_whittle(noise), len(noise)
    if hurst < max(0.6, 0.5 + 2.33 / (2 * n**0.325)):  # 2.33 standard errors
        return 0.5
    frequencies, power = periodogram(noise)
    gain = 2 * np.log(2 * np.sin(frequencies / 2))
    cosines = np.cos(np.outer(np.arange(4), frequencies))

    def criterion(memory: float, max_order: int) -> float:
        covariances = cosines @ (power * np.exp(memory * (gain - gain.mean())))
        determinants = [1.0] + [
            linalg.det(linalg.toeplitz(covariances[: order + 1] / covariances[0]))
            for order in range(max_order + 1)
        ]
        variances = covariances[0] * np.exp(
            np.diff(np.log(np.maximum(determinants, 1e-300)))
        )
        counts = np.arange(max_order + 1) + (memory > 0)
        return float(np.min(n * np.log(variances) + counts * np.log(n)))

    fractional = min(criterion(memory, 1) for memory in np.linspace(0.1, 0.5, 9))
    return hurst if fractional < criterion(0.0, 3) else 0.5
