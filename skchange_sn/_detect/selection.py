"""Keep the changes that are large enough, and that go the right way."""

import numpy as np

from .._core.aliases import Flags, Floats
from .analysis import Analysis, Estimates
from .zoom import Found

DIRECTIONS = {"both": np.abs, "increase": np.positive, "decrease": np.negative}


def moved_of(found: list[Found], count: int) -> Flags:
    """Flag, for each change, those of so many parameters that move."""
    moved = np.zeros((len(found), count), bool)
    for flags, each in zip(moved, found, strict=True):
        flags[[*each.change.columns]] = True
    return moved


def passes(sizes: Floats, least: float, direction: str) -> Flags:
    """Flag the rows of sizes in which a parameter passes both filters."""
    largest = DIRECTIONS[direction](sizes).max(axis=1, initial=0.0)
    return (largest >= least * (1 - 1e-12)) & ((largest > 0) | (direction == "both"))


def large_enough(
    analysis: Analysis, found: list[Found], least: float
) -> tuple[list[Found], Estimates]:
    """Merge segments across small changes; return the rest and their estimates.

    The smallest go first, because a merge alters the size of its neighbours.
    """
    while True:
        estimates = analysis.estimates(found)
        sizes = estimates.sizes * moved_of(found, estimates.sizes.shape[1])
        if not (small := ~passes(sizes, least, "both")).any():
            return found, estimates._replace(sizes=sizes)
        around = np.pad(np.abs(sizes).max(axis=1), 1, constant_values=np.inf)
        small &= (around[1:-1] < around[:-2]) & (around[1:-1] <= around[2:])
        found = [each for each, drop in zip(found, small, strict=True) if not drop]
