"""Name the seasons and the trends that were fitted with the changes."""

import numpy as np

from .._input.labels import column_names
from .._results import DetectorResult, SeasonFound
from .text import Entry, format_number

_MOST = 4  # that are spelled out
_SWINGS = {
    "adds": "{} from trough to peak",
    "multiplies": "peaks {} times the troughs",
    "spreads": "in the spread, whose peaks are {} times its troughs",
}
_SCALES = {
    "sqrt": "the square root, which suits these rows best",
    "log": "the logarithm, which suits these rows best",
}


def describe_background(result: DetectorResult) -> list[Entry]:
    """Give an entry each for the seasons, the trends and the links, if any."""
    width = len(result.trend)
    names = column_names(result.table.names, width)
    leads = [f"{name}: " * (width > 1) for name in names]
    seasons = [leads[found.column] + _season(found) for found in result.seasons]
    trends = [
        leads[j] + _trend(result, j) for j in np.flatnonzero(result.trend).tolist()
    ]
    scales = [leads[j] + _SCALES[x] for j, x in enumerate(result.links) if x in _SCALES]
    return [
        (label, _joined(texts))
        for label, texts in (("Season", seasons), ("Trend", trends), ("Scale", scales))
        if texts
    ]


def _trend(result: DetectorResult, column: int) -> str:
    slope, link = result.trend[column], result.links[column]
    way = f"{'up' if slope > 0 else 'down'} by"
    average = f"{way} {format_number(abs(slope))} per {result.unit}"
    if not result.bends and link == "identity":
        return f"a steady trend, {average}"
    if not result.bends and link == "log" and result.rates[column]:
        percent = 100 * abs(result.rates[column])
        return f"a steady trend, {way} {percent:.3g} % per {result.unit}"
    return f"{average} on average"


def _season(found: SeasonFound) -> str:
    period = f"{np.round(found.period, 2):g}"
    kind = (
        f"{found.name} season (period {period})"
        if found.name
        else f"season of {period} rows"
    )
    return f"a {kind}, {_SWINGS[found.acts].format(format_number(found.swing))}"


def _joined(texts: list[str]) -> str:
    more = [f"and {len(texts) - _MOST} more"] * (len(texts) > _MOST)
    return ";\n".join(texts[:_MOST] + more) + "."
