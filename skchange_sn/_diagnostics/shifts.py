"""A quick look at what else than the level may have moved.

Each look is cheap, and strict enough that steady rows seldom get a word.
"""

import math
from itertools import combinations

import numpy as np

from .._core.aliases import Floats
from .._detect.screen import rank_breaks
from .._input.shape import MIN_SAMPLES
from .._results import DetectorResult, Shift

MOST_COLUMNS = 10
_BY_CHANCE = 1e-3  # that a look at steady rows finds something
_CORRELATION = 0.25  # the least difference that is worth a word


def find_shift(result: DetectorResult) -> Shift | None:
    """Return the first that is found, unless the model has found a change."""
    if result.any_passed:
        return None
    rest, season = result.adjusted - result.fitted_level, result.components[1]
    # The variance of a series that wanders would test its drift, and not its noise.
    spread = result.spread_shift if result.verdict == "steady" else None
    return shift_of_correlation(rest - season) or spread


def shift_of_correlation(rest: Floats) -> Shift | None:
    """Split the rows where the ranks of the agreement of two columns shift."""
    pairs, shifts = [*combinations(range(rest.shape[1])[:MOST_COLUMNS], 2)], []
    for pair in pairs:
        rows = np.flatnonzero(~np.isnan(rest[:, pair]).any(axis=1))
        both = rest[rows][:, pair]
        if len(rows) < MIN_SAMPLES or not np.ptp(both, axis=0).all():
            continue
        a, b = map(_whitened, both.T)
        limit = 2 * math.log(len(pairs) * math.log(len(a)) / _BY_CHANCE)
        edges = rank_breaks(1 + 2 * a * b / (a * a + b * b + 1e-12), limit)
        sums = np.add.reduceat([a * b, a * a, b * b], edges[:-1], axis=1)
        own = sums[0] / np.sqrt(sums[1] * sums[2] + 1e-100)
        shifts += [
            Shift("correlation", int(rows[row + 1]), pair, own[k], own[k + 1])
            for k, row in enumerate(edges[1:-1])
            if abs(own[k + 1] - own[k]) >= _CORRELATION
        ]
    return max(shifts, key=lambda x: abs(x.after - x.before), default=None)


def _whitened(x: Floats) -> Floats:
    x = (x - x.mean()) / np.ptp(x)
    x = x[1:] - (x[1:] @ x[:-1]) / (x @ x) * x[:-1]
    return (x - x.mean()) / (np.abs(x).mean() + 1e-100)
