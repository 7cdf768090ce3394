"""Calibration by the statistic's own values on short windows."""

import math
from functools import partial
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.aliases import Floats
from .._core.constraints import Interval, StrOptions
from .._core.parallel import Runner
from .._input.shape import check_enough_rows
from .._statistics.base import Statistic
from ._base import BaseCriticalValues
from ._distributions import EmpiricalDistribution, NullDistribution

MAX_VALUES = 10**9


class Subsampling(BaseCriticalValues):
    """The statistic on every window of consecutive rows.

    It allows for long memory without its Hurst exponent or Hermite rank, at the
    price of rejecting somewhat too often. The number of windows times their size
    times the number of scores is limited to 1e9.

    Parameters
    ----------
    block_size : int or "auto", default="auto"
        The rows in a window; ``"auto"`` is the square root of the series' length.

    Attributes
    ----------
    block_size_ : int
        The size that was used.

    References
    ----------
    Betken and Wendler (2018), "Subsampling for general statistics under long range
    dependence with application to change point analysis".

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.critical_values import Subsampling
    >>> from skchange_sn.datasets import load_nile
    >>> test = SelfNormalizedCUSUM(critical_values=Subsampling()).fit(load_nile())
    >>> test.critical_values_.block_size_
    10
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "block_size": [StrOptions({"auto"}), Interval(Integral, 4, None, closed="left")]
    }

    covers = frozenset({"autocorrelation", "long memory"})

    def __init__(self, block_size: int | str = "auto") -> None:
        self.block_size = block_size

    def check(self, statistic: Statistic) -> None:
        """Refuse a statistic whose law on a short window is another one."""
        if not statistic.allows_subsampling:
            raise ValueError(
                "Subsampling needs a statistic that has the same law on a short window "
                "as on the whole series, as only that of SelfNormalizedCUSUM has. Use "
                "critical_values='auto' or 'long-memory'."
            )

    def null_distribution(
        self, statistic: Statistic, scores: Floats, runner: Runner
    ) -> NullDistribution:
        """Evaluate the statistic on all windows."""
        n, p = scores.shape
        shortest = 2 * p + 2
        if self.block_size == "auto":
            size, needed = math.isqrt(n), shortest**2
        else:
            size, needed = int(self.block_size), 2 * int(self.block_size)
        check_enough_rows(scores.shape, needed, " for subsampling")
        count = n - size + 1
        if size < shortest or count * size * p > MAX_VALUES:
            raise ValueError(
                f"block_size={size} does not suit {n} rows of {p} score(s): a window "
                f"needs {shortest} rows, and the limit for all windows together is "
                f"{MAX_VALUES:.0e} values. Change block_size, or use 'long-memory'."
            )
        self.block_size_ = size
        work = partial(_on_windows, statistic.resized(size), scores)
        block = max(2**17 // (size * p), 1)
        return EmpiricalDistribution(
            np.concatenate(runner.run(work, range(count), block, unit=" windows"))
        )

    def describe(self) -> str:
        """Say how the test was calibrated."""
        return f"subsampling, all windows of {self.block_size_} rows"


def _on_windows(statistic: Statistic, scores: Floats, starts: range) -> Floats:
    windows = sliding_window_view(scores, statistic.n_samples, axis=0)
    return statistic(windows[starts.start : starts.stop].transpose(0, 2, 1))
