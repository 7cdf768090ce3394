"""Change-point tests whose p-values hold on dependent data."""

from . import (
    critical_values,
    datasets,
    exceptions,
    functionals,
    metrics,
    model_selection,
    plotting,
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
publish(globals())
