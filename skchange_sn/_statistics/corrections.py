"""Correct p-values for the number of tests."""

import numpy as np
from scipy import stats

from .._core.aliases import Floats


def adjust_pvalues(pvalues: Floats, correction: str | None) -> Floats:
    """Apply Benjamini and Hochberg's correction, Holm's, or none."""
    if correction is None or not len(pvalues):
        return pvalues
    if correction == "fdr":
        return stats.false_discovery_control(pvalues)
    order, adjusted = np.argsort(pvalues), np.empty(len(pvalues))
    adjusted[order] = np.maximum.accumulate(
        pvalues[order] * np.arange(len(pvalues), 0, -1)
    )
    return np.minimum(adjusted, 1.0)
