"""Prepare a stream's rows: pool repeats, take the season out, and skip some rows."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import spearmanr

from ..._core.aliases import Floats
from ..._detect import priors
from ..._detect.background import Background, Swing, fit_background
from ..._detect.settings import request_for
from ..._detect.shares import rows_apart
from ..._input.clock import Calendar, read_clock
from ..._input.dates import Holidays
from ..._input.repeats import Repeats
from ..._input.shape import MIN_SAMPLES, check_enough_rows
from ..._input.stream import Gathering
from ..._input.table import Table, table_of

_AHEAD = 1024  # rows whose season is looked up at once, to spare each single value
_CENTURY = 36_525  # days for which a calendar of holidays is read


class LearnedSeason(NamedTuple):
    """What was learned. A season that adds is a share of `levels`, where that is not 0.

    That is for counts, whose zeros have no logarithm. Were it subtracted, a new level
    would leave some of it in the rows, to raise alarms in every cycle.
    """

    background: Background
    calendar: Calendar
    levels: Floats

    @classmethod
    def learn(cls, table: Table, season: Any) -> "LearnedSeason | None":
        """Fit it; None if there is no season."""
        request, X = request_for(table, season, False), table.values
        background = fit_background(X, request)
        if not background.periods:
            return None
        terms = background.parts(request.clock.ticks)[1]
        levels = np.array([*map(_level_if_shared, X.T, terms.T)])
        return cls(background, request.clock.calendar, levels)

    def swings(self) -> list[Swing]:
        """List each column's seasons."""
        return [
            (j, period, swing, "scales" if self.levels[j] else acts)
            for j, period, swing, acts in self.background.swings()
        ]

    def parts(self, ticks: Floats) -> tuple[Floats | None, Floats]:
        """Return any factors, and the terms, that remove it; NaN where it is idle."""
        factors, terms = self.background.parts(ticks)
        shared = self.levels > 0
        if shared.any():
            shares = 1 + terms[:, shared] / self.levels[shared]
            factors[:, shared] = 1 / np.where(
                shares < priors.IDLE_SHARE, np.nan, shares
            )
            terms[:, shared] = 0.0
        return None if (factors == 1).all() else factors, terms


class StreamSeason(NamedTuple):
    """A season, and where the stream stands in it."""

    learned: LearnedSeason
    tick: float = -1.0  # of the latest row with a label
    since: int = 0  # the rows that have come after it
    ahead: Any = None  # the first of some such rows, and the season's parts from it on

    def remove(self, table: Table) -> tuple["StreamSeason", Floats]:
        """Take it out of further rows. Those without labels are a step apart."""
        (learned, tick, since, ahead), X = self, table.given
        stop = since + len(X)
        if table.labels is not None and learned.calendar != Calendar():
            ticks = read_clock(table._replace(kept=None), learned.calendar).ticks
            ahead = (since, *learned.parts(ticks))
            after = StreamSeason(learned, ticks[-1])
        else:
            if ahead is None or stop > ahead[0] + len(ahead[2]):
                steps = np.arange(since, max(stop, since + _AHEAD), dtype=np.float64)
                ahead = since, *learned.parts(tick + 1 + steps)
            after = StreamSeason(
                learned, tick, stop, None if len(X) > _AHEAD else ahead
            )
        first, factors, terms = ahead
        rows = slice(since - first, stop - first)
        return after, (X if factors is None else X * factors[rows]) - terms[rows]

    def to_plain(self) -> dict[str, Any]:
        """Return it as named fields."""
        return {
            "background": self.learned.background.to_plain(),
            "calendar": self.learned.calendar._asdict(),
            "levels": self.learned.levels,
            "tick": self.tick,
            "since": self.since,
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "StreamSeason":
        """Undo `to_plain`."""
        background = Background.from_plain(plain["background"])
        learned = LearnedSeason(
            background, Calendar(**plain["calendar"]), plain["levels"]
        )
        return cls(learned, plain["tick"], plain["since"])


def _level_if_shared(x: Floats, season: Floats) -> float:
    """Return the level, if the noise is louder at the season's peaks; else 0."""
    rest = x - season
    moves, heights = np.abs(np.diff(rest)), season[1:] + season[:-1]
    if x.min() < 0 or not (np.ptp(moves) and np.ptp(heights)):
        return 0.0
    louder = spearmanr(moves, heights, alternative="greater").pvalue
    return float(rest.mean()) if louder < priors.LOUDER_AT_PEAKS else 0.0


class Intake(NamedTuple):
    """Those steps, of which any may be missing. None has state that changes."""

    gathering: Gathering | None = None
    season: StreamSeason | None = None
    holidays: Holidays | None = None
    omits: bool = False  # whether they can leave a row out
    rows_apart: int = 1  # between those that count, if categories stick
    n_rows: int = 0  # the complete rows so far, if they do

    @classmethod
    def learn(
        cls, table: Table, season: Any, dates: Any
    ) -> tuple["Intake | None", Table]:
        """Return that of some training rows, if they need one, and them after it."""
        gathering = table.repeats and Gathering.after(table, table.repeats)
        times, holidays = table.by_time(), None
        if dates is not None:
            holidays = Holidays.of(times, read_clock(times).calendar, dates, _CENTURY)
            times = times.without(np.flatnonzero(holidays.flags(times.labels)))
            check_enough_rows(times.values.shape, MIN_SAMPLES, " beside the holidays")
        learned = None if season is None else LearnedSeason.learn(times, season)
        step = 1
        for each in () if gathering else table.shares:
            step = max(step, rows_apart(table.values[:, each.positions]))
        skips = gathering or holidays or step > 1
        if not (skips or learned):
            return None, table
        omits = bool(skips or (learned and learned.levels.any()))
        intake = cls(
            gathering, learned and StreamSeason(learned), holidays, omits, step
        )
        return intake._adjust(gathering, table)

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
        """Return it as named fields."""
        return {
            "gathering": self.gathering._asdict() if self.gathering else None,
            "season": self.season.to_plain() if self.season else None,
            "holidays": self.holidays._asdict() if self.holidays else None,
            "omits": self.omits,
            "rows_apart": self.rows_apart,
            "n_rows": self.n_rows,
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Intake":
        """Undo `to_plain`."""
        gathering, season = plain.get("gathering"), plain.get("season")
        holidays = plain.get("holidays")
        return cls(
            Gathering(**gathering) if gathering else None,
            StreamSeason.from_plain(season) if season else None,
            Holidays(**holidays) if holidays else None,
            plain["omits"],
            plain.get("rows_apart", 1),
            plain.get("n_rows", 0),
        )

    def _adjust(
        self, gathering: Gathering | None, table: Table
    ) -> tuple["Intake", Table]:
        _, season, holidays, omits, step, n_rows = self
        times = table.by_time() if gathering else table
        season, rows = season.remove(times) if season else (None, times.given)
        if holidays:
            rows = np.where(holidays.flags(times.labels)[:, None], np.nan, rows)
        if step > 1:
            counts = n_rows + np.cumsum(~np.isnan(rows).any(axis=1))
            rows = np.where((counts % step == 1)[:, None], rows, np.nan)
            n_rows = int(counts[-1])
        after = Intake(gathering, season, holidays, omits, step, n_rows)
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
