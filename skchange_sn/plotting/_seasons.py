"""Draw a season only as far as its cycles can be told apart."""

from collections.abc import Sequence

from scipy.ndimage import uniform_filter1d

from .._core.aliases import Floats

_MOST_CYCLES = 40  # across a plot; more make a solid band


def is_legible(period: float, n: int) -> bool:
    """Tell whether a period's cycles show in a plot of n rows."""
    return n <= _MOST_CYCLES * period


def split_season(season: Floats, periods: Sequence[float]) -> list[Floats]:
    """Return the part of a season that has each period, the shortest first."""
    parts = []
    for period in periods[:-1]:
        size = round(period)
        slower = uniform_filter1d(season, size)
        slower[:size], slower[-size:] = season[:size].mean(), season[-size:].mean()
        parts.append(season - slower)
        season = slower
    return [*parts, season]
