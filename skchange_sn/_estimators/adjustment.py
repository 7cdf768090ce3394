"""Search a series beside its season and its trend."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.aliases import Floats
from .._input.clock import Calendar, Clock, read_clock
from .._input.table import Table
from .._statistics.background.fitting import (
    Outline,
    Wanted,
    fit_background,
    fit_together,
)
from .._statistics.background.model import Background
from .._statistics.background.waves import Season, Wave
from .._statistics.evidence.column import Setting
from ..functionals._base import of_anomalies
from .finder import Finder, Findings
from .standstills import Standstill, confirmed, find_standstills, rows_outside

_CALMEST = 0.3  # the least root of a seasonal spread, over the mean one
_FEWEST = 20  # rows that move, to fit a season or a trend to them alone


@dataclass(frozen=True)
class Adjustment:
    """What was taken out of the rows: of their level, and then of their spread."""

    clock: Clock
    level: Background
    spread: Background  # its seasons multiply the deviations from the median
    standstills: tuple[Standstill, ...] = ()  # which have neither

    @property
    def periods(self) -> list[float]:
        """The periods of all seasons."""
        return sorted({*self.level.periods, *self.spread.periods})

    def apply(self, X: Floats) -> Floats:
        """Return the rows that the estimates are taken from."""
        rows = self.level.remove(X, self.clock)
        if self.spread.periods:
            centre = np.median(rows, axis=0)
            rows = centre + self.spread.remove(rows - centre, self.clock)
        for column, start, stop in self.standstills:
            line = self.level.line(self.clock.times[start:stop])[:, column]
            rows[start:stop, column] = X[start, column] - line.mean()
        return rows

    def to_plain(self) -> dict[str, Any]:
        """Return it as built-in types and arrays, without the rows' times."""
        parts = self.level.to_plain(), self.spread.to_plain()
        return {
            "calendar": tuple(self.clock.calendar),
            "parts": parts,
            "standstills": [*map(tuple, self.standstills)],
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any] | None, table: Table) -> "Adjustment":
        """Undo `to_plain`. None stands for no adjustment."""
        if plain is None:
            none = Background.none(table.given.shape[1])
            return cls(read_clock(table, Calendar()), none, none)
        clock = read_clock(table, Calendar(*plain["calendar"]))
        level, spread = map(Background.from_plain, plain["parts"])
        return cls(clock, level, spread, standstills_of(plain))


def standstills_of(plain: dict[str, Any] | None) -> tuple[Standstill, ...]:
    """Return those of a plain adjustment."""
    return tuple(map(Standstill._make, plain["standstills"] if plain else []))


def find_adjusted(
    finder: Finder, X: Floats, wanted: Wanted, alpha: float, count: int | None
) -> tuple[Adjustment, Findings]:
    """Fit the changes, and the season and the trend with them."""
    standstills = find_standstills(X, wanted.clock.ticks, wanted.periods)
    beside = standstills and _beside(standstills, finder, X, wanted, alpha, count)
    return beside or _find_adjusted(finder, X, wanted, alpha, count)


def _beside(
    standstills: tuple[Standstill, ...],
    finder: Finder,
    X: Floats,
    wanted: Wanted,
    alpha: float,
    count: int | None,
) -> tuple[Adjustment, Findings] | None:
    """Let the rows that move decide the season, the trend and any further change.

    Those that stand still have no noise, and would outweigh them.
    """
    if not wanted.periods and wanted.trend is False:
        return None
    moving = rows_outside(standstills, len(X))
    if len(moving) < max(len(X) / 2, 2 * finder.min_segment, _FEWEST):
        return None
    others = wanted._replace(clock=wanted.clock.at(moving))
    fitted, among = _find_adjusted(finder, X[moving], others, alpha, None)
    if not (fitted.periods or fitted.level.slopes.any()):
        return None
    fitted = replace(fitted, clock=wanted.clock, standstills=standstills)
    finder, rows = as_searched(finder, X, fitted, False)
    found = finder.find(rows, alpha, count)
    if count is not None or not found.changes:
        return fitted, found
    further = [moving[change.row] for change in among.changes]
    found.changes = confirmed(found.changes, standstills, further, finder.min_segment)
    return (fitted, found) if found.changes else None


def _find_adjusted(
    finder: Finder, X: Floats, wanted: Wanted, alpha: float, count: int | None
) -> tuple[Adjustment, Findings]:
    functional, none = finder.functional, Background.none(X.shape[1])
    traits = functional._traits

    def search(rows: Floats, setting: Setting) -> tuple[Findings, Outline]:
        found = replace(finder, setting=setting).find(rows, alpha, count)
        knots = [change.row for change in found.sorted_out(found.changes, alpha)[0]]
        return found, Outline(knots, np.isin(np.arange(X.shape[1]), found.sloped))

    if _is_joint(finder):
        wanted = wanted._replace(bends=traits.is_slope)
        level, found = fit_together(X, wanted, search)
        return Adjustment(wanted.clock, level, none), found
    # Any other parameter is searched for in what the levels' own background leaves.
    adjustment = Adjustment(wanted.clock, _background(finder, X, wanted), none)
    if (
        traits.changes_spread
        and of_anomalies(functional)
        and {*traits.follows} <= {"spread"}
    ):
        adjustment = replace(adjustment, spread=_spread(adjustment.apply(X), wanted))
    setting = wanted._replace(trend=False).setting(adjustment.spread)
    return adjustment, search(adjustment.apply(X), setting)[0]


def as_searched(
    finder: Finder, X: Floats, adjustment: Adjustment, trend: Any
) -> tuple[Finder, Floats]:
    """Return the settings and the rows of the search that gave an adjustment."""
    slope, clock = None if isinstance(trend, str) else bool(trend), adjustment.clock
    if _is_joint(finder) and adjustment.standstills:
        rows, fitted, slope = adjustment.apply(X), adjustment.level, False
    elif _is_joint(finder):
        rows, fitted = adjustment.level.without_season(X, clock), adjustment.level
    else:
        rows, fitted, slope = adjustment.apply(X), adjustment.spread, False
    setting = Wanted(clock, [], False, slope).setting(fitted)
    return replace(finder, setting=setting), rows


def _is_joint(finder: Finder) -> bool:
    """Tell whether the search itself fits levels or slopes to the rows."""
    traits = finder.functional._traits
    return traits.is_slope or (traits.is_level and finder.functional.linear)


def _background(finder: Finder, X: Floats, wanted: Wanted) -> Background:
    part = finder.functional._seasonal_part(X)
    if wanted.trend or (part is None and wanted.forced):
        part = X
    if part is None:
        return Background.none(X.shape[1])
    if part is not X:
        wanted = wanted._replace(trend=False)
    elif not of_anomalies(finder.functional):  # only what was asked for by name
        periods = wanted.periods if wanted.forced else []
        wanted = wanted._replace(periods=periods, trend=bool(wanted.trend))
    return fit_background(part, wanted, thorough=False)


def _spread(X: Floats, wanted: Wanted) -> Background:
    """Fit the season of the deviations' roots, as a factor with a mean square of 1."""
    roots, seasons = np.sqrt(np.abs(X - np.median(X, axis=0))), []
    wanted = wanted._replace(trend=False, forced=False)
    found = fit_background(roots, wanted, thorough=False)
    for season, mean in zip(found.seasons, roots.mean(axis=0), strict=True):
        waves = []
        for period, shape in season.waves:
            factor = np.exp(shape) if season.multiplies else 1 + shape / mean
            logs = 2 * np.log(np.maximum(factor, _CALMEST))
            waves.append(Wave(period, logs - np.log(np.mean(np.exp(2 * logs))) / 2))
        seasons.append(Season(tuple(waves), True, season.degrees))
    return found._replace(seasons=seasons)
