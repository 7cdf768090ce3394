"""Plan the length of a series for the relevant-change test."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._core.aliases import Floats
from .._core.constraints import PROBABILITY, Interval, validate_params
from .._statistics.relevant import variance_weights

_POSITIVE = [Interval(Real, 0, None, closed="neither")]


@validate_params(
    {
        "delta": [Interval(Real, 0, None, closed="left")],
        "split": PROBABILITY,
        "variance": _POSITIVE,
        "variance_after": [*_POSITIVE, None],
        "alpha": PROBABILITY,
    },
    prefer_skip_nested_validation=True,
)
def relevant_change_power(
    n_samples: ArrayLike,
    change: ArrayLike,
    *,
    delta: float,
    split: float = 0.5,
    variance: float = 1.0,
    variance_after: float | None = None,
    alpha: float = 0.05,
) -> Floats:
    """Approximate the power of `RelevantChangeTest`, by Dette and Wied's (6.1).

    Parameters
    ----------
    n_samples : int or array-like
        The length of the series.
    change : float or array-like
        The true size of the change; it is broadcast against `n_samples`.
    delta : float
        The size that the test is to prove exceeded.
    split : float, default=0.5
        The share of the rows before the change.
    variance : float, default=1.0
        The long-run variance of the scores, along the change. For the mean of
        independent noise it is the noise's variance.
    variance_after : float or None, default=None
        The same after the change, if it differs.
    alpha : float, default=0.05
        The level.

    Returns
    -------
    float or ndarray
        The probability of a rejection with ``method="normal"``.

    Examples
    --------
    >>> from skchange_sn import relevant_change_power
    >>> relevant_change_power([200, 500, 1000], 1.0, delta=0.8).round(2)
    array([0.31, 0.58, 0.83])
    """
    n, size = np.asarray(n_samples, dtype=np.float64), np.abs(change)
    if not (np.all(n > 0) and np.isfinite(size).all()):
        raise ValueError("n_samples must be positive and change finite.")
    variances = variance, variance if variance_after is None else variance_after
    tau = size * np.sqrt(np.dot(variance_weights(split), variances))
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = np.where(size > 0, np.sqrt(n) * (size**2 - delta**2) / tau, -np.inf)
    return special.ndtr(shift + special.ndtri(alpha))
