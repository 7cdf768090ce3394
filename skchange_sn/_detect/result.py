"""What a fit returns, and what is saved, summarised and drawn.

Every field is plain data with a default, so that a new one needs no new format. Rows
count the complete rows of the table.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers


def empty(*shape: int, dtype: Any = float) -> Any:
    """Return a field whose default is an array without entries."""
    return field(default_factory=lambda: np.zeros(shape, dtype))


_NO_ROWS, _NO_VALUES = np.zeros(0, np.intp), np.zeros(0)


class NoiseSummary(NamedTuple):
    """The noise of one column in plain numbers."""

    kind: str = "independent"  # or short memory, cycle, drift or long memory
    probability: float = 1.0  # of that kind
    autocorrelation: float = 0.0  # at lag 1
    hurst: float = math.nan  # if the memory is long
    spread_ratio: float = 1.0  # between the loudest and the calmest fifth of the rows
    n_spikes: int = 0


class SeasonFound(NamedTuple):
    """One period of one column."""

    column: int
    period: float
    name: str  # such as "yearly", if it is the calendar's
    swing: float  # from its lowest phase to its highest: a difference, or a factor
    acts: str  # "adds", "multiplies", "spreads", or in a monitor "scales"


class Candidate(NamedTuple):
    """The best change, where none is reported."""

    kind: str
    sides: Floats  # (2, parameters): before and after
    slopes: Floats  # the same shape
    moved: Integers


class Phases(NamedTuple):
    """The flat or sloped stretches that describe the series."""

    starts: Integers = _NO_ROWS
    ends: Floats = _NO_VALUES  # (2, phases, parameters): the first level, and the last
    levels: Floats = _NO_VALUES  # (phases, parameters): the means
    slopes: Floats = _NO_VALUES  # the same shape
    course: Floats | None = None  # each parameter at each row, if the series wanders
    calmed: bool = False  # whether spikes and recurring episodes were left out


class Episodes(NamedTuple):
    """The brief stretches after which the level is back."""

    rows: Integers = _NO_ROWS
    stops: Integers = _NO_ROWS  # the row after the last
    levels: Floats = _NO_VALUES.reshape(0, 1)  # (episodes, parameters)
    baselines: Floats = _NO_VALUES.reshape(0, 1)  # of the rows around
    moved: Flags = np.zeros((0, 1), bool)
    recurring: Flags = np.zeros(0, bool)
    is_back: Flags = np.zeros(0, bool)  # else its end is also a change that lasts


class Spikes(NamedTuple):
    """The cells that are far from their neighbours, in the order of the rows."""

    rows: Integers = _NO_ROWS
    columns: Integers = _NO_ROWS
    expected: Floats = _NO_VALUES


class SpreadChanges(NamedTuple):
    """Where the noise from row to row gets another scale."""

    rows: Integers = _NO_ROWS
    columns: Integers = _NO_ROWS
    before: Floats = _NO_VALUES
    after: Floats = _NO_VALUES


class SeasonChanges(NamedTuple):
    """Where a season gets another amplitude, phase or shape."""

    rows: Integers = _NO_ROWS
    columns: Integers = _NO_ROWS
    periods: Floats = _NO_VALUES
    before: Floats = _NO_VALUES  # the swing from trough to peak
    after: Floats = _NO_VALUES
    delays: Floats = _NO_VALUES  # in steps; NaN if the shape is another


class Estimates(NamedTuple):
    """The parameters around some changes, in the user's units."""

    sides: Floats  # (2, changes, parameters): before and after
    slopes: Floats  # the same for the slope of a fitted line
    jumps: Floats  # (changes, parameters): of that line
    sizes: Floats  # the same shape; what `min_change` and `direction` see
    margins: Floats  # the same shape: half of the 95 % interval of after less before
    offsets: Floats  # the same shape: the middle of that interval, less the estimate
    levels: Floats  # (segments, parameters), without season and trend
    trend: Floats  # of each column
    rates: Floats  # by which each column grows in a unit of time, under a log link
    lines: Floats | None = None  # each parameter at each row, if it is more than steps
    centres: Floats | None = None  # each column's level, if `lines` are not that
    means: Floats | None = None  # that with the season, if the functional is no line's
    calmed: bool = False  # whether spikes and recurring episodes were left out
    local: bool = False  # whether the sides are those next to each change
    clarity: Floats = _NO_VALUES  # of each size: above 1 if the rows show it


@dataclass(frozen=True, kw_only=True)
class ModelFit:
    """A verdict on the one model, and all that was fitted and is no change."""

    statistic: float = 0.0
    pvalue: float = 1.0
    reject: bool = False
    critical_value: float = math.inf
    null_distribution: Any = None
    best_row: int = 0  # of the change behind the verdict
    row_statistics: Floats = empty(0)  # what is left of that at each row
    rows: Integers = empty(0, dtype=np.intp)  # of the changes that are reported
    estimates: Floats = empty(0, 1)  # between those
    kept: Integers = empty(0, dtype=np.intp)  # the parameters that were searched
    seasons: list[SeasonFound] = field(default_factory=list)
    trend: Floats = empty(0)  # of each column
    rates: Floats = empty(0)  # by which it grows in a unit of time, under a log link
    bends: bool = False  # whether its slope changes
    links: list[str] = field(default_factory=list)
    unit: str = "row"  # of time
    coefficients: Floats = empty(1, 0)  # (columns, covariates)
    coefficient_intervals: Floats = empty(1, 0, 2)
    control_weights: Floats = empty(1, 0)  # (columns, controls)
    noise: list[NoiseSummary] = field(default_factory=list)  # of those that are kept


@dataclass(frozen=True, kw_only=True)
class DetectorFit(ModelFit):
    """The story of a series: its changes, episodes and phases."""

    verdict: str = "steady"  # or "changed" or "wanders"
    min_segment: int = 1
    step: float = 1.0  # from one row to the next, in the unit of time
    replicated: bool = False  # whether the p-values came from replicates, and no table
    # Each change that is reported:
    end_rows: Integers = empty(0, dtype=np.intp)  # at which it is complete
    kinds: np.ndarray = empty(0, dtype="U6")  # step, ramp, bend, season or phase
    pvalues: Floats = empty(0)
    moved: Flags = empty(0, 1, dtype=bool)
    chances: Floats = empty(0, 1)  # that each parameter moved; NaN if unknown
    sides: Floats = empty(2, 0, 1)  # these five are those of `Estimates`
    slopes: Floats = empty(2, 0, 1)
    jumps: Floats = empty(0, 1)
    margins: Floats = empty(0, 1)
    offsets: Floats | float = 0.0
    from_zero: Flags | bool = False  # a relation that may have been 0 has no percent
    # Its first plausible row, and the loss of its statistic from there on.
    places: list[tuple[int, Floats]] = field(default_factory=list)
    candidate: Candidate | None = None
    # The changes that are left out:
    n_small: int = 0  # under `min_change`
    n_other_direction: int = 0
    n_minor: int = 0
    n_unconfirmed: int = 0
    # The fit, with the changes in either direction:
    boundary_rows: Integers = empty(0, dtype=np.intp)
    levels: Floats = empty(0, 1)  # between those
    lines: Floats | None = None  # each parameter at each row, if it is more than steps
    centres: Floats | None = None  # each column's level, if `lines` are not that
    followed: Floats | None = None  # the level in their place, if the series wanders
    means: Floats | None = None  # the level with the season
    explained: Floats | None = None  # what the covariates add to it
    calmed: bool = False
    local: bool = False
    detectable: Floats | None = None  # a step that a steady series would have shown
    # For each narrower assumption on the noise: about the statistic that the candidate
    # would have, and whether the rows allow that assumption.
    narrower: dict[str, tuple[float, bool]] = field(default_factory=dict)
    rival: str = ""  # "steps", "trend" or "drift", if that fits about as well
    episodes: Episodes = field(default_factory=Episodes)
    phases: Phases = field(default_factory=Phases)
    spikes: Spikes = field(default_factory=Spikes)
    spread_changes: SpreadChanges = field(default_factory=SpreadChanges)
    season_changes: SeasonChanges = field(default_factory=SeasonChanges)

    @property
    def size_intervals(self) -> Floats:
        """The two ends of the 95 % interval of each change's after less before."""
        middles = self.sides[1] - self.sides[0] + self.offsets
        return np.array([middles - self.margins, middles + self.margins])
