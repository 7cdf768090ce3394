"""Before rows are watched, their repeats are pooled and their season is removed."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.aliases import Floats
from ..._core.saving import pack, unpack
from ..._detect.background import Background, fit_background
from ..._detect.settings import request_for
from ..._input.clock import Calendar, read_clock
from ..._input.gathering import Gathering
from ..._input.repeats import Repeats
from ..._input.table import Table

_AHEAD = 1024  # rows whose season is looked up at once, to spare each single value


class StreamSeason(NamedTuple):
    """The season of the training rows, and where the stream stands in it."""

    background: Background
    calendar: Calendar
    tick: float  # of the latest row with a label
    since: int = 0  # the rows that have come after it
    ahead: Any = None  # the first of some such rows, and the season's parts from it on

    def remove(self, table: Table) -> tuple["StreamSeason", Floats]:
        """Take it out of further rows. Those without labels are a step apart."""
        background, calendar, tick, since, ahead = self
        X = table.given
        if table.labels is not None and calendar != Calendar():
            ticks = read_clock(table._replace(kept=None), calendar).ticks
            factors, terms = background.parts(ticks)
            return StreamSeason(background, calendar, ticks[-1]), X * factors - terms
        stop = since + len(X)
        if ahead is None or stop > ahead[0] + len(ahead[2]):
            steps = 1 + np.arange(since, max(stop, since + _AHEAD), dtype=np.float64)
            factors, terms = background.parts(tick + steps)
            ahead = since, None if (factors == 1).all() else factors, terms
        first, factors, terms = ahead
        rows = slice(since - first, stop - first)
        rest = (X if factors is None else X * factors[rows]) - terms[rows]
        ahead = None if len(X) > _AHEAD else ahead
        return StreamSeason(background, calendar, tick, stop, ahead), rest


class Intake(NamedTuple):
    """Both steps, of which either may be missing. Neither has state that changes."""

    gathering: Gathering | None
    season: StreamSeason | None

    @classmethod
    def learn(cls, table: Table, season: Any) -> tuple["Intake | None", Table]:
        """Return that of some training rows, if they need one, and them after it."""
        gathering = table.repeats and Gathering.after(table, table.repeats)
        found, rows = None, (times := table.by_time()).given
        if season is not None:
            request = request_for(times, season, False)
            if (background := fit_background(times.values, request)).periods:
                calendar = request.clock.calendar
                found, rows = StreamSeason(background, calendar, -1.0).remove(times)
        if not (gathering or found):
            return None, table
        return cls(gathering, found), _in_place(table, rows)

    @property
    def n_waiting(self) -> int:
        """The rows of a time that is not yet complete."""
        return self.gathering.n_waiting if self.gathering else 0

    def take(self, chunk: Table) -> tuple["Intake", Table]:
        """Return the intake after a chunk, and the rows that can now be watched."""
        gathering, season = self
        if gathering:
            gathering, chunk = gathering.take(chunk)
        if not len(rows := (times := chunk.by_time()).given):
            return Intake(gathering, season), chunk
        if season:
            season, rows = season.remove(times)
        return Intake(gathering, season), _in_place(chunk, rows)

    def to_plain(self) -> dict[str, Any]:
        """Return it as built-in types and arrays."""
        gathering, season = self
        return {
            "gathering": gathering and tuple(map(pack, gathering)),
            "season": season
            and (season.background.to_plain(), tuple(season.calendar), *season[2:4]),
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Intake":
        """Undo `to_plain`."""
        gathering, season = plain["gathering"], plain["season"]
        return cls(
            gathering and Gathering(*map(unpack, gathering)),
            season
            and StreamSeason(
                Background.from_plain(season[0]), Calendar(*season[1]), *season[2:]
            ),
        )


def as_pooled(table: Table) -> Table:
    """Take the omitted rows for repeats, so that each time is one step again."""
    weights = np.isfinite(table.given[:, 0]) * 1.0
    return table._replace(repeats=Repeats(np.r_[table.used, len(weights)], weights))


def _in_place(table: Table, rows: Floats) -> Table:
    """Put a row for each time where its first row was; the others count as omitted."""
    if table.repeats:
        given = np.full(table.given.shape, np.nan)
        given[table.repeats.edges[:-1]], rows = rows, given
    return Table(rows, table.labels, table.names, table.kept)
