"""The season of a stream: learned from its training rows, and taken out of all."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import spearmanr

from ..._core.aliases import Floats
from ..._detect import priors
from ..._detect.analysis import Swing
from ..._detect.background import Background, fit_background
from ..._detect.settings import request_for
from ..._input.clock import Calendar, read_clock
from ..._input.table import Table

_AHEAD = 1024  # rows whose season is looked up at once, to spare each single value


class Profile(NamedTuple):
    """What was learned. A season that adds is a share of `levels`, where that is not 0.

    That is for counts, whose zeros have no logarithm. Were it subtracted, a new level
    would leave some of it in the rows, to raise alarms in every cycle.
    """

    background: Background
    calendar: Calendar
    levels: Floats

    @classmethod
    def learn(cls, table: Table, season: Any) -> "Profile | None":
        """Fit it; None if there is no season."""
        request, X = request_for(table, season, False), table.values
        if not (background := fit_background(X, request)).periods:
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
        if (shared := self.levels > 0).any():
            shares = 1 + terms[:, shared] / self.levels[shared]
            factors[:, shared] = 1 / np.where(
                shares < priors.IDLE_SHARE, np.nan, shares
            )
            terms[:, shared] = 0.0
        return None if (factors == 1).all() else factors, terms

    def to_plain(self) -> tuple[Any, ...]:
        """Return it as built-in types and arrays."""
        return self.background.to_plain(), tuple(self.calendar), self.levels

    @classmethod
    def from_plain(cls, plain: tuple[Any, ...]) -> "Profile":
        """Undo `to_plain`."""
        return cls(Background.from_plain(plain[0]), Calendar(*plain[1]), plain[2])


class StreamSeason(NamedTuple):
    """A season, and where the stream stands in it."""

    profile: Profile
    tick: float = -1.0  # of the latest row with a label
    since: int = 0  # the rows that have come after it
    ahead: Any = None  # the first of some such rows, and the season's parts from it on

    def remove(self, table: Table) -> tuple["StreamSeason", Floats]:
        """Take it out of further rows. Those without labels are a step apart."""
        (profile, tick, since, ahead), X = self, table.given
        stop = since + len(X)
        if table.labels is not None and profile.calendar != Calendar():
            ticks = read_clock(table._replace(kept=None), profile.calendar).ticks
            ahead, after = (
                (since, *profile.parts(ticks)),
                StreamSeason(profile, ticks[-1]),
            )
        else:
            if ahead is None or stop > ahead[0] + len(ahead[2]):
                steps = np.arange(since, max(stop, since + _AHEAD), dtype=np.float64)
                ahead = since, *profile.parts(tick + 1 + steps)
            after = StreamSeason(
                profile, tick, stop, None if len(X) > _AHEAD else ahead
            )
        first, factors, terms = ahead
        rows = slice(since - first, stop - first)
        return after, (X if factors is None else X * factors[rows]) - terms[rows]


def _level_if_shared(x: Floats, season: Floats) -> float:
    """Return the level, if the noise is louder at the season's peaks; else 0."""
    rest = x - season
    moves, heights = np.abs(np.diff(rest)), season[1:] + season[:-1]
    if x.min() < 0 or not (np.ptp(moves) and np.ptp(heights)):
        return 0.0
    louder = spearmanr(moves, heights, alternative="greater").pvalue
    return float(rest.mean()) if louder < priors.LOUDER_AT_PEAKS else 0.0
