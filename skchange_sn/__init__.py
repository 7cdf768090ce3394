"""Change-point tests whose p-values hold on dependent data."""

from importlib import import_module
from typing import Any

from . import critical_values, datasets, exceptions, functionals, metrics, preprocessing
from ._core.saving import publish
from ._core.version import __version__ as __version__
from ._estimators.classical import ClassicalCUSUM
from ._estimators.columnwise import ColumnwiseTest
from ._estimators.detector import ChangeDetector
from ._estimators.intervention import InterventionTest
from ._estimators.monitoring.monitor import SequentialMonitor
from ._estimators.patterns import PatternSegmentation
from ._estimators.relevant import RelevantChangeTest, relevant_change_power
from ._estimators.segmentation import SelfNormalizedSegmentation
from ._estimators.self_normalized import SelfNormalizedCUSUM, WildBootstrapSN

__all__ = [
    "ChangeDetector",
    "ClassicalCUSUM",
    "ColumnwiseTest",
    "InterventionTest",
    "PatternSegmentation",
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
    "preprocessing",
    "relevant_change_power",
]


def __getattr__(name: str) -> Any:
    # These two load much of scikit-learn, which a short script should not wait for.
    if name in ("model_selection", "plotting"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


publish(globals())
