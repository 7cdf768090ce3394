"""Split off what several columns have in common, so that it counts only once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.aliases import Floats
from . import priors
from .series import RESOLUTION, Series


def split_factors(columns: Sequence[Series]) -> tuple[Sequence[Series], Floats]:
    """Return the factors and what they leave, and the share for which each counts.

    Factors are the principal components of the autoregressions' residuals that
    independent columns would not show. Without any, the columns stay as they are.
    """
    n, p = len(columns[0].values), len(columns)
    if p == 1:
        return columns, np.ones(1)
    X = np.column_stack(
        [(s.values - s.values.mean()) / (np.ptp(s.values) or 1) for s in columns]
    )
    residuals = np.column_stack([*map(_residuals, X.T)])
    scales = np.maximum(residuals.std(axis=0), RESOLUTION)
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


def _residuals(x: Floats) -> Floats:
    order = min(priors.FACTOR_LAGS, len(x) // 10 + 1)
    rows = sliding_window_view(x, order + 1)
    past, now = rows[:, :-1], rows[:, -1]
    return now - past @ np.linalg.lstsq(past, now, rcond=None)[0]
