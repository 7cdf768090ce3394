"""The ways to decide how unusual a statistic is."""

from .._core.saving import publish
from ._automatic import Automatic
from ._base import BaseCriticalValues
from ._distributions import (
    AnalyticDistribution,
    EmpiricalDistribution,
    NullDistribution,
    TabulatedDistribution,
)
from ._gaussian import Asymptotic, Simulated
from ._long_memory import LongMemory
from ._subsampling import Subsampling
from ._wild_bootstrap import WildBootstrap

__all__ = [
    "AnalyticDistribution",
    "Asymptotic",
    "Automatic",
    "BaseCriticalValues",
    "EmpiricalDistribution",
    "LongMemory",
    "NullDistribution",
    "Simulated",
    "Subsampling",
    "TabulatedDistribution",
    "WildBootstrap",
]
publish(globals())
