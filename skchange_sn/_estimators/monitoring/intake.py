"""Before rows are watched, their repeats are pooled and their season is removed."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.aliases import Floats
from ..._core.saving import pack, unpack
from ..._input.gathering import Gathering
from ..._input.repeats import Repeats
from ..._input.table import Table, table_of
from .season import Profile, StreamSeason


class Intake(NamedTuple):
    """Both steps, of which either may be missing. Neither has state that changes."""

    gathering: Gathering | None
    season: StreamSeason | None
    omits: bool  # whether they can leave a row out

    @classmethod
    def learn(cls, table: Table, season: Any) -> tuple["Intake | None", Table]:
        """Return that of some training rows, if they need one, and them after it."""
        gathering = table.repeats and Gathering.after(table, table.repeats)
        profile = None if season is None else Profile.learn(table.by_time(), season)
        if not (gathering or profile):
            return None, table
        omits = bool(gathering or (profile and profile.levels.any()))
        return cls(gathering, profile and StreamSeason(profile), omits)._adjust(
            gathering, table
        )

    @property
    def n_waiting(self) -> int:
        """The rows of a time that is not yet complete."""
        return self.gathering.n_waiting if self.gathering else 0

    def take(self, chunk: Table) -> tuple["Intake", Table]:
        """Return the intake after a chunk, and the rows that can now be watched."""
        if not self.gathering:
            return self._adjust(None, chunk) if len(chunk.given) else (self, chunk)
        gathering, chunk = self.gathering.take(chunk)
        if chunk.repeats:
            return self._adjust(gathering, chunk)
        return self._replace(gathering=gathering), chunk

    def to_plain(self) -> dict[str, Any]:
        """Return it as built-in types and arrays."""
        gathering, season, omits = self
        return {
            "gathering": gathering and tuple(map(pack, gathering)),
            "season": season and (season.profile.to_plain(), season.tick, season.since),
            "omits": omits,
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Intake":
        """Undo `to_plain`."""
        gathering, season = plain["gathering"], plain["season"]
        return cls(
            gathering and Gathering(*map(unpack, gathering)),
            season and StreamSeason(Profile.from_plain(season[0]), *season[1:]),
            plain["omits"],
        )

    def _adjust(
        self, gathering: Gathering | None, table: Table
    ) -> tuple["Intake", Table]:
        _, season, omits = self
        times = table.by_time() if gathering else table
        season, rows = season.remove(times) if season else (None, times.given)
        after = Intake(gathering, season, omits)
        if omits:
            return after, table_of(_in_place(table, rows), table.labels, table.names)
        return after, Table(rows, table.labels, table.names, table.kept)


def as_pooled(table: Table) -> Table:
    """Take the omitted rows for repeats, so that each time is one step again."""
    weights = np.isfinite(table.given[:, 0]) * 1.0
    return table._replace(repeats=Repeats(np.r_[table.used, len(weights)], weights))


def _in_place(table: Table, rows: Floats) -> Floats:
    """Put a row for each time where its first row was; the others count as omitted."""
    if not table.repeats:
        return rows
    given = np.full(table.given.shape, np.nan)
    given[table.repeats.edges[:-1]] = rows
    return given
