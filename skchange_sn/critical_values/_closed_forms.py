"""Limit laws that need no simulation."""

from functools import cache

import numpy as np
from scipy import optimize, special

from .._statistics.base import Statistic
from ._distributions import (
    AnalyticDistribution,
    NullDistribution,
    TabulatedDistribution,
)


def closed_form(statistic: Statistic) -> NullDistribution | None:
    """Return the statistic's limit law, if it has a closed form."""
    if statistic.law == "kiefer":
        return kiefer(statistic.n_scores)
    known = statistic.law in ("kolmogorov", "normal")
    return AnalyticDistribution(statistic.law) if known else None


@cache
def kiefer(p: int) -> TabulatedDistribution:
    """Tabulate Kiefer's (1959) series for the largest sum of p squared bridges."""
    order = p / 2 - 1
    x = np.linspace(0.05, 15 + 0.7 * p, 3000)[:, None]
    grid = np.arange(1.0, 300.0)  # zeros lie more than 1 apart
    zeros = np.array(
        [
            optimize.brentq(lambda z: special.jv(order, z), grid[i], grid[i + 1])
            for i in np.flatnonzero(np.diff(np.sign(special.jv(order, grid))))
        ]
    )
    logs = (p - 2) * np.log(zeros) - 2 * np.log(np.abs(special.jv(order + 1, zeros)))
    logs = logs - zeros**2 / (2 * x) - p / 2 * np.log(2 * x) - special.gammaln(p / 2)
    tails = 1 - 4 * np.exp(logs).sum(axis=1)
    accurate = (tails > 1e-8) & (tails < 1 - 1e-8)
    return TabulatedDistribution(x[accurate, 0], tails[accurate])
