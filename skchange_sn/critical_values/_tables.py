"""Laws that need no simulation at fit: closed forms and the shipped tables."""

import json
from functools import cache
from importlib.resources import files

import numpy as np
from scipy import optimize, special
from scipy.special import expit

from .._core.aliases import Floats
from .._statistics.base import Statistic
from ._distributions import (
    AnalyticDistribution,
    NullDistribution,
    TabulatedDistribution,
    weights_at,
)

TABLE_FILE = "tables.json"
_EXCEEDANCES = 20  # the fewest replicates beyond a quantile that is worth keeping


def tail_levels(n_replicates: int) -> Floats:
    """Return the tail probabilities at which so many replicates are tabulated."""
    levels = expit(np.arange(35, -70, -1) / 5)
    return levels[levels * n_replicates >= _EXCEEDANCES]


def tabulate(replicates: Floats) -> TabulatedDistribution:
    """Condense replicates into quantiles."""
    tails = tail_levels(len(replicates))
    return TabulatedDistribution(np.quantile(replicates, 1 - tails), tails)


@cache
def _load() -> dict[str, tuple[Floats, Floats, Floats]]:
    tables = json.loads((files(__package__) / TABLE_FILE).read_text())
    return {
        law: (
            np.array(table["lengths"], dtype=np.float64),
            np.array(table["quantiles"]),
            tail_levels(table["n_replicates"]),
        )
        for law, table in tables.items()
    }


def look_up(statistic: Statistic) -> TabulatedDistribution | None:
    """Return the tabulated law at the statistic's length, if there is one.

    Quantiles approach their limits like 1 / sqrt(n), so that is the scale on which
    lengths are interpolated. The longest one stands for all above it.
    """
    if statistic.law not in _load():
        return None
    lengths, quantiles, tails = _load()[statistic.law]
    if statistic.n_samples < lengths[0]:
        return None
    weights = weights_at(-(statistic.n_samples**-0.5), -(lengths**-0.5))
    return TabulatedDistribution(weights @ quantiles, tails)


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
