"""Propose a crowd of steps at once, from windows that hold one each."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from .evidence import Changes, Evidence

_FEWEST = 4  # steps that make a crowd
_SCALES = 5


def local_steps(evidence: Evidence, min_segment: int, threshold: float) -> Changes:
    """Compare neighbouring windows as if the noise were independent.

    Return the peaks at the best width, if they fill at least a quarter of its room.
    """
    n, best, seeds = evidence.n, 0.0, evidence.null.changes
    profiles = [column.profile for column in evidence.columns]
    sums = np.zeros((len(profiles), n + 1))
    for row, profile in zip(sums, profiles, strict=True):
        np.cumsum(profile.values, out=row[1:])
    prices = evidence.column_prices
    for width in max(2 * min_segment, 8) * 2 ** np.arange(_SCALES):
        if n < _FEWEST * width:
            break
        stride = 1 + width // 16
        rows = np.arange(width, n - width + 1, stride)
        steps = sums[:, rows + width] - 2 * sums[:, rows] + sums[:, rows - width]
        precisions = np.array([p.weights[rows] / p.variance for p in profiles])
        gains = steps**2 * precisions / (2 * width)
        worth = np.maximum(
            gains.sum(axis=0) - prices.together, gains.max(axis=0) - prices.each
        )
        reach = -(-3 * width // (4 * stride))
        (peaks,) = np.nonzero(
            (worth > threshold) & (worth == maximum_filter1d(worth, 2 * reach + 1))
        )
        peaks = peaks[np.diff(peaks, prepend=-n) > reach]  # of tied ones, the first
        total = float(np.sum(worth[peaks] - threshold))
        if len(peaks) >= max(_FEWEST, n / (4 * width)) and total > best:
            best, seeds = total, Changes(rows[peaks], prices.choose(gains[:, peaks].T))
    return seeds
