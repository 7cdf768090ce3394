"""Split off what several columns have in common, so that it counts only once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core.aliases import Floats
from . import priors
from .series import Series


def split_factors(columns: Sequence[Series]) -> tuple[Sequence[Series], Floats]:
    """Return the factors and what they leave, and the share for which each counts.

    Factors are the principal components of the AR(1) residuals that independent
    columns would not show. Without any, the columns stay as they are.
    """
    n, p = len(columns[0].values), len(columns)
    if p == 1:
        return columns, np.ones(1)
    X = np.column_stack(
        [(s.values - s.values.mean()) / (np.ptp(s.values) or 1) for s in columns]
    )
    slopes = np.sum(X[1:] * X[:-1], axis=0) / (np.sum(X**2, axis=0) + 1e-300)
    residuals = X[1:] - slopes * X[:-1]
    scales = residuals.std(axis=0) + 1e-300
    _, roots, loadings = np.linalg.svd(residuals / scales, full_matrices=False)
    loadings = loadings[roots**2 / n > priors.FACTOR_EDGE * (1 + (p / n) ** 0.5) ** 2]
    if not (count := len(loadings)):
        return columns, np.ones(p)
    factors = X / scales @ loadings.T
    mixed = np.hstack([factors, X / scales - factors @ loadings]).T.copy()
    whole = max(columns, key=lambda s: (not s.still.any(), len(s.frequencies)))
    plain = replace(whole, still=np.zeros(n, bool), grain=0.0)
    # What is left has only p - count dimensions.
    shares = np.r_[np.ones(count), np.full(p, 1 - count / p)]
    return [replace(plain, values=x, given=x) for x in mixed], shares
