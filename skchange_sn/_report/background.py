"""Name what was fitted and is no change: seasons, trends, covariates and holidays."""

import calendar
import datetime

import numpy as np

from .._input.clock import read_clock
from .._input.labels import column_names, describe_row
from .._results import ModelDiagnosis, ModelResult, SeasonFound
from .text import Entry, format_estimate, format_number, listed

_MOST = 4  # that are spelled out
_DAY = datetime.timedelta(1)
_MANY_STEPS, _MANY_CYCLES = 1000, 3
_UNITS = {"hourly": "hour", "daily": "day", "weekly": "week", "yearly": "year"}
_SWINGS = {
    "adds": "{} from trough to peak",
    "multiplies": "peaks {} times the troughs",
    "scales": "{} from trough to peak in training, and in proportion to the level",
    "spreads": "in the spread, whose peaks are {} times its troughs",
}
_SCALES = {
    "sqrt": "fitted on the square root; all figures are in your units",
    "log": "fitted on the logarithm; all figures are in your units",
}


def describe_background(result: ModelResult) -> list[Entry]:
    """Give an entry for each kind of which there is any."""
    width = len(result.trend)
    names = column_names(result.table.names, width)
    leads = [(f"{name}: " if width > 1 else "") for name in names]
    seasons = [leads[found.column] + describe_season(found) for found in result.seasons]
    trends = [
        leads[j] + _trend(result, j) for j in np.flatnonzero(result.trend).tolist()
    ]
    scales = [leads[j] + _SCALES[x] for j, x in enumerate(result.links) if x in _SCALES]
    covariates = [
        leads[j] + _covariate(result, j, k)
        for j, k in np.ndindex(result.coefficients.shape)
    ]
    known = result.table.known
    entries = {
        "Exposure" if known and known.names["exposure"] else "Weights": _weighting(
            result
        ),
        "Covariates": covariates,
        "Season": seasons,
        "Holidays": _holidays(result),
        "Trend": trends,
        "Scale": scales,
    }
    return [(label, _joined(texts)) for label, texts in entries.items() if texts]


def describe_confounded(result: ModelResult, diagnosis: ModelDiagnosis) -> list[Entry]:
    """Name the covariates that step with the series."""
    known = result.table.known
    if not known or not diagnosis.confounded:
        return []
    names, labels = known.names["covariates"], result.table.labels
    texts = [
        f"{names[k]} itself steps at {describe_row(labels, row)}"
        for k, row in diagnosis.confounded[:_MOST]
    ]
    text = (
        f"the covariate {listed(texts)}. Its effect and a change of the series there "
        "cannot be told apart. If one cause moved both, leave the covariate out."
    )
    return [("Warning", text)]


def _weighting(result: ModelResult) -> list[str]:
    known = result.table.known
    if not known:
        return []
    names = [*known.names["exposure"], *known.names["weights"]]
    texts = [f"all figures are per unit of {name}" for name in known.names["exposure"]]
    return texts + ([f"rows with more {listed(names)} count for more"] if names else [])


def _covariate(result: ModelResult, column: int, k: int) -> str:
    assert result.table.known
    name = result.table.known.names["covariates"][k]
    value = result.coefficients[column, k]
    interval = result.coefficient_intervals[column, k]
    if np.isnan(interval).any():
        return f"{name} is left out as constant or collinear"
    curved = " on average" if result.links[column] != "identity" else ""
    return f"a unit of {name} adds {format_estimate(value, *interval)}{curved}"


def _holidays(result: ModelResult) -> list[str]:
    count = len(result.holidays)
    if not count:
        return []
    if not result.recurring:
        return [f"{count} given date{'s are' if count > 1 else ' is'} set aside"]
    days = sorted({day.replace(year=2000) for day in result.holidays.tolist()})
    runs = np.split(np.array(days), 1 + np.flatnonzero(np.diff(days) > _DAY))
    if runs[1:] and (days[0] - _DAY).replace(year=2000) == days[-1]:  # over New Year
        runs = [*runs[1:-1], np.r_[runs[-1], runs[0]]]
    texts = [_dates(run[0], run[-1]) for run in runs]
    return [f"unusual in every year, and set aside: {listed(texts)}"]


def _dates(first: datetime.date, last: datetime.date) -> str:
    since, until = (
        f"{day.day} {calendar.month_name[day.month]}" for day in (first, last)
    )
    since = str(first.day) if first.month == last.month else since
    return until if first == last else f"{since} to {until}"


def _trend(result: ModelResult, column: int) -> str:
    slope, link = result.trend[column], result.links[column]
    way = f"{'up' if slope > 0 else 'down'} by"
    unit, steps = _longer_unit(result)
    average = f"{way} {format_number(abs(slope) * steps)} per {unit}"
    if not result.bends and link == "identity":
        return f"a steady trend, {average}"
    if not result.bends and link == "log" and result.rates[column]:
        percent = 100 * abs((1 + result.rates[column]) ** steps - 1)
        return f"a steady trend, {way} {format_number(percent)} % per {unit}"
    return f"{average} on average"


def _longer_unit(result: ModelResult) -> tuple[str, float]:
    """Return the calendar's longest cycle that the rows span often, with its steps.

    Over a few hundred rows, a slope per row is what people expect.
    """
    clock = read_clock(result.table)
    span = np.ptp(clock.ticks)
    if span > _MANY_STEPS and not clock.calendar.is_numeric:
        for name, period in reversed(clock.calendar.cycles.items()):
            if span >= _MANY_CYCLES * period:
                return _UNITS[name], period
    return result.unit, 1.0


def describe_season(found: SeasonFound) -> str:
    """Give its period and its size."""
    period = f"{np.round(found.period, 2):g}"
    kind = (
        f"{found.name} season (period {period})"
        if found.name
        else f"season of {period} rows"
    )
    article = "an" if found.name == "hourly" else "a"
    return f"{article} {kind}, {_SWINGS[found.acts].format(format_number(found.swing))}"


def _joined(texts: list[str]) -> str:
    more = [f"and {len(texts) - _MOST} more"] if len(texts) > _MOST else []
    return ";\n".join(texts[:_MOST] + more) + "."
