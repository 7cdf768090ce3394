"""Calibration for noise with long memory."""

from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats
from .._core.constraints import COUNT, Interval, StrOptions
from .._core.parallel import Runner
from .._noise.draws import hermite_noise
from .._noise.long_run import local_whittle
from .._statistics.base import Statistic
from ._base import BaseCriticalValues, cached, replicate
from ._distributions import NullDistribution, TabulatedDistribution
from ._gaussian import FIXED_SEED, affordable_replicates
from ._tables import tabulate

_GRID = np.array([0.5, 0.6, 0.7, 0.8, 0.9, 0.99])


class LongMemory(BaseCriticalValues):
    """The law of the statistic on fractional Gaussian noise.

    Self-normalization removes the scale of long-memory noise, but not its Hurst
    exponent. The law is simulated with a fixed seed and cached in the process; an
    estimated exponent is interpolated on a grid of six.

    Parameters
    ----------
    hurst : float or "auto", default="auto"
        The Hurst exponent of the underlying Gaussian noise, in [0.5, 1). ``"auto"``
        is the local Whittle estimate from the scores. A change inflates it, which
        costs power; removing the change first would make the test liberal.
    hermite_rank : int, default=1
        The scores behave like this Hermite polynomial of the noise: 2 for the
        squares of a long-memory Gaussian series.

    Attributes
    ----------
    hurst_ : float
        The exponent that was used, also available on the fitted estimator.

    References
    ----------
    Betken and Kulik, "Testing for change in stochastic volatility with long range
    dependence".

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.critical_values import LongMemory
    >>> from skchange_sn.datasets import make_fractional_noise
    >>> X, _ = make_fractional_noise(500, hurst=0.8, random_state=0)
    >>> test = SelfNormalizedCUSUM(critical_values=LongMemory()).fit(X)
    >>> 0.7 < test.hurst_ < 0.95
    True
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "hurst": [StrOptions({"auto"}), Interval(Real, 0.5, 1, closed="left")],
        "hermite_rank": COUNT,
    }

    covers = frozenset({"autocorrelation", "long memory"})

    def __init__(self, hurst: float | str = "auto", hermite_rank: int = 1) -> None:
        self.hurst = hurst
        self.hermite_rank = hermite_rank

    def check(self, statistic: Statistic) -> None:
        """Refuse a statistic that estimates a long-run variance."""
        if not statistic.allows_long_memory:
            raise ValueError(
                "Under long memory the long-run variance is infinite, so LongMemory "
                "cannot calibrate a statistic that estimates it. Use a self-normalized "
                "one, or give ClassicalCUSUM a known scale."
            )

    def null_distribution(
        self, statistic: Statistic, scores: Floats, runner: Runner
    ) -> NullDistribution:
        """Return the law at the given or the estimated exponent."""
        statistic = statistic.on_equal_steps()
        if self.hurst != "auto":
            self.hurst_ = float(self.hurst)
            return self._law(statistic, self.hurst_, runner)
        # The polynomial of rank m has the exponent 1 - m (1 - H).
        self.hurst_ = min(1 - (1 - local_whittle(scores)) / self.hermite_rank, 0.99)
        above = int(np.clip(np.searchsorted(_GRID, self.hurst_), 1, len(_GRID) - 1))
        ends = _GRID[above - 1 : above + 1]
        low, high = (self._law(statistic, hurst, runner) for hurst in ends)
        share = (self.hurst_ - ends[0]) / (ends[1] - ends[0])
        quantiles = (1 - share) * low.quantiles + share * high.quantiles
        return TabulatedDistribution(quantiles, low.tails)

    def describe(self) -> str:
        """Say how the test was calibrated."""
        origin = "estimated" if self.hurst == "auto" else "given"
        return f"long memory with the {origin} Hurst exponent {self.hurst_:.2f}"

    def _known_hurst(self) -> float:
        if self.hurst == "auto" or self.hermite_rank != 1:
            raise ValueError(
                "A known scale is that of scale * n^H, so it needs a given Hurst "
                "exponent and Hermite rank 1. Pass LongMemory(hurst=...), or use "
                "SelfNormalizedCUSUM, which needs no scale."
            )
        return float(self.hurst)

    def _law(
        self, statistic: Statistic, hurst: float, runner: Runner
    ) -> TabulatedDistribution:
        draw = partial(hermite_noise, hurst, self.hermite_rank)
        count = min(affordable_replicates(statistic), 10_000)
        runner = replace(runner, seed=FIXED_SEED)
        return cached(
            (statistic, hurst, self.hermite_rank),
            lambda: tabulate(replicate(statistic, draw, count, runner)),
        )
