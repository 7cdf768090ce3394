"""The names by which functionals can be chosen."""

from collections.abc import Callable
from typing import Any

from .._core.component import resolve
from ._base import BaseFunctional
from ._dependence import Autocorrelation, Correlation
from ._distribution import Distribution
from ._moments import Covariance, Mean, Variance
from ._order import Quantile, Rank
from ._regression import Regression
from ._transformed import TailIndex
from ._trend import Trend

FUNCTIONALS: dict[str, Callable[[], BaseFunctional]] = {
    "mean": Mean,
    "variance": Variance,
    "covariance": Covariance,
    "correlation": Correlation,
    "autocorrelation": Autocorrelation,
    "median": Quantile,
    "quantile": Quantile,
    "rank": Rank,
    "tail-index": TailIndex,
    "regression": Regression,
    "distribution": Distribution,
    "trend": Trend,
}


def resolve_functional(value: Any) -> BaseFunctional:
    """Return a fresh functional for a name or an object."""
    return resolve(value, FUNCTIONALS, BaseFunctional, "functional")  # type: ignore[type-abstract]
