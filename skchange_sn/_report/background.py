"""Name the seasons and the trends that were fitted with the changes."""

import numpy as np

from .._input.labels import column_names
from .._results import DetectorResult, SeasonFound
from .text import Entry

_MOST = 4  # that are spelled out
_SWINGS = {
    "adds": "{:.3g} from trough to peak",
    "multiplies": "peaks {:.3g} times the troughs",
    "spreads": "in the spread, whose peaks are {:.3g} times its troughs",
}


def describe_background(result: DetectorResult) -> list[Entry]:
    """Give one entry for the seasons and one for the trends, if there are any."""
    width = len(result.slopes)
    names = column_names(result.table.names, width)
    leads = [f"{name}: " * (width > 1) for name in names]
    seasons = [leads[found.column] + _season(found) for found in result.seasons]
    trends = [
        f"{leads[j]}a steady trend, {'up' if slope > 0 else 'down'} by "
        f"{abs(slope):.3g} per {result.unit}"
        for j, slope in enumerate(result.slopes)
        if slope
    ]
    return [
        (label, _joined(texts))
        for label, texts in (("Season", seasons), ("Trend", trends))
        if texts
    ]


def _season(found: SeasonFound) -> str:
    period = f"{np.round(found.period, 2):g}"
    kind = (
        f"{found.name} season (period {period})"
        if found.name
        else f"season of {period} rows"
    )
    return f"a {kind}, {_SWINGS[found.acts].format(found.swing)}"


def _joined(texts: list[str]) -> str:
    more = [f"and {len(texts) - _MOST} more"] * (len(texts) > _MOST)
    return ";\n".join(texts[:_MOST] + more) + "."
