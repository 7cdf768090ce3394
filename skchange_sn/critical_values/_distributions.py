"""Null distributions: what turns a statistic into a p-value."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._core.aliases import Floats

SMALLEST_PVALUE = 1e-300

# The survival function and its inverse; scipy.stats would triple a short fit's time.
_CLOSED_FORMS = {
    "kolmogorov": (special.kolmogorov, special.kolmogi),
    "normal": (lambda x: special.ndtr(np.negative(x)), lambda p: -special.ndtri(p)),
    "exponential": (lambda x: np.exp(-np.maximum(x, 0)), lambda p: -np.log(p)),
    "half-normal": (
        lambda x: special.erfc(np.maximum(x, 0) / 2**0.5),
        lambda p: abs(special.ndtri(p / 2)),
    ),
}


class NullDistribution(ABC):
    """The law of a statistic when nothing changes.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.datasets import load_nile
    >>> null = SelfNormalizedCUSUM().fit(load_nile()).null_distribution_
    >>> round(float(null.pvalue(null.critical_value(0.01))), 4)
    0.01
    """

    @abstractmethod
    def pvalue(self, statistic: ArrayLike) -> Any:
        """Return the probability of a statistic at least this large, in (0, 1]."""

    @abstractmethod
    def critical_value(self, alpha: float) -> float:
        """Return the value above which a statistic is significant at level `alpha`."""


@dataclass(eq=False)
class EmpiricalDistribution(NullDistribution):
    """B replicates, with the p-value (1 + #{T* >= T}) / (B + 1).

    Parameters
    ----------
    replicates : ndarray of shape (B,)
        Values of the statistic under the null hypothesis.

    Examples
    --------
    >>> from skchange_sn.critical_values import EmpiricalDistribution
    >>> float(EmpiricalDistribution([1.0, 2.0, 3.0]).pvalue(2.5))
    0.5
    """

    replicates: Floats

    def __post_init__(self) -> None:
        self.replicates = np.sort(np.asarray(self.replicates, dtype=np.float64))
        if not self.replicates.size or np.isnan(self.replicates[-1]):
            raise ValueError(
                "The replicates of the statistic are empty or hold NaN. Make the "
                "strategy draw at least one series, of finite values."
            )
        self.replicates.flags.writeable = False  # fits share cached laws

    def pvalue(self, statistic: ArrayLike) -> Any:
        """Return the share of replicates at least this large, counting it as one."""
        total = len(self.replicates) + 1
        below = np.searchsorted(self.replicates, np.asarray(statistic))
        # A step without noise is significant even if some subsamples contain it.
        return np.where(np.equal(statistic, np.inf), 1, total - below) / total

    def critical_value(self, alpha: float) -> float:
        """Return the replicate to exceed; infinite if B is too small for `alpha`."""
        total = len(self.replicates) + 1
        rank = math.floor(alpha * total)
        rank += (rank + 1) / total <= alpha  # agree with pvalue <= alpha to the bit
        rank -= rank / total > alpha
        return float(self.replicates[-rank]) if rank else math.inf


@dataclass(eq=False)
class TabulatedDistribution(NullDistribution):
    """A law given by quantiles, interpolated in the logarithm of the p-value.

    Past the last quantile, the p-value falls as the power of the statistic that
    fits the last decade of the table. The true tails fall at least as fast, so
    such p-values err on the large side.

    Parameters
    ----------
    quantiles : ndarray of shape (n_levels,)
        Increasing values of the statistic; the last ones are positive.
    tails : ndarray of shape (n_levels,)
        The probability of exceeding each, if the statistic is finite.
    floor : float, default=0.0
        The probability that it is infinite, as ties can make it.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.critical_values import TabulatedDistribution
    >>> law = TabulatedDistribution(np.array([1, 2, 4]), np.array([0.5, 0.1, 0.01]))
    >>> round(law.critical_value(0.001), 6)
    8.0
    """

    quantiles: Floats
    tails: Floats
    floor: float = 0.0

    def __post_init__(self) -> None:
        table = np.array([self.quantiles, self.tails], dtype=np.float64)
        table.flags.writeable = False  # fits share cached laws
        self.quantiles, self.tails = table

    def _tail_power(self) -> float:
        start = max(int(np.sum(self.tails >= 9.99 * self.tails[-1])) - 1, 0)
        fall = math.log(self.tails[start] / self.tails[-1])
        return fall / math.log(self.quantiles[-1] / self.quantiles[start])

    def pvalue(self, statistic: ArrayLike) -> Any:
        """Interpolate the table."""
        values = np.asarray(statistic, dtype=np.float64)
        inside = np.exp(np.interp(values, self.quantiles, np.log(self.tails), left=0))
        beyond = np.maximum(values / self.quantiles[-1], 1.0) ** -self._tail_power()
        pvalues = self.floor + (1 - self.floor) * inside * beyond
        return np.maximum(pvalues, SMALLEST_PVALUE)

    def critical_value(self, alpha: float) -> float:
        """Invert `pvalue`."""
        if alpha <= self.floor:
            return math.inf
        alpha = (alpha - self.floor) / (1 - self.floor)
        inside = np.interp(-math.log(alpha), -np.log(self.tails), self.quantiles)
        beyond = max(self.tails[-1] / alpha, 1.0) ** (1 / self._tail_power())
        return float(inside * beyond)


@dataclass
class AnalyticDistribution(NullDistribution):
    """The standard normal law, that of its absolute value, or another in closed form.

    Parameters
    ----------
    name : {"normal", "half-normal", "exponential", "kolmogorov"}
        Which one.

    Examples
    --------
    >>> from skchange_sn.critical_values import AnalyticDistribution
    >>> round(AnalyticDistribution("kolmogorov").critical_value(0.05), 3)
    1.358
    """

    name: str

    def pvalue(self, statistic: ArrayLike) -> Any:
        """Evaluate the survival function."""
        return np.maximum(_CLOSED_FORMS[self.name][0](statistic), SMALLEST_PVALUE)

    def critical_value(self, alpha: float) -> float:
        """Invert the survival function."""
        return float(_CLOSED_FORMS[self.name][1](alpha))


def weights_at(value: float, grid: Floats) -> Floats:
    """Return those of a linear interpolation in a rising grid."""
    places = np.arange(len(grid))
    return np.maximum(1 - np.abs(places - np.interp(value, grid, places)), 0)
