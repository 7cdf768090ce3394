"""The result of `ChangeDetector`."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._core.aliases import Floats, Integers
from .._detect.result import DetectorFit
from .._detect.settings import DIRECTIONS
from .base import Shift, no_rows
from .modelled import ModelDiagnosis, ModelResult


@dataclass(frozen=True, kw_only=True)
class DetectorResult(ModelResult, DetectorFit):
    """The story of a series, with its rows and what was asked."""

    is_slope: bool
    fits_rows: bool  # whether the parameter is the level or the slope of the rows
    by_calendar: bool  # whether the periods were left to it
    min_change: float | str
    direction: str

    @property
    def ends(self) -> Integers:
        """The position at which each change is complete."""
        return self.table.positions(self.end_rows)

    @property
    def boundaries(self) -> Integers:
        """The positions of the changes in either direction."""
        return self.table.positions(self.boundary_rows)

    @property
    def episode_spans(self) -> Integers:
        """The first and the last position of each episode."""
        rows, stops = self.episodes[:2]
        return np.column_stack(
            [self.table.positions(rows), self.table.after(stops - 1) - 1]
        )

    @cached_property
    def events(self) -> dict[int, Integers]:
        """The episodes whose two ends are reported, each with the changes in it."""
        events, (firsts, stops, _, _, moved, *_) = {}, self.episodes
        tested = self.tested
        starts = self.rows[tested].searchsorted(firsts)
        ends = self.end_rows[tested].searchsorted(stops, "right")
        for k in np.flatnonzero(ends > starts + 1).tolist():
            inside = tested[starts[k] : ends[k]]
            inside = inside[self.moved[inside][:, moved[k]].any(axis=1)]
            if len(inside) < 2:
                continue
            first, stop = self.rows[inside[0]], self.end_rows[inside[-1]]
            if first == firsts[k] and stop == stops[k]:
                events[k] = inside
        return events

    @property
    def lasting(self) -> Integers:
        """The tested changes that are in none of those."""
        return np.setdiff1d(
            self.tested, np.concatenate([no_rows(), *self.events.values()])
        )

    @property
    def tested(self) -> Integers:
        """The changes that are no mere boundaries of phases."""
        return np.flatnonzero(self.kinds != "phase")

    @property
    def any_passed(self) -> bool:
        """Whether the model has found a change, if only one that is left out."""
        return self.candidate is None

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
        # The last share is the rest of the others, and is searched through them.
        rest = np.setdiff1d(range(self.levels.shape[1]), [*self.kept, *self.indicators])
        short = np.isnan(self.levels[:, rest]).all(axis=0) & self.fits_rows
        empty = np.isnan(self.table.values[:, rest[short]]).all(axis=0)
        return {
            "empty": rest[short][empty],
            "too short": rest[short][~empty],
            "constant or collinear": rest[~short],
        }

    @property
    def fitted_level(self) -> Floats:
        """Each column's level by the changes and the trend, in the complete rows."""
        X, rows = self.table.values, self.boundary_rows
        level = self.lines if self.fits_rows else self.centres
        if level is not None:
            return level
        levels = self.levels
        if not self.fits_rows:
            levels = np.array([part.mean(axis=0) for part in np.split(X, rows)])
        return levels.repeat(np.diff([0, *rows, len(X)]), axis=0)

    @property
    def components(self) -> tuple[Floats, Floats]:
        """That, or the phases of a series that wanders; and each column's season."""
        level = self.fitted_level if self.followed is None else self.followed
        if self.means is None:
            return level, np.zeros(level.shape)
        return level, self.means - level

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
    def curves(self) -> Floats | None:
        """The phases, the broken line, or the levels with their trend."""
        return self.lines if self.followed is None else self.followed

    @property
    def background(self) -> dict[str, Floats]:
        """The means with the season and the trend."""
        name = "season" if any(s.acts != "spreads" for s in self.seasons) else "trend"
        return {} if self.means is None else {name: self.means}

    @property
    def steps(self) -> tuple[Integers, Floats]:
        """A change in the direction that was left out still ends a level."""
        return self.boundaries, self.levels


@dataclass(frozen=True, kw_only=True)
class DetectorDiagnosis(ModelDiagnosis):
    """Also the verdict under other views of the noise."""

    # For each narrower assumption: the p-value, and whether the rows allow it.
    verdicts: dict[str, tuple[float, bool]] = field(default_factory=dict)
