"""Measure how the spread of the noise changes over time."""

import numpy as np
from scipy import stats

from .._core.aliases import Floats
from .centring import cusum, residuals
from .long_run import andrews_bandwidth, long_run_variance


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
