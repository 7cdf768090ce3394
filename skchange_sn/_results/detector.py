"""The result of `ChangeDetector`."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._detect.description import Phases, Spikes, SpreadChanges
from .._detect.reported import DIRECTIONS
from .base import Shift
from .modelled import ModelDiagnosis, ModelResult


@dataclass(frozen=True)
class DetectorResult(ModelResult):
    """The changes that passed the filters, and the noise around them."""

    verdict: str  # "changed", "wanders" or "steady"
    pvalues: Floats
    kinds: np.ndarray  # "step", "ramp", "bend", or "phase" if it was not tested
    ends: Integers
    sides: Floats  # before and after; then an axis of changes, and one of parameters
    slopes: Floats  # the same for the slope of the fitted line
    jumps: Floats  # of that line
    margins: Floats  # half of the 95 % interval of each size
    # The kind, sides, slopes and parameters of the best split, if it is no change.
    candidate: tuple[str, Floats, Floats, Integers] | None
    moved: Flags
    boundaries: Integers  # the changes in either direction
    levels: Floats  # the estimates between those
    is_slope: bool
    fits_rows: bool  # whether the parameter is the level or the slope of the rows
    by_calendar: bool  # whether the periods were left to it
    step: float  # from one row to the next, in that unit
    curves: tuple[Floats | None, Floats | None]  # see the two properties
    centres: Floats | None  # each column's level, if the parameter's curve is not that
    explained: Floats | None  # what the covariates add to each column
    n_small: int  # the changes that were merged away
    min_change: float | str
    direction: str
    calmed: bool  # whether the levels are those of the rows with their spikes clipped
    local: bool  # whether they follow noise that wanders
    # These three count the complete rows.
    phases: Phases
    spikes: Spikes
    spread_changes: SpreadChanges

    @property
    def tested(self) -> Integers:
        """The changes that are no mere boundaries of phases."""
        return np.flatnonzero(self.kinds != "phase")

    @property
    def any_passed(self) -> bool:
        """Whether there is a change, if only one that a filter has left out."""
        return bool(self.reject or len(self.boundaries) or self.n_small)

    @property
    def shows_phases(self) -> bool:
        """Whether the phases tell more than the changes do."""
        starts = self.table.positions(self.phases.starts[1:])
        more = self.verdict == "wanders" or not np.isin(starts, self.boundaries).all()
        return more and self.phases.course is not None

    @property
    def spread_shift(self) -> Shift | None:
        """The largest change of spread, with its row among the complete ones."""
        rows, columns, before, after = self.spread_changes
        if not len(rows):
            return None
        k = np.abs(np.log(after / before)).argmax()
        j, sides = int(columns[k]), (before[k], after[k])
        return Shift("spread", int(rows[k]), (j,), *sides, self.links[j])

    @cached_property
    def scales(self) -> Floats:
        """For each parameter, a unit in which moves can be compared; 0 if none is."""
        if not self.fits_rows:
            return np.abs(self.phases.ends).max(axis=(0, 1))
        own = (x[~np.isnan(x)] for x in self.table.values.T)
        return np.array([np.abs(np.diff(x)).sum() / max(len(x) - 1, 1) for x in own])

    def in_scales(self, sizes: Floats) -> Floats:
        """Return how large some are in those units; 0 where that is not known."""
        return np.nan_to_num(np.abs(sizes) / np.where(self.scales, self.scales, np.inf))

    @cached_property
    def moves(self) -> Floats:
        """How far each tested change moves each parameter, in those units."""
        # A bend counts by how far it has taken the level at the end of its segment.
        rows = self.changepoints[self.tested]
        lengths = np.diff(rows, append=len(self.path))[:, None] * self.step
        turns = np.diff(self.slopes[:, self.tested], axis=0)[0] * lengths
        steps = self.jumps if self.is_slope else self.sides[1] - self.sides[0]
        bends = (self.kinds[self.tested] == "bend")[:, None] | self.is_slope
        sizes = np.abs(steps[self.tested]) + np.abs(turns) * bends
        return self.in_scales(sizes) * self.moved[self.tested]

    @property
    def ranked(self) -> Integers:
        """The tested changes, the largest first."""
        return self.tested[
            np.argsort(-np.hypot.reduce(self.moves, axis=1), kind="stable")
        ]

    @property
    def swings(self) -> Floats:
        """How far the phases take each parameter, in those units."""
        ends = self.phases.ends.reshape(-1, self.levels.shape[1])
        return self.in_scales(np.fmax.reduce(ends) - np.fmin.reduce(ends))

    @property
    def leading(self) -> Integers:
        """The parameters that move, the farthest first.

        Without a change, those are the movers of the phases or of the best candidate.
        """
        moves = self.moves.max(axis=0, initial=0.0)
        if not moves.any() and self.candidate and not self.shows_phases:
            return self.by_size(*self.candidate)
        moves = moves if moves.any() else self.swings
        return np.argsort(-moves, kind="stable")[: np.count_nonzero(moves)]

    def by_size(
        self, kind: str, sides: Floats, slopes: Floats, moved: Integers
    ) -> Integers:
        """Order those that a change has moved, by how far in the wanted direction."""
        before, after = slopes if kind == "bend" else sides
        sizes = self.in_scales(after - before) * np.sign(after - before)
        return moved[
            np.argsort(-DIRECTIONS[self.direction](sizes[moved]), kind="stable")
        ]

    @property
    def left_out(self) -> dict[str, Integers]:
        """The parameters that were not searched, by the reason."""
        rest = np.delete(np.arange(self.levels.shape[1]), self.kept)
        short = np.isnan(self.levels[:, rest]).all(axis=0) & self.fits_rows
        empty = np.isnan(self.table.values[:, rest[short]]).all(axis=0)
        return {
            "empty": rest[short][empty],
            "too short": rest[short][~empty],
            "constant or collinear": rest[~short],
        }

    @property
    def components(self) -> tuple[Floats, Floats]:
        """The level and the season of each column, in the complete rows."""
        X, (level, means) = self.table.values, self.curves
        rows = self.table.ranks(self.boundaries)
        if not self.fits_rows:
            level = self.centres
        if level is None:
            levels = self.levels
            if not self.fits_rows:
                levels = np.array([part.mean(axis=0) for part in np.split(X, rows)])
            level = levels.repeat(np.diff([0, *rows, len(X)]), axis=0)
        return level, np.zeros(X.shape) if means is None else means - level

    @property
    def parts(self) -> dict[str, Floats]:
        """Those that add up to each row given. A holiday's excess is in the season."""
        table = self.table
        level, season = (np.array(table.bridged(x)) for x in self.components)
        explained = np.zeros(level.shape)
        if self.explained is not None:
            explained += table.bridged(self.explained)
        rest = table.given - level - season - explained
        if table.holidays is not None:
            season[table.holidays] += rest[table.holidays]
            rest[table.holidays] = 0.0
        return {
            "level": level,
            "season": season,
            "covariates": explained,
            "residual": rest,
        }

    @property
    def adjusted(self) -> Floats:
        """The complete rows, less what the covariates explain."""
        X = self.table.values
        return X if self.explained is None else X - self.explained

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
class DetectorDiagnosis(ModelDiagnosis):
    """Also the verdict under other views of the noise."""

    alternative: str = ""  # "steps", "trend" or "drift", if that fits as well
    detectable: Floats | None = None  # the change of each parameter that would be seen
    # For each narrower assumption: the p-value, and whether the rows allow it.
    verdicts: dict[str, tuple[float, bool]] = field(default_factory=dict)
