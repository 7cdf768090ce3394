"""The parameters whose change can be tested."""

from .._core.saving import publish
from ._base import BaseFunctional
from ._dependence import Autocorrelation, Correlation
from ._distribution import Distribution
from ._moments import Covariance, Mean, Variance
from ._order import Quantile, Rank
from ._regression import Regression
from ._stack import Stack
from ._transformed import TailIndex, Transformed
from ._trend import Trend

__all__ = [
    "Autocorrelation",
    "BaseFunctional",
    "Correlation",
    "Covariance",
    "Distribution",
    "Mean",
    "Quantile",
    "Rank",
    "Regression",
    "Stack",
    "TailIndex",
    "Transformed",
    "Trend",
    "Variance",
]
publish(globals())
