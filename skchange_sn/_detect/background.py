"""The seasons and slopes of a table's columns, and their form in a pickle."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Floats
from .._input.clock import Clock
from .evidence import fit_terms, least_squares
from .prepare import fits_of, prepare_columns
from .propose import propose
from .season import Season, Wave
from .settings import Request, Settings
from .weigh import weigh

Swing = tuple[int, float, float, str]  # a season's column, period, size and way to act


class Background(NamedTuple):
    """For each column a season, and a slope that leaves the level at `origin` alone."""

    seasons: list[Season]
    slopes: Floats
    origin: float

    @classmethod
    def none(cls, width: int) -> "Background":
        """Return the background that changes nothing."""
        return cls([Season()] * width, np.zeros(width), 0.0)

    @classmethod
    def joined(cls, parts: list["Background"], origin: float) -> "Background":
        """Put those of single columns side by side."""
        slopes = np.concatenate([part.slopes for part in parts])
        return cls([part.seasons[0] for part in parts], slopes, origin)

    @property
    def periods(self) -> list[float]:
        """The periods that any column has."""
        return sorted({wave.period for s in self.seasons for wave in s.waves})

    def swings(self, acts: str = "") -> list[Swing]:
        """List each column's seasons; `acts` says how, unless they act on the level."""
        found = []
        for j, (waves, multiplies) in enumerate(self.seasons):
            how = acts or ("multiplies" if multiplies else "adds")
            for period, shape in waves:
                swing = np.exp(np.ptp(shape)) if multiplies else np.ptp(shape)
                found.append((j, period, float(swing), how))
        return found

    def line(self, times: Floats) -> Floats:
        """Return each column's trend."""
        return np.outer(times - self.origin, self.slopes)

    def parts(self, ticks: Floats) -> tuple[Floats, Floats]:
        """Return the factors on some rows, and the terms, that remove their season."""
        sums = np.column_stack([season.at(ticks) for season in self.seasons])
        multiplies = np.array([season.multiplies for season in self.seasons])
        return np.exp(-sums * multiplies), sums * ~multiplies

    def remove(self, X: Floats, clock: Clock) -> Floats:
        """Take the seasons and the trends out."""
        if self.periods:
            factors, terms = self.parts(clock.ticks)
            X = X * factors - terms
        return X - self.line(clock.times) if self.slopes.any() else X

    def restore(self, X: Floats, clock: Clock) -> Floats:
        """Undo `remove`."""
        factors, terms = self.parts(clock.ticks)
        return (X + self.line(clock.times) + terms) / factors

    def to_plain(self) -> dict[str, Any]:
        """Return it as built-in types and arrays."""
        seasons = [([*map(tuple, s.waves)], s.multiplies) for s in self.seasons]
        return {"seasons": seasons, "slopes": self.slopes, "origin": self.origin}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Background":
        """Undo `to_plain`. Formats 3 to 5 hold more of each season, which is unused."""
        seasons = [
            Season(tuple(map(Wave._make, waves)), multiplies)
            for waves, multiplies, *_ in plain["seasons"]
        ]
        return cls(seasons, plain["slopes"], plain["origin"])


def fit_background(X: Floats, request: Request) -> Background:
    """Fit each column's season and steady slope, beside its own steps."""
    parts = [_of_column(x[:, None], request) for x in X.T]
    return Background.joined(parts, float(request.clock.times.mean()))


def _of_column(x: Floats, request: Request) -> Background:
    if not np.ptp(x) or (not request.periods and request.trend is False):
        return Background.none(1)
    # A slope that is not to be removed must still not pass for a season.
    links = ("identity", "log") if request.periods else ("identity",)
    fewest = min(4, len(x) // 2)
    settings = Settings(trend=request.trend or None, fewest=fewest, links=links)
    prepared = prepare_columns(x, request, settings)
    if not request.periods and not fit_terms(prepared.view.models[0]).has_trend:
        return Background.none(1)
    evidence = weigh(prepared, propose(prepared), 0.0)
    prepared, changes = evidence.prepared, tuple(x.change for x in evidence.changes)
    if prepared.columns[0].season == Season((), True):  # only a season is worth a log
        settings = settings._replace(links=("identity",))
        prepared = prepare_columns(x, request._replace(periods=[]), settings)
    (column,), (fit,), slope = prepared.columns, fits_of(prepared.view, changes), 0.0
    if request.trend is not False and fit.has_trend:
        series = replace(column.series, values=column.link.invert(column.series.values))
        slope = least_squares(series, fit.terms, None)[0] / request.clock.step
    return Background([column.season], np.array([slope]), 0.0)
