"""The seasons and slopes of a table's columns, and their form in a pickle."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.aliases import Floats
from ..._input.clock import Clock
from .waves import Season, Wave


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

    def line(self, times: Floats) -> Floats:
        """Return each column's trend."""
        return np.outer(times - self.origin, self.slopes)

    def without_season(self, X: Floats, clock: Clock) -> Floats:
        """Take only the seasons out."""
        if not self.periods:
            return X
        columns = zip(self.seasons, X.T, strict=True)
        return np.column_stack([season.remove(x, clock.ticks) for season, x in columns])

    def remove(self, X: Floats, clock: Clock) -> Floats:
        """Take the seasons and the trends out."""
        X = self.without_season(X, clock)
        return X - self.line(clock.times) if self.slopes.any() else X

    def restore(self, X: Floats, clock: Clock) -> Floats:
        """Undo `remove`."""
        columns = zip(self.seasons, (X + self.line(clock.times)).T, strict=True)
        return np.column_stack(
            [season.restore(x, clock.ticks) for season, x in columns]
        )

    def to_plain(self) -> dict[str, Any]:
        """Return it as built-in types and arrays."""
        seasons = [([*map(tuple, s.waves)], *s[1:]) for s in self.seasons]
        return {"seasons": seasons, "slopes": self.slopes, "origin": self.origin}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Background":
        """Undo `to_plain`."""
        seasons = [
            Season(tuple(map(Wave._make, waves)), *rest)
            for waves, *rest in plain["seasons"]
        ]
        return cls(seasons, plain["slopes"], plain["origin"])
