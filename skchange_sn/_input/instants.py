"""Turn labels of any kind into dates or numbers that can be counted."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from .._core.optional import is_pandas
from .stacks import time_levels
from .time_order import ordered_times, parse_days_and_months

_FIRST_YEAR, _LAST_YEAR = 1600, 2200  # of numbers that are taken for years


class Instants(NamedTuple):
    """Labels as datetime64, or as rising floats."""

    local: Any
    elapsed: Any  # the same, but with no change of the clocks


def are_years(numbers: Any) -> bool:
    """Tell whether rising numbers lie where years do."""
    return bool(numbers[0] >= _FIRST_YEAR and numbers[-1] < _LAST_YEAR)


def is_month_first(labels: Any) -> bool:
    """Settle dates such as 02/01/2020: in order, and then the more evenly spaced."""
    spreads = []
    for month_first in False, True:
        days = parse_days_and_months(labels, month_first)
        gaps = np.diff(_dates([] if days is None else days).astype(np.int64))
        usable = gaps.any() and gaps.min() >= 0
        spreads.append(np.std(gaps) / np.mean(gaps) if usable else np.inf)
    return bool(spreads[1] < spreads[0])


def read_instants(
    labels: Any, month_first: bool, zone: Any, as_numbers: bool = False
) -> Instants | None:
    """Read labels, those with a time zone in `zone`; None if they tell no time."""
    if labels is None or not len(labels):
        return None
    if is_pandas(labels, "MultiIndex"):
        return _of_levels(time_levels(labels), month_first)
    if labels.dtype.kind in "iuf":
        return _of_numbers(np.asarray(labels, dtype=np.float64), as_numbers)
    if is_pandas(labels, "DatetimeIndex") and labels.tz is not None:
        local = labels if zone is None else labels.tz_convert(zone)
        return Instants(
            _dates(local.tz_localize(None)), _dates(labels.tz_convert(None))
        )
    if (times := parse_days_and_months(labels, month_first)) is None:
        times = ordered_times(labels)
    return None if times is None else _of_times(times)


def _of_levels(levels: list[Any], month_first: bool) -> Instants | None:
    """Read one level, or years beside their months or quarters."""
    if len(levels) == 1:
        return read_instants(levels[0], month_first, None)
    if len(levels) != 2 or any(level.dtype.kind not in "iu" for level in levels):
        return None
    years, parts = (np.asarray(level, dtype=np.float64) for level in levels)
    name = str(levels[1].name).lower()
    if "quarter" in name or ("month" not in name and parts.max() <= 4):
        parts = 3 * parts - 2
    found = _of_numbers(100 * years + parts, as_numbers=False)
    return found if found and found.local.dtype.kind == "M" else None


def _of_numbers(numbers: Any, as_numbers: bool) -> Instants | None:
    """Read rising numbers, among them dates such as 202401 and 20240131."""
    if not (np.isfinite(numbers).all() and np.all(numbers[1:] >= numbers[:-1])):
        return None
    if as_numbers or np.any(numbers % 1):
        return Instants(numbers, numbers)
    for days in (numbers, 100 * numbers + 1) if len(numbers) < 10**6 else ():
        if are_years(days // 10**4):
            texts = [
                re.sub(r"(....)(..)", r"\1-\2-", f"{day:.0f}", count=1) for day in days
            ]
            if found := _of_times(np.array(texts)):
                return found
    # Years with their quarter or week, such as 20241 and 202452, leap at each new year.
    for years in numbers // 10, numbers // 100:
        leaps = np.diff(numbers)[np.diff(years) > 0]
        if (
            are_years(years)
            and len(leaps)
            and leaps.min() > 5 * np.median(np.diff(numbers))
        ):
            return None
    return Instants(numbers, numbers)


def _of_times(times: Any) -> Instants | None:
    if is_pandas(times, "PeriodIndex"):  # which may lie beyond the range of timestamps
        seconds = times.asfreq("s", how="start").asi8
        times = seconds.astype("datetime64[s]")
    elif times.dtype.kind == "m":
        times = np.datetime64(0, "s") + np.asarray(times)
    elif isinstance(times[0], str):
        times = [iso_text(text) for text in times]
    elif getattr(times[0], "tzinfo", None):
        local = _dates([time.replace(tzinfo=None) for time in times])
        offsets = np.array([time.utcoffset() for time in times], "timedelta64[us]")
        return Instants(local, local - offsets)
    try:
        dates = _dates(times)
    except ValueError:  # text that only sorts like dates
        return None
    return None if np.isnat(dates).any() else Instants(dates, dates)


def _dates(times: Any) -> Any:
    return np.asarray(times, dtype="datetime64[us]")


def iso_text(text: str) -> str:
    """Rewrite a date for NumPy; a quarter becomes its first day."""
    if quarter := re.fullmatch(r"(\d{4})-?Q(\d)", text):
        return str(datetime.date(int(quarter[1]), 3 * int(quarter[2]) - 2, 1))
    return text.replace("/", "-").removesuffix("Z")
