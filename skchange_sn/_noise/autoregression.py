"""The autoregression that prewhitens the wild bootstrap."""

from typing import Any

import numpy as np

from .._core.aliases import Floats
from .._core.jit import kernel

MAX_ORDER = 4
MAX_PERSISTENCE = 0.98


def fit_autoregression(scores: Floats) -> Floats:
    """Fit a stationary vector autoregression; return shape (order, p, p).

    The order is chosen by BIC, but by AIC among fits of negative dependence. Those
    stand in for moving averages, which need more lags, and a shift in the mean
    cannot produce them, so the lighter penalty costs no power.
    """
    n, p = scores.shape
    longest = min(MAX_ORDER, n // (5 * p))
    lagged = np.hstack([scores[longest - j : n - j] for j in range(longest + 1)])
    gram = lagged.T @ lagged
    best: Any = np.zeros((0, p, p))
    lowest = np.inf
    for order in range(longest + 1):
        past = slice(p, p * (order + 1))
        solution = np.linalg.lstsq(gram[past, past], gram[past, :p], rcond=1e-12)[0]
        _, misfit = np.linalg.slogdet(gram[:p, :p] - gram[:p, past] @ solution)
        lags = solution.reshape(order, p, p).transpose(0, 2, 1)
        penalty = 2.0 if np.trace(lags.sum(axis=0)) < 0 else np.log(n)
        criterion = len(lagged) * misfit + penalty * lags.size
        if criterion < lowest:
            best, lowest = lags.copy(), criterion
    if len(best):
        best[0] += (np.eye(p) + (p + 2) * best.sum(axis=0)) / n  # least squares' bias
        _make_stationary(best)
    return best


def _make_stationary(lags: Floats) -> None:
    order, p, _ = lags.shape
    persistence = np.linalg.eigvals(lags.sum(axis=0)).real.max()
    if persistence > MAX_PERSISTENCE:
        lags *= MAX_PERSISTENCE / persistence
    companion = np.eye(order * p, k=-p)
    companion[:p] = np.hstack(list(lags))
    radius = np.abs(np.linalg.eigvals(companion)).max()
    if radius >= 1:
        lags *= (MAX_PERSISTENCE / radius) ** np.arange(1, order + 1)[:, None, None]


def innovations(scores: Floats, lags: Floats) -> Floats:
    """Return what the autoregression leaves, from a start at zero."""
    left = scores.copy()
    for lag, matrix in enumerate(lags, start=1):
        left[lag:] -= scores[:-lag] @ matrix.T
    return left


@kernel
def recolour(series: Floats, lags: Floats) -> None:
    """Undo `innovations` in place, on series of shape (n, p, n_series)."""
    n, p, lanes = series.shape
    for t in range(1, n):
        for lag in range(min(len(lags), t)):
            past = np.uint64(t - 1 - lag)
            for a in range(p):
                for b in range(p):
                    weight = lags[lag, a, b]
                    for lane in range(lanes):
                        series[t, a, lane] += weight * series[past, b, lane]
