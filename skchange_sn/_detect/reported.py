"""The changes that are reported, with what is known of each."""

from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats
from .analysis import Analysis, Estimates
from .changes import Change
from .description import Phases
from .selection import Filter, moved_of
from .zoom import Found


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
        return cls(
            found,
            np.array([each.change.kind for each in found], "U5"),
            moved_of(found, count) & ~np.isnan(estimates.sides[0, shown]),
            chances,
            *(
                x[..., shown, :]
                for x in (
                    estimates.jumps,
                    estimates.margins,
                    estimates.sides,
                    estimates.slopes,
                )
            ),
        )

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
