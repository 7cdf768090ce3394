"""The whole distribution function."""

from .._core.aliases import Floats, Scorer
from ._base import BaseFunctional, qualified
from ._cramer import CramerGeometry
from ._geometry import geometry_of
from ._order import Quantile

_QUANTILES = Quantile([0.1, 0.3, 0.5, 0.7, 0.9])


class Distribution(BaseFunctional):
    """The distribution function of one column.

    It detects a change in location, spread or shape, and does not say which.
    `RelevantChangeTest` measures the square root of the integral of (F1 - F2)^2,
    which is in the square root of the data's units. The other estimators compare
    the 10, 30, 50, 70 and 90 % quantiles, and miss a change beyond those.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Distribution
    >>> Distribution().estimate(np.arange(0.0, 101.0)[:, None])
    array([10., 30., 50., 70., 90.])
    """

    _traits = _QUANTILES._traits

    def estimate(self, X: Floats) -> Floats:
        """Return five quantiles."""
        return _QUANTILES.estimate(X)

    def scores(self, X: Floats) -> Floats:
        """Return the scores of those quantiles."""
        return _QUANTILES.scores(X)

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Return those quantiles on growing windows."""
        return _QUANTILES.window_estimates(X, n_windows, backward)

    def _scorer(self, reference: Floats) -> Scorer:
        return _QUANTILES._scorer(reference)

    def _window_rows(self, n_scores: int) -> int:
        return _QUANTILES._window_rows(n_scores)

    def _why_windows_mislead(self, X: Floats) -> str:
        return _QUANTILES._why_windows_mislead(X)

    def _count_parameters(self, X: Floats) -> int:
        return _QUANTILES._count_parameters(X)

    def _name_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        return qualified(self.name, _QUANTILES._details(columns))


geometry_of.register(Distribution, CramerGeometry)
