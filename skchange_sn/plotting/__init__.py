"""Plots of results. They need matplotlib, from the extra ``plot``."""

from .._core.saving import publish
from ._columnwise import ColumnwiseDisplay
from ._components import ComponentsDisplay
from ._evidence import (
    NullDistributionDisplay,
    PathDisplay,
    RelevanceDisplay,
    SizePowerDisplay,
)
from ._intervention import InterventionDisplay
from ._monitor import MonitorDisplay
from ._patterns import PatternDisplay
from ._series import ChangeDisplay

__all__ = [
    "ChangeDisplay",
    "ColumnwiseDisplay",
    "ComponentsDisplay",
    "InterventionDisplay",
    "MonitorDisplay",
    "NullDistributionDisplay",
    "PathDisplay",
    "PatternDisplay",
    "RelevanceDisplay",
    "SizePowerDisplay",
]
publish(globals())
