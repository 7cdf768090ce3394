"""Change-point tests whose p-values hold on dependent data."""

from . import critical_values, datasets, exceptions, functionals, metrics
from ._component import publish
from ._estimators._classical import ClassicalCUSUM
from ._estimators._self_normalized import SelfNormalizedCUSUM, WildBootstrapSN

__version__ = "0.1.0"

__all__ = [
    "ClassicalCUSUM",
    "SelfNormalizedCUSUM",
    "WildBootstrapSN",
    "critical_values",
    "datasets",
    "exceptions",
    "functionals",
    "metrics",
]
publish(globals())
