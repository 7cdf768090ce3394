"""The wild bootstrap."""

from typing import Any, ClassVar

import numpy as np

from .._sklearn import COUNT
from .._typing import Floats
from ._base import BaseCriticalValues
from ._replicates import Shape, normals


class WildBootstrap(BaseCriticalValues):
    """Multiply each row of the centred scores by a standard normal.

    The replicates keep the series' own pattern of variance, so the p-value holds
    when the volatility changes.

    Parameters
    ----------
    n_bootstrap : int, default=2000
        The number of replicates. The smallest p-value is ``1 / (n_bootstrap + 1)``.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.critical_values import WildBootstrap
    >>> from skchange_sn.datasets import load_nile
    >>> test = SelfNormalizedCUSUM(critical_values=WildBootstrap(99), random_state=0)
    >>> test.fit(load_nile()).pvalue_
    0.01
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {"n_bootstrap": COUNT}

    def __init__(self, n_bootstrap: int = 2000) -> None:
        self.n_bootstrap = n_bootstrap

    @property
    def n_replicates(self) -> int:
        """How many series are drawn."""
        return self.n_bootstrap

    def draw(self, scores: Floats, shape: Shape, rng: np.random.Generator) -> Floats:
        """Multiply each row of the scores by a standard normal."""
        multipliers = normals((shape[0], shape[1], 1), rng)
        if shape[2] > 1:
            return multipliers * scores
        multipliers *= scores
        return multipliers

    def describe(self) -> str:
        """Say how the test was calibrated."""
        return f"wild bootstrap, {self.n_bootstrap} replicates"
