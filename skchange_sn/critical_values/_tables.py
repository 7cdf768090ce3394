"""The shipped quantiles of the statistics on independent Gaussian noise."""

import json
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import expit

from .._core.aliases import Floats
from .._statistics.base import Statistic
from ._distributions import TabulatedDistribution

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
    rows = np.arange(len(lengths))
    row = np.interp(-(statistic.n_samples**-0.5), -(lengths**-0.5), rows)
    weights = np.maximum(1 - np.abs(rows - row), 0)
    return TabulatedDistribution(weights @ quantiles, tails)
