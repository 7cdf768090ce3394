"""The changes that are reported: those that are large enough and go the right way."""

import re
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats
from .analysis import Analysis, Estimates
from .changes import Change
from .description import Phases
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


class Reported(NamedTuple):
    """The arrays are those of `Estimates`, for these changes alone."""

    found: list[Found]
    kinds: np.ndarray
    moved: Flags
    chances: Floats  # of that; NaN where the model does not tell
    jumps: Floats
    margins: Floats
    sides: Floats
    slopes: Floats

    @classmethod
    def of(cls, found: list[Found], estimates: Estimates, wanted: Filter) -> "Reported":
        """Keep those in the wanted direction."""
        shown = wanted.passes(estimates.sizes, estimates.sides[0])
        found = [each for each, keep in zip(found, shown, strict=True) if keep]
        chances = np.full((len(found), count := estimates.levels.shape[1]), np.nan)
        for row, each in zip(chances, found, strict=True):
            row[:] = np.nan if each.chances is None else each.chances
        kinds = np.array([each.change.kind for each in found], "U5")
        moved = moved_of(found, count) & ~np.isnan(estimates.sides[0, shown])
        sizes = estimates.jumps, estimates.margins, estimates.sides, estimates.slopes
        return cls(found, kinds, moved, chances, *(x[..., shown, :] for x in sizes))

    @property
    def rows(self) -> list[int]:
        """The first row of each."""
        return [each.change.row for each in self.found]

    def with_phases(
        self, phases: Phases, known: list[Found], wanted: Filter, analysis: Analysis
    ) -> "Reported":
        """Add the boundaries that pass the filter, unless a `known` change is near."""
        rows, (levels, slopes) = phases.starts[1:], phases.around
        sides = slopes if analysis.of_slope else levels
        jumps, sizes = levels[1] - levels[0], sides[1] - sides[0]
        new, fewest = wanted.passes(sizes, sides[0]), analysis.settings.fewest
        for row, end, *_ in (each.change for each in known):
            new &= (rows <= row - fewest) | (rows >= end + fewest)
        places = np.searchsorted(self.rows, rows[new])
        found = [Found.at(Change(row, row)) for row in rows[new].tolist()]
        added = np.abs(sizes) > 0, jumps * np.nan, jumps, jumps * np.nan, sides, slopes
        return Reported(
            sorted(self.found + found, key=lambda each: each.change.row),
            np.insert(self.kinds, places, "phase"),
            *(
                np.insert(old, places, x[..., new, :], -2)
                for old, x in zip(self[2:], added, strict=True)
            ),
        )
