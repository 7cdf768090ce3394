"""The null law of `ChangeDetector`'s statistic, from its one table."""

import json
import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ._distributions import SMALLEST_PVALUE, TabulatedDistribution, weights_at

TABLE_FILE = "detector.json"


@cache
def _load() -> dict[str, Any]:
    table = json.loads((files(__package__) / TABLE_FILE).read_text())
    return {name: np.array(entry, dtype=np.float64) for name, entry in table.items()}


def detector_law(noise: str, n_samples: int, n_columns: int) -> TabulatedDistribution:
    """Interpolate the table in the logs of the sizes; its last stand for all above.

    Beyond its quantiles, the p-value falls as one over the Bayes factor.
    """
    table = _load()
    by_columns = weights_at(math.log(n_columns), np.log(table["columns"]))
    by_length = weights_at(math.log(n_samples), np.log(table["lengths"]))
    quantiles = by_length @ np.tensordot(by_columns, table[noise], 1)
    tails, far = table["tails"], np.array([1e-4, SMALLEST_PVALUE])
    beyond = quantiles[-1] + 2 * (math.log(tails[-1]) - np.log(far))
    lowest = 2 * quantiles[0] - quantiles[1]
    return TabulatedDistribution(
        np.r_[lowest, quantiles, beyond], np.r_[1.0, tails, far]
    )
