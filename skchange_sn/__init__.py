"""Change-point tests whose p-values hold on dependent data."""

from importlib import import_module
from typing import Any

from . import (
    critical_values,
    datasets,
    exceptions,
    functionals,
    metrics,
)
from ._component import publish
from ._estimators._classical import ClassicalCUSUM
from ._estimators._columnwise import ColumnwiseTest
from ._estimators._monitor import SequentialMonitor
from ._estimators._relevant import RelevantChangeTest
from ._estimators._segmentation import SelfNormalizedSegmentation
from ._estimators._self_normalized import SelfNormalizedCUSUM, WildBootstrapSN
from ._power import relevant_change_power

__version__ = "0.1.0"

__all__ = [
    "ClassicalCUSUM",
    "ColumnwiseTest",
    "RelevantChangeTest",
    "SelfNormalizedCUSUM",
    "SelfNormalizedSegmentation",
    "SequentialMonitor",
    "WildBootstrapSN",
    "critical_values",
    "datasets",
    "exceptions",
    "functionals",
    "metrics",
    "model_selection",
    "plotting",
    "relevant_change_power",
]


def __getattr__(name: str) -> Any:
    # These two load much of scikit-learn, which a short script should not wait for.
    if name in ("model_selection", "plotting"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


publish(globals())
