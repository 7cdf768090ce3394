"""The result of `ChangeDetector`."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._noise.sketch import Sketch
from .base import Diagnosis
from .offline import OfflineResult


class SeasonFound(NamedTuple):
    """One period of one column."""

    column: int
    period: float
    name: str  # such as "yearly", if it is the calendar's
    swing: float  # from its lowest phase to its highest: a difference, or a factor
    acts: str  # "adds", "multiplies", or "spreads"


@dataclass(frozen=True)
class DetectorResult(OfflineResult):
    """The changes that passed the filters, and the noise around them."""

    pvalues: Floats
    kinds: np.ndarray  # "step", "ramp" or "bend"
    ends: Integers
    sides: Floats  # before and after; then an axis of changes, and one of parameters
    slopes: Floats  # the same for the slope of the fitted line
    jumps: Floats  # of that line
    # The kind, sides, slopes and parameters of the best split, if it is no change.
    candidate: tuple[str, Floats, Floats, Integers] | None
    moved: Flags
    boundaries: Integers  # the changes in either direction
    levels: Floats  # the estimates between those
    is_slope: bool
    seasons: list[SeasonFound]
    trend: Floats  # of each column
    rates: Floats  # by which it grows in a unit of time, under a log link
    bends: bool  # whether its slope changes
    links: list[str]
    unit: str  # of time
    curves: tuple[Floats | None, Floats | None]  # see the two properties
    n_small: int  # the changes that were merged away
    min_change: float
    direction: str
    calmed: bool  # whether the levels are those of the rows with their spikes clipped
    assumption: str
    noise: list[Sketch]

    @property
    def lines(self) -> Floats | None:
        """The broken line, or the levels with their trend."""
        return self.curves[0]

    @property
    def background(self) -> dict[str, Floats]:
        """The means with the season and the trend."""
        name = "season" if any(s.acts != "spreads" for s in self.seasons) else "trend"
        return {} if self.curves[1] is None else {name: self.curves[1]}

    @property
    def steps(self) -> tuple[Integers, Floats]:
        """A change in the direction that was left out still ends a level."""
        return self.boundaries, self.levels


@dataclass(frozen=True, kw_only=True)
class DetectorDiagnosis(Diagnosis):
    """Also the verdict under other views of the noise."""

    alternative: str = ""  # "steps", "trend" or "drift", if that fits as well
    # For each narrower assumption: the p-value, and whether the rows allow it.
    verdicts: dict[str, tuple[float, bool]] = field(default_factory=dict)
