"""The shortest window on which the segmentation can be calibrated."""

import math

import numpy as np

from ..._core.aliases import Floats
from ..._input.shape import check_enough_rows
from ..._noise.long_run import persistence
from ...functionals import BaseFunctional
from ...functionals._base import scores_of

_FEWEST = 5  # on fewer rows the normalizer is so erratic that nothing is significant
_GROWTH = 1.4  # few lengths, since each has its own simulated law
_BY_CHANCE = 1e-3  # that ties leave two neighbouring windows constant


def safe_window(
    functional: BaseFunctional, X: Floats, scores: Floats, repeats: int
) -> int:
    """Return the rows that a window needs; refuse a series without room for two.

    Each time has so many `repeats`, which tell no more of the noise than one row.
    """
    return max(_for_rows(functional, X, scores), min(_FEWEST * repeats, len(X) // 3))


def _for_rows(functional: BaseFunctional, X: Floats, scores: Floats) -> int:
    n, p = scores.shape
    if functional.linear:
        # Whitening mixes the columns, which breaks their ties.
        runs = map(_longer_than_runs, scores_of(functional, X).T)
        return min(max(_FEWEST, *runs), n // 3)
    rows = functional._window_rows(p)
    purpose = f" for two windows in which the {functional.name} can be calibrated"
    check_enough_rows(X.shape, 2 * rows, f"{purpose} (ChangeDetector needs fewer)")
    if functional._traits.order_only:
        return rows
    # Estimates on dependent rows are biased, the more the shorter the window.
    rho = _typical_persistence(X)
    steps = round(math.log((1 + rho**2) / (1 - rho**2), _GROWTH))
    rows = round(rows * _GROWTH**steps)
    if 2 * (rows) > n:
        raise ValueError(
            f"X has {n} rows with an autocorrelation of {rho:.2f} or more, so "
            f"{2 * rows} are needed{purpose}. If its level wanders, test its "
            "differences; otherwise use ChangeDetector."
        )
    return rows


def _longer_than_runs(column: Floats) -> int:
    """Return a length that runs of the two commonest rows are unlikely to reach."""
    sample = np.ascontiguousarray(column[:10_000])
    shares = np.sort(np.unique(sample, return_counts=True)[1])[-2:] / len(sample)
    if len(shares) < 2:
        return 0
    return math.ceil(math.log(_BY_CHANCE / len(column)) / math.log(shares.prod()))


def _typical_persistence(X: Floats) -> float:
    """Return the largest lag-1 autocorrelation of a column, if it is clear."""
    scaled, error = (X - X[0]) / (np.ptp(X, axis=0) + 1e-300), 1 / math.sqrt(len(X))
    # A few steps raise the usual estimate, but hardly one from clipped differences.
    near, far = (
        np.minimum(squares, np.quantile(squares, 0.95, axis=0)).mean(axis=0) + 1e-300
        for squares in ((scaled[lag:] - scaled[:-lag]) ** 2 for lag in (1, 2))
    )
    usual = persistence(scaled - scaled.mean(axis=0))
    rho = np.minimum(usual, far / near - 1 + error).max()
    return float(rho) if rho > 3 * error else 0.0
