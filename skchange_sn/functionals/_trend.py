"""The slope of a line through the rows."""

import numpy as np

from .._core.aliases import Floats
from ._base import BaseFunctional, Traits


class Trend(BaseFunctional):
    """The slope of each column over time.

    It detects a bend in a trend, with or without a jump, and a jump alone. Slopes are
    per step of the time index, or per row without one. Only `ChangeDetector` takes it.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn import ChangeDetector
    >>> x = abs(np.arange(200) - 80) / 5 + np.random.default_rng(0).normal(size=200)
    >>> detector = ChangeDetector(functional="trend").fit(x)
    >>> detector.segment_estimates_.round(1).ravel()
    array([-0.2,  0.2])
    """

    min_samples = 2
    _traits = Traits(
        of_anomalies=True,
        is_slope=True,
        why_only_searched="The scores of a slope grow with the time, so this "
        "estimator's law does not hold for them. Use "
        "ChangeDetector(functional='trend'), or test the mean of the differences.",
    )

    def estimate(self, X: Floats) -> Floats:
        """Return the least-squares slopes, per row."""
        return slopes_of(X, np.arange(float(len(X))))

    def scores(self, X: Floats) -> Floats:
        """Return each row's influence on the slopes."""
        time = np.arange(len(X))[:, None] - (len(X) - 1) / 2
        return time * (X - X.mean(axis=0) - time * self.estimate(X)) / np.mean(time**2)

    def _count_parameters(self, X: Floats) -> int:
        return X.shape[1]


def slopes_of(X: Floats, times: Floats) -> Floats:
    """Return each column's least-squares slope; 0 if all rows have one time."""
    centred = times - times.mean()
    return centred @ (X - X[0]) / (centred @ centred or 1.0)


def line_through(X: Floats, times: Floats) -> Floats:
    """Return each column's least-squares line at the rows."""
    return X.mean(axis=0) + np.outer(times - times.mean(), slopes_of(X, times))
