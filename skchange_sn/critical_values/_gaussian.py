"""Strategies that take the statistic's law on independent Gaussian noise."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats
from .._core.constraints import COUNT
from .._core.parallel import Runner
from .._noise.draws import normals
from .._statistics.base import Statistic
from ._base import BaseCriticalValues, cached, replicate
from ._distributions import EmpiricalDistribution, NullDistribution
from ._tables import closed_form, look_up, tabulate

FIXED_SEED = 20100


def affordable_replicates(statistic: Statistic) -> int:
    """Return as many replicates as take about a second, within sensible bounds."""
    return int(np.clip(1e9 / statistic.cost, 2000, 50_000))


def gaussian_law(statistic: Statistic, runner: Runner) -> NullDistribution:
    """Return a closed form or a shipped table, or else simulate one."""
    known = closed_form(statistic) or look_up(statistic)
    if known:
        return known
    capped = statistic.capped()
    count = affordable_replicates(capped)
    runner = replace(runner, seed=FIXED_SEED)
    return cached(capped, lambda: tabulate(replicate(capped, normals, count, runner)))


class Asymptotic(BaseCriticalValues):
    """The limit law of the statistic for a long series with short memory.

    As in the literature, a limit without a closed form is simulated, on 1,000 steps for
    a test of one change. It rejects too often on short series, most of all with the
    supremum statistic; ``"gaussian"`` does not.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.critical_values import Asymptotic
    >>> from skchange_sn.datasets import load_nile
    >>> test = SelfNormalizedCUSUM(statistic="supremum", critical_values=Asymptotic())
    >>> round(test.fit(load_nile()).critical_value_, 1)
    1.4
    """

    _at_limit = True

    def null_distribution(
        self, statistic: Statistic, scores: Floats, runner: Runner
    ) -> NullDistribution:
        """Return the limit law."""
        return gaussian_law(statistic.limit(), runner)

    def describe(self) -> str:
        """Say how the test was calibrated."""
        return "the limit law for long series with short memory"


class Simulated(BaseCriticalValues):
    """The law on independent Gaussian noise, simulated at the series' own length.

    The law does not depend on the data, so the seed is fixed and the result is
    cached in the process.

    Parameters
    ----------
    n_simulations : int, default=10000
        The number of series. The smallest p-value is ``1 / (n_simulations + 1)``.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.critical_values import Simulated
    >>> from skchange_sn.datasets import load_nile
    >>> SelfNormalizedCUSUM(critical_values=Simulated(99)).fit(load_nile()).pvalue_
    0.01
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {"n_simulations": COUNT}

    def __init__(self, n_simulations: int = 10_000) -> None:
        self.n_simulations = n_simulations

    @property
    def n_replicates(self) -> int:  # type: ignore[override]
        """How many series are drawn."""
        return self.n_simulations

    def null_distribution(
        self, statistic: Statistic, scores: Floats, runner: Runner
    ) -> NullDistribution:
        """Simulate the law, or take it from the cache."""
        count, runner = self.n_simulations, replace(runner, seed=FIXED_SEED)
        return cached(
            (statistic, count),
            lambda: EmpiricalDistribution(replicate(statistic, normals, count, runner)),
        )

    def describe(self) -> str:
        """Say how the test was calibrated."""
        return f"{self.n_simulations} simulations of Gaussian noise of this length"
