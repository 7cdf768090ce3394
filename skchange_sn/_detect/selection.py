"""Keep the changes that are large enough, and that go the right way."""

import re
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats
from .analysis import Analysis, Estimates
from .zoom import Found

DIRECTIONS = {"both": np.abs, "increase": np.positive, "decrease": np.negative}
_PERCENT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*")


class Filter(NamedTuple):
    """The least size of a change, and its direction."""

    least: float
    relative: bool  # whether that is in per cent of the value before the change
    direction: str

    @classmethod
    def of(cls, min_change: float | str, direction: str) -> "Filter":
        """Read the arguments."""
        if not isinstance(min_change, str):
            return cls(min_change, False, direction)
        if not (found := _PERCENT.fullmatch(min_change)):
            raise ValueError(
                "min_change must be a number in the parameter's units, or a percentage "
                f"such as '5%' or '0.5%'; got {min_change!r}."
            )
        return cls(float(found[1]), True, direction)

    def measure(self, sizes: Floats, before: Floats) -> Floats:
        """Put sizes into the unit of `least`. Any move from 0 is infinitely large."""
        if not self.relative:
            return sizes
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(sizes == 0, 0.0, 100 * sizes / np.abs(before))

    def passes(self, sizes: Floats, before: Floats) -> Flags:
        """Flag the rows of sizes in which some parameter meets both conditions."""
        way = DIRECTIONS[self.direction]
        largest = np.fmax.reduce(way(self.measure(sizes, before)), axis=1, initial=0.0)
        moves = (largest > 0) | (self.direction == "both")
        return (largest >= self.least * (1 - 1e-12)) & moves


def moved_of(found: list[Found], count: int) -> Flags:
    """Flag, for each change, those of so many parameters that move."""
    moved = np.zeros((len(found), count), bool)
    for flags, each in zip(moved, found, strict=True):
        flags[[*each.change.columns]] = True
    return moved


def large_enough(
    analysis: Analysis, found: list[Found], wanted: Filter
) -> tuple[list[Found], Estimates]:
    """Merge segments across small changes; return the rest and their estimates.

    The smallest go first, because a merge alters the size of its neighbours.
    """
    wanted = wanted._replace(direction="both")
    while True:
        estimates = analysis.estimates(found)
        sizes = estimates.sizes
        sizes = np.where(moved_of(found, sizes.shape[1]) & ~np.isnan(sizes), sizes, 0.0)
        if not (small := ~wanted.passes(sizes, estimates.sides[0])).any():
            return found, estimates._replace(sizes=sizes)
        largest = np.abs(wanted.measure(sizes, estimates.sides[0])).max(axis=1)
        around = np.pad(largest, 1, constant_values=np.inf)
        small &= (around[1:-1] < around[:-2]) & (around[1:-1] <= around[2:])
        found = [each for each, drop in zip(found, small, strict=True) if not drop]
