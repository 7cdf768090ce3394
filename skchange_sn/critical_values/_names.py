"""The names by which strategies can be chosen."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._core.component import resolve
from ._automatic import NOISES, Automatic
from ._base import BaseCriticalValues
from ._gaussian import Asymptotic, Simulated
from ._long_memory import LongMemory
from ._subsampling import Subsampling
from ._wild_bootstrap import WildBootstrap

STRATEGIES: dict[str, Callable[[], BaseCriticalValues]] = {
    "auto": Automatic,
    **{noise: partial(Automatic, noise) for noise in NOISES},
    "asymptotic": Asymptotic,
    "simulated": Simulated,
    "wild-bootstrap": WildBootstrap,
    "long-memory": LongMemory,
    "subsampling": Subsampling,
}
# They use no seed of the estimator's. A subclass may.
DETERMINISTIC = (Asymptotic, Automatic, LongMemory, Simulated, Subsampling)


def resolve_strategy(value: Any) -> BaseCriticalValues:
    """Return a fresh strategy for a name or an object."""
    return resolve(value, STRATEGIES, BaseCriticalValues, "critical_values")
